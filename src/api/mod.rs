//! The library's operations. Each opens an account for its budget, and joins the modules above.

mod access;
mod cluster;
mod convert;
mod plan;
mod route;

pub use cluster::cluster;
pub use convert::{Info, export, generate, import, info, score};
pub use plan::{Plan, Regime, RunPath, Shape, plan};
