//! Checks that span chunks, cheap enough to make during the first pass of every run.

use super::format::Trouble;
use super::{Chunk, ColumnFile};
use crate::budget::Ledger;
use crate::error::{Error, Result};
use crate::sets::{Node, NodeSet};

/// What a whole pass learns about the graph itself.
pub struct Audit {
    /// The nodes that have an edge.
    pub linked: NodeSet,
    pub(super) imbalance: u64,
}

/// The sum of row minus node over a chunk's entries. Over a symmetric matrix it is zero.
pub(super) fn imbalance(chunk: &Chunk) -> u64 {
    let rows: u64 = chunk.rows().iter().map(|&row| u64::from(row)).sum();
    let columns = chunk.nodes.iter().zip(chunk.bounds.windows(2));
    rows.wrapping_sub(
        columns
            .map(|(&node, bounds)| u64::from(node) * u64::from(bounds[1] - bounds[0]))
            .sum(),
    )
}

pub(super) fn asymmetric(name: &str) -> Error {
    let trouble = "the columns are not symmetric; list each edge in the columns of both its ends \
                   (`sbm-ooc info --verify` names one that is not)";
    Error::input(name, trouble)
}

pub(super) fn too_many_columns() -> Trouble {
    "there are more columns than nodes, so a column is repeated; write each node's column once"
        .into()
}

impl Audit {
    /// The error for a second column of `node`.
    pub fn repeated(name: &str, node: Node) -> Error {
        Error::input(
            name,
            format!("the column of node {node} is repeated; write each node's column once"),
        )
    }

    /// An audit of `file` that has seen nothing. It takes one bit a node.
    pub fn new(ledger: &Ledger, file: &ColumnFile) -> Result<Self> {
        Ok(Self {
            linked: NodeSet::new(ledger, "linked nodes", file.nodes())?,
            imbalance: 0,
        })
    }
}
