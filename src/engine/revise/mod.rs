//! Clusters a graph that can be replayed, and revises the result as the options ask.

mod levels;

use super::{Graph, replay};
use crate::error::Result;
use crate::task::{Finding, Hierarchy, Options};

/// Clusters `graph`. At each level the communities are numbered from the largest.
pub fn cluster(graph: &Graph, options: &Options) -> Result<(Hierarchy, Finding)> {
    let (mut hierarchy, finding) = replay::cluster(graph, options)?;
    if !options.is_free() && options.insists_on_levels() && graph.file.entries() > 0 {
        graph.lift_limit();
        let labels = { hierarchy }.finest.only(graph.linked())?;
        hierarchy = levels::around(graph, options, labels, options.insists_on_finer_levels())?;
    }
    Ok((hierarchy, finding))
}
