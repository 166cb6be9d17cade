//! Reads a table of labels node by node, wherever it is.

use super::{LabelTable, STRIP};
use crate::error::Result;
use crate::sets::{Community, Node};

/// Reads a table for nodes that ascend.
pub struct TableReader<'a> {
    pub table: &'a LabelTable,
    strip: Vec<Community>,
    /// The place of `strip` among the table's strips.
    place: Option<usize>,
}

impl LabelTable {
    /// A reader that has read nothing yet.
    pub fn reader(&self) -> TableReader<'_> {
        TableReader {
            table: self,
            strip: Vec::new(),
            place: None,
        }
    }
}

impl TableReader<'_> {
    /// The community of `node`, if it has one.
    #[inline(always)]
    pub fn next(&mut self, node: Node) -> Result<Option<Community>> {
        let place = node.index() / STRIP;
        if self.place != Some(place) {
            self.table.strip(place * STRIP, &mut self.strip)?;
            self.place = Some(place);
        }
        let label = self.strip[node.index() % STRIP];
        Ok((label < self.table.none()).then_some(label))
    }
}
