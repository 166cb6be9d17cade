//! How good some labels are: against the truth, and on the graph.

mod agreement;
mod chance;
mod join;

use std::path::Path;

use serde::Serialize;

use self::join::Joined;
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::engine::Graph;
use crate::engine::describe::Describer;
use crate::error::Result;
use crate::task::LabelTable;

/// The quality of some labels. Figures that need the truth, or the graph, are `None` without it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The nodes scored: those in both files if there is a truth.
    pub nodes: u64,
    /// How many of them have the label −1. They count as misclassified, and as one community.
    pub unlabelled: u64,
    /// The communities among the labels.
    pub k: u64,
    /// The classes in the truth.
    pub true_k: Option<u64>,
    /// The share of nodes outside the best one-to-one matching of communities to classes.
    pub misclassified: Option<f64>,
    /// Mutual information over the arithmetic mean of the two entropies.
    pub nmi: Option<f64>,
    /// The same, adjusted so that chance scores 0 however many communities there are.
    pub ami: Option<f64>,
    /// The adjusted Rand index.
    pub ari: Option<f64>,
    /// The share of pairs in one community that are in one class.
    pub pairwise_precision: Option<f64>,
    /// The share of pairs in one class that are in one community.
    pub pairwise_recall: Option<f64>,
    /// Modularity at resolution 1. A node without a label adds nothing to it.
    pub modularity: Option<f64>,
}

/// Scores the file of `labels`.
pub fn score(
    context: &Context,
    labels: &Path,
    truth: Option<&Path>,
    graph: Option<ColumnFile>,
) -> Result<Score> {
    context.stage("score");
    let Joined {
        pairs,
        mut score,
        on_graph,
    } = join::join(context, labels, truth, graph.as_ref())?;
    if let Some(pairs) = pairs {
        agreement::measure(context, pairs, &mut score)?;
    }
    if let Some((file, labels)) = graph.zip(on_graph) {
        let graph = Graph::new(context, file, None)?;
        let labels = LabelTable::from_packed(context, labels.of, labels.nodes, labels.k);
        score.modularity = Some(Describer::new(&graph).census(&labels)?.modularity(1.0));
    }
    Ok(score)
}
