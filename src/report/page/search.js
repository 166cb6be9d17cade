// The search for a node by its name, or for a community by its label.

const MOST_MATCHES = 100;

// Letters that Unicode does not take apart into a plain one and an accent.
const PLAIN_LETTERS = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th", ς: "σ" };

/** The words of `text`, without case, accents or punctuation. */
function wordsOf(text) {
  const lower = text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "");
  return lower.replace(/[^\0-~]/gu, (letter) => PLAIN_LETTERS[letter] ?? letter).match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** The members whose names have every word of `query`. An exact match comes first, and then the best connected. */
function findMembers(query) {
  const words = wordsOf(query);
  const exact = words.join("");
  const matches = (member) => {
    member.key ??= wordsOf(member.name).join("");
    return words.length ? words.every((word) => member.key.includes(word)) : member.name.includes(query);
  };
  return members.filter(matches).sort((a, b) => (b.key === exact) - (a.key === exact));
}

/** The communities that `query` is the label of, first the one at `level`. */
function findCommunities(query, level) {
  const label = query.replace(/^(community\s+|#)/i, "").toLowerCase();
  const found = levels.flat().filter((community) => community.label.toLowerCase() === label);
  return found.sort((a, b) => (b.level === level) - (a.level === level));
}

/** Shows the matches of the query in the place of the list, if there is one. */
function drawSearch({ level, query: typed }) {
  const query = typed.trim();
  if (byId("search").value !== typed) byId("search").value = typed;
  byId("browse").hidden = query !== "";
  byId("matches").hidden = query === "";
  if (!query) return byId("matches").replaceChildren();
  const ofCommunity = (community) => {
    const name = `Community${levels.length > 1 ? ` of level ${community.level}` : ""}`;
    return entry(community, name, counted(community.size, "node", "nodes"), () => pick(community));
  };
  const ofMember = ({ name, home }) => {
    const community = ancestor(home, level) ?? home;
    if (!community) return element("li", { class: "note" }, `${name} has no community, or one that is too small for this page`);
    return entry(community, name, levels.length > 1 ? `level ${community.level}` : "", () => pick(community, name));
  };
  const [labelled, named] = [findCommunities(query, level), findMembers(query)];
  const total = labelled.length + named.length;
  const reach = members.length < run.nodes ? ` among the ${count(members.length)} best-connected nodes` : "";
  const cut = named.length > MOST_MATCHES ? `; the first ${MOST_MATCHES} names are shown` : "";
  const note = `${total ? counted(total, "match", "matches") : "No match"}${reach}${cut}.`;
  const rows = [...labelled.map(ofCommunity), ...named.slice(0, MOST_MATCHES).map(ofMember)];
  byId("matches").replaceChildren(element("li", { class: "note", role: "status" }, note), ...rows);
}

/** Enter takes the first match, down goes to the matches or the list, and Escape ends the search. */
function onSearchKey(event) {
  const first = byId("matches").querySelector("button");
  const action = {
    Enter: () => first?.click(),
    ArrowDown: () => (first ? first.focus() : focusList()),
    Escape: () => go({ query: "" }, { isMinor: true }),
  }[event.key];
  if (action) {
    event.preventDefault();
    action();
  }
}
