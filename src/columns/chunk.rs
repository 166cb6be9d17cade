//! A decoded chunk, whose columns are lent out as slices.

use crate::executor::{Batch, Piece};
use crate::sets::Node;

/// Consecutive columns. One of these is reused for a whole pass, so reading allocates nothing.
#[derive(Default)]
pub struct Chunk {
    pub(super) nodes: Vec<Node>,
    /// Where each column starts in `rows`, and where the last one ends.
    pub(super) bounds: Vec<u32>,
    /// Longer than the entries, since the decoder writes whole vectors.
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

    /// Empties the chunk, leaving `rows` as it is.
    pub(super) fn reset(&mut self) {
        self.nodes.clear();
        self.weights.clear();
        self.bounds.clear();
        self.bounds.push(0);
    }
}
