//! Moves single nodes between the communities that a coarser level has found.

use super::choice::{Chooser, Move, Quality, Terms};
use super::moves::{Freedom, Patience, move_nodes};
use super::partition::{Partition, VOLUMES};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::engine::level::memory_plan::{MemoryPlan, active_bytes};
use crate::engine::level::pending::Pending;
use crate::error::Result;
use crate::remote::{REPLY, Shards, Task};
use crate::sets::Community;
use crate::task::LabelTable;

pub const TASK: &str = "polish";

/// With labels on disk a sweep costs several, and no node sees another's move before the next. The
/// first sweep makes nearly all the gain.
const MOST_SWEEPS_ON_DISK: usize = 2;
/// And a second is made only if the first gained this much modularity.
const LEAST_GAIN_ON_DISK: f64 = 1e-3;

/// Improves `partition`, whose labels need not fit in memory, and returns the modularity gained.
pub fn polish(
    context: &Context,
    level: &LevelGraph<'_>,
    partition: &mut Partition,
    quality: Quality,
    keeps_count: bool,
    patience: Patience,
) -> Result<f64> {
    let room = MemoryPlan::of(context);
    partition
        .labels
        .settle(room.scratch() + active_bytes(level.size.nodes))?;
    if partition.labels.in_memory().is_some() {
        let freedom = if keeps_count {
            Freedom::KeepCount
        } else {
            Freedom::Join
        };
        return move_nodes(context, level, partition, quality, freedom, patience);
    }
    let mut gained = 0.0;
    for _ in 0..patience.most_sweeps.min(MOST_SWEEPS_ON_DISK) {
        let mut pending = Pending::new(context)?;
        let mut polisher = Polisher {
            context,
            entries: level.size.entries,
            quality,
            keeps_count,
            volumes: &mut partition.volumes,
            note: &mut |chosen| pending.push(chosen.node, chosen.to),
            gain: 0.0,
        };
        match level.shards() {
            Some(shards) => polisher.sweep_shards(shards, &partition.labels)?,
            None => drop(labelled::sweep(
                context,
                level,
                &partition.labels,
                &mut polisher,
            )?),
        }
        let gain = quality.modularity(polisher.gain);
        pending.apply(&mut partition.labels)?;
        gained += gain;
        if gain <= LEAST_GAIN_ON_DISK {
            break;
        }
    }
    Ok(gained)
}

/// Chooses moves against labels that stay as they are, and keeps the volumes up to date.
struct Polisher<'a> {
    context: &'a Context,
    entries: u64,
    quality: Quality,
    keeps_count: bool,
    volumes: &'a mut [f64],
    /// Takes each move that is made.
    note: &'a mut (dyn FnMut(&Move) -> Result<()> + Send + Sync),
    gain: f64,
}

/// A worker's share of a sweep with the labels on disk.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state();
        let (quality, keeps_count) = state.value()?;
        let mut volumes = Buffer::new(&context.ledger, VOLUMES);
        state.list(&mut volumes)?;
        let labels = LabelTable::unpack(context, &mut state, MemoryPlan::of(context).spare())?;
        let mut reply = task.output(REPLY)?;
        let mut polisher = Polisher {
            context,
            entries: level.size.entries,
            quality,
            keeps_count,
            volumes: &mut volumes,
            note: &mut |chosen| reply.list(&[*chosen]),
            gain: 0.0,
        };
        labelled::sweep(context, level, &labels, &mut polisher)?;
        reply.end_series()?;
        reply.finish()
    })
}

impl Polisher<'_> {
    /// Makes those of some `moves` that still gain.
    fn make(&mut self, moves: &[Move]) -> Result<()> {
        for chosen in moves {
            let is_alone = self.volumes[chosen.from.index()] == chosen.volume;
            let allowed = !(self.keeps_count && is_alone);
            if allowed && let Some(gain) = chosen.gain(self.quality, self.volumes) {
                chosen.shift(self.volumes);
                self.gain += gain;
                (self.note)(chosen)?;
            }
        }
        Ok(())
    }

    /// Has the workers that hold `shards` choose the moves.
    fn sweep_shards(&mut self, shards: &Shards, labels: &LabelTable) -> Result<()> {
        let mut moves = Buffer::new(&self.context.ledger, "worker tables");
        shards.in_waves(
            TASK,
            1,
            self,
            |polisher, out| {
                out.value(&(polisher.quality, polisher.keeps_count))?;
                out.list(polisher.volumes)?;
                labels.pack(out)
            },
            |polisher, reply| {
                while reply.list(&mut moves)? {
                    polisher.make(&moves)?;
                }
                Ok(())
            },
        )
    }
}

impl LabelledKernel for Polisher<'_> {
    type Worker = (Chooser, Buffer<Move>);

    fn worker(&self) -> Result<Self::Worker> {
        let ledger = &self.context.ledger;
        let chooser = Chooser::new(ledger, self.volumes.len() - 1, self.entries)?;
        Ok((chooser, Buffer::new(ledger, "worker tables")))
    }

    fn visit(&self, (chooser, moves): &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        let terms = Terms {
            quality: self.quality,
            volumes: self.volumes,
            may_leave: false,
        };
        let none = Community::at(self.volumes.len() - 1);
        let batch = block.batch;
        for (index, &own) in block.own.iter().enumerate() {
            let seen = &block.seen[batch.span(index)];
            if own != none
                && let Some(chosen) =
                    chooser.choose(&terms, batch.piece(index), batch.volumes[index], own, seen)
            {
                moves.push(chosen)?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, (_, moves): &mut Self::Worker) -> Result<()> {
        self.make(moves)?;
        moves.clear();
        Ok(())
    }
}
