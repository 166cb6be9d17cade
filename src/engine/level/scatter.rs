//! Sorts a level's columns into several stores by their community, keeping some of the entries.

use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use crate::context::Context;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, Node, NodeSet, Side, Sieve};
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
    sieve: Sieve,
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

impl LabelledKernel for Scatter<'_> {
    type Worker = Worker;

    fn worker(&self) -> Result<Worker> {
        Ok(Worker {
            writer: StoreWriter::new(self.context, "sorted columns", self.layout)?,
            sieve: Sieve::new(&self.context.ledger, BLOCK_ENTRIES, self.layout.weighted)?,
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
        for (index, &own) in block.own.iter().enumerate() {
            if own == self.none {
                continue;
            }
            let piece = batch.piece(index);
            let seen = &block.seen[batch.span(index)];
            let (node, rows, side) = match self.keep {
                Keep::Between(_) => (Node(own.0), bytemuck::cast_slice(seen), Side::Outside(own)),
                _ => (piece.node, piece.rows, Side::Inside(own)),
            };
            let (rows, weights) = worker.sieve.sift(rows, piece.weights, seen, side);
            let kept = Piece {
                node,
                rows,
                weights,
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
