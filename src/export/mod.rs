//! Graphs and labels out, as text.

mod graph;
mod labels;
mod table;

pub use graph::{GraphFormat, write_graph};
pub use labels::LabelWriter;
