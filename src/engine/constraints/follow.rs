//! Which of today's communities is which of yesterday's.

use std::cmp::Reverse;

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, NONE, Node, NodeSet};
use crate::spill::Sorter;
use crate::task::{Changes, LabelTable};

/// A community lives on in another only if they share more than one in this many of either's nodes.
const LEAST_SHARE_DIVISOR: u64 = 3;

/// The nodes that a community shares with a class.
#[derive(Clone, Copy)]
pub struct Overlap {
    pub community: Community,
    pub class: Community,
    pub nodes: u32,
}

/// How some communities follow from a start.
pub struct Followed {
    /// The class that each takes over, or else a new one.
    pub classes: Buffer<u32>,
    pub changes: Changes,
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

/// How the communities of `labels`, in which exactly the nodes that count have one, follow from `start`.
pub fn follow(context: &Context, labels: &LabelTable, start: &LabelTable) -> Result<Followed> {
    let ledger = &context.ledger;
    let mut changes = Changes::default();
    let mut sizes = Buffer::filled(ledger, "communities", labels.k, 0u32)?;
    let mut old_sizes = Buffer::filled(ledger, "communities", start.k, 0u32)?;
    each_pair(labels, start, |_, community, class| {
        let size = sizes.get_mut(community.index());
        match (
            size.map(|size| *size += 1),
            old_sizes.get_mut(class.index()),
        ) {
            (Some(()), Some(old_size)) => *old_size += 1,
            (Some(()), None) => changes.new_nodes += 1,
            (None, Some(_)) => changes.gone_nodes += 1,
            (None, None) => {}
        }
        Ok(())
    })?;
    let mut claims = Buffer::new(ledger, "communities");
    overlaps(context, labels, start, |overlap| {
        let least = sizes[overlap.community.index()].min(old_sizes[overlap.class.index()]);
        if LEAST_SHARE_DIVISOR * u64::from(overlap.nodes) > least.into() {
            claims.push(overlap)?;
        }
        Ok(())
    })?;
    claims.sort_unstable_by_key(|claim| (Reverse(claim.nodes), claim.community, claim.class));

    let mut classes = Buffer::filled(ledger, "communities", labels.k, NONE)?;
    let mut taken = NodeSet::new(ledger, "communities", start.k)?;
    for claim in claims.iter() {
        if classes[claim.community.index()] == NONE && taken.insert(Node(claim.class.0)) {
            classes[claim.community.index()] = claim.class.0;
            changes.kept += 1;
            changes.kept_nodes += u64::from(claim.nodes);
        }
    }
    for claim in claims.iter() {
        let is_most_of = |size: u32| claim.nodes > size / 2;
        let is_new = classes[claim.community.index()] == NONE;
        let has_ended = !taken.contains(Node(claim.class.0));
        changes.split += u64::from(is_new && is_most_of(sizes[claim.community.index()]));
        changes.merged += u64::from(has_ended && is_most_of(old_sizes[claim.class.index()]));
    }
    let stayed: u64 = old_sizes.iter().map(|&size| u64::from(size)).sum();
    changes.moved_nodes = stayed - changes.kept_nodes;
    changes.appeared = labels.k as u64 - changes.kept - changes.split;
    changes.vanished = start.k as u64 - changes.kept - changes.merged;
    let new = classes.iter_mut().filter(|class| **class == NONE);
    new.zip(start.k as u32..)
        .for_each(|(class, next)| *class = next);
    Ok(Followed { classes, changes })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_heir_keeps_the_class_and_every_change_is_counted_once() {
        let context = Context::for_test(16);
        // Class 0 splits, 1 and 2 merge, 3 loses its node, and community 3 has only new nodes.
        let start = [0, 0, 0, 0, 0, 1, 1, 2, 2, 2, 3, 4, 4, 4];
        let today = [1, 1, 2, 2, 2, 0, 0, 0, 0, 0, 4, 3, 3, 4];
        let start = LabelTable::of(&context, &start, 4);
        let today = LabelTable::of(&context, &today, 4);
        let Followed { classes, changes } = follow(&context, &today, &start).unwrap();
        assert_eq!(classes[..], [2, 4, 0, 5]);
        let expected = serde_json::json!({
            "kept_nodes": 6, "moved_nodes": 4, "new_nodes": 2, "gone_nodes": 1,
            "kept": 2, "split": 1, "merged": 1, "appeared": 1, "vanished": 1,
        });
        assert_eq!(serde_json::to_value(changes).unwrap(), expected);
    }
}
