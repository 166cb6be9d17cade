//! Clusters a graph that can be replayed. It does the work that [`decide`] asks for.

use super::candidate::{Candidate, Solution};
use super::components::Strays;
use super::decide::{self, Approach, CLEAR_SAVING, MANY_STRAYS};
use super::multilevel::{Room, Start};
use super::seed::LEAST_ENTRIES;
use super::sweeps::Polished;
use super::{Graph, look, multilevel, spectral};
use crate::context::{Forgone, Remedy};
use crate::error::{Error, Result, if_it_fits};
use crate::sets::NodeSet;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Finding, Hierarchy, LabelTable, Labels, Objective, Options, Verdict};

/// Setting the small components aside starts the work afresh, which takes about this many passes.
const PASSES_WITHOUT_STRAYS: u32 = 32;

/// A seed reads a sorted file at most this often.
const PASSES_FOR_SEED: u32 = 8;

/// What the spectral approach came to.
#[derive(Default)]
struct Attempt {
    candidate: Option<Candidate>,
    /// What the seed showed, if one was made.
    outliers: Option<usize>,
    /// Whether the multilevel method need not run.
    suffices: bool,
}

/// Whether a graph is the user's, or what is left of it without its small components.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Whole,
    LargeComponents,
}

struct Run<'a> {
    options: &'a Options,
    finding: Finding,
}

/// Clusters `graph`. The communities are numbered from the largest.
pub fn cluster(graph: &Graph, options: &Options) -> Result<(Hierarchy, Finding)> {
    if options.needs_multilevel() && graph.passes_left() == 0 {
        let option = options.multilevel_option();
        let least = graph.passes() + 1;
        return Err(Error::usage(format!(
            "{option} needs --passes {least} or more for this graph"
        )));
    }
    let mut run = Run {
        options,
        finding: Finding::default(),
    };
    let solution = run.solve(graph, Extent::Whole)?;
    let mut finding = run.finding;
    graph.audit()?;
    match solution {
        Solution::Measured(found) if options.k.is_none_or(|k| k == found.labels.k) => {
            finding.sizes = Some(found.sizes);
            finding.census = Some(found.census).filter(|_| options.describe);
            Ok((
                Hierarchy {
                    finest: found.labels,
                    coarser: found.coarser,
                },
                finding,
            ))
        }
        solution => {
            let labels = measure(graph, options, solution.into_labels()?, &mut finding)?;
            let table = LabelTable::from_packed(&graph.context, labels.of, labels.nodes, labels.k);
            Ok((Hierarchy::flat(table), finding))
        }
    }
}

/// Numbers the communities from the largest, and counts them for the `finding`.
fn measure(
    graph: &Graph,
    options: &Options,
    mut labels: Labels,
    finding: &mut Finding,
) -> Result<Labels> {
    let ledger = &graph.context.ledger;
    labels.widen(ledger, options.k.unwrap_or(labels.k))?;
    finding.sizes = Some(labels.renumber(ledger, graph.linked(), options.k.is_some())?);
    if !options.describe || graph.passes_left() == 0 || labels.k == 0 {
        return Ok(labels);
    }
    graph.context.stage("measure");
    let suits_sweeps = finding.method == Approach::Spectral.name() && labels.k <= MOST_COMMUNITIES;
    if suits_sweeps && labels.nodes as f64 > LEAST_ENTRIES / 10.0 {
        let mut measured = Polished::new(labels);
        measured.measure(graph)?;
        finding.census = if_it_fits(measured.tally.census(ledger))?;
        return Ok(measured.labels);
    }
    finding.census = if_it_fits(graph.census(&labels))?;
    Ok(labels)
}

/// Notes that the multilevel method did not fit.
fn forgo_multilevel(graph: &Graph) {
    let context = &graph.context;
    // It may have got some way, so the least that it asks for is not enough.
    let bytes = context.ledger.free() + Room::of(context).undivided(graph.file.nodes());
    let budget = context.ledger.budget_for(bytes);
    context.give_way(Forgone::Multilevel, Remedy::Budget(Some(budget)));
}

