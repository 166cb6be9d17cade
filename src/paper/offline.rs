//! Algorithm 3: streaming offline.

use super::blocks::Blocks;
use super::greedy::greedy;
use crate::columns::{Audit, ColumnStream};
use crate::context::Context;
use crate::engine::one_pass::expected_errors;
use crate::error::Result;
use crate::sets::{Community, Counters, Detail, Node, Packed};
use crate::task::{CommunitySizes, Finding, Labels, Options, Verdict, Votes};
use crate::tuning::verdict::CLEAR_ERRORS;

/// A green node's own cluster counts as this many edges, so that it stands when few columns are read.
const OWN_VOTES: u32 = 2;

/// Clusters every node from the columns of `stream`.
pub fn offline(
    context: &Context,
    stream: &mut ColumnStream,
    options: &Options,
) -> Result<(Labels, Finding)> {
    let ledger = &context.ledger;
    let nodes = stream.header.nodes as usize;
    let name = stream.name().to_owned();
    let mut blocks = Blocks::new(context, stream, options)?;
    let first = blocks.next()?;
    let k = blocks.k.max(1);
    // `clusters` is the paper's V̂, stored as one more than each green node's cluster. `counts` is its N.
    let mut clusters = Packed::new(ledger, "labels", nodes, k as u64 + 1)?;
    let mut counts = Counters::new(ledger, nodes, k, Detail::Nibbles)?;
    blocks.take_all(first, |blocks, (block, mut labels)| {
        if blocks.sizes.iter().any(|&size| size > 0) {
            blocks.merge(&block, &mut labels, |node| {
                clusters.get(node).checked_sub(1).map(Community)
            })?;
        }
        block.replay(usize::MAX, |column| {
            let label = Community::from(labels[column.index]);
            counts.vote(column.rows, label);
            if column.first && clusters.get(column.node) != 0 {
                return Err(Audit::repeated(&name, column.node));
            } else if column.first && !column.rows.is_empty() {
                clusters.set(column.node, label.0 + 1);
                blocks.sizes[label.index()] += 1;
            }
            Ok(())
        })
    })?;
    let mut edges = vec![0; k.next_multiple_of(2)];
    for node in Node::all(nodes) {
        counts.add_up(&[node], &mut edges);
        clusters
            .get(node)
            .checked_sub(1)
            .into_iter()
            .for_each(|own| edges[own as usize] += OWN_VOTES);
        clusters.set(
            node,
            greedy(node, &edges, &blocks.sizes, options.seed).map_or(k as u32, u32::from),
        );
    }
    let mut labels = Labels {
        of: clusters,
        nodes,
        k,
    };
    let mut finding = blocks.finding(counts.detail.name());
    // Votes mend many of the blocks' mistakes, and blocks that were merged wrongly spoil the votes.
    let is_clear = k > 1 && expected_errors(&labels, &counts) < CLEAR_ERRORS;
    finding.verdict = if is_clear {
        Verdict::Clear
    } else {
        finding.verdict.min(Verdict::Weak)
    };
    let sizes = labels.renumber(ledger, None, options.k.is_some())?;
    finding.sizes = Some(CommunitySizes::of(ledger, sizes.iter().copied())?);
    finding.votes = options.confidence.then_some(Votes {
        counters: counts,
        kinds: k,
        doubt_of_columns: None,
    });
    Ok((labels, finding))
}
