//! How many starts and rounds a graph gets. These are pure functions of its size and the evidence.

use crate::engine::level::memory_plan::MemoryPath;
use crate::store::Size;

/// A node takes about as long as this many entries.
const ENTRIES_PER_NODE: u64 = 8;
/// A round over this many entries takes about a tenth of a second, which nobody waits for.
const UNNOTICED_ENTRIES: u64 = 1_000_000;
/// The best of this many starts is seldom bettered by more.
const MOST_STARTS: u64 = 8;
/// A small graph has settled long before this many rounds.
const MOST_ROUNDS: u32 = 10;
/// The second round makes most of what further rounds can gain.
const USUAL_ROUNDS: u32 = 2;
/// A round that corrected this much modularity has left enough for another to find.
const NOTABLE_CORRECTION: f64 = 1e-3;
/// The resolution has settled when a refit changes it by less than this factor.
const SETTLED_RESOLUTION: f64 = 1.25;

/// If communities keep less than this share of the edges, a round misplaces many nodes.
pub const FAINT_SHARE: f64 = 0.6;
/// A few small communities are seldom significant, but they hold less than this share of the nodes.
const HALF_FOUND_SHARE: f64 = 0.25;
/// With more doubt than this, the communities are dense spots and whatever nodes lie nearest to them.
const HALF_FOUND_DOUBT: f64 = 0.15;

/// What a first round under the block model has shown.
#[derive(Clone, Copy, Debug)]
pub struct Signs {
    /// Whether the nodes of each community are alike.
    pub fits_model: bool,
    /// Whether the edges between the communities follow larger ones.
    pub has_coarser_level: bool,
    /// The share of the edges that lie inside the communities.
    pub share_inside: f64,
    /// The share of the nodes whose communities are not significant.
    pub share_unexplained: f64,
    /// The share of the nodes that are expected to be misplaced, or 0 if that is not known.
    pub doubt: f64,
}

impl Signs {
    /// Whether the communities are faint, and many of them have yet to emerge.
    pub fn is_half_found(&self) -> bool {
        let is_unsettled =
            self.share_unexplained > HALF_FOUND_SHARE || self.doubt > HALF_FOUND_DOUBT;
        self.share_inside < FAINT_SHARE && is_unsettled
    }

    /// Whether the block model may hold. Communities that are half found have unlike nodes even so.
    pub fn trusts_model(&self) -> bool {
        self.fits_model || self.is_half_found()
    }
}

/// The work that a search may do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    /// The times that it starts from lone nodes.
    pub starts: u64,
    /// The most rounds from each start.
    pub rounds: u32,
    /// Whether rounds go on while they gain anything at all.
    pub is_thorough: bool,
    /// Whether the rounds may yet be raised.
    is_open: bool,
}

impl Effort {
    /// The effort for a graph of this `size` on this `path`, if the user has asked for `rounds`.
    pub fn new(size: Size, path: MemoryPath, rounds: Option<u32>) -> Self {
        let work = size.entries + ENTRIES_PER_NODE * size.nodes as u64;
        let starts = (UNNOTICED_ENTRIES / work.max(1)).clamp(1, MOST_STARTS);
        let is_small = starts > 1;
        let usual = match path {
            _ if is_small => MOST_ROUNDS,
            MemoryPath::InMemory | MemoryPath::Streamed => USUAL_ROUNDS,
            MemoryPath::Divided => 1,
        };
        Self {
            starts,
            rounds: rounds.unwrap_or(usual),
            is_thorough: is_small || rounds.is_some(),
            is_open: rounds.is_none() && path != MemoryPath::Divided,
        }
    }

    /// The rounds by rates that may follow a first one, which has shown these `signs`.
    pub fn rounds_by_rates(&self, signs: Signs) -> u32 {
        let further = self.rounds - 1;
        if self.is_thorough || !self.is_open {
            return further;
        }
        match (signs.trusts_model(), signs.has_coarser_level) {
            // The level that is printed is another.
            (false, true) => 0,
            (false, false) => further,
            (true, _) if signs.share_inside < FAINT_SHARE => MOST_ROUNDS,
            // Some communities may be unions, which one round splits.
            (true, true) => further,
            (true, false) => 0,
        }
    }

