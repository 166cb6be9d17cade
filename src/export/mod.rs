//! Writes graphs, and the tables of a result such as its labels.

mod cell;
mod edge_table;
mod entries;
mod graph;
mod labels;
mod lines;
mod parquet;
mod selection;
mod table;
mod xml;

pub use graph::{GraphFormat, write_graph};
pub use labels::LabelWriter;
pub use selection::Selection;
