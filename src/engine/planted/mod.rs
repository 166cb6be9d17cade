//! The fast path for a few large planted communities.
//!
//! A [`cycle_sample`] tells cheaply whether a graph could be of that kind. A spectral [`seed`] labels a
//! sample of the nodes, and [`sweeps`] grow it into a [`proposal`] for all of them.

pub mod cycle_sample;
pub mod proposal;
pub mod seed;
mod small_components;
pub mod sweeps;
pub mod unreached;
