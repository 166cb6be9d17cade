//! Graphs and labels out.

mod cell;
mod graph;
mod labels;
mod lines;
mod parquet;
mod table;

pub use graph::{GraphFormat, write_graph};
pub use labels::LabelWriter;
