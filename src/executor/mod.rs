//! Kernels, and the executor that runs them.
//!
//! A [`Kernel`] is a short loop over a [`Batch`] of columns, and knows nothing of files or threads.
//! A [`Source`] hands out the columns. [`sweep`] joins the two, in a way whose result does not
//! depend on the number of threads.

mod batch;
mod both;
mod rounds;

pub use batch::{Batch, Piece};
pub use both::Both;
pub use rounds::sweep;

use crate::error::Result;
use crate::sets::NodeSet;

/// Work that reads columns against a shared state, and then changes that state.
pub trait Kernel: Send + Sync {
    /// Whether the kernel's workers take so little memory that there may be twice as many.
    const IS_LIGHT: bool = false;

    /// One worker's scratch space and results.
    type Worker: Send;

    /// A worker that sees at most `columns` columns between commits.
    fn worker(&self, columns: usize) -> Result<Self::Worker>;

    /// The only columns that need decoding, if not all do. Others may still be visited.
    fn wanted(&self) -> Option<&NodeSet> {
        None
    }

    /// Reads some columns. The pieces of a long column reach one worker, in order.
    fn visit(&self, worker: &mut Self::Worker, batch: Batch<'_>) -> Result<()>;

    /// Merges what `worker` has found since its last commit into the shared state.
    fn commit(&mut self, _worker: &mut Self::Worker) -> Result<()> {
        Ok(())
    }

    /// Is called once all the workers of a round have committed.
    fn end_round(&mut self) {}
}

/// Columns that can be read again and again, in units that workers take one each.
pub trait Source: Sync {
    /// How far a sweep has come.
    type Place: Send;
    /// Consecutive whole columns.
    type Unit: Send;
    /// One worker's buffers.
    type Reader: Default + Send;

    /// How a sweep by at most `slots` workers is cut up.
    fn schedule(&self, slots: usize) -> Schedule;

    /// The place before the first column.
    fn start(&self) -> Result<Self::Place>;

    /// The unit at `place`, which moves past it.
    fn next_unit(&self, place: &mut Self::Place, schedule: &Schedule)
    -> Result<Option<Self::Unit>>;

    /// How much of the sweep lies before `place`, and how much there is in all.
    fn progress(&self, place: &Self::Place) -> (u64, u64);

    /// Hands the columns of `unit` to `visitor`.
    fn read(
        &self,
        unit: &Self::Unit,
        reader: &mut Self::Reader,
        visitor: &mut dyn Visitor,
    ) -> Result<()>;
}

/// What a [`Source`] hands its columns to.
pub trait Visitor {
    /// The only columns that need decoding, if not all do. See [`Kernel::wanted`].
    fn wanted(&self) -> Option<&NodeSet>;
    /// Takes the next columns.
    fn visit(&mut self, batch: Batch<'_>) -> Result<()>;
}

/// How a sweep is cut up. It follows from the graph and the budget, never from the threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    /// The units in a round. With one, the sweep runs on one thread.
    pub slots: usize,
    /// The size of a unit, in the source's own measure.
    pub unit_size: usize,
    /// The most columns in a unit.
    pub unit_columns: usize,
    /// The columns between two commits of a sweep on one thread.
    pub step: usize,
}
