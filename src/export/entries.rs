//! The entries of a column file, as they come or sorted.

use crate::columns::ColumnFile;
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::spill::{Key, Sorter};

/// Visits every entry, as its column's node, its row and its weight.
pub fn entries(
    file: &ColumnFile,
    mut visit: impl FnMut(Node, Node, f32) -> Result<()>,
) -> Result<()> {
    file.scan(|chunk| {
        chunk.pieces().try_for_each(|piece| {
            piece
                .entries()
                .try_for_each(|(row, weight)| visit(piece.node, row, weight))
        })
    })
}

/// Visits the entries in the order of the key that `pair` makes of their node and row, once for each distinct
/// key. `visit` gets the key's high and low halves as two nodes, and the weight.
pub fn sorted(
    context: &Context,
    file: &ColumnFile,
    pair: impl Fn(Node, Node) -> u64,
    visit: impl FnMut(Node, Node, f32) -> Result<()>,
) -> Result<()> {
    fn by<T: Key>(
        (context, file): (&Context, &ColumnFile),
        pack: impl Fn(Node, Node, f32) -> T,
        unpack: impl Fn(T) -> (u64, f32),
        mut visit: impl FnMut(Node, Node, f32) -> Result<()>,
    ) -> Result<()> {
        let mut sorter = Sorter::new(context, context.ledger.free());
        entries(file, |node, row, weight| {
            sorter.push(pack(node, row, weight))
        })?;
        let mut sorted = sorter.finish()?;
        let mut previous = u64::MAX;
        while let Some((pair, weight)) = sorted.next()?.map(&unpack) {
            if std::mem::replace(&mut previous, pair) != pair {
                visit(Node((pair >> 32) as u32), Node(pair as u32), weight)?;
            }
        }
        Ok(())
    }
    if file.header.weighted {
        let pack = |node, row, weight: f32| {
            u128::from(pair(node, row)) << 32 | u128::from(weight.to_bits())
        };
        by(
            (context, file),
            pack,
            |key| ((key >> 32) as u64, f32::from_bits(key as u32)),
            visit,
        )
    } else {
        by(
            (context, file),
            |node, row, _| pair(node, row),
            |key| (key, 1.0),
            visit,
        )
    }
}
