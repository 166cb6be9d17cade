//! Hands a result to its sink, as rows.

use super::node_rows::NodeRows;
use crate::columns::NameTable;
use crate::engine::describe::{Confidence, Describer};
use crate::engine::{Goal, Graph};
use crate::error::Result;
use crate::report::atlas;
use crate::sets::{Community, Node, NodeSet};
use crate::task::{CommunityRow, Finding, Hierarchy, LabelTable, Objective, Options, RowSink};
use crate::weighing::Weighing;

/// Names take at most one part in this many of the memory. The rest are read from disk.
const NAMES_DIVISOR: usize = 4;

/// Gives `sink` the rows of `hierarchy` that the `options` ask for, and `finding` its counts.
pub fn result(
    graph: &Graph,
    options: &Options,
    hierarchy: Hierarchy,
    finding: &mut Finding,
    sink: &mut dyn RowSink,
) -> Result<()> {
    let context = &graph.context;
    let mut levels = Vec::new();
    if options.levels || options.page {
        levels = hierarchy.tables(context.ledger.free() / 4 * 3)?;
    }
    let mut labels = hierarchy.select(context, options.level_to_pick(), finding)?;
    if options.page {
        labels.spill()?;
        let printed = finding.coarser.len();
        finding.atlas = Some(atlas(graph, &mut levels, printed, finding.naming.as_ref())?);
    }
    if !options.levels {
        levels.clear();
    }
    let describer = Describer::new(graph);
    let lacks_cpm = options.objective == Objective::Cpm && finding.cpm.is_none();
    if options.communities || options.confidence || lacks_cpm {
        labels.settle(describer.spare())?;
    }
    if lacks_cpm {
        (finding.cpm, finding.resolution) =
            Some(describer.cpm(&labels, options.resolution)?).unzip();
    }
    if options.communities {
        if finding.census.is_none() {
            finding.census = Some(describer.census(&labels)?);
        }
        communities(graph, &labels, finding, sink)?;
    }
    let mut confidence = None;
    if options.confidence {
        let beliefs = finding.beliefs.take();
        let mut of_model = match finding.weighing {
            Weighing::AsGiven => describer.confidence(&labels, beliefs, &mut finding.census)?,
            weighing => Describer::new(&graph.reweighed(weighing)?)
                .confidence(&labels, beliefs, &mut None)?,
        };
        let known = finding.known.take();
        let guessed = finding.guessed.take();
        let by_chance = 1.0 / labels.k as f32;
        let holds =
            |set: &Option<NodeSet>, node| set.as_ref().is_some_and(|set| set.contains(node));
        let of_any = move |node, community| match (holds(&known, node), holds(&guessed, node)) {
            (true, _) => Ok(1.0),
            (_, true) => Ok(by_chance),
            _ => of_model(node, community),
        };
        confidence = Some(Box::new(of_any) as Confidence<'_>);
    }
    // A known node keeps its label even if it has no edge, and so does every node under some objectives.
    let labels_all = options.known.is_some() || Goal::of(options).criterion.is_local();
    let linked = graph.linked().filter(|_| !labels_all);
    let mut rows = NodeRows::new(context, &labels, linked)
        .with_levels(&levels, finding.coarser.len())
        .named_by(finding.naming.as_ref())
        .judged_by(confidence);
    graph
        .file
        .id_runs(|first, ids| rows.give(first, ids, sink))?;
    finding.expected_errors = { rows }.expected_errors();
    Ok(())
}

/// Gives `sink` a row for each community of `labels`, which are counted in `finding`.
fn communities(
    graph: &Graph,
    labels: &LabelTable,
    finding: &mut Finding,
    sink: &mut dyn RowSink,
) -> Result<()> {
    let context = &graph.context;
    context.stage("members");
    let parents = match finding.coarser.first_mut() {
        Some(tier) => Some(&*tier.parents.load()?),
        None => None,
    };
    let (Some(census), Some(sizes)) = (&finding.census, &finding.sizes) else {
        return Ok(());
    };
    let mut names = NameTable::new(context, &graph.file, context.ledger.free() / NAMES_DIVISOR)?;
    let conductance = census.conductance();
    Describer::new(graph).leaders(labels, labels.k, |at, leaders| {
        let community = Community::at(at);
        let naming = finding.naming.as_ref();
        let mut digits = itoa::Buffer::new();
        let members = leaders.nodes().map(|node| Ok(names.get(node)?.to_string()));
        Ok(sink.community(&CommunityRow {
            community: naming.map_or(community.0, |naming| naming.number(community)),
            word: naming.and_then(|naming| naming.word(community, &mut digits)),
            parent: parents.map(|of| of.get(Node::at(at))),
            size: sizes.get(at),
            internal_share: census.internal_share(at) as f32,
            conductance: conductance(at) as f32,
            members: &members.collect::<Result<Vec<_>>>()?,
        })?)
    })
}
