//! Splits communities, by clustering each on its own subgraph.
//!
//! Only the edges inside communities are kept, and the communities are dealt into parts, each of which is a
//! job. Each community's volumes are scaled, so that modularity at a single resolution expects between two
//! nodes the weight that the rate of edges inside their own community would give them.

use serde::{Deserialize, Serialize};

use super::cycle::Cycle;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::parts::{Solver, conquer};
use crate::engine::level::scatter::Keep;
use crate::engine::level::{LevelGraph, MemoryPlan, quantum};
use crate::engine::objective::Modularity;
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::task::LabelTable;

/// Clusters the subgraphs in one part.
#[derive(Serialize, Deserialize)]
pub struct Subgraphs {
    pub objective: Modularity,
    pub seed: u64,
}

impl Solver for Subgraphs {
    const TASK: &'static str = "split";

    fn solve(&self, context: &Context, part: &mut LevelGraph<'_>) -> Result<LabelTable> {
        Ok(Cycle::new(self.objective, self.seed)
            .build(context, part)?
            .labels)
    }
}

/// The labels of `partition`, once each community that `is_chosen` has been cut into the pieces that
/// modularity finds in it at this `resolution`. The other communities come first, in their order.
pub fn split(
    context: &Context,
    level: &LevelGraph<'_>,
    partition: &Partition,
    is_chosen: impl Fn(usize) -> bool,
    resolution: f64,
    seed: u64,
) -> Result<LabelTable> {
    let ledger = &context.ledger;
    let spare = MemoryPlan::of(context).spare();
    let Partition {
        labels,
        stats: census,
    } = partition;
    let chosen = || (0..labels.k).filter(|&at| is_chosen(at));
    let count = chosen().count();
    if count == 0 {
        return labels.duplicate(spare);
    }
    let inside = |at: usize| census.internal[at].max(1.0);
    let mean = chosen().map(inside).sum::<f64>() / count as f64;
    let mut scales = Buffer::with_capacity(ledger, "communities", count)?;
    chosen().try_for_each(|at| scales.push((inside(at) * mean).sqrt() / census.volumes[at]))?;
    let keep = Keep::InsideScaled {
        scales: &scales,
        quantum: quantum((2.0 * mean * count as f64) as u64),
    };

    let mut subgraphs = labels.selected(&is_chosen, spare)?;
    let parts = MemoryPlan::of(context).small_parts(labels.nodes).min(count);
    let solver = Subgraphs {
        objective: Modularity::new(mean, resolution),
        seed,
    };
    let pieces = context
        .without_concessions(|| conquer(context, level, &mut subgraphs, keep, parts, &solver))?;
    drop((subgraphs, scales));
    let others = labels.selected(|at| !is_chosen(at), spare)?;
    others.overlaid(&pieces, spare)
}
