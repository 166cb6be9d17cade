//! Clusters a graph that can be replayed: by sweeps from a seed where that is plainly enough, and
//! otherwise by whichever method describes the graph more briefly.

use super::components::Strays;
use super::seed::{BlockPlan, FileSupply, LEAST_ENTRIES, Seed};
use super::sweeps::{Goal, Polished, grow, scatter};
use super::{Graph, multilevel};
use crate::budget::{KIB, MIB, Split};
use crate::error::{Error, Result, if_it_fits};
use crate::sets::{NodeSet, Packed};
use crate::spectral::{MOST_COMMUNITIES, Thinning};
use crate::task::{Bound, Finding, Labels, Objective, Options, Saving, Verdict, kept_degree};

/// A saving of this many nats makes the communities about 150 times likelier than none.
pub const CLEAR_SAVING: f64 = 5.0;
/// Small components become communities of their own once they hold this share of the nodes. A
/// rarer one joins the largest community, so that it does not change K.
const MANY_STRAYS: f64 = 0.03;
/// A block with this ρ shows any contrast above 0.25, and local moves find nothing fainter.
const CONCLUSIVE_BRANCHING: f64 = 256.0;
/// Room for the moves of one round, at the smallest window.
const BUFFERS: usize = 96 * KIB;

/// Labels, with the nats that they save.
struct Candidate {
    labels: Labels,
    saving: Saving,
    method: &'static str,
    state: &'static str,
}

/// The least that sweeps over `nodes` nodes in `k` communities reserve.
pub fn least_bytes(nodes: usize, k: Option<usize>) -> usize {
    Packed::bytes(nodes, k.unwrap_or(4) as u64) + NodeSet::bytes(nodes) + BUFFERS
}

/// Clusters `graph`. The communities are numbered from the largest.
pub fn cluster(graph: &Graph, options: &Options) -> Result<(Labels, Finding)> {
    let (context, nodes) = (graph.context.clone(), graph.file.nodes());
    if options.needs_multilevel() && graph.passes_left() <= multilevel::LEAST_PASSES + 1 {
        let (option, least) = (
            options.multilevel_option(),
            graph.passes() + multilevel::LEAST_PASSES + 2,
        );
        return Err(Error::usage(format!(
            "{option} needs --passes {least} or more for a graph of this size"
        )));
    }
    let mut run = Run {
        options,
        finding: Finding::default(),
    };
    let mut labels = run.solve(graph, true)?;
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
            && nodes as f64 > LEAST_ENTRIES / 10.0
        {
            let mut measured = Polished::new(labels);
            measured.measure(graph)?;
            (finding.census, labels) = (
                if_it_fits(measured.tally.census(&context.ledger))?,
                measured.labels,
            );
        } else {
            finding.census = if_it_fits(graph.census(&labels))?;
        }
    }
    Ok((labels, finding))
}

struct Run<'a> {
    options: &'a Options,
    finding: Finding,
}

