//! The spectral approach to a graph that can be replayed: a seed, then sweeps.

use super::Graph;
use super::decide::{self, SeedEvidence, SweepEvidence};
use super::seed::{BlockPlan, FileSupply, Seed};
use super::sweeps::{Goal, Polished, grow, scatter};
use crate::budget::{KIB, Split};
use crate::context::{Forgone, Remedy};
use crate::error::Result;
use crate::sets::{NodeSet, Packed};
use crate::spectral::{MOST_COMMUNITIES, Thinning};
use crate::task::{Bound, Labels, Options, Saving, USUAL_K, kept_degree};

/// Room for the moves of one round, at the smallest window.
const BUFFERS: usize = 96 * KIB;

/// A seed, grown and polished.
pub struct Swept {
    pub labels: Labels,
    /// The nats that they save.
    pub saving: Saving,
    /// What was kept for each node.
    pub state: &'static str,
    pub evidence: SweepEvidence,
}

/// The least that sweeps over `nodes` nodes in `k` communities reserve: a label and a bit for each.
pub fn least_bytes(nodes: usize, k: Option<usize>) -> usize {
    Packed::bytes(nodes, k.unwrap_or(USUAL_K) as u64) + NodeSet::bytes(nodes) + BUFFERS
}

/// Holds the run to the paper's bound for `k` communities, if `options` ask for that.
pub fn enforce_bound(graph: &Graph, options: &Options, k: Option<usize>) {
    if let Some(h) = options.h {
        let nodes = graph.file.nodes();
        Bound { h, nodes }.enforce(&graph.context, k);
    }
}

/// Finds a seed, and says what it shows.
pub fn seed(graph: &Graph, options: &Options) -> Result<(Seed, SeedEvidence)> {
    let nodes = graph.file.nodes();
    let mean_degree = graph.mean_degree();
    let row_share = match options.h {
        Some(_) => kept_degree(nodes, mean_degree) / mean_degree.max(1.0),
        None => 1.0,
    };
    let thinning = Thinning {
        row_share,
        ..Thinning::new(graph.mean_weight, options.seed)
    };
    let plan = BlockPlan {
        direct: row_share >= 1.0,
        ..BlockPlan::for_file(&graph.context, options, nodes, mean_degree)
    };
    let mut supply = FileSupply::new(graph, thinning)?;
    let seed = Seed::find(&graph.context, options, nodes, &mut supply, plan)?;
    let evidence = SeedEvidence {
        outliers: seed.outliers,
        saturated: seed.saturated,
        strays: seed.strays,
        share: seed.labels.len() as f64 / nodes as f64,
        mean_degree,
        entries: graph.file.entries(),
        weighted: graph.file.header.weighted,
    };
    Ok((seed, evidence))
}

/// Grows and polishes `seed`, which has `shown` this.
pub fn sweep(graph: &Graph, options: &Options, seed: Seed, shown: &SeedEvidence) -> Result<Swept> {
    let context = &graph.context;
    if seed.cramped {
        context.give_way(Forgone::LargerBlock, Remedy::Budget(None));
    }
    let (mut polished, complete) = hard_labels(graph, options, seed, shown)?;
    let evidence = SweepEvidence {
        complete,
        overdispersed: polished.tally.overdispersed().is_some(),
    };
    let census = polished.tally.census(&context.ledger)?;
    // A guess that parts a hub from its leaves has found degrees, not communities.
    let meaningful = shown.is_structured() || census.modularity(1.0) > 0.0;
    let saving = if meaningful {
        census.saving()
    } else {
        Saving::default()
    };

    let mut state = "hard labels";
    if decide::trusts_beliefs(shown, &evidence) && polished.wants_beliefs(graph) {
        if polished.soften(graph)? {
            state = "soft beliefs";
        } else {
            let bytes = least_bytes(graph.file.nodes(), options.k) + 2 * polished.belief_bytes();
            let budget = Split::budget_for(bytes) as u64;
            context.give_way(Forgone::SoftBeliefs, Remedy::Budget(Some(budget)));
        }
    }
    if polished.cut_short {
        context.give_way(Forgone::Sweeps, Remedy::Passes);
    }
    Ok(Swept {
        labels: polished.labels,
        saving,
        state,
        evidence,
    })
}

/// The polished labels, and whether they reached the K that was asked for without being forced to.
fn hard_labels(
    graph: &Graph,
    options: &Options,
    mut seed: Seed,
    shown: &SeedEvidence,
) -> Result<(Polished, bool)> {
    let ledger = &graph.context.ledger;
    let plan = decide::sweep_plan(shown, options.k);
    if plan.forced.is_some() {
        seed.force(plan.forced);
    }
    enforce_bound(graph, options, options.k.or(Some(seed.k)));
    if !ledger.fits(least_bytes(graph.file.nodes(), Some(seed.k))) {
        seed.block.spill()?;
    }
    let start = |seed: &Seed| scatter(ledger, seed, graph.mean_degree(), options.seed);
    let first = start(&seed)?;
    // The block is kept, out of the way, only if its clusters may yet have to be forced.
    let mut spare = Some(seed).filter(|seed| seed.forced.is_some() && options.k.is_some());
    if let Some(seed) = &mut spare {
        seed.block.spill()?;
    }

    let mut polished = grow(graph, first)?;
    polished.polish(graph, plan.goal)?;
    if plan.splits {
        polished.split(graph, options.k.unwrap_or(MOST_COMMUNITIES))?;
    }
    let complete = options.k.is_none_or(|k| k == polished.labels.k);
    let tries_again = !complete && graph.passes_left() > 0;
    if tries_again && let Some(mut seed) = spare {
        seed.force(options.k);
        drop(polished);
        polished = grow(graph, start(&seed)?)?;
        polished.polish(graph, Goal::Labels)?;
    }
    Ok((polished, complete))
}
