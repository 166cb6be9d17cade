//! Growing and polishing a seed over a graph that can be replayed, for up to 64 communities.
//!
//! Hard labels take ⌈log₂K⌉ bits a node, rounded up to a power of two. One more bit marks the nodes
//! with an edge, and one more, if it fits, those still in doubt.

mod beliefs;

mod grow;
mod kernel;
mod model;
mod polish;
mod split;
mod tally;

pub use beliefs::Softening;
pub use grow::{grow, scatter};
pub use kernel::{Mode, Mover, Worker};
pub use model::Model;
pub use polish::{Polished, SOFT_BELIEFS, Settled, beliefs_would_help};
pub use tally::Tally;

use crate::remote::{Portable, RemoteTask};

/// The tasks in which a cluster's workers sweep over hard labels and over soft beliefs.
pub const TASKS: [(&str, RemoteTask); 2] = [
    (Mover::TASK, Mover::serve),
    (beliefs::remote::TASK, beliefs::remote::serve),
];
