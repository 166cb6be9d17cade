//! Clusters each community on its own subgraph, all at once.
//!
//! Only the edges inside communities are kept. The volumes are scaled by community, so that one
//! resolution expects of every pair what the rate inside its own community does.

use super::cycle::Cycle;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::census::census;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::{MemoryPlan, table_bytes};
use crate::engine::level::scatter::{Keep, scatter};
use crate::engine::level::shuffle::shuffle;
use crate::error::Result;
use crate::store::{Layout, Store};
use crate::task::LabelTable;

/// The pieces that `cycle` finds in each community of `labels`.
pub fn pieces(
    context: &Context,
    level: &mut LevelGraph<'_>,
    labels: &LabelTable,
    cycle: &Cycle,
) -> Result<LabelTable> {
    let census = census(context, level, labels)?;
    let total = cycle.quality.total;
    let k = labels.k as f64;
    // With this factor the new volumes add up to at most the old ones.
    let scale = |at: usize| (census.internal[at].max(1.0) * total / k).sqrt() / census.volumes[at];
    let scales = Buffer::from_fn(&context.ledger, "communities", labels.k, scale)?;
    drop(census);
    let keep = Keep::InsideScaled {
        scales: &scales,
        quantum: (2 * total as u64).next_power_of_two() as f64 * f64::EPSILON,
    };
    let mut inside = sifted(context, level, labels, keep)?;
    Ok(cycle.plain(k).run(context, &mut inside, None)?.labels)
}

/// `level` with only the entries that are to be kept.
fn sifted(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    keep: Keep<'_>,
) -> Result<LevelGraph<'static>> {
    if let Some(shards) = level.shards() {
        let shuffled = shuffle(shards, labels, keep, level.size, 1)?;
        return LevelGraph::of_blobs(
            context,
            &shuffled.client,
            shuffled.sizes[0],
            shuffled.inputs(0),
        );
    }
    let room = MemoryPlan::of(context);
    let memory = room
        .free
        .saturating_sub(2 * table_bytes(level.size.nodes) + room.least_for_contraction());
    let workers = level.workers(context);
    let layout =
        Layout::single(level.size, memory / workers).expecting(level.size.bytes() / 2 / workers);
    Ok(LevelGraph::of_store(Store::join(scatter(
        context, level, labels, keep, layout,
    )?)))
}
