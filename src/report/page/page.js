"use strict";

// Names are the user's own, so they only ever reach the page as text nodes.

const MOST_CIRCLES = 200;
const ROWS_AT_ONCE = 100;
const MOST_MATCHES = 100;
const SVG = "http://www.w3.org/2000/svg";

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("run").textContent);
const levels = readLevels(JSON.parse(byId("atlas").textContent));
// The map shows a level, or only that part of it which lies `within` one community.
const view = { level: run.level, within: null, selected: null, circles: new Map(), lines: [] };

function readLevels(atlas) {
  const levels = [];
  atlas.forEach((entries, level) => {
    const communities = entries.map(([label, parent, size, inside, conductance, members], place) => {
      const above = levels[level - 1]?.[parent] ?? null;
      return { label, level, place, parent: above, size, inside, conductance, members, children: [] };
    });
    communities.forEach((community, place) => {
      const ties = entries[place][6].map(([other, weight]) => ({ other: communities[other], weight }));
      community.ties = ties.filter((tie) => tie.other);
      community.parent?.children.push(community);
    });
    levels.push(communities);
  });
  return levels;
}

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

/** `community` and those that hold it, from the coarsest. */
function lineage(community) {
  return community ? [...lineage(community.parent), community] : [];
}

/** The hue is that of the coarsest community that holds it. */
function colour(community) {
  const hue = (205 + 103.7 * lineage(community)[0].place) % 360;
  const lightness = community.parent ? 60 + ((community.place * 7) % 20) : 66;
  return `hsl(${hue.toFixed(0)} 58% ${lightness}%)`;
}

/** A button that selects `community`. */
function entry(community, name, figure) {
  return element(
    "button",
    { class: "entry", title: name, click: () => select(community) },
    element("span", { class: "dot", style: `background: ${colour(community)}` }),
    element("b", {}, community.label),
    element("span", { class: "name" }, name),
    element("span", { class: "figure" }, figure),
  );
}

function listRow(...children) {
  return element("li", {}, element("div", { class: "row" }, ...children));
}

// The tree

function treeRow(community) {
  const toggle = element("button", { class: "toggle", "aria-label": "Show or hide its parts" }, "▸");
  const button = entry(community, community.members[0] ?? "", count(community.size));
  const row = listRow(...(levels.length > 1 ? [toggle] : []), button);
  toggle.style.visibility = community.children.length ? "" : "hidden";
  toggle.addEventListener("click", () => unfold(community, !community.list || community.list.hidden));
  Object.assign(community, { row, toggle, button });
  return row;
}

/** Fills `list` with the rows of `members`, and offers more for as long as there are. */
function fill(list, members, first = 0) {
  const end = first + ROWS_AT_ONCE;
  list.append(...members.slice(first, end).map(treeRow));
  list.showMore = null;
  if (end < members.length) {
    const more = listRow(element("button", { click: () => list.showMore() }, `${count(members.length - end)} more…`));
    list.showMore = () => {
      more.remove();
      fill(list, members, end);
    };
    list.append(more);
  }
}

function unfold(community, isOpen) {
  if (!community.list) {
    community.list = community.row.appendChild(element("ul", {}));
    fill(community.list, community.children);
  }
  community.list.hidden = !isOpen;
  community.toggle.textContent = isOpen ? "▾" : "▸";
  community.toggle.setAttribute("aria-expanded", isOpen);
}

function reveal(community) {
  let list = byId("tree");
  for (const step of lineage(community)) {
    while (!step.row && list.showMore) list.showMore();
    // Its parent was too small to be on the page.
    if (!step.row) return;
    if (step !== community) unfold(step, true);
    list = step.list;
  }
  community.button.setAttribute("aria-current", true);
  community.button.scrollIntoView({ block: "nearest" });
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  byId("tree").hidden = wanted !== "";
  byId("matches").hidden = wanted === "";
  const found = [];
  // The printed level comes first, and then the finer ones, which name more members.
  for (const community of [...levels.slice(run.level), ...levels.slice(0, run.level)].flat()) {
    for (const name of community.members.filter((name) => name.toLowerCase().includes(wanted))) {
      found.push({ community, name, isExact: name.toLowerCase() === wanted });
    }
  }
  found.sort((a, b) => b.isExact - a.isExact);
  const place = (community) => (levels.length > 1 ? `level ${community.level}` : count(community.size));
  const rows = found.slice(0, MOST_MATCHES).map(({ community, name }) => listRow(entry(community, name, place(community))));
  const note = found.length ? counted(found.length, "match", "matches") : "No match. Only the five best-connected members of each community are named.";
  byId("matches").replaceChildren(element("li", { class: "note" }, note), ...rows);
}

