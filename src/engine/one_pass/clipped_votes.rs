//! Adds up the votes that a column's rows have had, clipped so that no row counts for much more than a
//! typical one.

use crate::sets::{Counters, Node};
use crate::tuning::by_shares::{COLUMNS, LEAST_LIMIT, LOUDEST};

/// Adds up the votes of one column's rows after another's, and keeps a running mean of a row's votes, which
/// sets the clipping limit.
pub struct ClippedVotes {
    typical: f64,
    sums: Vec<u32>,
}

impl ClippedVotes {
    /// Clipped votes for `k` communities.
    pub fn new(k: usize) -> Self {
        Self {
            typical: u8::MAX.into(),
            sums: vec![0; k.next_multiple_of(2)],
        }
    }

    /// The most votes that one row counts for.
    #[inline]
    pub fn loudest(&self) -> u32 {
        (LEAST_LIMIT + LOUDEST * self.typical) as u32
    }

    /// The votes of `rows` for each community.
    #[inline]
    pub fn hear(&mut self, counters: &Counters, rows: &[Node]) -> &[u32] {
        counters.add_up_at_most(rows, self.loudest(), &mut self.sums);
        if !rows.is_empty() {
            let mean = f64::from(self.sums.iter().sum::<u32>()) / rows.len() as f64;
            self.typical += (mean - self.typical) / COLUMNS;
        }
        &self.sums
    }
}
