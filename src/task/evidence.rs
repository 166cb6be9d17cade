//! What a method leaves behind, from which the confidence in its labels can be worked out.

use crate::error::Result;
use crate::sets::Counters;
use crate::spill::Spool;

/// A byte of a belief counts sixteenths of a nat below the best community.
pub const STEPS_PER_NAT: f32 = 16.0;

/// The last soft beliefs of a run. Their communities may since have been renumbered or merged.
pub struct Beliefs {
    pub k: usize,
    /// For each node, a byte for each community.
    pub steps: Spool,
}

/// The votes that each node has had at the end of one pass.
pub struct Votes {
    pub counters: Counters,
    /// The number of communities that could be voted for.
    pub kinds: usize,
    /// If some nodes were labelled by their columns and not by their votes, the share of those that
    /// are expected to be wrong.
    pub doubt_of_columns: Option<f64>,
}

impl Beliefs {
    /// Sets `steps` to the beliefs of `count` nodes from the `first`.
    pub fn read(&self, first: usize, count: usize, steps: &mut Vec<u8>) -> Result<()> {
        steps.resize(count * self.k, 0);
        self.steps.read_at((first * self.k) as u64, steps)
    }
}
