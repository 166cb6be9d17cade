// The one state of the page, which the address holds, and the ways to change it.
//
// The map and the list show the communities of a `level`, or only those `within` one community of a coarser
// level. The figures are those of the `selected` one, which is always among them. A search has a `query`, and
// leaves the `member` that it has found.

let state = null;

/** The state that the address names. What it lacks, or has wrong, takes its default. */
function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const asLevel = (name) => levels.findIndex((_, at) => String(at) === address.get(name));
  const level = asLevel("level") < 0 ? run.level : asLevel("level");
  const selected = levels[level].find((community) => community.label === address.get("community")) ?? levels[level][0] ?? null;
  const within = asLevel("within") < level ? ancestor(selected, asLevel("within")) : null;
  const member = selected?.members.includes(address.get("member")) ? address.get("member") : null;
  return { level, within, selected, member, query: address.get("search") ?? "" };
}

function addressOf({ level, within, selected, member, query }) {
  const fields = { level, community: selected?.label, within: within?.level, member, search: query || null };
  return `#${new URLSearchParams(Object.entries(fields).filter(([, value]) => (value ?? null) !== null))}`;
}

/** Draws every part of the page from the state. If that removes the element with the focus, the list takes it. */
function draw() {
  const focused = document.activeElement;
  const all = communitiesOf(state.level, state.within);
  drawSearch(state);
  drawPath(state);
  drawList(all, state);
  drawMap(all, state.selected);
  drawDetails(state);
  if (!focused.isConnected || byId("rows").contains(focused)) focusList();
}

/** Makes some `changes` to the state. Back undoes them, unless they are minor. */
function go(changes, { isMinor = false } = {}) {
  const isSameCommunity = (changes.selected ?? state.selected) === state.selected;
  state = { ...state, member: isSameCommunity ? state.member : null, ...changes };
  const address = addressOf(state);
  try {
    history[isMinor || address === location.hash ? "replaceState" : "pushState"](null, "", address);
  } catch {
    // A frame in a notebook has no history, and the page works without one.
  }
  draw();
}

/** Selects `community`, among those in view if it is one of them, and else among all of its level. */
function select(community, member = null) {
  const isInView = communitiesOf(state.level, state.within).includes(community);
  go({ level: community.level, within: isInView ? state.within : null, selected: community, member, query: "" });
}

/** Selects `community` after a click or a tap, and brings its figures onto a small screen. */
function pick(community, member = null) {
  select(community, member);
  focusList();
  showFigures();
}

function showFigures() {
  const { top } = byId("details").getBoundingClientRect();
  if (top < 0 || top > 0.6 * innerHeight) byId("view").scrollIntoView();
}

function openParts(community) {
  if (!community?.children.length) return;
  go({ level: community.level + 1, within: community, selected: community.children[0], query: "" });
  showFigures();
}

/** Goes to the parent of the selected community, among its own siblings if parts were opened to get here. */
function goUp() {
  const parent = state.selected?.parent;
  if (parent) go({ level: parent.level, within: state.within && parent.level > run.level ? parent.parent : null, selected: parent, query: "" });
}

/** Shows all of `level`, and selects the community that holds the selected one, or its largest part. */
function showLevel(level) {
  const selected = ancestor(state.selected, level) ?? communitiesOf(level, state.selected)[0] ?? levels[level][0] ?? null;
  go({ level, within: null, selected, query: "" });
}

function followAddress() {
  state = readAddress();
  draw();
}

drawHeader();
drawVerdict();
drawMemory();
makeLevelButtons();
byId("search").addEventListener("input", (event) => go({ query: event.target.value }, { isMinor: state.query !== "" }));
byId("search").addEventListener("keydown", onSearchKey);
byId("rows").addEventListener("keydown", onListKey);
byId("more").addEventListener("click", () => showRows(list.rows.size + ROWS_AT_ONCE));
addEventListener("popstate", followAddress);
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === byId("search")) return;
  event.preventDefault();
  byId("search").focus();
});
followAddress();
