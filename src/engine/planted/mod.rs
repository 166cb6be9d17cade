//! The path for a few large planted communities: a spectral seed, and then sweeps.

pub mod cycle_sample;
pub mod seed;
pub mod small_components;
pub mod spectral;
pub mod sweeps;
pub mod unreached;
