//! The census, across machines. Each shard is counted by a task, and further tasks add up several counts each,
//! so that the driver reads only a few.

use bytemuck::{Pod, Zeroable};

use super::{Counter, Tally, Totals};
use crate::budget::{Buffer, Ledger};
use crate::engine::dispersion::Dispersion;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::Result;
use crate::remote::{Inbox, Order, Outbox, REPLY, RemoteBlob, Shards, Task};
use crate::task::{Census, CommunityStats, DENSE, LabelTable};

pub const TASK: &str = "census";
pub const MERGE_TASK: &str = "merge counts";

/// The number of the output that has a shard's count.
const COUNT: usize = 1;
/// The most counts that one task adds up.
const MOST_MERGED: usize = 32;

/// The statistics of one community's nodes in some shards.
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
    let tasks = shards.each(
        TASK,
        |out| out.value(&labels.k).and_then(|()| labels.pack(out)),
        |reply| reply.value::<()>(),
    )?;
    let note = (labels.k, counter.dispersions.len());
    let order = |tasks: &[RemoteBlob]| {
        Ok(Order::new(MERGE_TASK, &note)?.on(tasks.iter().map(|task| task.beside(COUNT))))
    };
    let each = tasks.len().div_ceil(tasks.len().div_ceil(MOST_MERGED));
    let orders = tasks.chunks(each).map(order).collect::<Result<_>>()?;
    let ledger = &counter.context.ledger;
    let mut totals = Totals::new(counter.dense());
    shards.client.run(orders, |count| {
        let more = add(ledger, count, counter.tally, &mut counter.dispersions)?;
        totals.add(&more);
        Ok(())
    })?;
    Ok(totals)
}

/// Writes the count of some shards.
fn write(
    out: &mut Outbox<'_>,
    census: &Census,
    dispersions: &[Dispersion],
    totals: &Totals,
) -> Result<()> {
    for (community, stats) in (0..).zip(census.communities()) {
        if stats.size > 0.0 {
            out.list(&[Share { community, stats }])?;
        }
    }
    out.end_series()?;
    out.list(dispersions)?;
    out.value(totals)
}

/// Reads a `count`, adds it to `tally` and `dispersions`, and returns its totals.
fn add(
    ledger: &Ledger,
    count: &mut Inbox<'_>,
    tally: Tally<'_>,
    dispersions: &mut [Dispersion],
) -> Result<Totals> {
    let mut shares = Buffer::<Share>::new(ledger, "worker tables");
    while count.list(&mut shares)? {
        for share in shares.iter() {
            tally(share.community as usize, share.stats);
        }
    }
    let mut more = Buffer::<Dispersion>::new(ledger, "worker tables");
    count.list(&mut more)?;
    for (sum, more) in dispersions.iter_mut().zip(more.iter()) {
        sum.merge(more);
    }
    count.value()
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
        task.write(REPLY, |reply| reply.value(&()))?;
        task.write(COUNT, |out| write(out, &census, &dispersions, &totals))
    })
}

/// Adds up the counts that are the inputs of `task`.
pub fn merge(task: &Task<'_>) -> Result<()> {
    let ledger = &task.context.ledger;
    let (k, measured): (usize, usize) = task.note()?;
    let mut census = Census::new(ledger, k)?;
    let mut dispersions = Buffer::filled(ledger, "communities", measured, Dispersion::default())?;
    let mut totals = Totals::new(k.min(DENSE));
    for mut count in task.inputs() {
        let tally = &mut |at, stats| census.add(at, stats);
        totals.add(&add(ledger, &mut count, tally, &mut dispersions)?);
    }
    task.write(REPLY, |out| write(out, &census, &dispersions, &totals))
}