impl Run<'_> {
    fn enforce(&self, graph: &Graph, k: Option<usize>) {
        if let Some(h) = self.options.h {
            Bound {
                h,
                nodes: graph.file.nodes(),
            }
            .enforce(&graph.context, k);
        }
    }

    fn seed(&mut self, graph: &Graph, options: &Options) -> Result<Seed> {
        let (context, nodes, degree) = (&graph.context, graph.file.nodes(), graph.mean_degree());
        let row_share = options
            .h
            .map_or(1.0, |_| kept_degree(nodes, degree) / degree.max(1.0));
        let thinning = Thinning {
            row_share,
            ..Thinning::new(graph.mean_weight, options.seed)
        };
        let plan = BlockPlan {
            direct: row_share >= 1.0,
            ..BlockPlan::for_file(context, options, nodes, degree)
        };
        let seed = Seed::find(
            context,
            options,
            nodes,
            &mut FileSupply::new(graph, thinning)?,
            plan,
        )?;
        self.finding.block_columns = seed.labels.len();
        Ok(seed)
    }

    fn solve(&mut self, graph: &Graph, may_have_strays: bool) -> Result<Labels> {
        let (options, ledger, nodes) = (
            self.options,
            graph.context.ledger.clone(),
            graph.file.nodes(),
        );
        let multilevel_bytes = multilevel::least_bytes(nodes) + NodeSet::bytes(nodes);
        let (mut best, mut outliers, mut plain) =
            (None::<Candidate>, None, graph.file.entries() == 0);
        if options.needs_multilevel() {
            ledger.require("the multilevel method's labels", multilevel_bytes)?;
        } else {
            ledger.require(
                "a label for each node (--online keeps none)",
                least_bytes(nodes, options.k),
            )?;
            if may_have_strays {
                self.enforce(graph, options.k);
            }
            let seed = self.seed(graph, options)?;
            outliers = Some(seed.outliers);
            let alone = multilevel_bytes > ledger.free() + seed.block.bytes() + seed.labels.len()
                || graph.passes_left() <= 2 * multilevel::LEAST_PASSES;
            if !(seed.saturated && options.k.is_none()) || alone {
                (best, plain) = self
                    .sweeps(graph, seed)
                    .map(|(candidate, plain)| (Some(candidate), plain))?;
            }
        }
        if !plain {
            self.enforce(graph, Some(options.k.unwrap_or(MOST_COMMUNITIES)));
            if graph.passes_left() > 0 {
                graph.audit()?;
            }
            let roomy = graph.passes_left() > 4 * multilevel::LEAST_PASSES;
            if may_have_strays
                && roomy
                && options.objective == Objective::Sbm
                && let Some(Some(strays)) = if_it_fits(Strays::find(graph, options.k.unwrap_or(1)))?
                && let Some(labels) = if_it_fits(self.without(graph, &strays))?
            {
                return Ok(labels);
            }
            best = self.multilevel(graph, best)?;
        }
        let one = || -> Result<Candidate> {
            let labels = Labels {
                of: Packed::new(&ledger, "labels", nodes, 1)?,
                nodes,
                k: 1,
            };
            Ok(Candidate {
                labels,
                saving: Saving::default(),
                method: "spectral",
                state: "hard labels",
            })
        };
        let best = best.map_or_else(one, Ok)?;
        // Near the threshold, and in a tiny graph, true communities cost more nats than they save.
        if best.saving.best < CLEAR_SAVING && outliers.is_none() && graph.passes_left() > 2 {
            let open = Options {
                k: Some(2),
                ..options.clone()
            };
            outliers = if_it_fits(self.seed(graph, &open))?.map(|seed| seed.outliers);
        }
        self.finding.verdict = match outliers {
            _ if best.saving.best >= CLEAR_SAVING => Verdict::Clear,
            Some(0) if best.saving.evidence <= 0.0 => Verdict::None,
            _ => Verdict::Weak,
        };
        let unasked = self.finding.verdict == Verdict::None
            && options.k.is_none()
            && !options.needs_multilevel();
        let best = if unasked && best.labels.k > 1 {
            one()?
        } else {
            best
        };
        (self.finding.method, self.finding.state) = (best.method, best.state);
        if best.method == "spectral" {
            self.finding.resolution = None;
        }
        Ok(best.labels)
    }

    /// Grows and polishes `seed`, and says whether the result is plainly enough.
    fn sweeps(&mut self, graph: &Graph, mut seed: Seed) -> Result<(Candidate, bool)> {
        let (options, ledger, nodes) = (
            self.options,
            graph.context.ledger.clone(),
            graph.file.nodes(),
        );
        let branching = seed.labels.len() as f64 / nodes as f64 * graph.mean_degree().powi(2);
        // A few very heavy edges leave the block of a weighted graph nearly empty.
        let thorough = !graph.file.header.weighted
            && (seed.labels.len() == nodes || branching >= CONCLUSIVE_BRANCHING);
        let conclusive = seed.outliers > 0 || thorough;
        let simple = !seed.saturated
            && seed.strays < MANY_STRAYS
            && options.k.is_none_or(|k| seed.outliers < k);
        let (structured, small) = (
            seed.outliers > 0,
            graph.file.entries() as f64 <= LEAST_ENTRIES,
        );
        if seed.cramped {
            self.finding
                .advice
                .push("a larger --budget would allow a larger block, which may show more".into());
        }
        if !structured || small {
            seed.force(options.k.or(small.then_some(2)));
        }
        self.enforce(graph, Some(options.k.unwrap_or(seed.k)));
        if ledger.free() < least_bytes(nodes, Some(seed.k)) {
            seed.block.spill()?;
        }
        let start =
            |graph: &Graph, seed: &Seed| scatter(&ledger, seed, graph.mean_degree(), options.seed);
        let first = start(graph, &seed)?;
        // The block is kept, out of the way, only if its clusters may yet have to be forced.
        let mut spare = (seed.forced.is_some() && options.k.is_some()).then_some(seed);
        spare.iter_mut().try_for_each(|seed| seed.block.spill())?;
        let mut polished = grow(graph, first)?;
        polished.polish(
            graph,
            if simple && structured && !small {
                Goal::Beliefs
            } else {
                Goal::Labels
            },
        )?;
        if simple && !small {
            polished.split(graph, options.k.unwrap_or(MOST_COMMUNITIES))?;
        }
        let complete = options.k.is_none_or(|k| k == polished.labels.k);
        if let Some(mut seed) = spare.filter(|_| !complete && graph.passes_left() > 0) {
            seed.force(options.k);
            drop(polished);
            polished = grow(graph, start(graph, &seed)?)?;
            polished.polish(graph, Goal::Labels)?;
        }
        let fits_model = polished.tally.overdispersed().is_none() || !structured;
        let (census, mut state) = (polished.tally.census(&ledger)?, "hard labels");
        // A guess that parts a hub from its leaves has found degrees, not communities.
        let saving = if structured || census.modularity(1.0) > 0.0 {
            census.saving()
        } else {
            Saving::default()
        };
        if fits_model && (structured || !conclusive) && polished.wants_beliefs(graph) {
            if polished.soften(graph)? {
                state = "soft beliefs";
            } else {
                let enough =
                    Split::budget_for(least_bytes(nodes, options.k) + 2 * polished.belief_bytes())
                        / MIB
                        + 1;
                self.finding.advice.push(format!(
                    "--budget {enough}MiB would allow soft beliefs, which misplace fewer nodes"
                ));
            }
        }
        if polished.cut_short {
            self.finding
                .advice
                .push("more --passes would have let the labels settle".into());
        }
        let plain = simple && conclusive && complete && fits_model && !small;
        Ok((
            Candidate {
                labels: polished.labels,
                saving,
                method: "spectral",
                state,
            },
            plain,
        ))
    }

    /// Runs the multilevel method if it can, and returns the better of its result and `rival`.
    fn multilevel(&mut self, graph: &Graph, rival: Option<Candidate>) -> Result<Option<Candidate>> {
        let found = match rival {
            Some(_) if graph.passes_left() < multilevel::LEAST_PASSES => {
                Err("more --passes".into())
            }
            Some(_) => if_it_fits(multilevel::search(graph, self.options))?.ok_or_else(|| {
                format!(
                    "--budget {}MiB",
                    Split::budget_for(3 * multilevel::least_bytes(graph.file.nodes())) / MIB
                )
            }),
            None => Ok(multilevel::search(graph, self.options)?),
        };
        match found {
            Ok(found)
                if rival.as_ref().is_none_or(|rival| {
                    rival.labels.k < 2
                        || found.saving.merit(self.options) > rival.saving.merit(self.options)
                }) =>
            {
                self.finding.resolution = Some(found.resolution);
                let state = "labels and volumes";
                Ok(Some(Candidate {
                    labels: found.labels,
                    saving: found.saving,
                    method: "multilevel",
                    state,
                }))
            }
            Ok(_) => Ok(rival),
            Err(mend) => {
                self.finding.advice.push(format!(
                    "{mend} would allow the multilevel method, which may suit this graph better"
                ));
                Ok(rival)
            }
        }
    }

    /// Clusters the graph less its small components, and adds them back.
    fn without(&mut self, graph: &Graph, strays: &Strays) -> Result<Labels> {
        let ledger = &graph.context.ledger;
        let rest = Graph::new(
            &graph.context,
            strays.remove_from(graph)?,
            Some(graph.passes_left()),
        )?;
        self.finding.advice.clear();
        let labels = self
            .solve(&rest, false)
            .and_then(|labels| rest.audit().map(|()| labels));
        graph.count_passes(rest.passes());
        let mut labels = labels?;
        labels.widen(ledger, self.options.k.unwrap_or(labels.k))?;
        labels.renumber(ledger, rest.linked(), self.options.k.is_some())?;
        let linked = graph.linked().map_or(labels.nodes, NodeSet::count);
        let apart =
            self.options.k.is_none() && strays.nodes() as f64 >= MANY_STRAYS * linked as f64;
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
