//! Gives nodes without a community that of most of their neighbours, ring after ring.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::engine::level::links::Links;
use crate::engine::level::pending::Pending;
use crate::error::Result;
use crate::sets::{Community, Node, NodeSet};
use crate::task::LabelTable;

/// Few nodes lie further than this from a label, unless none can reach them.
const MOST_RINGS: usize = 12;

struct Spreader<'a> {
    context: &'a Context,
    unlabelled: &'a NodeSet,
    none: Community,
    pending: Pending<'a>,
}

/// The nodes that are `linked` and have no label.
pub fn unlabelled(
    context: &Context,
    labels: &LabelTable,
    linked: Option<&NodeSet>,
) -> Result<NodeSet> {
    let mut nodes = NodeSet::new(&context.ledger, "active nodes", labels.nodes)?;
    labels.each(|node, label| {
        let node = Node::at(node);
        if label == labels.k && linked.is_none_or(|linked| linked.contains(node)) {
            nodes.insert(node);
        }
    })?;
    Ok(nodes)
}

/// Labels the `unlabelled` nodes. Those that no label reaches join `rest`.
pub fn spread(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &mut LabelTable,
    unlabelled: &NodeSet,
    rest: Community,
) -> Result<()> {
    let none = labels.none();
    let mut left = unlabelled.count();
    for _ in 0..MOST_RINGS {
        if left == 0 {
            return Ok(());
        }
        let mut spreader = Spreader {
            context,
            unlabelled,
            none,
            pending: Pending::new(context)?,
        };
        labelled::sweep(context, level, labels, &mut spreader)?;
        if spreader.pending.len() == 0 {
            break;
        }
        left -= spreader.pending.len();
        spreader.pending.apply(labels)?;
    }
    let mut pending = Pending::new(context)?;
    labels.scan(|first, strip| {
        let nodes = (first..).map(Node::at).zip(strip.iter());
        nodes
            .filter(|&(node, &label)| label == none && unlabelled.contains(node))
            .try_for_each(|(node, _)| pending.push(node, rest))
    })?;
    pending.apply(labels)
}

impl LabelledKernel for Spreader<'_> {
    type Worker = (Links, Buffer<(Node, Community)>);

    fn worker(&self) -> Result<Self::Worker> {
        let ledger = &self.context.ledger;
        let links = Links::new(ledger, self.none.index())?;
        Ok((links, Buffer::new(ledger, "worker tables")))
    }

    fn wanted(&self) -> Option<&NodeSet> {
        Some(self.unlabelled)
    }

    fn visit(&self, (links, moves): &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        for (index, piece) in block.batch.pieces().enumerate() {
            if block.own[index] != self.none {
                continue;
            }
            links.add_piece(piece, &block.seen[block.batch.span(index)]);
            if !piece.last {
                continue;
            }
            let mut best = self.none;
            let mut most = 0.0;
            links.drain(|community, weight| {
                if community != self.none && weight > most {
                    best = community;
                    most = weight;
                }
            });
            if best != self.none {
                moves.push((piece.node, best))?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, (_, moves): &mut Self::Worker) -> Result<()> {
        for &(node, community) in moves.iter() {
            self.pending.push(node, community)?;
        }
        moves.clear();
        Ok(())
    }
}
