//! For this repository's own Python package and benchmarks. It is no part of the supported
//! interface, and changes without notice.

mod adjacency;
mod frame;
pub mod kernels;

pub use adjacency::adjacency_file;
pub use frame::frame_ends;

pub use crate::api::across::{Across, Assignment, Edges, cluster_across, perform, read_names};
pub use crate::import::spread::NameRange;
pub use crate::import::{Feeder, files_in};
pub use crate::remote::{Order, RemoteBlob, Workers};

use crate::{Input, Result};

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
