//! The nodes and edges of a graph that are written, and what is said of each node.

use std::sync::Arc;

use super::entries::{entries, sorted};
use crate::columns::{ColumnFile, NameTable};
use crate::context::Context;
use crate::error::Result;
use crate::random::unordered;
use crate::sets::{Node, NodeSet};
use crate::task::{LabelTable, Vocabulary};

/// What to write of a graph. The default is all of it, without labels.
#[derive(Default)]
pub struct Selection {
    /// Each node's label as a class number, and the text of each class.
    pub labels: Option<(LabelTable, Arc<Vocabulary>)>,
    /// The only nodes to write, with the edges among them.
    pub members: Option<NodeSet>,
    /// The ids to write in place of the file's own.
    pub names: Option<NameTable>,
}

impl Selection {
    /// Whether `node` is written.
    #[inline]
    pub(super) fn has(&self, node: Node) -> bool {
        self.members
            .as_ref()
            .is_none_or(|members| members.contains(node))
    }

    /// Takes the ids to write for the nodes of `file`: `names` if they were given, or else the file's own.
    pub(super) fn take_names(&mut self, context: &Context, file: &ColumnFile) -> Result<NameTable> {
        let own = || NameTable::new(context, file, context.ledger.free() / 2);
        self.names.take().map_or_else(own, Ok)
    }

    /// Visits each edge of `file` that is written, once, with its weight.
    pub(super) fn edges(
        &self,
        context: &Context,
        file: &ColumnFile,
        mut visit: impl FnMut([Node; 2], f32) -> Result<()>,
    ) -> Result<()> {
        let edge = |a: Node, b: Node, weight| match a < b && self.has(a) && self.has(b) {
            true => visit([a, b], weight),
            false => Ok(()),
        };
        match file.is_complete() {
            true => entries(file, edge),
            // An incomplete file may hold an edge in one column or in two, so a sort removes the repeats.
            false => sorted(context, file, |a, b| unordered(a.0, b.0), edge),
        }
    }
}
