//! Builds columns from entries that come one at a time, column after column.

use std::io::Write;

use super::{CHUNK_ENTRIES, ColumnWriter, Piece};
use crate::error::Result;
use crate::sets::Node;

/// Passes entries to a column writer. It holds at most a chunk of the current column, so a hub never
/// has to fit in memory.
pub struct ColumnAssembler<W> {
    writer: ColumnWriter<W>,
    node: Option<Node>,
    rows: Vec<Node>,
    weights: Vec<f32>,
}

impl<W: Write> ColumnAssembler<W> {
    /// Starts with no column.
    pub fn new(writer: ColumnWriter<W>) -> Self {
        Self {
            writer,
            node: None,
            rows: Vec::new(),
            weights: Vec::new(),
        }
    }

    fn write(&mut self, last: bool) -> Result<()> {
        if let Some(node) = self.node {
            self.writer.piece(Piece {
                node,
                rows: &self.rows,
                weights: &self.weights,
                last,
            })?;
        }
        self.rows.clear();
        self.weights.clear();
        Ok(())
    }

    /// Makes the column of `node` the current one, if it is not.
    #[inline]
    pub fn column(&mut self, node: Node) -> Result<()> {
        if self.node != Some(node) {
            self.write(true)?;
            self.node = Some(node);
        }
        Ok(())
    }

    /// Adds an entry to the column of `node`. The weight is dropped in an unweighted file.
    #[inline]
    pub fn entry(&mut self, node: Node, row: Node, weight: f32) -> Result<()> {
        self.column(node)?;
        if self.rows.len() == CHUNK_ENTRIES {
            self.write(false)?;
        }
        self.rows.push(row);
        if self.writer.header.weighted {
            self.weights.push(weight);
        }
        Ok(())
    }

    /// Adds `rows` to the current column of an unweighted file.
    #[inline]
    pub fn extend(&mut self, mut rows: &[Node]) -> Result<()> {
        while !rows.is_empty() {
            if self.rows.len() == CHUNK_ENTRIES {
                self.write(false)?;
            }
            let (now, later) = rows.split_at(rows.len().min(CHUNK_ENTRIES - self.rows.len()));
            self.rows.extend_from_slice(now);
            rows = later;
        }
        Ok(())
    }

    /// Writes the last column, and gives the writer back.
    pub fn into_writer(mut self) -> Result<ColumnWriter<W>> {
        self.write(true).map(|()| self.writer)
    }
}