// The map

/** The ties between `circles`, each once, and how closely each pulls. */
function springsBetween(circles) {
  const springs = new Map();
  for (const [community, a] of circles) {
    for (const { other, weight } of community.ties.filter((tie) => circles.has(tie.other))) {
      const key = [community.place, other.place].sort().join();
      const strength = (weight / Math.max(...community.ties.map((tie) => tie.weight))) ** 2;
      if (!(springs.get(key)?.strength > strength)) springs.set(key, { a, b: circles.get(other), weight, strength });
    }
  }
  return [...springs.values()];
}

/** Pulls communities that have the same parent towards the largest of them. */
function familySprings(circles) {
  const eldest = new Map();
  const springs = [];
  for (const [community, a] of circles) {
    const family = community.parent ?? community;
    if (eldest.has(family)) springs.push({ a, b: eldest.get(family), strength: 0.6 });
    else eldest.set(family, a);
  }
  return springs;
}

function drawCircle(circle) {
  const { community, x, y, r } = circle;
  const about = `${community.label}: ${counted(community.size, "node", "nodes")}\n${community.members.join("\n")}`;
  const actions = { click: () => select(community), dblclick: () => openParts(community) };
  circle.drawn = element("circle", { cx: x, cy: y, r, fill: colour(community), ...actions }, element("title", {}, about));
  const write = (text, dy, size, weight) => {
    const fitting = Math.floor((3 * r) / size);
    const characters = [...text];
    const shown = characters.length > fitting ? `${characters.slice(0, fitting - 1).join("")}…` : text;
    return element("text", { x, y: y + dy, "font-size": size, "font-weight": weight }, shown);
  };
  if (r < 14) return [circle.drawn];
  if (r < 34) return [circle.drawn, write(community.label, 0, 12, "normal")];
  return [circle.drawn, write(community.label, -9, 15, "bold"), write(community.members[0] ?? "", 9, 12, "normal")];
}

function drawMap() {
  const all = levels[view.level].filter((community) => !view.within || lineage(community).includes(view.within));
  const shown = all.slice(0, MOST_CIRCLES);
  if (all.includes(view.selected) && !shown.includes(view.selected)) shown.push(view.selected);
  view.circles = new Map(shown.map((community) => [community, { community, size: community.size }]));
  const circles = [...view.circles.values()];
  view.lines = springsBetween(view.circles);
  layOut(circles, [...view.lines, ...familySprings(view.circles)]);

  const heaviest = Math.max(...view.lines.map((line) => line.weight));
  const widest = 3 + 40 / Math.sqrt(circles.length);
  for (const line of view.lines) {
    const { a, b, weight } = line;
    const shape = { x1: a.x, y1: a.y, x2: b.x, y2: b.y, "stroke-width": 0.6 + widest * Math.sqrt(weight / heaviest) };
    line.drawn = element("line", shape, element("title", {}, counted(weight, "edge", "edges")));
  }
  const span = (axis) => {
    const low = Math.min(-300, ...circles.map((circle) => circle[axis] - circle.r - 8));
    const high = Math.max(300, ...circles.map((circle) => circle[axis] + circle.r + 8));
    return [low, high - low];
  };
  const [[left, width], [top, height]] = [span("x"), span("y")];
  byId("map").setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
  byId("map").replaceChildren(...view.lines.map((line) => line.drawn), ...circles.flatMap(drawCircle));

  const total = view.within ? all.length : run.levels[view.level].k;
  const part = total > shown.length ? `The ${count(Math.min(MOST_CIRCLES, shown.length))} largest of ` : "";
  const where = view.within ? ` in community ${view.within.label} of level ${view.within.level}` : "";
  byId("caption").textContent = `${part}${communities(total)}${where}. Areas show nodes. Lines show edges, for each community's six strongest ties.`;
  drawLevels();
  highlight();
}

function drawLevels() {
  const button = (level, at) => {
    const name = `Level ${at}: ${communities(level.k)}${at === run.level ? " (printed)" : ""}`;
    return element("button", { "aria-pressed": at === view.level && !view.within, click: () => show(at, null) }, name);
  };
  byId("levels").replaceChildren(...(levels.length > 1 ? run.levels.map(button) : []));
}

