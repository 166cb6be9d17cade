//! Connected components, of a level or of each of its communities. A negative edge joins nothing.

use serde::{Deserialize, Serialize};

use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use super::local::{LocalSolver, solve_in_parts};
use super::memory_plan::MemoryPlan;
use super::parts::{Solver, conquer};
use super::scatter::Keep;
use crate::budget::Ledger;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node, NodeSet, Packed, SharedForest, Side, Sieve};
use crate::store::BLOCK_ENTRIES;
use crate::task::LabelTable;

/// Makes each connected piece of a community of `labels` a community of its own.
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
        components(context, part, None)
    }
}

impl LocalSolver for Components {
    fn attracts(&self, _: [u32; 2], weight: f32) -> bool {
        weight > 0.0
    }
}

/// Whether a union-find forest over all the nodes fits on this machine. The columns are evicted from memory
/// if that is needed. It is false for a level that a cluster holds.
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

/// The connected components of `level`. If `linked` is given, only its nodes get a component. Otherwise every
/// node must have a column.
pub fn components(
    context: &Context,
    level: &mut LevelGraph<'_>,
    linked: Option<&NodeSet>,
) -> Result<LabelTable> {
    let nodes = level.size.nodes;
    if !make_room(context, level)?
        && let Some(labels) = solve_in_parts(context, level, &Components, nodes as u64)?
    {
        return Ok(labels);
    }
    let is_lone = |node| linked.is_some_and(|linked| !linked.contains(node));
    let together = Packed::from_fn(&context.ledger, nodes, 2, |node| is_lone(node).into())?;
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
    type Worker = Sieve;

    fn worker(&self) -> Result<Sieve> {
        Sieve::new(self.ledger, BLOCK_ENTRIES, true)
    }

    fn visit(&self, sieve: &mut Sieve, block: Labelled<'_>) -> Result<()> {
        let is_signed = block.is_signed();
        for (index, &own) in block.own.iter().enumerate() {
            let piece = block.batch.piece(index);
            let seen = &block.seen[block.batch.span(index)];
            let signs = if is_signed { piece.weights } else { &[] };
            let (rows, signs) = sieve.sift(piece.rows, signs, seen, Side::Inside(own));
            let mut root = self.forest.root(piece.node);
            for (at, &row) in rows.iter().enumerate() {
                if self.forest.parent(row) != root && signs.get(at).is_none_or(|&sign| sign > 0.0) {
                    self.forest.join(root, row);
                    root = self.forest.root(root);
                }
            }
        }
        Ok(())
    }
}
