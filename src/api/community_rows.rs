//! The tables that have a row for each community, or for each pair of communities.

use crate::columns::NameTable;
use crate::context::Context;
use crate::engine::Graph;
use crate::engine::describe::Describer;
use crate::engine::overlaps::overlaps;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::spill::Sorter;
use crate::task::{ChangeRow, CommunityRow, Finding, LabelTable, LinkRow, Naming, RowSink};

/// The table of node names takes at most one part in this many of the memory. Names that do not fit are
/// read from disk.
const NAMES_DIVISOR: usize = 4;

/// The number under which `community` is printed, and its label as text if the user's labels are words.
fn printed<'a>(
    naming: Option<&'a Naming>,
    community: Community,
    digits: &'a mut itoa::Buffer,
) -> (u32, Option<&'a str>) {
    naming.map_or((community.0, None), |naming| {
        (naming.number(community), naming.word(community, digits))
    })
}

/// Gives `sink` a row for each community of `labels`, which are counted in `finding`.
pub fn communities(
    graph: &Graph,
    labels: &LabelTable,
    finding: &mut Finding,
    sink: &mut dyn RowSink,
) -> Result<()> {
    let context = &graph.context;
    context.stage("members");
    if let Some(tier) = finding.coarser.first_mut() {
        tier.parents.load()?;
    }
    let parents = finding
        .coarser
        .first()
        .and_then(|tier| tier.parents.in_memory());
    let (Some(census), Some(sizes)) = (&finding.census, &finding.sizes) else {
        return Ok(());
    };
    let mut names = NameTable::new(context, &graph.file, context.ledger.free() / NAMES_DIVISOR)?;
    let conductance = census.conductance();
    Describer::new(graph).leaders(labels, labels.k, |at, leaders| {
        let mut digits = itoa::Buffer::new();
        let (community, word) = printed(finding.naming(), Community::at(at), &mut digits);
        let mut parent_digits = itoa::Buffer::new();
        let parent = parents.map(|of| Community(of.get(Node::at(at))));
        let parent =
            parent.map(|parent| printed(finding.parent_naming(), parent, &mut parent_digits));
        let members = leaders.nodes().map(|node| Ok(names.get(node)?.to_string()));
        Ok(sink.community(&CommunityRow {
            community,
            word,
            parent: parent.map(|parent| parent.0),
            parent_word: parent.and_then(|parent| parent.1),
            size: sizes.get(at),
            internal_share: census.internal_share(at) as f32,
            conductance: conductance(at) as f32,
            members: &members.collect::<Result<Vec<_>>>()?,
        })?)
    })
}

/// Gives `sink` a row for each pair of communities of `labels` that has an edge.
pub fn links(
    graph: &Graph,
    labels: &LabelTable,
    naming: Option<&Naming>,
    sink: &mut dyn RowSink,
) -> Result<()> {
    Describer::new(graph).links(labels, |link| {
        let [of_source, of_target] = &mut [itoa::Buffer::new(); 2];
        let ends = [(link.ends[0], of_source), (link.ends[1], of_target)]
            .map(|(end, digits)| (end != labels.none()).then(|| printed(naming, end, digits)));
        Ok(sink.link(&LinkRow {
            communities: ends.map(|end| Some(end?.0)),
            words: ends.map(|end| end?.1),
            edges: link.edges,
            weight: link.weight,
        })?)
    })
}

/// Gives `sink` the number of nodes that each old community of `start` shares with each new one of
/// `labels`. The rows come by old community, and for each the largest overlap comes first.
pub fn changes(
    context: &Context,
    start: &LabelTable,
    labels: &LabelTable,
    naming: &Naming,
    sink: &mut dyn RowSink,
) -> Result<()> {
    let mut sorter = Sorter::new(context, context.ledger.free() / 4);
    overlaps(context, labels, start, |overlap| {
        let fields = [overlap.class.0, !overlap.nodes, overlap.community.0];
        sorter.push(
            fields
                .into_iter()
                .fold(0, |key, field| key << 32 | u128::from(field)),
        )
    })?;
    let mut sorted = sorter.finish()?;
    while let Some(key) = sorted.next()? {
        let (old, new) = ((key >> 64) as u32, naming.class(Community(key as u32)));
        let [of_old, of_new] = &mut [itoa::Buffer::new(); 2];
        let vocabulary = &naming.vocabulary;
        sink.change(&ChangeRow {
            communities: [old, new].map(|class| vocabulary.number(class)),
            words: [vocabulary.word(old, of_old), vocabulary.word(new, of_new)],
            nodes: !(key >> 32) as u32,
        })?;
    }
    Ok(())
}
