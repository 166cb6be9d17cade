//! The census, across machines.

use bytemuck::{Pod, Zeroable};

use super::Counter;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::dispersion::Dispersion;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::labelled::{self, LabelledKernel};
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::Result;
use crate::remote::{Outbox, REPLY, Shards, Task};
use crate::task::{Census, LabelTable};

pub const TASK: &str = "census";

/// What a shard has of one community.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Share {
    community: u64,
    size: f64,
    volume: f64,
    internal: f64,
    dispersion: Dispersion,
}

/// The census of `level`, whose columns are in `shards`.
pub fn census(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    shards: &Shards,
) -> Result<Census> {
    let mut counter = Counter::new(context, level, labels)?;
    let mut totals = counter.worker()?;
    let mut shares = Buffer::<Share>::new(&context.ledger, "worker tables");
    let mut between = Buffer::<f64>::new(&context.ledger, "worker tables");
    let measured = counter.dispersions.len();
    let pack = |out: &mut Outbox<'_>| {
        out.value(&(labels.k, measured))?;
        labels.pack(out)
    };
    shards.each(TASK, pack, |reply| {
        while reply.list(&mut shares)? {
            shares.iter().for_each(|share| counter.add(share));
        }
        reply.list(&mut between)?;
        for (sum, more) in totals.between.iter_mut().zip(between.iter()) {
            *sum += more;
        }
        totals.log_degrees += reply.value::<f64>()?;
        Ok(())
    })?;
    Ok(counter.finish(level, &[totals]))
}

/// A worker's share of it.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state();
        let (k, measured): (usize, usize) = state.value()?;
        let tables = Census::COMMUNITY_BYTES * k + size_of::<Dispersion>() * measured;
        let labels = LabelTable::unpack(
            context,
            &mut state,
            tables + MemoryPlan::of(context).spare(),
        )?;
        let mut counter = Counter::new(context, level, &labels)?;
        counter
            .dispersions
            .set_capacity(measured.max(counter.dispersions.len()))?;
        counter
            .dispersions
            .resize(measured, Dispersion::default())?;
        let workers = labelled::sweep(context, level, &labels, &mut counter)?;
        task.write(REPLY, |reply| {
            let present = (0..k).filter(|&at| counter.census.sizes[at] > 0.0);
            for at in present {
                reply.list(&[counter.share(at)])?;
            }
            reply.end_series()?;
            for worker in &workers {
                reply.list(&worker.between)?;
                reply.value(&worker.log_degrees)?;
            }
            Ok(())
        })
    })
}

impl Counter<'_> {
    fn share(&self, at: usize) -> Share {
        Share {
            community: at as u64,
            size: self.census.sizes[at],
            volume: self.census.volumes[at],
            internal: self.census.internal[at],
            dispersion: self.dispersions.get(at).copied().unwrap_or_default(),
        }
    }

    fn add(&mut self, share: &Share) {
        let at = share.community as usize;
        self.census.sizes[at] += share.size;
        self.census.volumes[at] += share.volume;
        self.census.internal[at] += share.internal;
        if let Some(dispersion) = self.dispersions.get_mut(at) {
            dispersion.merge(&share.dispersion);
        }
    }
}
