//! Imports a graph from any supported file into a column file, within the budget.
//!
//! A reader for each format hands edges to a [`Collector`], whose dictionary numbers the nodes. An external
//! sort then gathers each node's edges into its column, in random column order.

mod archive;
mod collector;
mod ends;
mod feeder;
mod file_names;
mod filter;
mod folder;
mod formats;
mod given;
mod imported;
mod input;
mod join;
mod label_column;
mod label_file;
mod label_lists;
mod level_file;
mod members;
mod node_list;
mod part;
mod partition;
mod source;
pub mod spread;
mod suspects;
mod transpose;
mod update;

pub use ends::{Choice, Columns, Profile, Sample};
pub use feeder::Feeder;
pub use folder::files_in;
pub use formats::note_sign;
pub use given::Given;
pub use imported::Imported;
pub use input::{Format, Input, Repeats};
pub use label_file::{LabelFile, Purpose, read_labels, warn_of_placeholder};
pub use level_file::{Start, level_count};
pub use source::{Source, spool};
pub use transpose::{column_order, shuffled};

use self::collector::Collector;
