//! The multilevel method, for graphs with many or uneven communities. `docs/method.md` explains it.
//!
//! [`search`] runs [`cycle`]s. A cycle gathers the nodes of a [`level`] into groups by [`moves`],
//! [`contract`]s the groups, clusters the contraction in the same way, and ends with a [`polish`].
//! A level whose tables do not fit is first cut into parts: see [`divide`] and [`conquer`].
//! [`room`] decides what fits.

mod by_rates;
pub mod choice;
mod coarsen;
pub mod cycle;
mod effort;
pub mod finish;
mod levels;
pub mod merge;
pub mod moves;
mod nest;
pub mod partition;
mod polish;
pub mod rates;
pub mod reassign;
pub mod scale;
pub mod search;
pub mod subgraphs;
#[cfg(test)]
mod tests;

pub use coarsen::tiers_of_few;
pub use finish::Found;
pub use scale::BROAD_RESOLUTION;
pub use search::{Start, search};

use crate::engine::level::{census, contract, divide, parts, shuffle, volumes};
use crate::remote::RemoteTask;

/// The workers' shares of the method, on a cluster.
pub const TASKS: [(&str, RemoteTask); 10] = [
    (parts::remote::TASK, parts::remote::serve),
    (contract::remote::TASK, contract::remote::serve),
    (census::remote::TASK, census::remote::serve),
    (divide::remote::TASK, divide::remote::serve),
    (moves::remote::TASK, moves::remote::serve),
    (nest::TASK, nest::serve),
    (polish::TASK, polish::serve),
    (reassign::remote::TASK, reassign::remote::serve),
    (shuffle::TASK, shuffle::serve),
    (volumes::TASK, volumes::serve),
];
