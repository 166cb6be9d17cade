//! Connected components, of a level or of each of its communities.

use serde::{Deserialize, Serialize};

use super::contract::contract;
use super::divide::divide;
use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use super::memory_plan::MemoryPlan;
use super::parts::{Solver, conquer};
use super::scatter::Keep;
use crate::budget::{Buffer, Ledger};
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node, Packed, SharedForest};
use crate::store::BLOCK_ENTRIES;
use crate::task::LabelTable;

use crate::tuning::multilevel::LEAST_SHRINK_DIVISOR;

/// Gives each connected piece of a community its own.
pub fn split_disconnected(
    context: &Context,
    level: &mut LevelGraph<'_>,
    mut labels: LabelTable,
) -> Result<LabelTable> {
    if make_room(context, level)? {
        return join_neighbours(context, level, &labels);
    }
    let parts = MemoryPlan::of(context).parts(level.size.nodes);
    conquer(
        context,
        level,
        &mut labels,
        Keep::Inside,
        parts,
        &Components,
    )
}

/// Finds the connected components of a part.
#[derive(Serialize, Deserialize)]
pub struct Components;

impl Solver for Components {
    const TASK: &'static str = "components";

    fn solve(&self, context: &Context, part: &mut LevelGraph<'_>) -> Result<LabelTable> {
        components(context, part)
    }
}

/// Whether a forest over the nodes is kept here, if need be once the columns have left memory.
fn make_room(context: &Context, level: &mut LevelGraph<'_>) -> Result<bool> {
    if level.is_spread() {
        return Ok(false);
    }
    let nodes = level.size.nodes;
    let fits = || {
        let room = MemoryPlan::of(context);
        room.holds_level(nodes)
            || room.holds(SharedForest::NODE_BYTES * nodes + Packed::bytes(nodes, 2))
    };
    if !fits() {
        level.evict()?;
    }
    Ok(fits())
}

/// The components of a level in which every node has a column.
fn components(context: &Context, level: &mut LevelGraph<'_>) -> Result<LabelTable> {
    let nodes = level.size.nodes;
    if !make_room(context, level)? {
        let count = MemoryPlan::of(context).parts(nodes);
        let mut parts = divide(context, level, count, nodes as u64)?;
        let mut pieces = conquer(context, level, &mut parts, Keep::Inside, count, &Components)?;
        drop(parts);
        if pieces.k < nodes - nodes / LEAST_SHRINK_DIVISOR {
            let mut contraction = contract(context, level, &mut pieces)?;
            pieces.spill()?;
            let above = components(context, &mut contraction.level)?;
            return pieces.compose(&above, MemoryPlan::of(context).spare());
        }
    }
    let together = Packed::new(&context.ledger, "labels", nodes, 2)?;
    join_neighbours(
        context,
        level,
        &LabelTable::from_packed(context, together, nodes, 1),
    )
}

/// The components of each community, in the order of their first nodes, at 4 bytes a node.
fn join_neighbours(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
) -> Result<LabelTable> {
    let mut joiner = Joiner {
        ledger: &context.ledger,
        forest: SharedForest::new(&context.ledger, labels.nodes)?,
    };
    labelled::sweep(context, level, labels, &mut joiner)?;
    let mut forest = joiner.forest;
    let mut k = 0;
    labels.scan(|first, strip| {
        let labelled = (first..)
            .zip(strip.iter())
            .filter(|&(_, &label)| label != labels.none());
        k = forest.number_sets(labelled.map(|(node, _)| Node::at(node)), k);
        Ok(())
    })?;
    labels.mapped(k, 0, |node, label| {
        Ok(if label == labels.none() {
            Community::at(k)
        } else {
            forest.number(node)
        })
    })
}

/// Joins neighbours that have the same label.
struct Joiner<'a> {
    ledger: &'a Ledger,
    forest: SharedForest,
}

impl LabelledKernel for Joiner<'_> {
    /// The edges of a block that join two nodes.
    type Worker = Buffer<[Node; 2]>;

    fn worker(&self) -> Result<Self::Worker> {
        Buffer::filled(self.ledger, "worker tables", BLOCK_ENTRIES, [Node(0); 2])
    }

    fn visit(&self, edges: &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        let mut count = 0;
        for (index, &own) in block.own.iter().enumerate() {
            let piece = block.batch.piece(index);
            for (&row, &label) in piece.rows.iter().zip(&block.seen[block.batch.span(index)]) {
                edges[count] = [piece.node, row];
                // Each edge is in two columns, and one of them is enough.
                count += usize::from((label == own) & (row < piece.node));
            }
        }
        // Without a branch between them, the parents are all fetched at once.
        let edges = &mut edges[..count];
        for end in edges.as_flattened_mut() {
            *end = self.forest.parent(*end);
        }
        for &[a, b] in edges.iter() {
            if self.forest.parent(a) != self.forest.parent(b) {
                self.forest.join(a, b);
            }
        }
        Ok(())
    }
}
