// The run, its communities and their members, as the program has written them into the page.

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("run").textContent);
const { levels, members } = readAtlas(JSON.parse(byId("atlas").textContent));

function readLevels(atlas) {
  const levels = [];
  atlas.forEach((entries, level) => {
    const communities = entries.map(([label, parent, size, [edges, weight], leaving, conductance, leaders], place) => {
      const above = levels[level - 1]?.[parent] ?? null;
      const figures = { size, inside: { edges, weight }, leaving, conductance };
      return { label, level, place, parent: above, ...figures, leaders, members: [], children: [] };
    });
    communities.forEach((community, place) => {
      const ties = entries[place].at(-1).map(([other, [edges, weight]]) => ({ other: communities[other], edges, weight }));
      community.ties = ties.filter((tie) => tie.other);
      community.parent?.children.push(community);
    });
    levels.push(communities);
  });
  return levels;
}

/** The levels from the coarsest, and the named nodes from the best connected, each with its finest community. */
function readAtlas(atlas) {
  const levels = readLevels(atlas.levels);
  const all = levels.flat();
  const members = [];
  const known = new Set();
  const add = (name, home) => {
    known.add(name);
    members.push({ name, home });
    for (const community of lineage(home)) community.members.push(name);
  };
  for (let at = 0; at < atlas.members.length; at += 2) add(atlas.members[at], all[atlas.members[at + 1]] ?? null);
  // The leaders of a small community may have too few edges to be in that list.
  for (const community of [...levels].reverse().flat()) {
    for (const name of community.leaders.filter((name) => !known.has(name))) add(name, community);
  }
  return { levels, members };
}

/** `community` and those that hold it, from the coarsest. */
function lineage(community) {
  return community ? [...lineage(community.parent), community] : [];
}

/** The community at `level` that holds `community`, if there is one. */
function ancestor(community, level) {
  return lineage(community).find((step) => step.level === level) ?? null;
}

/** The communities of `level`, or only those `within` one, from the largest. */
function communitiesOf(level, within) {
  return levels[level].filter((community) => !within || ancestor(community, within.level) === within);
}
