// The map: a circle for each community in view, and a line for each strong tie.

const MOST_CIRCLES = 200;

// What is drawn now. It is drawn again only when other communities come into view.
const map = { circles: new Map(), lines: [] };

/** The ties between `circles`, each once, and how closely each pulls. */
function springsBetween(circles) {
  const springs = new Map();
  for (const [community, a] of circles) {
    for (const { other, edges, weight } of community.ties.filter((tie) => circles.has(tie.other) && tie.weight > 0)) {
      const key = [community.place, other.place].sort().join();
      const strength = (weight / Math.max(...community.ties.map((tie) => tie.weight))) ** 2;
      if (!(springs.get(key)?.strength > strength)) springs.set(key, { a, b: circles.get(other), edges, weight, strength });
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
  const about = `${community.label}: ${counted(community.size, "node", "nodes")}\n${community.leaders.join("\n")}`;
  const actions = { "data-label": community.label, click: () => pick(community), dblclick: () => openParts(community) };
  circle.drawn = element("circle", { cx: x, cy: y, r, fill: colour(community), ...actions }, element("title", {}, about));
  const write = (text, dy, size, weight) => {
    const fitting = Math.floor((3 * r) / size);
    const characters = [...text];
    const shown = characters.length > fitting ? `${characters.slice(0, fitting - 1).join("")}…` : text;
    return element("text", { x, y: y + dy, "font-size": size, "font-weight": weight }, shown);
  };
  if (r < 14) return [circle.drawn];
  if (r < 34) return [circle.drawn, write(community.label, 0, 12, "normal")];
  return [circle.drawn, write(community.label, -9, 15, "bold"), write(community.leaders[0] ?? "", 9, 12, "normal")];
}

function drawCircles(shown) {
  map.circles = new Map(shown.map((community) => [community, { community, size: community.size }]));
  const circles = [...map.circles.values()];
  map.lines = springsBetween(map.circles);
  layOut(circles, [...map.lines, ...familySprings(map.circles)]);

  const heaviest = Math.max(...map.lines.map((line) => line.weight));
  const widest = 3 + 40 / Math.sqrt(circles.length);
  for (const line of map.lines) {
    const { a, b, weight } = line;
    const shape = { x1: a.x, y1: a.y, x2: b.x, y2: b.y, "stroke-width": 0.6 + widest * Math.sqrt(weight / heaviest) };
    line.drawn = element("line", shape, element("title", {}, describeEdges(line)));
  }
  const span = (axis) => {
    const low = Math.min(-300, ...circles.map((circle) => circle[axis] - circle.r - 8));
    const high = Math.max(300, ...circles.map((circle) => circle[axis] + circle.r + 8));
    return [low, high - low];
  };
  const [[left, width], [top, height]] = [span("x"), span("y")];
  byId("map").setAttribute("viewBox", `${left} ${top} ${width} ${height}`);
  byId("map").replaceChildren(...map.lines.map((line) => line.drawn), ...circles.flatMap(drawCircle));
}

/** Shows `all` the communities in view, or the largest of them, and marks the `selected` one. */
function drawMap(all, selected) {
  const shown = all.slice(0, MOST_CIRCLES);
  if (selected && !shown.includes(selected)) shown.push(selected);
  if (shown.length !== map.circles.size || !shown.every((community) => map.circles.has(community))) drawCircles(shown);
  for (const [community, circle] of map.circles) circle.drawn.classList.toggle("selected", community === selected);
  for (const { a, b, drawn } of map.lines) drawn.classList.toggle("tied", [a.community, b.community].includes(selected));
  const part = all.length > MOST_CIRCLES ? `The map has the ${MOST_CIRCLES} largest. ` : "";
  byId("caption").textContent = `${part}A circle's area shows its nodes, and lines show each community's six strongest ties.`;
}
