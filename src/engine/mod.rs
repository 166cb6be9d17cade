//! The default method. `docs/method.md` explains it, and [`driver`] is the place to start reading.
//!
//! Each module imports only from those above it in this list.
//!
//! - [`graph`] is the user's graph, and [`level`] sweeps it or any graph that is made from it.
//! - [`objective`] says what is maximised, and a [`partition`] holds labels with their statistics.
//! - [`overlaps`] compares two partitions, and [`follow`] names one after the other.
//! - [`multilevel`] moves, merges and splits, under any objective.
//! - [`planted`] is the fast path for a few large communities, and [`one_pass`] its form for a stream.
//! - [`describe`] says more about final labels.
//! - [`weights`] learns what the weights mean, and [`consensus`] what several runs have in common.
//! - [`subgraphs`] makes a graph of each community.
//! - [`goal`] is what the user asked for, and an [`answer`] is what is printed.
//! - [`constraints`] and [`warm_start`] serve a given K, known labels, size limits and a start.
//! - [`driver`] runs all of that, and [`remote_tasks`] lists what a cluster's workers do of it.

mod dispersion;
mod graph;
mod weight_moments;

pub mod level;

mod objective;
mod partition;

mod follow;
pub mod overlaps;
mod random_components;

mod diffusion;
mod multilevel;

pub mod consensus;
pub mod describe;
pub mod one_pass;
pub mod planted;
mod subgraphs;
mod weights;

mod answer;
mod goal;

mod constraints;
mod warm_start;

pub mod driver;
pub mod remote_tasks;

#[cfg(test)]
mod test_matrix;

pub use goal::Goal;
pub use graph::Graph;
