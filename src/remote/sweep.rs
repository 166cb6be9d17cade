//! A kernel's sweep over shards.
//!
//! A task commits its changes to its own copy of the state, so that later columns of its shard see them.
//! It also ships them, and the driver commits them again to the state that counts.

use bytemuck::Pod;

use super::{Inbox, Outbox, REPLY, Shards, Task};
use crate::budget::Buffer;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::NodeSet;

/// A sweep that moves nodes has this many waves. Each costs a broadcast and idles some workers, but nodes
/// that all move at once settle slowly.
pub const MOVING_WAVES: usize = 4;

/// A kernel that can run on other machines.
pub trait Portable: Kernel {
    /// The name of the function that unpacks the kernel on a worker, and calls [`serve`].
    const TASK: &'static str;
    /// One item of what a commit merges into the shared state.
    type Change: Pod;

    /// The changes that `worker` has found since its last commit.
    fn changes(worker: &mut Self::Worker) -> &mut Buffer<Self::Change>;

    /// Writes the kernel's shared state, for the tasks to read.
    fn pack(&self, out: &mut Outbox<'_>) -> Result<()>;

    /// Whether later shards must see the changes of earlier ones.
    fn needs_waves(&self) -> bool {
        true
    }

    /// Whether the driver needs the changes that the tasks commit. If not, the tasks' totals say all.
    fn ships_changes(&self) -> bool {
        true
    }

    /// Writes what a task's only `worker` has added up.
    fn pack_totals(&self, _worker: &Self::Worker, _out: &mut Outbox<'_>) -> Result<()> {
        Ok(())
    }

    /// Reads the totals that `pack_totals` wrote to a task's reply, and adds them to the driver's `worker`.
    fn merge_totals(&mut self, _worker: &mut Self::Worker, _reply: &mut Inbox<'_>) -> Result<()> {
        Ok(())
    }
}

/// Wraps a kernel in a task, and copies the changes that it commits to the task's reply.
pub struct Shipping<'a, K> {
    kernel: &'a mut K,
    reply: Outbox<'static>,
}

/// Runs `kernel` over every column of `shards`. It returns a single worker, which has the totals of all
/// the tasks.
pub fn sweep<K: Portable>(shards: &Shards, kernel: &mut K) -> Result<Vec<K::Worker>> {
    let waves = if kernel.needs_waves() {
        MOVING_WAVES
    } else {
        1
    };
    let mut worker = kernel.worker(0)?;
    shards.in_waves(K::TASK, waves, kernel, K::pack, |kernel, reply| {
        while reply.list(K::changes(&mut worker))? {
            kernel.commit(&mut worker)?;
            kernel.end_round();
        }
        kernel.merge_totals(&mut worker, reply)
    })?;
    Ok(vec![worker])
}

/// Does one task's share of a sweep over shards, and writes the task's reply. The closure `sweep` runs
/// the `kernel` over the task's shard.
pub fn serve<K: Portable>(
    task: &Task<'_>,
    kernel: &mut K,
    sweep: impl FnOnce(&mut Shipping<'_, K>) -> Result<Vec<K::Worker>>,
) -> Result<()> {
    let mut shipping = Shipping {
        kernel,
        reply: task.output(REPLY)?,
    };
    let workers = sweep(&mut shipping)?;
    let Shipping { kernel, mut reply } = shipping;
    reply.end_series()?;
    for worker in &workers {
        kernel.pack_totals(worker, &mut reply)?;
    }
    reply.finish()
}

impl<K: Portable> Kernel for Shipping<'_, K> {
    type Worker = K::Worker;

    fn worker(&self, columns: usize) -> Result<Self::Worker> {
        self.kernel.worker(columns)
    }

    fn wanted(&self) -> Option<&NodeSet> {
        self.kernel.wanted()
    }

    fn visit(&self, worker: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        self.kernel.visit(worker, batch)
    }

    fn commit(&mut self, worker: &mut Self::Worker) -> Result<()> {
        if self.kernel.ships_changes() {
            self.reply.more(K::changes(worker))?;
        }
        self.kernel.commit(worker)
    }

    fn end_round(&mut self) {
        self.kernel.end_round();
    }
}
