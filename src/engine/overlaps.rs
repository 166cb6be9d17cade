//! Compares two partitions of the same nodes.

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::spill::Sorter;
use crate::task::{Census, LabelTable};

/// The nodes that a community shares with a class.
#[derive(Clone, Copy)]
pub struct Overlap {
    pub community: Community,
    pub class: Community,
    pub nodes: u32,
}

/// Visits each node's label in two tables.
pub fn each_pair(
    first: &LabelTable,
    second: &LabelTable,
    mut visit: impl FnMut(Node, Community, Community) -> Result<()>,
) -> Result<()> {
    let mut others = Vec::new();
    first.scan(|start, labels| {
        second.strip(start, &mut others)?;
        let mut pairs = (start..).zip(labels.iter().zip(&others));
        pairs.try_for_each(|(node, (&label, &other))| visit(Node::at(node), label, other))
    })
}

/// Visits every overlap of a community of `labels` with one of `classes`.
pub fn overlaps(
    context: &Context,
    labels: &LabelTable,
    classes: &LabelTable,
    mut visit: impl FnMut(Overlap) -> Result<()>,
) -> Result<()> {
    // Most nodes of a community share the class of its first one, and need no sorting.
    let empty = |at: usize| Overlap {
        community: Community::at(at),
        class: classes.none(),
        nodes: 0,
    };
    let mut firsts = Buffer::from_fn(&context.ledger, "communities", labels.k, empty)?;
    let mut others = Sorter::new(context, context.ledger.free() / 4);
    each_pair(labels, classes, |_, community, class| {
        match firsts
            .get_mut(community.index())
            .filter(|_| class != classes.none())
        {
            Some(first) if first.nodes == 0 || first.class == class => {
                first.class = class;
                first.nodes += 1;
                Ok(())
            }
            Some(_) => others.push(u64::from(community.0) << 32 | u64::from(class.0)),
            None => Ok(()),
        }
    })?;
    let mut sorted = others.finish()?;
    let mut next = sorted.next()?;
    while let Some(key) = next {
        let mut nodes = 0;
        while next == Some(key) {
            nodes += 1;
            next = sorted.next()?;
        }
        visit(Overlap {
            community: Community((key >> 32) as u32),
            class: Community(key as u32),
            nodes,
        })?;
    }
    firsts
        .iter()
        .filter(|first| first.nodes > 0)
        .try_for_each(|&first| visit(first))
}

/// The number of pairs among so many `nodes`.
pub fn pairs(nodes: f64) -> f64 {
    nodes * (nodes - 1.0) / 2.0
}

/// The pairs of nodes that share a community of `census`.
pub fn pairs_inside(census: &Census) -> f64 {
    census.sizes.iter().copied().map(pairs).sum()
}

/// How far two tables of `labels` for so many `nodes` agree, given the [`pairs_inside`] of each. It is
/// their adjusted Rand index: 1 if they are the same, and 0 if they agree no more than chance makes them.
pub fn agreement(
    context: &Context,
    labels: [&LabelTable; 2],
    [a, b]: [f64; 2],
    nodes: f64,
) -> Result<f64> {
    let mut in_both = 0.0;
    overlaps(context, labels[0], labels[1], |overlap| {
        in_both += pairs(overlap.nodes.into());
        Ok(())
    })?;
    if a == in_both && b == in_both {
        return Ok(1.0);
    }
    let by_chance = a * b / pairs(nodes);
    Ok(((in_both - by_chance) / (a.midpoint(b) - by_chance)).clamp(0.0, 1.0))
}
