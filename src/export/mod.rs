//! Graphs and labels out, as text.

mod graph;
mod labels;

pub use graph::{GraphFormat, write_graph};
pub use labels::LabelWriter;
