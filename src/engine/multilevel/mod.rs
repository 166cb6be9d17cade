//! The multilevel method: Leiden's local moves, refinement and contraction, on column files.
//!
//! It needs 8 bytes a node, and refines if it has 16. Nothing is sized by the edges or by K².

mod contract;
mod leiden;
mod level;
mod links;
mod merge;
mod moves;
mod search;

pub use search::{LEAST_PASSES, least_bytes, search};
