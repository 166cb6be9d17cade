//! The thorough check of a column file: checksums, repeats, self-loops and symmetry.

use super::{Audit, ColumnFile, Piece};
use crate::error::{Error, Result, if_it_fits};
use crate::random::mirrored;
use crate::sets::{Node, NodeSet};
use crate::spill::Sorter;

/// Checks all of `file` within the budget.
pub fn verify(file: &ColumnFile) -> Result<()> {
    file.context.stage("verify");
    if file.is_complete() && if_it_fits(fingerprints_cancel(file))? == Some(true) {
        Ok(())
    } else {
        by_sorting(file)
    }
}

/// Calls `visit` on every piece, once it has passed the checks that need no other column.
fn pieces(file: &ColumnFile, mut visit: impl FnMut(Piece<'_>) -> Result<()>) -> Result<()> {
    let mut floor = 0;
    file.scan(|chunk| {
        chunk.pieces().try_for_each(|piece| {
            if piece.rows.binary_search(&piece.node).is_ok()
                || piece.rows.first().is_some_and(|&row| row.0 < floor)
            {
                let trouble = format!(
                    "the neighbours of node {} must ascend and leave it out",
                    piece.node
                );
                return Err(Error::input(&file.name, trouble));
            }
            floor = if piece.last {
                0
            } else {
                piece.rows.last().map_or(floor, |row| row.0 + 1)
            };
            visit(piece)
        })
    })
}

/// Whether the file is symmetric, by one pass in which each entry adds a 64-bit hash that its mirror
/// image takes away.
fn fingerprints_cancel(file: &ColumnFile) -> Result<bool> {
    let mut seen = NodeSet::new(&file.context.ledger, "seen nodes", file.nodes())?;
    let mut sum = 0u64;
    pieces(file, |piece| {
        if piece.last && !seen.insert(piece.node) {
            return Err(Audit::repeated(&file.name, piece.node));
        }
        sum = piece.entries().fold(sum, |sum, (row, weight)| {
            sum.wrapping_add(mirrored(piece.node.0, row.0, weight))
        });
        Ok(())
    })?;
    Ok(sum == 0)
}

/// Checks symmetry by sorting each column's entries beside the mirror images of the other columns'
/// entries. Unlike the fingerprints, it can name the edge at fault.
fn by_sorting(file: &ColumnFile) -> Result<()> {
    const PRESENT: u32 = 0;
    const HOLDS: u32 = 1;
    const OWES: u32 = 2;
    let key = |parts: [u32; 4]| {
        parts
            .iter()
            .fold(0u128, |key, &part| key << 32 | u128::from(part))
    };
    let mut sorter = Sorter::new(&file.context, file.context.ledger.free());
    pieces(file, |piece| {
        if piece.last {
            sorter.push(key([piece.node.0, 0, 0, PRESENT]))?;
        }
        piece.entries().try_for_each(|(row, weight)| {
            sorter.push(key([piece.node.0, row.0, weight.to_bits(), HOLDS]))?;
            sorter.push(key([row.0, piece.node.0, weight.to_bits(), OWES]))
        })
    })?;
    let mut sorted = sorter.finish()?;
    let mut present = None;
    let mut held = 0;
    while let Some(key) = sorted.next()? {
        let node = Node((key >> 96) as u32);
        let other = Node((key >> 64) as u32);
        match key as u32 {
            PRESENT if present == Some(node) => return Err(Audit::repeated(&file.name, node)),
            PRESENT => present = Some(node),
            HOLDS => held = key >> 32,
            _ if present == Some(node) && held != key >> 32 => {
                let weight = if file.header.weighted {
                    " with the same weight"
                } else {
                    ""
                };
                let trouble = format!(
                    "the columns are not symmetric: node {other} lists {node}, but {node} does not list \
                     {other}{weight}; list each edge in the columns of both its ends"
                );
                return Err(Error::input(&file.name, trouble));
            }
            _ => {}
        }
    }
    Ok(())
}
