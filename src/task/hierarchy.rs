//! Communities at several scales, each nested in the next.

use super::{Census, LabelTable};

/// The result of clustering a graph that can be replayed.
pub struct Hierarchy {
    /// Each node's community at the finest level, which is the one that is printed. A node without
    /// an edge may have any label.
    pub finest: LabelTable,
    /// The other levels, from the finest to the coarsest.
    pub coarser: Vec<Tier>,
}

/// A level above the finest. It costs memory for each community, and none for each node.
pub struct Tier {
    /// For each community of the level below, the one that holds it here. The largest is number 0.
    pub parents: LabelTable,
    /// The counts of this level's communities.
    pub census: Census,
}

impl Hierarchy {
    /// A hierarchy of one level.
    pub fn flat(finest: LabelTable) -> Self {
        Self {
            finest,
            coarser: Vec::new(),
        }
    }
}
