//! Hands a result to its sink, as rows.

use super::community_rows::{changes, communities, links};
use super::node_rows::NodeRows;
use crate::engine::consensus::node_votes;
use crate::engine::describe::{Confidence, Describer};
use crate::engine::{Goal, Graph};
use crate::error::Result;
use crate::report::atlas;
use crate::sets::NodeSet;
use crate::task::{Finding, Hierarchy, LabelTable, Objective, Options, RowSink};
use crate::weighing::Weighing;

/// Gives `sink` the rows of `hierarchy` that the `options` ask for, and stores the communities' counts
/// in `finding`.
pub fn result(
    graph: &Graph,
    options: &Options,
    hierarchy: Hierarchy,
    finding: &mut Finding,
    sink: &mut dyn RowSink,
) -> Result<()> {
    let context = &graph.context;
    // A known node keeps its label even if it has no edge, and so does every node under some objectives.
    let labels_all = options.known.is_some() || Goal::of(options).criterion.is_local();
    let mut levels = Vec::new();
    if options.levels || options.page {
        levels = hierarchy.tables(context.ledger.free() / 4 * 3)?;
    }
    let mut labels = hierarchy.select(context, options.level_to_pick(), finding)?;
    if options.page {
        labels.spill()?;
        finding.atlas = Some(atlas(graph, &mut levels, &finding.namings, labels_all)?);
    }
    if !options.levels {
        levels.clear();
    }
    let describer = Describer::new(graph);
    let lacks_cpm = options.objective == Objective::Cpm && finding.cpm.is_none();
    if options.communities || options.links || options.confidence || lacks_cpm {
        labels.settle(describer.spare())?;
    }
    if lacks_cpm {
        (finding.cpm, finding.resolution) =
            Some(describer.cpm(&labels, finding.resolution.or(options.resolution))?).unzip();
    }
    if options.communities {
        if finding.census.is_none() {
            finding.census = Some(describer.census(&labels)?);
        }
        communities(graph, &labels, finding, sink)?;
    }
    let linked = graph.linked().filter(|_| !labels_all);
    if options.links {
        links(graph, &labels, finding.naming(), sink)?;
    }
    if let Some((start, naming)) = finding
        .start
        .take()
        .zip(finding.naming())
        .filter(|_| options.changes)
    {
        changes(context, &start, &labels.only(linked)?, naming, sink)?;
    }
    let votes = (options.confidence && options.is_consensus())
        .then(|| node_votes(context, &labels.only(linked)?, &finding.runs))
        .transpose()?;
    let confidence = match &votes {
        Some(votes) => Some(by_votes(votes, finding.runs.len())),
        None if options.confidence => Some(by_model(graph, &labels, finding)?),
        None => None,
    };
    let mut rows = NodeRows::new(context, &labels, linked)
        .with_levels(&levels, &finding.namings, finding.coarser.len())
        .with_sweep(&finding.sweep)
        .named_by(finding.naming())
        .judged_by(confidence);
    graph
        .file
        .id_runs(|first, ids| rows.give(first, ids, sink))?;
    let expected_errors = { rows }.expected_errors();
    finding.expected_errors = expected_errors;
    Ok(())
}

/// Each node's confidence under a consensus: its number of `votes`, as a share of the `runs`.
fn by_votes(votes: &LabelTable, runs: usize) -> Confidence<'_> {
    let mut votes = votes.reader();
    Box::new(move |node, _| Ok(votes.next(node)?.map_or(0, u32::from) as f32 / runs as f32))
}

/// Each node's confidence in `labels` under the block model. `finding` is what the run found with those
/// labels.
fn by_model(
    graph: &Graph,
    labels: &LabelTable,
    finding: &mut Finding,
) -> Result<Confidence<'static>> {
    let beliefs = finding.beliefs.take();
    let mut of_model = match finding.weighing {
        Weighing::AsGiven => {
            Describer::new(graph).confidence(labels, beliefs, &mut finding.census)?
        }
        weighing => {
            Describer::new(&graph.reweighed(weighing)?).confidence(labels, beliefs, &mut None)?
        }
    };
    let known = finding.known.take();
    let guessed = finding.guessed.take();
    let by_chance = 1.0 / labels.k as f32;
    let holds = |set: &Option<NodeSet>, node| set.as_ref().is_some_and(|set| set.contains(node));
    let of_any = move |node, community| match (holds(&known, node), holds(&guessed, node)) {
        (true, _) => Ok(1.0),
        (_, true) => Ok(by_chance),
        _ => of_model(node, community),
    };
    Ok(Box::new(of_any))
}
