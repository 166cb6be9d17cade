//! Clusters a graph that can be replayed. It does the work that [`decide`] asks for.

use super::components::Strays;
use super::decide::{self, Approach, CLEAR_SAVING, MANY_STRAYS};
use super::seed::LEAST_ENTRIES;
use super::sweeps::Polished;
use super::{Graph, multilevel, spectral};
use crate::budget::Split;
use crate::context::{Forgone, Remedy};
use crate::error::{Error, Result, if_it_fits};
use crate::sets::{NodeSet, Packed};
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Finding, Labels, Objective, Options, Saving, Verdict};

/// Labels, and where they came from.
struct Candidate {
    labels: Labels,
    /// The nats that they save.
    saving: Saving,
    approach: Approach,
    state: &'static str,
    resolution: Option<f64>,
}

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
pub fn cluster(graph: &Graph, options: &Options) -> Result<(Labels, Finding)> {
    let context = &graph.context;
    if options.needs_multilevel() && graph.passes_left() <= multilevel::LEAST_PASSES + 1 {
        let option = options.multilevel_option();
        let least = graph.passes() + multilevel::LEAST_PASSES + 2;
        return Err(Error::usage(format!(
            "{option} needs --passes {least} or more for a graph of this size"
        )));
    }
    let mut run = Run {
        options,
        finding: Finding::default(),
    };
    let mut labels = run.solve(graph, Extent::Whole)?;
    graph.audit()?;
    labels.widen(&context.ledger, options.k.unwrap_or(labels.k))?;
    let sizes = labels.renumber(&context.ledger, graph.linked(), options.k.is_some())?;
    let mut finding = Finding {
        sizes: Some(sizes),
        ..run.finding
    };
    if options.describe && graph.passes_left() > 0 && labels.k > 0 {
        context.stage("measure");
        if finding.method == "spectral"
            && labels.k <= MOST_COMMUNITIES
            && labels.nodes as f64 > LEAST_ENTRIES / 10.0
        {
            let mut measured = Polished::new(labels);
            measured.measure(graph)?;
            finding.census = if_it_fits(measured.tally.census(&context.ledger))?;
            labels = measured.labels;
        } else {
            finding.census = if_it_fits(graph.census(&labels))?;
        }
    }
    Ok((labels, finding))
}

impl Candidate {
    fn one_community(graph: &Graph) -> Result<Self> {
        let nodes = graph.file.nodes();
        let of = Packed::new(&graph.context.ledger, "labels", nodes, 1)?;
        Ok(Self {
            labels: Labels { of, nodes, k: 1 },
            saving: Saving::default(),
            approach: Approach::Spectral,
            state: "hard labels",
            resolution: None,
        })
    }
}

impl Run<'_> {
    fn solve(&mut self, graph: &Graph, extent: Extent) -> Result<Labels> {
        let options = self.options;
        let mut attempt = match decide::first_approach(options) {
            Approach::Spectral => self.spectral(graph, extent)?,
            Approach::Multilevel => {
                let nodes = graph.file.nodes();
                let bytes = multilevel::least_bytes(nodes) + NodeSet::bytes(nodes);
                graph
                    .context
                    .ledger
                    .require("the multilevel method's labels", bytes)?;
                Attempt {
                    suffices: graph.file.entries() == 0,
                    ..Attempt::default()
                }
            }
        };
        if !attempt.suffices {
            spectral::enforce_bound(graph, options, options.k.or(Some(MOST_COMMUNITIES)));
            if graph.passes_left() > 0 {
                graph.audit()?;
            }
            if extent == Extent::Whole
                && let Some(labels) = self.without_strays(graph)?
            {
                return Ok(labels);
            }
            attempt.candidate = self.multilevel(graph, attempt.candidate)?;
        }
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
    ) -> Result<Labels> {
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
        if decide::prints_one_community(self.finding.verdict, self.options) && best.labels.k > 1 {
            best = Candidate::one_community(graph)?;
        }
        self.finding.method = best.approach.name();
        self.finding.state = best.state;
        self.finding.resolution = best.resolution;
        Ok(best.labels)
    }

    fn spectral(&mut self, graph: &Graph, extent: Extent) -> Result<Attempt> {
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

        let free_without_seed = ledger.free() + seed.block.bytes() + seed.labels.len();
        let multilevel_can_run = multilevel::least_bytes(nodes) + NodeSet::bytes(nodes)
            <= free_without_seed
            && graph.passes_left() > 2 * multilevel::LEAST_PASSES;
        if decide::grows(&shown, options.k, multilevel_can_run) {
            let swept = spectral::sweep(graph, options, seed, &shown)?;
            attempt.suffices = decide::sweeps_suffice(&shown, &swept.evidence, options.k);
            attempt.candidate = Some(Candidate {
                labels: swept.labels,
                saving: swept.saving,
                approach: Approach::Spectral,
                state: swept.state,
                resolution: None,
            });
        }
        Ok(attempt)
    }

    /// Runs the multilevel method if it can, and returns the better of its result and `rival`.
    fn multilevel(&mut self, graph: &Graph, rival: Option<Candidate>) -> Result<Option<Candidate>> {
        let search = || -> Result<Candidate> {
            let found = multilevel::search(graph, self.options)?;
            Ok(Candidate {
                labels: found.labels,
                saving: found.saving,
                approach: Approach::Multilevel,
                state: "labels and volumes",
                resolution: Some(found.resolution),
            })
        };
        let Some(rival) = rival else {
            return search().map(Some);
        };
        if graph.passes_left() < multilevel::LEAST_PASSES {
            graph.context.give_way(Forgone::Multilevel, Remedy::Passes);
            return Ok(Some(rival));
        }
        let Some(found) = if_it_fits(search())? else {
            let budget = Split::budget_for(3 * multilevel::least_bytes(graph.file.nodes())) as u64;
            graph
                .context
                .give_way(Forgone::Multilevel, Remedy::Budget(Some(budget)));
            return Ok(Some(rival));
        };
        let wins = decide::replaces(&found.saving, &rival.saving, rival.labels.k, self.options);
        Ok(Some(if wins { found } else { rival }))
    }

    /// If the graph has small components, and there is room, clusters the rest and adds them back.
    fn without_strays(&mut self, graph: &Graph) -> Result<Option<Labels>> {
        if graph.passes_left() <= 4 * multilevel::LEAST_PASSES
            || self.options.objective != Objective::Sbm
        {
            return Ok(None);
        }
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
            .and_then(|labels| rest.audit().map(|()| labels));
        graph.count_passes(rest.passes());
        let mut labels = solved?;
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
