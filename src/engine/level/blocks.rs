//! The columns of the user's file, in the form that a store gives them: in blocks, with volumes.

use crate::engine::Graph;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::NodeSet;
use crate::store::{BLOCK_COLUMNS, BLOCK_ENTRIES};

/// Volumes that add up to about `total` are multiples of this quantum, so that a double holds any sum
/// of them exactly. A community that has lost all its nodes therefore has a volume of exactly 0.
pub fn quantum(total: u64) -> f64 {
    total.next_power_of_two() as f64 * f64::EPSILON
}

/// A kernel that hands a file's columns to an inner kernel as a store would: in blocks, with volumes.
pub struct InBlocks<'a, K> {
    inner: &'a mut K,
    mean_weight: f64,
    quantum: f64,
}

/// The inner kernel's worker, and one block's scaled weights and volumes.
pub struct BlockWorker<W> {
    pub inner: W,
    weights: Vec<f32>,
    volumes: Vec<f64>,
}

impl<'a, K: Kernel> InBlocks<'a, K> {
    /// Serves the `inner` kernel in a sweep of `graph`.
    pub fn new(graph: &Graph, inner: &'a mut K) -> Self {
        Self {
            inner,
            mean_weight: graph.mean_weight,
            quantum: quantum(graph.file.entries()),
        }
    }

    fn visit_block(&self, worker: &mut BlockWorker<K::Worker>, block: Batch<'_>) -> Result<()> {
        let scaled = |&weight: &f32| {
            let size = (f64::from(weight.abs()) / self.mean_weight) as f32;
            size.max(f32::MIN_POSITIVE).copysign(weight)
        };
        worker.weights.clear();
        worker.weights.extend(block.weights.iter().map(scaled));
        let block = Batch {
            weights: &worker.weights,
            ..block
        };

        worker.volumes.clear();
        if block.is_weighted() {
            let rounded = |volume: f64| (volume / self.quantum).ceil() * self.quantum;
            worker
                .volumes
                .extend(block.pieces().map(|piece| rounded(piece.volume())));
        } else {
            let degrees = block.bounds.windows(2).map(|bounds| bounds[1] - bounds[0]);
            worker.volumes.extend(degrees.map(f64::from));
        }
        self.inner.visit(
            &mut worker.inner,
            Batch {
                volumes: &worker.volumes,
                ..block
            },
        )
    }

    /// Visits the one piece of `batch` in several blocks.
    fn visit_long(&self, worker: &mut BlockWorker<K::Worker>, batch: Batch<'_>) -> Result<()> {
        let len = batch.rows.len();
        for start in (0..len).step_by(BLOCK_ENTRIES) {
            let span = start..len.min(start + BLOCK_ENTRIES);
            let block = Batch {
                bounds: &[0, span.len() as u32],
                continues: batch.continues || span.end < len,
                weights: batch.weights.get(span.clone()).unwrap_or_default(),
                rows: &batch.rows[span],
                ..batch
            };
            self.visit_block(worker, block)?;
        }
        Ok(())
    }
}

impl<K: Kernel> Kernel for InBlocks<'_, K> {
    type Worker = BlockWorker<K::Worker>;

    fn worker(&self, columns: usize) -> Result<Self::Worker> {
        Ok(BlockWorker {
            inner: self.inner.worker(columns)?,
            weights: Vec::new(),
            volumes: Vec::new(),
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        self.inner.wanted()
    }

    fn visit(&self, worker: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        let mut start = 0;
        while start < batch.len() {
            let ends = &batch.bounds[start + 1..=batch.len().min(start + BLOCK_COLUMNS)];
            let fitting =
                ends.partition_point(|&end| (end - batch.bounds[start]) as usize <= BLOCK_ENTRIES);
            let end = start + fitting.max(1);
            if fitting == 0 {
                self.visit_long(worker, batch.slice(start..end))?;
            } else {
                self.visit_block(worker, batch.slice(start..end))?;
            }
            start = end;
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Self::Worker) -> Result<()> {
        self.inner.commit(&mut worker.inner)
    }

    fn end_round(&mut self) {
        self.inner.end_round();
    }
}
