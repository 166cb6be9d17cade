//! The library's operations. Each makes a context for its budget, and combines the modules that
//! `lib.rs` declares before this one.

mod access;
pub mod across;
mod cluster;
mod community_rows;
mod convert;
mod deliver;
pub mod exporting;
mod node_rows;
mod plan;
mod route;
mod spooling;

pub use cluster::{cluster, cluster_rows};
pub use convert::{Info, generate, import, info, score, score_under};
pub use exporting::{ExportOptions, export, export_with};
pub use plan::{Plan, Regime, RunPath, Shape, plan};
