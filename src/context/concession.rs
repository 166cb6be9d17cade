//! What a run went without, and what would have allowed it. Each front end has its own words.

use serde::Serialize;

/// A stage gave way for lack of memory or passes, so the result may be worse than it could be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Concession {
    /// The work that the run went without.
    pub forgone: Forgone,
    /// What would have allowed the forgone work.
    pub remedy: Remedy,
}

/// Work that a run can do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Forgone {
    /// A larger block of columns for the seed.
    LargerBlock,
    /// A search for more communities than a seed can hold.
    MoreCommunities,
    /// A counter for each node and community, in one pass.
    Counters,
    /// Soft beliefs in place of hard labels.
    SoftBeliefs,
    /// The sweeps that would have let the labels settle.
    Sweeps,
    /// A trial split of a community that may be two.
    Split,
    /// The multilevel method, beside the spectral one.
    Multilevel,
    /// Clustering the graph as a whole. It was cut into parts instead.
    Undivided,
    /// Further rounds or starts of the multilevel method.
    Rounds,
    /// The list of communities in the report.
    CommunityList,
    /// The levels of the hierarchy, and the choice among them.
    Levels,
    /// A search for small components.
    Components,
    /// Beginning from the given labels. The graph was clustered afresh, and the given labels only name
    /// the result.
    Start,
    /// Sharing out a community among the known labels in it. The whole community got the commonest
    /// label instead.
    Diffusion,
    /// Learning what the weights mean. A larger weight counted as more edges.
    Weights,
}

/// What a run was short of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Remedy {
    /// A larger budget, with the bytes that would do if they are known.
    Budget(Option<u64>),
    /// A higher limit on the passes.
    Passes,
    /// A graph that can be read more than once.
    Replay,
}
