//! The library's operations. Each opens an account for its budget, and joins the modules above.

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
