//! Compact tables indexed by node.

mod bits;
mod counters;
mod forest;
mod ids;
mod matching;
mod packed;
mod planes;
mod ranks;
mod shared;
mod sieve;

pub use bits::NodeSet;
pub use counters::{Counters, Detail};
pub use forest::Forest;
pub use ids::{Community, Node};
pub use matching::{Cell, best_matching};
pub use packed::Packed;
pub use planes::Planes;
pub use ranks::Ranks;
pub use shared::{SharedForest, SharedSet};
pub use sieve::{Side, Sieve};

/// Stands for a missing number in a table of numbers. No file has this many nodes.
pub const NONE: u32 = u32::MAX;
