//! The multilevel method, for graphs with many or uneven communities. `docs/method.md` explains it.
//!
//! [`search`] runs [`cycle`]s. A cycle gathers the nodes of a [`level`] into groups by [`moves`],
//! [`contract`]s the groups, clusters the contraction in the same way, and ends with a [`polish`].
//! A level whose tables do not fit is first cut into parts: see [`divide`] and [`conquer`].
//! [`room`] decides what fits.

mod by_rates;
pub(super) mod choice;
mod coarsen;
pub(super) mod connect;
pub(super) mod conquer;
pub(super) mod contract;
pub(super) mod count;
pub(super) mod cycle;
mod divide;
mod effort;
pub(super) mod finish;
pub(super) mod labelled;
pub(super) mod level;
mod levels;
pub(super) mod links;
mod merge;
mod moves;
mod nest;
pub(super) mod partition;
pub(super) mod pending;
mod polish;
pub(super) mod rates;
pub(super) mod reassign;
mod room;
pub(super) mod scale;
pub(super) mod scatter;
pub(super) mod search;
mod shuffle;
mod sizes;
pub(super) mod subgraphs;
#[cfg(test)]
mod tests;
mod volumes;

pub use coarsen::tiers_of_few;
pub use finish::Found;
pub use room::{COMMUNITY_BYTES, Path, Room};
pub use scale::BROAD_RESOLUTION;
pub use search::{Start, search};

use crate::remote::Errand;

/// The workers' shares of the method, on a cluster.
pub const ERRANDS: [(&str, Errand); 10] = [
    (conquer::remote::ERRAND, conquer::remote::serve),
    (contract::remote::ERRAND, contract::remote::serve),
    (count::remote::ERRAND, count::remote::serve),
    (divide::remote::ERRAND, divide::remote::serve),
    (moves::remote::ERRAND, moves::remote::serve),
    (nest::ERRAND, nest::serve),
    (polish::ERRAND, polish::serve),
    (reassign::remote::ERRAND, reassign::remote::serve),
    (shuffle::ERRAND, shuffle::serve),
    (volumes::ERRAND, volumes::serve),
];
