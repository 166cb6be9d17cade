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
use crate::error::{Result, if_it_fits};
use crate::task::{LabelTable, Objective, Options};

/// The quality of some labels. Figures that need the truth, or the graph, are `None` without it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The number of nodes scored: those in both files if there is a truth.
    pub nodes: u64,
    /// How many of the scored nodes have the label −1. They count as misclassified, and as one community.
    pub unlabelled: u64,
    /// The number of communities among the labels.
    pub k: u64,
    /// The number of classes in the truth.
    pub true_k: Option<u64>,
    /// The share of nodes outside the best one-to-one matching of communities to classes.
    pub misclassified: Option<f64>,
    /// Normalised mutual information: the mutual information over the arithmetic mean of the two entropies.
    pub nmi: Option<f64>,
    /// Adjusted mutual information: `nmi`, adjusted so that chance scores 0 however many communities
    /// there are.
    pub ami: Option<f64>,
    /// The adjusted Rand index.
    pub ari: Option<f64>,
    /// The share of pairs in one community that are in one class.
    pub pairwise_precision: Option<f64>,
    /// The share of pairs in one class that are in one community.
    pub pairwise_recall: Option<f64>,
    /// Modularity at resolution 1, unless another is asked for. A node without a label adds nothing to it. There
    /// is none for a signed graph, or if the budget cannot count so many communities.
    pub modularity: Option<f64>,
    /// The value under the Constant Potts Model: the weight inside the communities, less `cpm_resolution` for
    /// each pair of nodes in one.
    pub cpm: Option<f64>,
    /// The resolution of `cpm`: the one that was asked for, or else the one that a run would pick.
    pub cpm_resolution: Option<f64>,
}

/// Scores the file of `labels`. The resolution of the `options` applies to modularity if that is the
/// objective, and otherwise to the Constant Potts Model.
pub fn score(
    context: &Context,
    labels: &Path,
    truth: Option<&Path>,
    graph: Option<ColumnFile>,
    options: &Options,
) -> Result<Score> {
    context.stage("score");
    let Joined {
        pairs,
        mut score,
        on_graph,
    } = join::join(
        context,
        labels,
        truth,
        options.label_column.as_deref(),
        graph.as_ref(),
    )?;
    if let Some(pairs) = pairs {
        agreement::measure(context, pairs, &mut score)?;
    }
    if let Some((file, labels)) = graph.zip(on_graph) {
        let graph = Graph::new(context, file, None)?;
        let labels = LabelTable::from_packed(context, labels.of, labels.nodes, labels.k);
        let describer = Describer::new(&graph);
        let [of_modularity, of_cpm] = match options.objective {
            Objective::Modularity => [options.resolution, None],
            _ => [None, options.resolution],
        };
        (score.cpm, score.cpm_resolution) = Some(describer.cpm(&labels, of_cpm)?).unzip();
        if graph.file.header.signed {
            context
                .observer
                .notice("the graph has negative weights, so there is no modularity");
        } else {
            let census = if_it_fits(describer.census(&labels))?;
            if census.is_none() {
                context.observer.notice("the communities are too many to count, so there is no modularity; raise --budget");
            }
            score.modularity = census.map(|census| census.modularity(of_modularity.unwrap_or(1.0)));
        }
    }
    Ok(score)
}
