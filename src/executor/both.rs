//! Two kernels in one sweep.

use super::{Batch, Kernel};
use crate::error::Result;

/// Runs two kernels over every column.
pub struct Both<'a, A, B>(pub &'a mut A, pub &'a mut B);

impl<A: Kernel, B: Kernel> Kernel for Both<'_, A, B> {
    const IS_LIGHT: bool = A::IS_LIGHT && B::IS_LIGHT;

    type Worker = (A::Worker, B::Worker);

    fn worker(&self, columns: usize) -> Result<Self::Worker> {
        Ok((self.0.worker(columns)?, self.1.worker(columns)?))
    }

    fn visit(&self, worker: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        self.0.visit(&mut worker.0, batch)?;
        self.1.visit(&mut worker.1, batch)
    }

    fn commit(&mut self, worker: &mut Self::Worker) -> Result<()> {
        self.0.commit(&mut worker.0)?;
        self.1.commit(&mut worker.1)
    }

    fn end_round(&mut self) {
        self.0.end_round();
        self.1.end_round();
    }
}
