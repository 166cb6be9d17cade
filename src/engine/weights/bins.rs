//! Cuts the weights into bins by their rank, as a sample of the edges shows it.

use crate::budget::{Buffer, Ledger};
use crate::engine::Graph;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::random::{hash, unordered};
use crate::remote::{self, Outbox, Portable, Task};
use crate::tuning::weights::{LEAST_BIN_EDGES, QUANTILES, SAMPLED_EDGES};
use crate::weighing::{BINS, Weighing};

pub const TASK: &str = "sample weights";

/// Ranges of weights.
#[derive(Clone, Copy)]
pub struct Bins {
    bounds: [f32; BINS - 1],
    /// The share of the edges that are lighter than the middle of each bin.
    pub ranks: [f64; BINS],
    /// The bins that are used.
    pub count: usize,
}

/// Gathers the weights of the edges whose hash is at most `most_hash`.
struct Sampler<'a> {
    ledger: &'a Ledger,
    most_hash: u64,
    weights: Buffer<f32>,
}

impl Bins {
    /// The bins of the weights of `graph`. It takes a pass.
    pub fn of(graph: &Graph) -> Result<Self> {
        let mut sampler = Sampler::new(graph);
        graph.sweep_anywhere(&mut sampler)?;
        sampler.weights.sort_unstable_by(f32::total_cmp);
        Ok(Self::of_sorted(&sampler.weights))
    }

    /// Each bound lies between two distinct weights of the `sample`, as near to its quantile as it can.
    fn of_sorted(sample: &[f32]) -> Self {
        let len = sample.len();
        let mut bins = Self {
            bounds: [f32::INFINITY; BINS - 1],
            ranks: [0.5; BINS],
            count: 0,
        };
        let least = LEAST_BIN_EDGES.min(len / 3).max(1);
        let mut start = 0;
        for quantile in QUANTILES.into_iter().filter(|_| len > 0) {
            let wanted = ((quantile * len as f64).round() as usize).min(len - 1);
            let below = sample.partition_point(|&weight| weight < sample[wanted]);
            let above = sample.partition_point(|&weight| weight <= sample[wanted]);
            let is_allowed = |&end: &usize| end >= start + least && end + least <= len;
            let ends = [below, above].into_iter().filter(is_allowed);
            if let Some(end) = ends.min_by_key(|end| end.abs_diff(wanted)) {
                bins.bounds[bins.count] = sample[end - 1];
                bins.close(start + end, len);
                start = end;
            }
        }
        bins.close(start + len, len.max(1));
        bins
    }

    /// Ends a bin and sets its rank. `sum` is the bin's start plus its end, as indices in a sample of this
    /// `len`.
    fn close(&mut self, sum: usize, len: usize) {
        self.ranks[self.count] = sum as f64 / (2 * len) as f64;
        self.count += 1;
    }

    /// The weighing that gives each bin a `value`, by its number.
    pub fn weighing(&self, value: impl Fn(usize) -> f64) -> Weighing {
        Weighing::Binned {
            bounds: self.bounds,
            values: std::array::from_fn(|bin| value(bin.min(self.count - 1)) as f32),
        }
    }
}

impl<'a> Sampler<'a> {
    fn new(graph: &'a Graph) -> Self {
        let share = SAMPLED_EDGES / (graph.file.entries() as f64 / 2.0);
        let ledger = &graph.context.ledger;
        Self {
            ledger,
            most_hash: (share * u64::MAX as f64) as u64,
            weights: Buffer::new(ledger, "weights"),
        }
    }
}

/// A cluster worker's share of the sweep that samples the weights.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let graph = Graph::of_task(task)?;
    remote::serve(task, &mut Sampler::new(&graph), |kernel| {
        graph.sweep(kernel)
    })
}

impl Kernel for Sampler<'_> {
    type Worker = Buffer<f32>;

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        Ok(Buffer::new(self.ledger, "worker tables"))
    }

    fn visit(&self, found: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        for piece in batch.pieces() {
            for (row, weight) in piece.entries().take_while(|&(row, _)| row < piece.node) {
                if hash(0, unordered(piece.node.0, row.0)) <= self.most_hash {
                    found.push(weight)?;
                }
            }
        }
        Ok(())
    }

    fn commit(&mut self, found: &mut Self::Worker) -> Result<()> {
        self.weights.extend(found)?;
        found.clear();
        Ok(())
    }
}

impl Portable for Sampler<'_> {
    const TASK: &'static str = TASK;
    type Change = f32;

    fn changes(found: &mut Self::Worker) -> &mut Buffer<f32> {
        found
    }

    fn pack(&self, _: &mut Outbox<'_>) -> Result<()> {
        Ok(())
    }

    fn needs_waves(&self) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_weights_share_a_bin() {
        assert_eq!(Bins::of_sorted(&[]).count, 1);
        assert_eq!(Bins::of_sorted(&[2.0; 500]).count, 1);
        let mostly_ones = [vec![1.0; 900], vec![7.0; 100]].concat();
        let bins = Bins::of_sorted(&mostly_ones);
        assert_eq!(
            (bins.count, bins.bounds[0], bins.ranks[0], bins.ranks[1]),
            (2, 1.0, 0.45, 0.95)
        );
        let distinct: Vec<f32> = (1..=4096).map(|weight| weight as f32).collect();
        assert_eq!(Bins::of_sorted(&distinct).count, BINS);
    }
}
