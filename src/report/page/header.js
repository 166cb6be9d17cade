// What is said of the whole run: its figures, how far it can be trusted, and its memory.

const TRUST = {
  clear: "These communities stand well above chance, and another seed would give nearly the same ones.",
  weak: "Treat these communities with care: many nodes could as well be in another, and another seed may draw other borders.",
  none: "Do not rely on these communities: a random graph would show as much.",
};

function drawVerdict() {
  const scope = levels.length > 1 ? ` at the printed level, ${run.level}` : "";
  const agreement = run.agreement === null ? "" : ` Independent runs agreed to ${run.agreement.toFixed(2)}, where 1 is the same labels and 0 is chance.`;
  const repelling = run.repelling ? " They repel their own nodes, so most edges run between them." : "";
  byId("verdict").className = run.verdict;
  byId("verdict").replaceChildren(element("b", {}, `Verdict${scope}: ${run.verdict}.`), ` ${TRUST[run.verdict]}${agreement}${repelling}`);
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
  byId("summary").textContent = `${counted(run.nodes, "node", "nodes")} and ${counted(run.edges, "edge", "edges")}: ${communities(k)}${quality}`;
  const omission = (level, at) => {
    const where = levels.length > 1 ? ` at level ${at}` : "";
    return levels[at].length < level.k ? [`the ${count(levels[at].length)} largest of ${communities(level.k)}${where}`] : [];
  };
  const omissions = run.levels.flatMap(omission);
  if (members.length < run.nodes) omissions.push(`the names of the ${count(members.length)} best-connected nodes`);
  byId("omitted").textContent = omissions.length ? `This page holds ${omissions.join(", and ")}.` : "";
}
