//! The census, across machines.

use bytemuck::{Pod, Zeroable};

use super::{Counter, Totals};
use crate::budget::Buffer;
use crate::engine::dispersion::Dispersion;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::Result;
use crate::remote::{REPLY, Shards, Task};
use crate::task::{Census, CommunityStats, LabelTable};

pub const TASK: &str = "census";

/// The statistics of one community's nodes in one shard.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Share {
    community: u64,
    stats: CommunityStats,
}

/// Has the workers that hold `shards` count the communities of `labels`.
pub(super) fn count(
    counter: &mut Counter<'_>,
    shards: &Shards,
    labels: &LabelTable,
) -> Result<Totals> {
    let ledger = &counter.context.ledger;
    let mut totals = Totals::new(counter.dense());
    let mut shares = Buffer::<Share>::new(ledger, "worker tables");
    let mut dispersions = Buffer::<Dispersion>::new(ledger, "worker tables");
    shards.each(
        TASK,
        |out| out.value(&labels.k).and_then(|()| labels.pack(out)),
        |reply| {
            while reply.list(&mut shares)? {
                for share in shares.iter() {
                    (counter.tally)(share.community as usize, share.stats);
                }
            }
            reply.list(&mut dispersions)?;
            for (sum, more) in counter.dispersions.iter_mut().zip(dispersions.iter()) {
                sum.merge(more);
            }
            totals.add(&reply.value()?);
            Ok(())
        },
    )?;
    Ok(totals)
}

/// A cluster worker's share of the census.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state()?;
        let mut census = Census::new(&context.ledger, state.value()?)?;
        let labels = LabelTable::unpack(context, &mut state, MemoryPlan::of(context).spare())?;
        let tally = &mut |at, stats| census.add(at, stats);
        let mut counter = Counter::new(context, level, &labels, tally)?;
        let totals = counter.sweep(level, &labels)?;
        let dispersions = counter.dispersions;
        task.write(REPLY, |reply| {
            for (community, stats) in (0..).zip(census.communities()) {
                if stats.size > 0.0 {
                    reply.list(&[Share { community, stats }])?;
                }
            }
            reply.end_series()?;
            reply.list(&dispersions)?;
            reply.value(&totals)
        })
    })
}
