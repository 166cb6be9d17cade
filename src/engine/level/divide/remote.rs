//! Dividing, across machines.

use super::{Divider, LABELS, Worker};
use crate::budget::Buffer;
use crate::engine::level::graph::LevelGraph;
use crate::error::Result;
use crate::executor::Kernel;
use crate::remote::{self, Inbox, Outbox, Portable, Task};

pub const TASK: &str = "divide";

/// A cluster worker's share of a sweep that divides a level into parts.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state()?;
        let (seed, parts, most_size) = state.value()?;
        let mut divider = Divider {
            context,
            seed,
            parts,
            labels: state.labels(&context.ledger)?,
            sizes: [0; LABELS],
            most_size,
            vacant: [0.0; LABELS],
        };
        state.array(&mut divider.sizes)?;
        divider.end_round();
        remote::serve(task, &mut divider, |kernel| level.sweep(context, kernel))
    })
}

impl Portable for Divider<'_> {
    const TASK: &'static str = TASK;
    type Change = [u32; 2];

    fn changes(worker: &mut Worker) -> &mut Buffer<[u32; 2]> {
        &mut worker.moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(self.seed, self.parts, self.most_size))?;
        out.labels(&self.labels)?;
        out.array(&self.sizes)
    }

    fn pack_totals(&self, worker: &Worker, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&[worker.weight, worker.gain])
    }

    fn merge_totals(&mut self, worker: &mut Worker, reply: &mut Inbox<'_>) -> Result<()> {
        let [weight, gain]: [f64; 2] = reply.value()?;
        worker.weight += weight;
        worker.gain += gain;
        Ok(())
    }
}
