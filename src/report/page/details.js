// The figures and the members of the selected community.

// So many members are listed at first, and this many more at each click.
const FIRST_MEMBERS = 12;
const MORE_MEMBERS = 500;

function figuresOf(community) {
  const { size, inside, leaving, conductance } = community;
  const share = inside.edges + leaving ? percent(inside.edges / (inside.edges + leaving)) : "none";
  const figures = [
    ["Nodes", `${count(size)} (${percent(size / run.nodes)} of all)`],
    ["Inside it", describeEdges(inside)],
    ["Leaving it", counted(leaving, "edge", "edges")],
    ["Edges inside", share],
    ["Conductance", conductance.toFixed(3)],
  ];
  const meaning = "Edges inside is the share of all edges at its nodes that have both ends in it. A lower conductance means that it is better cut off from the rest.";
  return [
    element("dl", {}, ...figures.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)])),
    element("p", { class: "note" }, meaning),
  ];
}

/** The communities to which `community` has most edges, under a heading. */
function tiesOf(community) {
  const ties = community.ties.map((tie) => entry(tie.other, tie.other.leaders[0] ?? "", describeEdges(tie), () => pick(tie.other)));
  if (!ties.length) return [];
  return [
    element("h3", {}, "Strongest ties to other communities"),
    element("p", { class: "note" }, "Each row has a community, its top member, and the edges to it."),
    element("ul", { id: "ties" }, ...ties),
  ];
}

/** The list of the named members of `community`, with a button for more. */
function membersOf(community) {
  const { members, size } = community;
  const items = element("ol", { id: "members" });
  const more = element("button", { id: "more-members" });
  const extend = (wanted) => {
    const first = items.children.length;
    items.append(...members.slice(first, first + wanted).map((name) => element("li", { tabindex: -1 }, name)));
    more.hidden = items.children.length === members.length;
    more.textContent = `${count(members.length - items.children.length)} more…`;
    return items.children[first];
  };
  more.addEventListener("click", () => extend(MORE_MEMBERS).focus());
  extend(FIRST_MEMBERS);
  const title = members.length < size ? `The ${count(members.length)} best-connected of its ${count(size)} members` : "Members, from the best connected";
  return [element("h3", {}, title), items, more];
}

function drawDetails({ selected: community, member }) {
  if (!community) return byId("details").replaceChildren(element("p", {}, "No node has a community."));
  const parts = `Open its ${counted(community.children.length, "part", "parts")}`;
  const buttons = [
    ...(community.children.length ? [element("button", { id: "open", click: () => openParts(community) }, parts)] : []),
    ...(community.parent ? [element("button", { id: "up", click: goUp }, `Up to community ${community.parent.label}`)] : []),
  ];
  byId("details").replaceChildren(
    element("h2", {}, `C${called(community).slice(1)}`),
    ...(member ? [element("p", { id: "found" }, element("mark", {}, member), " is in this community.")] : []),
    element("p", { class: "buttons" }, ...buttons),
    ...figuresOf(community),
    ...tiesOf(community),
    ...membersOf(community),
  );
}
