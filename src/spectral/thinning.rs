//! Which entries of a column are kept.

use crate::columns::Piece;
use crate::random::{uniform, unordered};
use crate::sets::Node;

/// Drops whole rows, or single entries. Both ends of an edge agree on whether its entries are dropped.
#[derive(Clone, Copy)]
pub struct Thinning {
    /// One row in 2 to this power is kept, the same rows in every column.
    pub row_shift: u32,
    /// The share of the remaining rows that is kept, where they need not be numbered.
    pub row_share: f64,
    /// An entry lighter than this is kept in proportion to its weight, which is 1 if it has none.
    pub full_weight: f64,
    /// Seeds the choice of entries.
    pub seed: u64,
}

impl Thinning {
    /// Keeps every row, and every entry of at least `full_weight`.
    pub fn new(full_weight: f64, seed: u64) -> Self {
        Self {
            row_shift: 0,
            row_share: 1.0,
            full_weight,
            seed,
        }
    }

    /// The least shift that leaves at most `kept` entries of `degree`.
    pub fn shift_for(degree: f64, kept: f64) -> u32 {
        ((degree / kept).ceil().max(1.0) as u32)
            .next_power_of_two()
            .trailing_zeros()
    }

    /// The rows of `piece` that are kept. One row of every aligned run of 2^shift passes, and
    /// those that pass at one shift also pass at every smaller one.
    #[inline]
    pub fn apply<'a>(&self, piece: Piece<'a>, scratch: &'a mut Vec<Node>) -> &'a [Node] {
        let all_heavy = piece.weights.is_empty() && self.full_weight <= 1.0;
        if self.row_shift == 0 && self.row_share >= 1.0 && all_heavy {
            return piece.rows;
        }
        let mask = (1 << self.row_shift) - 1;
        let shared =
            |row: Node| self.row_share >= 1.0 || uniform(!self.seed, row.into()) < self.row_share;
        let sampled = |row: Node| {
            let Node(bits) = row;
            ((bits ^ bits >> 1 ^ bits >> 5 ^ bits >> 11 ^ bits >> 17) & mask == 0) & shared(row)
        };
        let heavy = |row, weight| {
            uniform(self.seed, unordered(piece.node.0, row)) * self.full_weight < f64::from(weight)
        };
        scratch.resize(piece.rows.len(), Node(0));
        let mut kept = 0;
        for (row, weight) in piece.entries() {
            scratch[kept] = row;
            kept += usize::from(sampled(row) & (all_heavy || heavy(row.0, weight)));
        }
        &scratch[..kept]
    }
}
