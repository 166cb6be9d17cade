//! Contraction across machines. Each job's buckets become a shard of the contracted graph.

use super::{Collapser, Contraction, Totals, bucket_count};
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::scatter::Keep;
use crate::engine::level::shuffle::{receive, shuffle};
use crate::error::Result;
use crate::remote::{Order, REPLY, Shards, Task};
use crate::sets::NodeSet;
use crate::store::{Size, Store};
use crate::task::LabelTable;

pub const TASK: &str = "contract";
/// The number of the task's output that holds its shard of the contracted graph.
const SHARD: usize = 1;
/// A bucket stays in memory if it takes at most the free memory divided by this.
const BUCKET_DIVISOR: usize = 4;

/// Contracts each of `groups` in the graph that has these `shards`. Only the columns that are `wanted` need
/// be read, if those are given.
pub fn contract(
    context: &Context,
    shards: &Shards,
    groups: &LabelTable,
    wanted: Option<&NodeSet>,
) -> Result<Contraction> {
    let size = Size {
        nodes: groups.k,
        ..shards.whole.into()
    };
    let most_buckets = bucket_count(size, context.split.usable / 2).max(1);
    let shuffled = shuffle(shards, groups, Keep::Between(wanted), size, most_buckets)?;
    let buckets = shuffled.sizes.len();
    let order = |job| {
        let note = (size, buckets, shuffled.stores(job));
        Ok(Order::new(TASK, &note)?.on(shuffled.inputs(job)))
    };
    let orders = (0..shuffled.jobs).map(order).collect::<Result<_>>()?;
    let mut totals = Totals::default();
    let mut sizes = Vec::new();
    let tasks = shuffled.client.run(orders, |reply| {
        let (share, shard) = reply.value()?;
        totals.add(share);
        sizes.push(shard);
        Ok(())
    })?;
    let blobs = tasks.iter().map(|task| task.beside(SHARD));
    let stores = sizes.into_iter().zip(blobs).collect();
    let level = LevelGraph::of_blobs(context, &shuffled.client, stores)?;
    Ok(Contraction { level, totals })
}

/// A cluster worker's share of a contraction: it collapses its buckets into one shard.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    let (size, buckets, stores): (Size, usize, Vec<(usize, Size)>) = task.note()?;
    let for_bucket = context.ledger.free() / BUCKET_DIVISOR;
    let largest = stores.iter().map(|(_, size)| size.entries).max();
    let mut collapser = Collapser::new(
        context,
        size,
        buckets,
        context.ledger.free() - 2 * for_bucket,
    )?;
    collapser.prepare(largest.unwrap_or(0) as usize, size.weighted)?;
    receive(task, &stores, for_bucket, |number, bucket| {
        collapser.collapse(&bucket, number)
    })?;
    let shard = Store::join(collapser.output.writer.finish()?);
    task.write(REPLY, |reply| {
        reply.value(&(collapser.output.totals, shard.size))
    })?;
    task.write(SHARD, |out| shard.pack(out))
}
