// Elements and wording that all parts of the page use. Names are the user's own, so they only ever reach the
// page as text nodes.

const SVG = "http://www.w3.org/2000/svg";

function element(tag, attributes, ...children) {
  const isDrawing = ["circle", "line", "text", "title"].includes(tag);
  const made = isDrawing ? document.createElementNS(SVG, tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

const count = (number) => Math.round(number).toLocaleString("en-US");
const counted = (number, one, many) => `${count(number)} ${Math.round(number) === 1 ? one : many}`;
const communities = (number) => counted(number, "community", "communities");
const percent = (share) => `${(100 * share).toFixed(1)}%`;

function bytes(number) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, number)) / 10));
  return `${+(number / 1024 ** power).toFixed(1)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** What a community is called in a sentence. */
function called(community) {
  return `community ${community.label}${levels.length > 1 ? ` of level ${community.level}` : ""}`;
}

/** Some edges in words, with their weight if the graph has weights. */
function describeEdges({ edges, weight }) {
  const total = weight.toLocaleString("en-US", { maximumSignificantDigits: 7 });
  return `${counted(edges, "edge", "edges")}${run.weighted ? `, weight ${total}` : ""}`;
}

/** The hue is that of the coarsest community that holds it. */
function colour(community) {
  const hue = (205 + 103.7 * lineage(community)[0].place) % 360;
  const lightness = community.parent ? 60 + ((community.place * 7) % 20) : 66;
  return `hsl(${hue.toFixed(0)} 58% ${lightness}%)`;
}

function dot(community) {
  return element("span", { class: "dot", style: `background: ${colour(community)}` });
}

/** A list item with a button, which shows a community's label, a `name` and a `figure`. */
function entry(community, name, figure, click) {
  const label = [dot(community), element("b", {}, community.label)];
  const text = [element("span", { class: "name" }, name), element("span", { class: "figure" }, figure)];
  return element("li", {}, element("button", { class: "entry", title: name, click }, ...label, ...text));
}
