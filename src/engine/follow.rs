//! Matches the communities of a result with those of earlier labels, so that they can keep their names.

use std::cmp::Reverse;

use super::overlaps::{each_pair, overlaps};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{NONE, Node, NodeSet};
use crate::task::{Changes, LabelTable};
use crate::tuning::warm_start::LEAST_SHARE_DIVISOR;

/// How some communities follow from a start.
pub struct Followed {
    /// For each community, the class of the start whose name it takes over, or else a new class.
    pub classes: Buffer<u32>,
    pub changes: Changes,
}

/// How the communities of `labels` follow from the classes of `start`. Exactly the nodes that are to be
/// counted must have a label in `labels`.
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
