//! The communities that a seed and its sweeps propose for a graph that can be replayed.

use std::sync::Arc;

use super::seed::{BlockPlan, FileSupply, Persistence, Seed, SeedGoal, sees_enough};
use super::small_components::SmallComponents;
use super::sweeps::{Polished, SOFT_BELIEFS, Settled, Softening, grow, scatter};
use super::unreached::Unreached;
use crate::budget::{KIB, Split};
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::sets::{NodeSet, Packed};
use crate::spectral::{MOST_COMMUNITIES, Thinning};
use crate::task::{Beliefs, Bound, Census, Labels, USUAL_K, kept_degree};
use crate::tuning::planted::{ALIKE_DEGREES, MANY_IN_SMALL_COMPONENTS, ONE_SIDE_SHARE};
use crate::tuning::verdict::ERROR_INFLATION;

/// Room for the moves of one round, at the smallest window.
const BUFFERS: usize = 96 * KIB;

/// What a seed has shown of its graph.
#[derive(Clone, Copy, Debug)]
pub struct Shown {
    /// Whether an eigenvalue stands above the noise.
    pub is_structured: bool,
    /// Whether the block is large enough that an eigenvalue would stand above the noise, if there were any
    /// communities that local moves could find.
    pub sees_enough: bool,
    /// Whether there may be more communities than the seed holds.
    pub is_saturated: bool,
    /// Whether the seed met cliques or other dense spots, or many nodes in small components.
    pub has_pockets: bool,
    /// See [`Seed::is_firm`].
    pub is_firm: bool,
    /// The number of columns in the seed's block.
    pub block_columns: usize,
}

/// Labels from the sweeps.
pub struct Proposal {
    pub labels: Labels,
    /// The counts of the last sweep over all nodes, which are exact only if no node has moved since.
    pub estimate: Census,
    /// The small components, if they were looked for. Their nodes have arbitrary labels.
    pub small_components: Option<SmallComponents>,
    /// The share of the nodes that are expected to be misplaced.
    pub doubt: f64,
    /// Whether the seed saw a few communities and nothing else, and the nodes of each are alike.
    pub fits_model: bool,
    pub state: &'static str,
    pub beliefs: Option<Arc<Beliefs>>,
}

/// The fewest bytes that sweeps over `nodes` nodes in `k` communities reserve: a label and a bit for each
/// node.
pub fn least_bytes(nodes: usize, k: Option<usize>) -> usize {
    Packed::bytes(nodes, k.unwrap_or(USUAL_K) as u64) + NodeSet::bytes(nodes) + BUFFERS
}

/// Holds the run to the paper's bound for `k` communities, if there is an `h` for it.
pub fn enforce_bound(graph: &Graph, h: Option<f64>, k: Option<usize>) {
    if let Some(h) = h {
        let nodes = graph.file.nodes();
        Bound { h, nodes }.enforce(&graph.context, k);
    }
}

/// Finds a seed, and says what it shows.
pub fn seed(graph: &Graph, goal: SeedGoal, persistence: Persistence) -> Result<(Seed, Shown)> {
    let nodes = graph.file.nodes();
    let least = least_bytes(nodes, goal.k);
    graph
        .context
        .ledger
        .require("a label for each node (--online keeps none)", least)?;
    enforce_bound(graph, goal.h, goal.k);
    let mean_degree = graph.mean_degree();
    let row_share = goal.h.map_or(1.0, |_| {
        kept_degree(nodes, mean_degree) / mean_degree.max(1.0)
    });
    let thinning = Thinning {
        row_share,
        ..Thinning::new(graph.mean_weight, goal.seed)
    };
    let plan = BlockPlan {
        direct: row_share >= 1.0,
        persistence,
        ..BlockPlan::for_file(&graph.context, goal, nodes, mean_degree)
    };
    let mut supply = FileSupply::new(graph, thinning)?;
    let seed = Seed::find(&graph.context, goal, nodes, &mut supply, plan)?;
    let shown = Shown {
        is_structured: seed.outliers > 0,
        sees_enough: sees_enough(seed.labels.len() as f64 / nodes as f64, mean_degree),
        is_saturated: seed.saturated || goal.k.is_some_and(|k| seed.outliers >= k),
        is_firm: seed.is_firm,
        has_pockets: seed.has_pockets || seed.strays >= MANY_IN_SMALL_COMPONENTS,
        block_columns: seed.labels.len(),
    };
    Ok((seed, shown))
}

