//! The multilevel method, which suits graphs with many or uneven communities.
//!
//! There are three operations, each written once: [`moves`] of single nodes, the [`merge`] of
//! communities, and their [`split`]. A [`cycle`] makes moves on a graph and on its contractions, and a
//! run is a few [`rounds`] of cycles. All work in one [`Workspace`].

mod best;
pub mod cycle;
mod effort;
pub mod grouping;
pub mod merge;
pub mod moves;
pub mod nest;
pub mod potts;
mod rounds;
pub mod split;
#[cfg(test)]
mod tests;
pub mod tiers;
mod workspace;

pub use best::{Best, PLENTY_FACTOR, Run};
pub use workspace::Workspace;