impl Run<'_> {
    fn solve(&mut self, graph: &Graph, extent: Extent) -> Result<Solution> {
        let options = self.options;
        if graph.file.entries() == 0 && options.needs_multilevel() {
            return self.judge(graph, Candidate::one_community(graph)?, None);
        }
        let cycles = look::if_worthwhile(graph, options)?;
        let mut attempt = Attempt::default();
        if decide::first_approach(options, cycles) == Approach::Spectral {
            let need = Room::of(&graph.context).need(graph.size()).least
                + NodeSet::bytes(graph.file.nodes());
            let multilevel_can_run =
                graph.context.ledger.fits(need) && graph.passes_left() > PASSES_FOR_SEED;
            attempt = self.seed_and_sweep(graph, extent, multilevel_can_run)?;
        } else if !options.needs_multilevel() {
            return self.multilevel_first(graph, extent);
        }
        if !attempt.suffices && graph.file.entries() > 0 {
            spectral::enforce_bound(graph, options, options.k.or(Some(MOST_COMMUNITIES)));
            if extent == Extent::Whole
                && let Some(labels) = self.without_strays(graph)?
            {
                return Ok(Solution::Plain(labels));
            }
            attempt.candidate = Some(self.multilevel(graph, attempt.candidate)?);
        }
        self.judge_attempt(graph, attempt)
    }

    /// Tries the multilevel method, and the spectral one only if that cannot run or is in doubt.
    fn multilevel_first(&mut self, graph: &Graph, extent: Extent) -> Result<Solution> {
        let found = match if_it_fits(self.search(graph, Start::Singletons))? {
            Some(found) if decide::multilevel_suffices(&found.saving) => {
                return self.judge(graph, found, None);
            }
            found => found,
        };
        if found.is_none() {
            forgo_multilevel(graph);
        }
        let mut attempt = self.seed_and_sweep(graph, extent, found.is_some())?;
        attempt.candidate = match (found, attempt.candidate) {
            (Some(found), Some(rival)) => Some(self.better(found, rival)),
            (found, rival) => found.or(rival),
        };
        self.judge_attempt(graph, attempt)
    }

    fn judge_attempt(&mut self, graph: &Graph, attempt: Attempt) -> Result<Solution> {
        let best = match attempt.candidate {
            Some(candidate) => candidate,
            None => Candidate::one_community(graph)?,
        };
        self.judge(graph, best, attempt.outliers)
    }

    /// Gives the verdict on `best`, and returns the labels to print.
    fn judge(
        &mut self,
        graph: &Graph,
        mut best: Candidate,
        mut outliers: Option<usize>,
    ) -> Result<Solution> {
        let in_doubt = best.saving.best < CLEAR_SAVING && outliers.is_none();
        if in_doubt && graph.passes_left() > 2 {
            let two = Options {
                k: Some(2),
                ..self.options.clone()
            };
            if let Some((seed, shown)) = if_it_fits(spectral::seed(graph, &two))? {
                self.finding.block_columns = seed.labels.len();
                outliers = Some(shown.outliers);
            }
        }
        self.finding.verdict = decide::verdict(&best.saving, outliers);
        if decide::prints_one_community(self.finding.verdict, self.options) && best.solution.k() > 1
        {
            best = Candidate::one_community(graph)?;
        }
        self.finding.method = best.approach.name();
        self.finding.state = best.state;
        self.finding.resolution = best.resolution;
        Ok(best.solution)
    }

    fn seed_and_sweep(
        &mut self,
        graph: &Graph,
        extent: Extent,
        multilevel_can_run: bool,
    ) -> Result<Attempt> {
        let options = self.options;
        let ledger = &graph.context.ledger;
        let nodes = graph.file.nodes();
        ledger.require(
            "a label for each node (--online keeps none)",
            spectral::least_bytes(nodes, options.k),
        )?;
        if extent == Extent::Whole {
            spectral::enforce_bound(graph, options, options.k);
        }
        let (seed, shown) = spectral::seed(graph, options)?;
        self.finding.block_columns = seed.labels.len();
        let mut attempt = Attempt {
            outliers: Some(shown.outliers),
            ..Attempt::default()
        };

        if decide::grows(&shown, options.k, multilevel_can_run) {
            let swept = spectral::sweep(graph, options, seed, &shown)?;
            attempt.suffices = decide::sweeps_suffice(&shown, &swept.evidence, options.k);
            attempt.candidate = Some(Candidate {
                solution: Solution::Plain(swept.labels),
                saving: swept.saving,
                approach: Approach::Spectral,
                state: swept.state,
                resolution: None,
            });
        }
        Ok(attempt)
    }

    fn search(&self, graph: &Graph, start: Start) -> Result<Candidate> {
        let found = multilevel::search(graph, self.options, start)?;
        Ok(Candidate {
            saving: found.census.saving(),
            approach: Approach::Multilevel,
            state: "labels and volumes",
            resolution: Some(found.resolution),
            solution: Solution::Measured(Box::new(found)),
        })
    }

    /// Runs the multilevel method if it can, and returns the better of its result and `rival`.
    fn multilevel(&self, graph: &Graph, rival: Option<Candidate>) -> Result<Candidate> {
        let Some(rival) = rival else {
            return self.search(graph, Start::Singletons);
        };
        if graph.passes_left() == 0 {
            graph.context.give_way(Forgone::Multilevel, Remedy::Passes);
            return Ok(rival);
        }
        let Some(found) = if_it_fits(self.search(graph, Start::Singletons))? else {
            forgo_multilevel(graph);
            return Ok(rival);
        };
        let found = match if_it_fits(self.refine(graph, &rival))?.flatten() {
            Some(refined) => self.better(refined, found),
            None => found,
        };
        Ok(self.better(found, rival))
    }

    /// The multilevel method's result from the labels of `rival`, if that is worth a try.
    fn refine(&self, graph: &Graph, rival: &Candidate) -> Result<Option<Candidate>> {
        let Solution::Plain(labels) = &rival.solution else {
            return Ok(None);
        };
        if !decide::refines_sweeps(graph.file.entries(), labels.k, graph.passes_left()) {
            return Ok(None);
        }
        let start = labels.to_table(&graph.context, graph.linked())?;
        self.search(graph, Start::Labels(Box::new(start))).map(Some)
    }

    fn better(&self, found: Candidate, rival: Candidate) -> Candidate {
        let wins = decide::replaces(
            &found.saving,
            &rival.saving,
            rival.solution.k(),
            self.options,
        );
        if wins { found } else { rival }
    }

    /// If the graph has small components, and there is room, clusters the rest and adds them back.
    fn without_strays(&mut self, graph: &Graph) -> Result<Option<Labels>> {
        if graph.passes_left() < PASSES_WITHOUT_STRAYS || self.options.objective != Objective::Sbm {
            return Ok(None);
        }
        graph.audit()?;
        match if_it_fits(Strays::find(graph, self.options.k.unwrap_or(1)))?.flatten() {
            Some(strays) => if_it_fits(self.solve_around(graph, &strays)),
            None => Ok(None),
        }
    }

    fn solve_around(&mut self, graph: &Graph, strays: &Strays) -> Result<Labels> {
        let ledger = &graph.context.ledger;
        let k = self.options.k;
        let rest = Graph::new(
            &graph.context,
            strays.remove_from(graph)?,
            Some(graph.passes_left()),
        )?;
        graph.context.take_concessions();
        let solved = self
            .solve(&rest, Extent::LargeComponents)
            .and_then(|solution| rest.audit().map(|()| solution));
        graph.count_passes(rest.passes());
        let mut labels = solved?.into_labels()?;
        labels.widen(ledger, k.unwrap_or(labels.k))?;
        labels.renumber(ledger, rest.linked(), k.is_some())?;

        let linked = graph.linked().map_or(labels.nodes, NodeSet::count);
        let apart = k.is_none() && strays.nodes() as f64 >= MANY_STRAYS * linked as f64;
        if apart && self.finding.verdict == Verdict::None {
            // A sparse random graph has small components too.
            let separate = strays.restore(graph, &labels, true)?;
            if graph.census(&separate)?.saving().evidence <= 0.0 {
                return strays.restore(graph, &labels, false);
            }
            self.finding.verdict = Verdict::Weak;
        }
        strays.restore(graph, &labels, apart)
    }
}
