//! Moves between given communities, across machines.

use super::{Freedom, Mover, Worker};
use crate::budget::Buffer;
use crate::engine::level::graph::LevelGraph;
use crate::engine::multilevel::choice::Move;
use crate::engine::multilevel::partition::VOLUMES;
use crate::error::Result;
use crate::remote::{self, Outbox, Portable, Task};

pub const TASK: &str = "move";

/// A worker's share of a sweep.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state();
        let (quality, keeps_count) = state.value()?;
        let freedom = if keeps_count {
            Freedom::KeepCount
        } else {
            Freedom::Join
        };
        let mut labels = state.labels(&context.ledger, level.size.nodes)?;
        let mut volumes = Buffer::new(&context.ledger, VOLUMES);
        state.list(&mut volumes)?;
        let mut mover = Mover::new(
            context,
            level.size,
            quality,
            freedom,
            &mut labels,
            &mut volumes,
        )?;
        remote::serve(task, &mut mover, |kernel| level.sweep(context, kernel))
    })
}

impl Portable for Mover<'_> {
    const TASK: &'static str = TASK;
    type Change = Move;

    fn changes(worker: &mut Worker) -> &mut Buffer<Move> {
        &mut worker.moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(self.quality, matches!(self.freedom, Freedom::KeepCount)))?;
        out.labels(self.labels)?;
        out.list(self.volumes)
    }
}