function highlight() {
  for (const [community, circle] of view.circles) circle.drawn.classList.toggle("selected", community === view.selected);
  for (const { a, b, drawn } of view.lines) drawn.classList.toggle("tied", [a.community, b.community].includes(view.selected));
}

function show(level, within) {
  Object.assign(view, { level, within });
  drawMap();
}

function openParts(community) {
  if (community.children.length) show(community.level + 1, community);
}

function select(community) {
  view.selected?.button?.removeAttribute("aria-current");
  view.selected = community;
  if (view.circles.has(community)) highlight();
  else show(community.level, community.parent);
  reveal(community);
  drawDetails(community);
}

// The panels at the side

function drawDetails(community) {
  const figures = [
    ["Nodes", `${count(community.size)} (${percent(community.size / run.nodes)})`, "Its nodes, and their share of the graph's"],
    ["Edges inside", percent(community.inside), "The share of its nodes' edges that stay inside it"],
    ["Conductance", community.conductance.toFixed(3), "The edges that leave it, over those of the smaller side. Lower is more cohesive"],
  ];
  const rows = figures.flatMap(([name, value, title]) => [element("dt", { title }, name), element("dd", {}, value)]);
  const section = (title, list, items) => (items.length ? [element("h3", {}, title), element(list, {}, ...items)] : []);
  const other = (tied, figure) => listRow(entry(tied, tied.members[0] ?? "", figure));
  const parts = element("button", { id: "open", click: () => openParts(community) }, `Open its ${counted(community.children.length, "part", "parts")}`);
  byId("details").replaceChildren(
    element("h2", {}, `Community ${community.label}${levels.length > 1 ? ` of level ${community.level}` : ""}`),
    element("dl", {}, ...rows),
    ...(community.children.length ? [parts] : []),
    ...section("Best-connected members", "ol", community.members.map((name) => element("li", {}, name))),
    ...section("Part of", "ul", community.parent ? [other(community.parent, count(community.parent.size))] : []),
    ...section("Strongest ties, in edges", "ul", community.ties.map((tie) => other(tie.other, count(tie.weight)))),
  );
}

function drawMemory() {
  const { budget_bytes: budget, peak_rss_bytes: peak } = run.memory;
  const { m_bits: m, working_set_bits: working, theorem } = run.theory;
  const used = Math.max(peak, m / 8);
  // A budget far above the peak would flatten the other bars, so it runs off the scale.
  const scale = budget > 3 * used ? 1.25 * used : Math.max(budget, used);
  const bars = [
    ["Budget", budget, budget > scale ? "beyond" : "limit"],
    ["Peak of the process", peak, ""],
    ["Working set", working / 8, ""],
    [`M of Theorem ${theorem}`, m / 8, ""],
  ];
  const draw = ([name, size, kind]) => [
    element("div", { class: "bar-label" }, element("span", {}, name), element("span", {}, bytes(size))),
    element("div", { class: `bar ${kind}`, style: `width: ${Math.min(100, (100 * size) / scale)}%` }),
  ];
  const note = "The working set is what the run reserved for its tables. M is the paper's bound for its own method.";
  byId("memory").replaceChildren(element("h2", {}, "Memory"), ...bars.flatMap(draw), element("p", { class: "note" }, note));
}

function drawHeader() {
  const { k, modularity } = run.levels[run.level];
  const quality = modularity === null ? "" : `, modularity ${modularity.toFixed(3)}`;
  document.title = `${run.title}: communities`;
  byId("title").textContent = run.title;
  byId("summary").textContent = `${counted(run.nodes, "node", "nodes")} and ${counted(run.edges, "edge", "edges")}: ${communities(k)}, verdict ${run.verdict}${quality}`;
  const omission = (level, at) => {
    const where = levels.length > 1 ? ` at level ${at}` : "";
    return levels[at].length < level.k ? [`the ${count(levels[at].length)} largest of ${communities(level.k)}${where}`] : [];
  };
  const omissions = run.levels.flatMap(omission);
  byId("omitted").textContent = omissions.length ? `This page holds ${omissions.join(", and ")}.` : "";
}

drawHeader();
drawMemory();
fill(byId("tree"), levels[0]);
byId("search").addEventListener("input", search);
drawMap();
if (levels[run.level].length) select(levels[run.level][0]);
