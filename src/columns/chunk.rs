//! A decoded chunk, whose columns are lent out as slices.

use std::ops::Range;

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

/// A column, or the part of a long column that one chunk holds.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    /// Whose column this is.
    pub node: Node,
    /// The neighbours, ascending.
    pub rows: &'a [Node],
    /// One for each row, or none in an unweighted graph.
    pub weights: &'a [f32],
    /// Whether the column ends here.
    pub last: bool,
}

impl<'a> Piece<'a> {
    /// Each neighbour with its weight, which is 1 in an unweighted graph.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (Node, f32)> + use<'a> {
        let weights = self.weights;
        self.rows
            .iter()
            .enumerate()
            .map(move |(at, &row)| (row, weights.get(at).copied().unwrap_or(1.0)))
    }

    /// The sum of the weights.
    #[inline]
    pub fn volume(&self) -> f64 {
        if self.weights.is_empty() {
            self.rows.len() as f64
        } else {
            self.weights.iter().map(|&w| f64::from(w)).sum()
        }
    }
}

impl Chunk {
    /// The number of pieces.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whose column the piece at `index` is.
    #[inline]
    pub fn node(&self, index: usize) -> Node {
        self.nodes[index]
    }

    /// Whether the only piece's column goes on in the next chunk.
    #[inline]
    pub fn continues(&self) -> bool {
        self.continues
    }

    /// Whether the entries have weights.
    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// Where the entries of some pieces lie in [`Self::rows`].
    #[inline]
    pub fn span(&self, pieces: Range<usize>) -> Range<usize> {
        self.bounds[pieces.start] as usize..self.bounds[pieces.end] as usize
    }

    /// The entries of all pieces, end to end.
    #[inline]
    pub fn rows(&self) -> &[Node] {
        &self.rows[..self.bounds.last().map_or(0, |&end| end as usize)]
    }

    /// The piece at `index`.
    #[inline]
    pub fn piece(&self, index: usize) -> Piece<'_> {
        let span = self.span(index..index + 1);
        Piece {
            node: self.nodes[index],
            weights: self.weights.get(span.clone()).unwrap_or_default(),
            rows: &self.rows[span],
            last: !self.continues,
        }
    }

    /// All pieces, in order.
    pub fn pieces(&self) -> impl Iterator<Item = Piece<'_>> {
        (0..self.len()).map(|index| self.piece(index))
    }

    /// Empties the chunk, leaving `rows` as it is.
    pub(super) fn reset(&mut self) {
        self.nodes.clear();
        self.weights.clear();
        self.bounds.clear();
        self.bounds.push(0);
    }
}
