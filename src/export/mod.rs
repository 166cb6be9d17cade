//! Graphs and labels out.

mod graph;
mod labels;
mod parquet;
mod table;

pub use graph::{GraphFormat, write_graph};
pub use labels::LabelWriter;
