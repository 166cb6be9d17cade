//! A decoded chunk, whose columns are lent out as slices.

use super::format::{CHUNK_COLUMNS, CHUNK_ENTRIES};
use crate::error::Result;
use crate::executor::{Batch, Piece};
use crate::sets::Node;

/// Consecutive columns. One chunk is reused for a whole pass, so reading allocates nothing.
#[derive(Default)]
pub struct Chunk {
    pub(super) nodes: Vec<Node>,
    /// Where each column starts in `rows`, and where the last one ends.
    pub(super) bounds: Vec<u32>,
    /// The entries of all the columns. The vector is longer than they are, since the decoder writes
    /// whole SIMD vectors.
    pub(super) rows: Vec<Node>,
    pub(super) weights: Vec<f32>,
    pub(super) continues: bool,
}

impl Chunk {
    /// The number of pieces.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The entries of all pieces, end to end.
    #[inline]
    pub fn rows(&self) -> &[Node] {
        &self.rows[..self.bounds.last().map_or(0, |&end| end as usize)]
    }

    /// The columns, as kernels take them.
    #[inline]
    pub fn batch(&self) -> Batch<'_> {
        Batch {
            nodes: &self.nodes,
            bounds: &self.bounds,
            rows: self.rows(),
            weights: &self.weights,
            volumes: &[],
            continues: self.continues,
        }
    }

    /// The piece at `index`.
    #[inline]
    pub fn piece(&self, index: usize) -> Piece<'_> {
        self.batch().piece(index)
    }

    /// All pieces, in order.
    pub fn pieces(&self) -> impl Iterator<Item = Piece<'_>> {
        self.batch().pieces()
    }

    /// An empty chunk to add to.
    pub fn new() -> Self {
        let mut chunk = Self::default();
        chunk.reset();
        chunk
    }

    /// Empties a chunk that is added to.
    pub fn clear(&mut self) {
        self.reset();
        self.rows.clear();
        self.continues = false;
    }

    /// Adds a column, or a part of one, within the format's limits. Whenever the chunk can take no more
    /// it goes to `flush`, which must leave it empty.
    #[inline]
    pub fn add(
        &mut self,
        piece: Piece<'_>,
        mut flush: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Piece {
            node,
            mut rows,
            mut weights,
            last,
        } = piece;
        loop {
            let (now, later) = rows.split_at(rows.len().min(CHUNK_ENTRIES));
            let continues = !last || !later.is_empty();
            let is_full =
                self.len() == CHUNK_COLUMNS || self.rows.len() + now.len() > CHUNK_ENTRIES;
            if continues || is_full {
                flush(self)?;
            }
            self.nodes.push(node);
            self.rows.extend(now);
            self.bounds.push(self.rows.len() as u32);
            if let Some(weights) = weights.split_off(..now.len()) {
                self.weights.extend(weights);
            }
            if continues {
                self.continues = true;
                flush(self)?;
            }
            if later.is_empty() {
                return Ok(());
            }
            rows = later;
        }
    }

    /// Empties the chunk, leaving `rows` as it is.
    pub(super) fn reset(&mut self) {
        self.nodes.clear();
        self.weights.clear();
        self.bounds.clear();
        self.bounds.push(0);
    }
}
