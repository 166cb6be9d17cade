//! Algorithm 4: streaming online. Only the first block's clusters are kept.

use roaring::RoaringBitmap;

use super::blocks::Blocks;
use crate::budget::{Buffer, Ledger, Reservation};
use crate::columns::{ColumnStream, NameTable};
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::spectral::Block;
use crate::task::{CommunitySizes, Finding, NodeRow, Options, RowSink};

/// V̂: the first block's nodes as a roaring set, and their clusters in its order.
struct FirstBlock {
    members: RoaringBitmap,
    labels: Buffer<u8>,
    _members: Reservation,
}

impl FirstBlock {
    fn new(ledger: &Ledger, block: &Block, by_column: &[u8]) -> Result<Self> {
        // Two bytes a member and a container for each 2¹⁶ ids, both with room to grow.
        let reservation = ledger.reserve(
            "first block",
            4 * block.columns + 80 * block.nodes.div_ceil(1 << 16).min(block.columns),
        )?;
        let mut members = RoaringBitmap::new();
        let mut labels = Buffer::filled(ledger, "first block", block.columns, 0)?;
        block.outlines(usize::MAX, |column| {
            members.insert(column.node.0);
            Ok(())
        })?;
        block.outlines(usize::MAX, |column| {
            labels[members.rank(column.node.0) as usize - 1] = by_column[column.index];
            Ok(())
        })?;
        Ok(Self {
            members,
            labels,
            _members: reservation,
        })
    }

    fn cluster_of(&self, node: Node) -> Option<Community> {
        self.members
            .contains(node.0)
            .then(|| self.labels[self.members.rank(node.0) as usize - 1].into())
    }
}

/// Labels the columns of `stream`, a block at a time.
pub fn online(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
    names: &mut NameTable,
    sink: &mut dyn RowSink,
) -> Result<Finding> {
    let mut blocks = Blocks::new(context, stream, options)?;
    let mut first = None::<FirstBlock>;
    let mut sizes = Buffer::new(&context.ledger, "communities");
    while let Some((block, mut labels)) = blocks.next()? {
        if let Some(first) = &first {
            blocks.merge(&block, &mut labels, |node| first.cluster_of(node))?;
        } else {
            first = Some(FirstBlock::new(&context.ledger, &block, &labels)?);
            labels
                .iter()
                .for_each(|&label| blocks.sizes[usize::from(label)] += 1);
            sizes.resize(blocks.k, 0)?;
        }
        block.outlines(usize::MAX, |column| {
            if column.first {
                let label = (column.len > 0).then(|| Community::from(labels[column.index]));
                label
                    .into_iter()
                    .for_each(|label| sizes[label.index()] += 1);
                sink.node(&NodeRow::new(names.get(column.node)?, label.map(u32::from)))?;
            }
            Ok(())
        })?;
        sink.flush()?;
    }
    Ok(Finding {
        sizes: Some(CommunitySizes::of(&context.ledger, sizes.iter().copied())?),
        ..blocks.finding("the first block's labels")
    })
}
