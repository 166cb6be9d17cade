//! The spectral approach to a graph that can be replayed: a seed, then sweeps.

use super::seed::{BlockPlan, FileSupply, Patience, Seed};
use super::small_components::{Apart, SmallComponents};
use super::sweeps::{Goal, Polished, SOFT_BELIEFS, Softening, grow, scatter};
use super::unreached::Unreached;
use crate::budget::{KIB, Split};
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::candidate::{Candidate, Solution};
use crate::engine::decide::{self, Approach, ERROR_INFLATION, Fit, SeedEvidence, SweepEvidence};
use crate::engine::multilevel::tiers_of_few;
use crate::engine::random_components::MANY_STRAYS;
use crate::error::{Result, if_it_fits};
use crate::sets::{Community, NodeSet, Packed};
use crate::spectral::{MOST_COMMUNITIES, Thinning};
use crate::task::{Bound, Options, Saving, USUAL_K, kept_degree};

/// Room for the moves of one round, at the smallest window.
const BUFFERS: usize = 96 * KIB;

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
pub fn seed(graph: &Graph, options: &Options, patience: Patience) -> Result<(Seed, SeedEvidence)> {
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
        patience,
        ..BlockPlan::for_file(&graph.context, options, nodes, mean_degree)
    };
    let mut supply = FileSupply::new(graph, thinning)?;
    let seed = Seed::find(&graph.context, options, nodes, &mut supply, plan)?;
    let evidence = SeedEvidence {
        outliers: seed.outliers,
        saturated: seed.saturated,
        strays: seed.strays,
        has_pockets: seed.has_pockets,
        share: seed.labels.len() as f64 / nodes as f64,
        mean_degree,
        entries: graph.file.entries(),
        weighted: graph.file.header.weighted,
    };
    Ok((seed, evidence))
}

/// Grows and polishes `seed`, which has `shown` this.
pub fn sweep(
    graph: &Graph,
    options: &Options,
    seed: Seed,
    shown: &SeedEvidence,
) -> Result<(Candidate, SweepEvidence)> {
    let context = &graph.context;
    if seed.cramped {
        context.give_way(Forgone::LargerBlock, Remedy::Budget(None));
    }
    let (mut polished, complete, strays) = hard_labels(graph, options, seed, shown)?;
    let evidence = SweepEvidence {
        complete,
        overdispersed: polished.tally.overdispersed().is_some(),
    };
    let census = polished.census(graph)?;
    // A guess that parts a hub from its leaves has found degrees, not communities.
    let groups = census.sizes.iter().filter(|&&size| size > 1.0).count();
    let meaningful = (shown.is_structured() && groups > 1) || census.modularity(1.0) > 0.0;
    if !meaningful && options.k.is_none() && census.k() > 1 {
        return Ok((Candidate::one_community(graph)?, evidence));
    }
    let saving = if meaningful {
        census.saving()
    } else {
        Saving::default()
    };

    let mut state = "hard labels";
    let mut echo = ERROR_INFLATION;
    // Sweeps can empty a community, and counting anew drops it.
    let mut has_changed = options.k.is_none() && census.has_empty();
    if decide::trusts_beliefs(shown, &evidence) && polished.wants_beliefs(graph) {
        let terms = Softening {
            known: None,
            keeps_beliefs: options.confidence,
        };
        if polished.soften(graph, terms)? {
            state = SOFT_BELIEFS;
            echo = 1.0;
            has_changed = true;
        } else {
            let bytes = least_bytes(graph.file.nodes(), options.k) + 2 * polished.belief_bytes();
            let budget = Split::budget_for(bytes) as u64;
            context.give_way(Forgone::SoftBeliefs, Remedy::Budget(Some(budget)));
        }
    }
    if polished.cut_short {
        context.give_way(Forgone::Sweeps, Remedy::Passes);
    }
    let mut labels = polished.labels;
    if let Some(strays) = strays.filter(|strays| strays.count() > 0) {
        let largest =
            (0..census.sizes.len()).max_by(|&a, &b| census.sizes[a].total_cmp(&census.sizes[b]));
        let apart = if options.k.is_some() {
            Apart::Largest(0)
        } else {
            Apart::Unexplained
        };
        match if_it_fits(strays.restore(
            graph,
            &labels,
            Community::at(largest.unwrap_or(0)),
            apart,
        ))? {
            Some(restored) => {
                has_changed |= restored.k > labels.k;
                labels = restored;
            }
            None => context.give_way(Forgone::Components, Remedy::Budget(None)),
        }
    }
    let mut candidate = Candidate {
        fit: Fit {
            doubt: echo * polished.tally.expected_errors / polished.tally.nodes(),
            misses_structure: decide::misses_structure(shown, &evidence, options.k),
            ..Fit::of(saving, labels.k)
        },
        solution: Solution::Plain(labels),
        approach: Approach::Spectral,
        state,
        resolution: None,
        beliefs: polished.beliefs,
    };
    // The last sweep's counts are good enough to tell whether there are levels to count.
    let has_levels = options.wants_levels()
        && if_it_fits(tiers_of_few(context, &census, options.seed))?
            .is_some_and(|tiers| !tiers.is_empty());
    if has_changed || has_levels || !decide::sweeps_suffice(shown, &evidence, options.k) {
        candidate = candidate.measured(graph)?;
        if !shown.is_structured() && candidate.fit.saving.modularity <= 0.0 {
            candidate.fit.saving = Saving::default();
        }
    }
    Ok((candidate, evidence))
}

/// The polished labels; whether they reached the K that was asked for without being forced to; and
/// the small components, if they were looked for.
fn hard_labels(
    graph: &Graph,
    options: &Options,
    mut seed: Seed,
    shown: &SeedEvidence,
) -> Result<(Polished, bool, Option<SmallComponents>)> {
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
    // The paper's bound leaves no room for them, and many are set aside by other means.
    let seeks_strays =
        options.h.is_none() && shown.strays < MANY_STRAYS && graph.file.entries() > 0;
    let fits = ledger.fits(2 * NodeSet::bytes(graph.file.nodes()) + BUFFERS);
    let mut unreached = (seeks_strays && fits)
        .then(|| Unreached::new(&graph.context, &seed))
        .transpose()?;
    // The block is kept, out of the way, only if its clusters may yet have to be forced.
    let mut spare = Some(seed).filter(|seed| seed.forced.is_some() && options.k.is_some());
    if let Some(seed) = &mut spare {
        seed.block.spill()?;
    }

    let mut polished = grow(graph, first, unreached.as_mut())?;
    let strays = if_it_fits(unreached.map_or(Ok(None), Unreached::into_strays))?.flatten();
    if seeks_strays && strays.is_none() {
        graph
            .context
            .give_way(Forgone::Components, Remedy::Budget(None));
    }
    polished.polish(graph, plan.goal)?;
    if plan.splits {
        polished.split(graph, options.k.unwrap_or(MOST_COMMUNITIES))?;
    }
    let complete = options.k.is_none_or(|k| k == polished.labels.k);
    let tries_again = !complete && graph.passes_left() > 0;
    if tries_again && let Some(mut seed) = spare {
        seed.force(options.k);
        drop(polished);
        polished = grow(graph, start(&seed)?, None)?;
        polished.polish(graph, Goal::Labels)?;
    }
    Ok((polished, complete, strays))
}
