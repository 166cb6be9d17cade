//! Sorts a level's columns into several stores by their community, keeping some of the entries.

use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, Node, NodeSet};
use crate::store::{BLOCK_ENTRIES, Layout, Store, StoreWriter};
use crate::task::LabelTable;

/// Which entries are kept.
#[derive(Clone, Copy)]
pub enum Keep<'a> {
    /// The entries inside a community.
    Inside,
    /// The entries inside a community, with each volume multiplied by its community's scale and rounded
    /// up to the quantum.
    InsideScaled { scales: &'a [f64], quantum: f64 },
    /// The entries between communities. The column and its rows are renamed to their communities, so one
    /// community may have many columns. If a set of nodes is given, the columns of other nodes may be left
    /// out.
    Between(Option<&'a NodeSet>),
}

struct Scatter<'a> {
    context: &'a Context,
    layout: Layout,
    keep: Keep<'a>,
    none: Community,
}

struct Worker {
    writer: StoreWriter,
    rows: Buffer<Node>,
    weights: Buffer<f32>,
}

/// Writes the columns of community c to store c modulo `layout.stores`.
pub fn scatter(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    keep: Keep<'_>,
    layout: Layout,
) -> Result<Vec<Store>> {
    let mut kernel = Scatter {
        context,
        layout,
        keep,
        none: labels.none(),
    };
    let workers = labelled::sweep(context, level, labels, &mut kernel)?;
    StoreWriter::finish_all(workers.into_iter().map(|worker| worker.writer))
}

/// Copies the `items` whose labels in `seen` pass the test to the front of `kept`, and returns them.
#[inline(always)]
fn sift<'a, T: Copy>(
    items: &[T],
    seen: &[Community],
    kept: &'a mut [T],
    passes: impl Fn(Community) -> bool,
) -> &'a [T] {
    let mut count = 0;
    for (&item, &label) in items.iter().zip(seen) {
        // No branch depends on a label, since none could be predicted.
        kept[count] = item;
        count += usize::from(passes(label));
    }
    &kept[..count]
}

impl LabelledKernel for Scatter<'_> {
    type Worker = Worker;

    fn worker(&self) -> Result<Worker> {
        let ledger = &self.context.ledger;
        let weights = if self.layout.weighted {
            BLOCK_ENTRIES
        } else {
            0
        };
        Ok(Worker {
            writer: StoreWriter::new(self.context, "sorted columns", self.layout)?,
            rows: Buffer::filled(ledger, "worker tables", BLOCK_ENTRIES, Node(0))?,
            weights: Buffer::filled(ledger, "worker tables", weights, 0.0)?,
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        match self.keep {
            Keep::Between(wanted) => wanted,
            _ => None,
        }
    }

    fn visit(&self, worker: &mut Worker, block: Labelled<'_>) -> Result<()> {
        let batch = block.batch;
        let keeps_inside = !matches!(self.keep, Keep::Between(_));
        for (index, &own) in block.own.iter().enumerate() {
            if own == self.none {
                continue;
            }
            let piece = batch.piece(index);
            let seen = &block.seen[batch.span(index)];
            let (node, rows) = match self.keep {
                Keep::Between(_) => (Node(own.0), bytemuck::cast_slice(seen)),
                _ => (piece.node, piece.rows),
            };
            let passes = |label: Community| (label == own) == keeps_inside;
            let kept = Piece {
                node,
                rows: sift(rows, seen, &mut worker.rows, passes),
                weights: sift(piece.weights, seen, &mut worker.weights, passes),
                last: piece.last,
            };
            let store = own.0 % self.layout.stores as u32;
            let mut volume = batch.volumes[index];
            if let Keep::InsideScaled { scales, quantum } = self.keep {
                volume = (volume * scales[own.index()] / quantum).ceil() * quantum;
            }
            worker.writer.push(store as usize, kept, volume)?;
        }
        Ok(())
    }
}
