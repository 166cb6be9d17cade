//! Levels around labels that options have fixed, such as a given K or modularity's.

use crate::engine::Graph;
use crate::engine::driver;
use crate::engine::multilevel::search::within;
use crate::error::{Result, if_it_fits};
use crate::task::{Hierarchy, LabelTable, Options};

/// The hierarchy in which `labels` are printed. With `seeks_finer`, the graph is clustered as if
/// nothing were told, for the level below them.
pub fn around(
    graph: &Graph,
    options: &Options,
    mut labels: LabelTable,
    seeks_finer: bool,
) -> Result<Hierarchy> {
    labels.make_way()?;
    let mut fine = None;
    if seeks_finer {
        labels.spill()?;
        fine = if_it_fits(finest(graph, options.seed))?.filter(|fine| fine.k > labels.k);
    }
    within(graph, options, |search| search.around(labels, fine)).map(|found| found.into_hierarchy())
}

/// The finest communities that the graph alone gives.
fn finest(graph: &Graph, seed: u64) -> Result<LabelTable> {
    let untold = Options {
        seed,
        ..Options::default()
    };
    // What this run goes without takes nothing from the labels that are printed.
    let (hierarchy, _) = graph
        .context
        .without_concessions(|| driver::cluster(graph, &untold))?;
    let mut labels = hierarchy.finest.only(graph.linked())?;
    labels.spill()?;
    Ok(labels)
}
