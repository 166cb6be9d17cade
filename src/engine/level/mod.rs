//! The graph at any level of the multilevel method, and the sweeps that read it.

pub mod census;
pub mod components;
pub mod contract;
pub mod divide;
pub mod graph;
pub mod labelled;
pub mod links;
pub mod memory_plan;
pub mod parts;
pub mod pending;
pub mod scatter;
pub mod shuffle;
pub mod sizes;
pub mod volumes;
