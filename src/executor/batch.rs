//! Columns, lent out as slices.

use std::ops::Range;

use crate::sets::Node;

/// A column, or a part of a long one.
#[derive(Clone, Copy)]
pub struct Piece<'a> {
    /// The node whose column this is.
    pub node: Node,
    /// The neighbours. In a column file they ascend.
    pub rows: &'a [Node],
    /// A weight for each row, or none in an unweighted graph.
    pub weights: &'a [f32],
    /// Whether the column ends here.
    pub last: bool,
}

/// Consecutive columns, or one piece of a column that goes on in the next batch.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// The node of each column.
    pub nodes: &'a [Node],
    /// Where each column's entries start, and where the last one's end, counted from any origin.
    pub bounds: &'a [u32],
    /// The entries of all the columns, end to end.
    pub rows: &'a [Node],
    /// A weight for each entry, or none in an unweighted graph.
    pub weights: &'a [f32],
    /// Each piece's volume, in a graph that is part or contraction of another. A column file has
    /// none, since there a volume is the sum of the weights.
    pub volumes: &'a [f64],
    /// Whether the only piece's column goes on in the next batch.
    pub continues: bool,
}

impl<'a> Piece<'a> {
    /// Each neighbour with its weight, which is 1 in an unweighted graph.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (Node, f32)> + use<'a> {
        let weights = self.weights;
        let weight = move |at: usize| weights.get(at).copied().unwrap_or(1.0);
        let rows = self.rows.iter().enumerate();
        rows.map(move |(at, &row)| (row, weight(at)))
    }

    /// The sum of the weights, without their signs.
    #[inline]
    pub fn volume(&self) -> f64 {
        if self.weights.is_empty() {
            self.rows.len() as f64
        } else {
            self.weights
                .iter()
                .map(|&weight| f64::from(weight.abs()))
                .sum()
        }
    }
}

impl<'a> Batch<'a> {
    /// The number of pieces.
    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the entries have weights.
    #[inline]
    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// Where the entries of the piece at `index` lie in `rows`.
    #[inline(always)]
    pub fn span(&self, index: usize) -> Range<usize> {
        let origin = self.bounds[0];
        (self.bounds[index] - origin) as usize..(self.bounds[index + 1] - origin) as usize
    }

    /// The piece at `index`.
    #[inline(always)]
    pub fn piece(&self, index: usize) -> Piece<'a> {
        let span = self.span(index);
        Piece {
            node: self.nodes[index],
            weights: self.weights.get(span.clone()).unwrap_or_default(),
            rows: &self.rows[span],
            last: !self.continues,
        }
    }

    /// All the pieces, in order.
    #[inline]
    pub fn pieces(self) -> impl Iterator<Item = Piece<'a>> {
        (0..self.len()).map(move |index| self.piece(index))
    }

    /// Some of the pieces, of which there is at least one.
    #[inline]
    pub fn slice(&self, pieces: Range<usize>) -> Self {
        let span = self.span(pieces.start).start..self.span(pieces.end - 1).end;
        Self {
            nodes: &self.nodes[pieces.clone()],
            bounds: &self.bounds[pieces.start..=pieces.end],
            weights: self.weights.get(span.clone()).unwrap_or_default(),
            rows: &self.rows[span],
            volumes: self.volumes.get(pieces).unwrap_or_default(),
            continues: self.continues,
        }
    }
}
