//! Entry points for this repository's own Python package and benchmarks. This module is no part of the
//! supported interface, and changes without notice.

mod adjacency;
mod frame;
pub mod kernels;

pub use adjacency::adjacency_file;
pub use frame::frame_ends;

pub use crate::api::across::{Across, Assignment, Edges, cluster_across, perform, read_names};
pub use crate::api::exporting::export_renamed;
pub use crate::import::spread::NameRange;
pub use crate::import::{Choice, Feeder};
pub use crate::remote::{Order, RemoteBlob, Workers};

pub use crate::text::DOUBLE_COLON;

use std::path::PathBuf;

use crate::context::Context;
use crate::{Input, Resources, Result};

/// The files that `paths` stand for, each of which may be a folder of parts.
pub fn files_in(paths: &[PathBuf], resources: &Resources) -> Result<Vec<PathBuf>> {
    let found = crate::import::files_in(&Context::new(resources), paths)?;
    Ok(found.into_iter().map(|found| found.path).collect())
}

/// Whether the file at `path` has a column for each level, as `--levels` writes it.
pub fn has_levels(path: &std::path::Path, resources: &Resources) -> bool {
    crate::import::level_count(&Context::new(resources), path).is_ok_and(|count| count.is_some())
}

/// Notes in `input` how the caller chose the source and target columns, and whether it found the files
/// in a folder.
pub fn note_origin(input: &mut Input<'_>, choice: Choice, is_part: bool) {
    (input.choice, input.is_part) = (choice, is_part);
}

/// Edges between nodes numbered from 0 and below `nodes`, with weights of any size.
pub fn precise_edges<'a>(
    nodes: u32,
    edges: impl Iterator<Item = (u32, u32, f64)> + 'a,
) -> Input<'a> {
    Input::precise_edges(nodes, edges)
}

/// Edges between ids of any kind, which `feed` hands over.
pub fn fed_edges<'a>(
    weighted: bool,
    feed: impl FnOnce(&mut Feeder<'_>) -> Result<()> + 'a,
) -> Input<'a> {
    Input::fed(weighted, feed)
}
