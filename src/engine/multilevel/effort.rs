//! How many runs and rounds a graph gets. It follows from the graph's size, and never from a clock.

use serde::{Deserialize, Serialize};

use crate::engine::level::memory_plan::MemoryPath;
use crate::store::Size;
use crate::tuning::effort::{
    ENTRIES_PER_NODE, MOST_ROUNDS, MOST_RUNS, NOTABLE_CORRECTION, UNNOTICED_ENTRIES, USUAL_ROUNDS,
};
use crate::tuning::multilevel::NEGLIGIBLE_GAIN;

/// The work that a search may do.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Effort {
    /// The number of independent runs from lone nodes, unless the verdict needs more.
    pub runs: u64,
    /// The most rounds in each run.
    pub rounds: u32,
    /// The most rounds in a run that is finding faint communities, which emerge slowly.
    pub faint_rounds: u32,
    /// Whether rounds go on while they gain anything at all.
    pub is_thorough: bool,
}

impl Effort {
    /// The effort for a graph of this `size` on this `path`, if the user has asked for `rounds`.
    pub fn new(size: Size, path: MemoryPath, rounds: Option<u32>) -> Self {
        let work = size.entries + ENTRIES_PER_NODE * size.nodes as u64;
        let runs = (UNNOTICED_ENTRIES / work.max(1)).clamp(1, MOST_RUNS);
        let (usual, faint) = match path {
            _ if runs > 1 => (MOST_ROUNDS, MOST_ROUNDS),
            MemoryPath::InMemory | MemoryPath::Streamed => (USUAL_ROUNDS, MOST_ROUNDS),
            MemoryPath::Divided => (1, 1),
        };
        Self {
            runs,
            rounds: rounds.unwrap_or(usual),
            faint_rounds: rounds.unwrap_or(faint),
            is_thorough: runs > 1 || rounds.is_some(),
        }
    }

    /// Whether another round is worth making after so many `rounds`, the last of which has `corrected` this
    /// much.
    pub fn goes_on(&self, rounds: u32, corrected: f64) -> bool {
        match self.is_thorough {
            true => rounds == 1 || corrected > NEGLIGIBLE_GAIN,
            false => corrected > NOTABLE_CORRECTION,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_graph_gets_several_runs_and_a_divided_one_a_single_round() {
        let effort = |nodes: usize, path, rounds| {
            let size = Size {
                nodes,
                columns: nodes,
                entries: 10 * nodes as u64,
                weighted: false,
            };
            let effort = Effort::new(size, path, rounds);
            (effort.runs, effort.rounds, effort.is_thorough)
        };
        assert_eq!(effort(100, MemoryPath::InMemory, None), (8, 10, true));
        assert_eq!(effort(1 << 20, MemoryPath::Streamed, None), (1, 2, false));
        assert_eq!(effort(1 << 20, MemoryPath::Divided, None), (1, 1, false));
        assert_eq!(effort(1 << 20, MemoryPath::Divided, Some(5)), (1, 5, true));
    }
}
