// The list of the communities in view, by size, with the level and the path that lead to them.

const ROWS_AT_ONCE = 100;

// The communities that are listed, and the row of each that has one so far.
const list = { all: [], rows: new Map() };

function listRow(community) {
  const cells = [
    [dot(community), element("b", {}, community.label)],
    [community.leaders[0] ?? ""],
    [count(community.size)],
    ...(community.level + 1 < levels.length ? [[count(community.children.length)]] : []),
  ];
  const actions = { click: () => pick(community), dblclick: () => openParts(community) };
  const row = element("tr", { "data-label": community.label, ...actions }, ...cells.map((cell) => element("td", {}, ...cell)));
  list.rows.set(community, row);
  return row;
}

/** Adds rows until there are this many, or all. */
function showRows(wanted) {
  byId("rows").append(...list.all.slice(list.rows.size, wanted).map(listRow));
  const left = list.all.length - list.rows.size;
  byId("more").hidden = left === 0;
  byId("more").textContent = `${count(left)} more…`;
}

/** Lists `all` the communities in view, and marks the selected one, which is the list's only stop for Tab. */
function drawList(all, { level, within, selected }) {
  if (all[0] !== list.all[0] || all.length !== list.all.length) {
    Object.assign(list, { all, rows: new Map() });
    byId("rows").replaceChildren();
  }
  showRows(ROWS_AT_ONCE * (1 + Math.floor(Math.max(0, all.indexOf(selected)) / ROWS_AT_ONCE)));
  for (const [community, row] of list.rows) {
    row.setAttribute("aria-selected", community === selected);
    row.tabIndex = community === selected ? 0 : -1;
  }
  byId("parts-heading").hidden = level + 1 === levels.length;
  const where = levels.length > 1 ? ` at level ${level}` : "";
  const what = within ? `${communities(all.length)}${where}, in ${called(within)}` : `${communities(run.levels[level].k)}${where}`;
  byId("scope").textContent = `${what}, by size`;
  scrollToRow(list.rows.get(selected));
}

/** Brings `row` into the list's own view, and leaves the window where it is. */
function scrollToRow(row) {
  const box = byId("scroller");
  const heading = byId("list").tHead.offsetHeight;
  if (row) box.scrollTop = Math.min(row.offsetTop - heading, Math.max(box.scrollTop, row.offsetTop + row.offsetHeight - box.clientHeight));
}

function focusList() {
  list.rows.get(state.selected)?.focus({ preventScroll: true });
}

/** Up and down choose a community, right and Enter open its parts, and left goes back up. */
function onListKey(event) {
  const at = list.all.indexOf(state.selected);
  const step = (to) => go({ selected: list.all[Math.max(0, Math.min(list.all.length - 1, to))] }, { isMinor: true });
  const action = {
    ArrowDown: () => step(at + 1),
    ArrowUp: () => step(at - 1),
    PageDown: () => step(at + 10),
    PageUp: () => step(at - 10),
    Home: () => step(0),
    End: () => step(Infinity),
    ArrowRight: () => openParts(state.selected),
    Enter: () => openParts(state.selected),
    ArrowLeft: goUp,
  }[event.key];
  if (action && !event.altKey && !event.metaKey && !event.ctrlKey) {
    event.preventDefault();
    action();
  }
}

/** Makes a button for each level, once. */
function makeLevelButtons() {
  const button = (level, at) => {
    const name = `Level ${at}: ${communities(level.k)}${at === run.level ? " (printed)" : ""}`;
    return element("button", { click: () => showLevel(at) }, name);
  };
  byId("levels").replaceChildren(...(levels.length > 1 ? run.levels.map(button) : []));
}

/** Marks the level in view, and shows the communities that hold the selected one. */
function drawPath({ level, selected }) {
  [...byId("levels").children].forEach((button, at) => button.setAttribute("aria-pressed", at === level));
  const step = (community) => {
    const name = `${community.label} (level ${community.level})`;
    const link = element("button", { click: () => select(community) }, name);
    return element("li", {}, community === selected ? element("b", { "aria-current": "location" }, name) : link);
  };
  const whole = element("li", {}, element("button", { click: () => showLevel(level) }, "Whole graph"));
  byId("path").replaceChildren(...(levels.length > 1 ? [whole, ...lineage(selected).map(step)] : []));
}
