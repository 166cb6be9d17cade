//! From a stored block of columns to clusters of its nodes.
//!
//! A [`Block`] is turned into [`Groups`] of green nodes that share a neighbour. An [`Operator`]
//! multiplies by the matrix that the groups imply, a [`Subspace`] finds its leading eigenvectors,
//! and a [`Spectrum`] says how many of them stand clear of the noise.

mod block;
mod groups;
mod hubs;
mod kmeans;
mod matrices;
mod operator;
mod panel;
mod pockets;
mod spectrum;
mod subspace;
mod thinning;
mod tiles;
mod vectors;

pub use block::Block;
pub use groups::{Groups, GroupsBuilder};
pub use kmeans::squared_distance;
pub use matrices::GROUP_ENTRY_BYTES;
pub use operator::Operator;
pub use spectrum::{MOST_COMMUNITIES, Search, Spectrum, UNPLACED};
pub use subspace::Subspace;
pub use thinning::Thinning;
