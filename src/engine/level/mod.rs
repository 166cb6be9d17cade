//! The graph at any level of the multilevel method, and the sweeps that read it.
//!
//! A [`LevelGraph`] is the user's graph, a part of it, or a contraction. Its columns and labels may be
//! in memory, on disk or on a cluster, and only this module knows which. The operations above it ask
//! for a sweep, a [`census`], a [`contract`]ion, [`components`] or work on [`parts`].

mod blocks;
pub mod census;
pub mod components;
pub mod contract;
mod divide;
pub mod divided;
mod graph;
pub mod labelled;
pub mod links;
pub mod local;
pub mod memory_plan;
mod of_census;
pub mod overview;
pub mod parts;
pub mod pending;
pub mod scatter;
mod shuffle;
mod sizes;
pub mod tapes;
#[cfg(test)]
mod tests;
pub mod volumes;

pub use blocks::quantum;
pub use graph::LevelGraph;
pub use memory_plan::MemoryPlan;

use crate::remote::RemoteTask;

/// The shares of these sweeps that the workers of a cluster do.
pub const TASKS: [(&str, RemoteTask); 8] = [
    (census::remote::TASK, census::remote::serve),
    (census::remote::MERGE_TASK, census::remote::merge),
    parts::task::<components::Components>(),
    (contract::remote::TASK, contract::remote::serve),
    (divide::remote::TASK, divide::remote::serve),
    (divide::remote::MERGE_TASK, divide::remote::merge),
    (shuffle::TASK, shuffle::serve),
    (volumes::TASK, volumes::serve),
];
