//! Sweeps that see the label of every node and neighbour, whether or not the labels fit in memory.

use super::graph::LevelGraph;
use super::tapes::{Player, Tapes, label_buffer};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, NodeSet};
use crate::store::Size;
use crate::task::LabelTable;

/// A block with its labels.
#[derive(Clone, Copy)]
pub struct Labelled<'a> {
    pub batch: Batch<'a>,
    /// The community of each piece's node.
    pub own: &'a [Community],
    /// The community of each entry's row.
    pub seen: &'a [Community],
}

impl Labelled<'_> {
    /// The weight of the entries of the piece at `index` that leave its community, without signs.
    #[inline(always)]
    pub fn outside(&self, index: usize) -> f64 {
        self.weight_where(index, |label| label != self.own[index])
    }

    /// The weight of the entries of the piece at `index` that stay inside its community, without signs.
    #[inline(always)]
    pub fn inside(&self, index: usize) -> f64 {
        self.weight_where(index, |label| label == self.own[index])
    }

    /// Whether any entry of the block has a negative weight.
    #[inline(always)]
    pub fn is_signed(&self) -> bool {
        self.batch
            .weights
            .iter()
            .fold(false, |any, &weight| any | (weight < 0.0))
    }

    /// The part of [`Self::inside`] that negative entries make.
    pub fn negative_inside(&self, index: usize) -> f64 {
        let span = self.batch.span(index);
        let entries = self.seen[span.clone()]
            .iter()
            .zip(&self.batch.weights[span]);
        let inside = entries.filter(|&(&label, _)| label == self.own[index]);
        inside
            .map(|(_, &weight)| f64::from((-weight).max(0.0)))
            .sum()
    }

    #[inline(always)]
    fn weight_where(&self, index: usize, counts: impl Fn(Community) -> bool) -> f64 {
        let span = self.batch.span(index);
        let seen = self.seen[span.clone()].iter();
        if !self.batch.is_weighted() {
            return seen.filter(|&&label| counts(label)).count() as f64;
        }
        seen.zip(&self.batch.weights[span])
            .map(|(&label, &weight)| {
                if counts(label) {
                    f64::from(weight.abs())
                } else {
                    0.0
                }
            })
            .sum()
    }
}

/// A [`Kernel`] that needs labels, and does not change them.
pub trait LabelledKernel: Send + Sync {
    type Worker: Send;

    fn worker(&self) -> Result<Self::Worker>;

    /// See [`Kernel::wanted`].
    fn wanted(&self) -> Option<&NodeSet> {
        None
    }

    fn visit(&self, worker: &mut Self::Worker, block: Labelled<'_>) -> Result<()>;

    fn commit(&mut self, _worker: &mut Self::Worker) -> Result<()> {
        Ok(())
    }
}

/// Runs `kernel` over `level` under `labels`, and returns the workers in a fixed order.
pub fn sweep<K: LabelledKernel>(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    kernel: &mut K,
) -> Result<Vec<K::Worker>> {
    let mut lookup = Lookup {
        context,
        inner: kernel,
        labels,
        tapes: Tapes::record(context, level, labels)?,
        size: level.size,
    };
    let workers = level.sweep(context, &mut lookup)?;
    Ok(workers.into_iter().map(|worker| worker.0).collect())
}

/// One worker's means of looking up the labels of each block in a sweep.
pub struct LabelReader {
    /// The labels of a block's nodes, and then of its rows.
    labels: Buffer<Community>,
    player: Option<Player>,
}

impl LabelReader {
    /// A reader for a level of this `size`. It takes the next of the `tapes`, if there is one.
    pub fn new(context: &Context, size: Size, tapes: &Tapes) -> Result<Self> {
        Ok(Self {
            labels: label_buffer(context, size)?,
            player: tapes.player(context, size)?,
        })
    }

    /// The `batch` with its labels. If the `table` is on disk, this must be called for every batch of the
    /// sweep, since the labels are read from a tape in order.
    #[inline(always)]
    pub fn look_up<'a>(&'a mut self, table: &LabelTable, batch: Batch<'a>) -> Result<Labelled<'a>> {
        let labels = &mut self.labels[..batch.len() + batch.rows.len()];
        if let Some(player) = &mut self.player {
            player.play(batch, labels)?;
        }
        let (own, seen) = labels.split_at_mut(batch.len());
        if let Some(of) = table.in_memory() {
            of.gather(batch.nodes, own);
            of.gather(batch.rows, seen);
        }
        Ok(Labelled { batch, own, seen })
    }
}

/// Hands another kernel each block with its labels.
struct Lookup<'a, K> {
    context: &'a Context,
    inner: &'a mut K,
    labels: &'a LabelTable,
    tapes: Tapes,
    size: Size,
}

impl<K: LabelledKernel> Kernel for Lookup<'_, K> {
    type Worker = (K::Worker, LabelReader);

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        let reader = LabelReader::new(self.context, self.size, &self.tapes)?;
        Ok((self.inner.worker()?, reader))
    }

    fn wanted(&self) -> Option<&NodeSet> {
        // A tape holds the labels of every column, so no column may be skipped if the labels are on disk.
        self.labels.in_memory().and(self.inner.wanted())
    }

    fn visit(&self, (worker, reader): &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        self.inner
            .visit(worker, reader.look_up(self.labels, batch)?)
    }

    fn commit(&mut self, (worker, _): &mut Self::Worker) -> Result<()> {
        self.inner.commit(worker)
    }
}