    /// Whether another round is worth its time, after one that `corrected` this much modularity
    /// and whose result calls for a resolution that is `drift` times its own.
    pub fn goes_on(&self, corrected: f64, drift: f64) -> bool {
        let has_settled = drift.max(1.0 / drift) < SETTLED_RESOLUTION;
        self.is_thorough || corrected > NOTABLE_CORRECTION || !has_settled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size(nodes: usize, entries: u64) -> Size {
        Size {
            nodes,
            columns: nodes,
            entries,
            weighted: false,
        }
    }

    #[test]
    fn smaller_graphs_get_more_starts_and_rounds_unless_the_user_says_otherwise() {
        for (size, path, asked, starts, rounds) in [
            (size(34, 156), MemoryPath::InMemory, None, 8, 10),
            (size(20_000, 90_000), MemoryPath::InMemory, None, 4, 10),
            (size(120_000, 370_000), MemoryPath::InMemory, None, 1, 2),
            (
                size(1_000_000, 15_000_000),
                MemoryPath::Streamed,
                None,
                1,
                2,
            ),
            (
                size(10_000_000, 150_000_000),
                MemoryPath::Divided,
                None,
                1,
                1,
            ),
            (
                size(10_000_000, 150_000_000),
                MemoryPath::Divided,
                Some(3),
                1,
                3,
            ),
            (size(34, 156), MemoryPath::InMemory, Some(1), 8, 1),
        ] {
            let effort = Effort::new(size, path, asked);
            assert_eq!((effort.starts, effort.rounds), (starts, rounds), "{size:?}");
        }
    }

    #[test]
    fn rounds_by_rates_go_where_they_may_change_what_is_printed() {
        for (path, asked, fits_model, has_coarser_level, shares, rounds) in [
            (MemoryPath::Streamed, None, true, false, [0.7, 0.0], 0),
            (MemoryPath::Streamed, None, true, false, [0.4, 0.0], 10),
            (MemoryPath::Streamed, None, true, true, [0.4, 0.0], 10),
            (MemoryPath::Streamed, None, true, true, [0.7, 0.0], 1),
            (MemoryPath::Streamed, None, false, true, [0.4, 0.0], 0),
            (MemoryPath::Streamed, None, false, false, [0.4, 0.0], 1),
            (MemoryPath::Streamed, None, false, false, [0.4, 0.5], 10),
            (MemoryPath::Streamed, None, false, false, [0.7, 0.5], 1),
            (MemoryPath::Streamed, Some(3), true, false, [0.7, 0.0], 2),
            (MemoryPath::Divided, None, true, false, [0.4, 0.0], 0),
        ] {
            let [share_inside, share_unexplained] = shares;
            let effort = Effort::new(size(1_000_000, 15_000_000), path, asked);
            let signs = Signs {
                fits_model,
                has_coarser_level,
                share_inside,
                share_unexplained,
                doubt: 0.0,
            };
            assert_eq!(effort.rounds_by_rates(signs), rounds, "{path:?} {signs:?}");
        }
    }

    #[test]
    fn faint_communities_with_many_doubtful_nodes_are_half_found() {
        for (share_inside, doubt, expected) in
            [(0.2, 0.3, true), (0.2, 0.1, false), (0.7, 0.3, false)]
        {
            let signs = Signs {
                fits_model: false,
                has_coarser_level: false,
                share_inside,
                share_unexplained: 0.0,
                doubt,
            };
            assert_eq!(signs.is_half_found(), expected, "{signs:?}");
        }
    }

    #[test]
    fn a_large_graph_gets_another_round_only_for_a_reason() {
        for (asked, corrected, drift, expected) in [
            (None, 1e-4, 1.0, false),
            (None, 1e-2, 1.0, true),
            (None, 1e-4, 1.5, true),
            (None, 1e-4, 0.5, true),
            (Some(5), 1e-4, 1.0, true),
        ] {
            let effort = Effort::new(size(1_000_000, 15_000_000), MemoryPath::Streamed, asked);
            assert_eq!(
                effort.goes_on(corrected, drift),
                expected,
                "{corrected} {drift}"
            );
        }
    }
}
