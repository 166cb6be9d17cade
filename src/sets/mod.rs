//! Compact tables indexed by node.

mod bits;
mod counters;
mod forest;
mod matching;
mod packed;

pub use bits::NodeSet;
pub use counters::{Counters, Detail};
pub use forest::Forest;
pub use matching::{Cell, best_matching};
pub use packed::Packed;

/// A node's number in a column file, below the file's node count.
pub type Node = u32;
/// A community's number.
pub type Community = u32;
/// Stands for no node or no community. No file has this many nodes.
pub const NONE: u32 = u32::MAX;