/// Grows `seed` into labels for all nodes, and polishes them. `shown` is what the seed has shown of the
/// graph.
pub fn propose(
    graph: &Graph,
    goal: SeedGoal,
    seed: Seed,
    shown: Shown,
    keeps_beliefs: bool,
) -> Result<Proposal> {
    let context = &graph.context;
    if seed.cramped {
        context.give_way(Forgone::LargerBlock, Remedy::Budget(None));
    }
    let saw_all = shown.is_structured && !shown.is_saturated && !shown.has_pockets;
    let (mut polished, small_components) = grown(graph, goal, seed)?;
    polished.polish(
        graph,
        if saw_all {
            Settled::ForBeliefs
        } else {
            Settled::Labels
        },
    )?;
    if saw_all {
        polished.split(graph, goal.k.unwrap_or(MOST_COMMUNITIES))?;
    }
    let estimate = polished.census(graph)?;
    let is_overdispersed = polished.tally.overdispersed().is_some();
    let mut is_soft = false;
    if !is_overdispersed && polished.wants_beliefs(graph) {
        is_soft = polished.soften(
            graph,
            Softening {
                known: None,
                keeps_beliefs,
            },
        )?;
        if !is_soft {
            let bytes = least_bytes(graph.file.nodes(), goal.k) + 2 * polished.belief_bytes();
            let budget = Split::budget_for(bytes) as u64;
            context.give_way(Forgone::SoftBeliefs, Remedy::Budget(Some(budget)));
        }
    }
    if polished.cut_short {
        context.give_way(Forgone::Sweeps, Remedy::Passes);
    }
    let inflation = if is_soft { 1.0 } else { ERROR_INFLATION };
    Ok(Proposal {
        doubt: inflation * polished.tally.expected_errors / polished.tally.nodes(),
        labels: polished.labels,
        estimate,
        small_components,
        fits_model: saw_all && !is_overdispersed,
        state: if is_soft { SOFT_BELIEFS } else { "hard labels" },
        beliefs: polished.beliefs,
    })
}

/// A first label for every node, and the small components if they were looked for.
fn grown(
    graph: &Graph,
    goal: SeedGoal,
    mut seed: Seed,
) -> Result<(Polished, Option<SmallComponents>)> {
    let ledger = &graph.context.ledger;
    let nodes = graph.file.nodes();
    if seed.outliers == 0 {
        seed.force(goal.k);
    }
    enforce_bound(graph, goal.h, goal.k.or(Some(seed.k)));
    if !ledger.fits(least_bytes(nodes, Some(seed.k))) {
        seed.block.spill()?;
    }
    let first = scatter(ledger, &seed, graph.mean_degree(), goal.seed)?;
    // Small components are not looked for under the paper's memory bound, which has no room for them, nor
    // with a given K, which has no community to spare for them.
    let seeks = goal.h.is_none() && goal.k.is_none() && seed.strays < MANY_IN_SMALL_COMPONENTS;
    let fits = ledger.fits(2 * NodeSet::bytes(nodes) + BUFFERS);
    let mut unreached = (seeks && fits)
        .then(|| Unreached::new(&graph.context, &seed))
        .transpose()?;
    drop(seed);
    let polished = grow(graph, first, unreached.as_mut())?;
    let found = if_it_fits(unreached.map_or(Ok(None), Unreached::into_components))?.flatten();
    if seeks && found.is_none() {
        graph
            .context
            .give_way(Forgone::Components, Remedy::Budget(None));
    }
    Ok((polished, found))
}

impl Proposal {
    /// Whether the groups repel: they have fewer edges inside than chance would give them.
    pub fn repels(&self) -> bool {
        self.estimate.modularity(1.0) < 0.0
    }

    /// Whether the groups are what users mean by communities. Groups that repel are not if they are
    /// hubs and leaves, or the sides of a bipartite graph.
    pub fn is_meaningful(&self) -> bool {
        let census = &self.estimate;
        let k = census.sizes.len();
        let degrees = census.communities().map(|group| group.volume / group.size);
        let least = degrees.clone().fold(f64::MAX, f64::min);
        let are_alike = degrees.fold(0.0, f64::max) < ALIKE_DEGREES * least;
        let total: f64 = census.volumes.iter().sum();
        let share_a_side = |at: usize| {
            let (a, b) = (at / k, at % k);
            let by_chance = census.volumes[a] * census.volumes[b] / total;
            // Three or more groups with no edge inside are a colouring, and not two sides.
            (a != b || k == 2) && census.between[at] < ONE_SIDE_SHARE * by_chance
        };
        census.k() > 1 && (!self.repels() || (are_alike && !(0..k * k).any(share_a_side)))
    }
}
