//! Solves a level of any size for groups that depend only on the edges near them.
//!
//! Each part of the level is solved alone, and the groups are contracted. A group that no neighbour
//! attracts is finished. Only the others, which are *open*, go on to the next level. So the memory does not
//! grow with the number of groups.

use super::contract::contract;
use super::divided::divide_and_conquer;
use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use super::memory_plan::MemoryPlan;
use super::parts::{Solver, conquer};
use super::scatter::Keep;
use crate::budget::{Buffer, Ledger};
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node, Packed};
use crate::task::LabelTable;
use crate::tuning::multilevel::LEAST_SHRINK_DIVISOR;

/// The labels of the nodes that are open, and of those that are finished.
const OPEN: u32 = 0;
const FINISHED: u32 = 1;

/// A solver that needs nothing from the rest of the graph.
pub trait LocalSolver: Solver {
    /// Whether two groups of these `sizes`, which share edges of this `weight`, would gain by merging. A
    /// group that gains with no neighbour must gain with no union of them either.
    fn attracts(&self, sizes: [u32; 2], weight: f32) -> bool;
}

/// The groups that `solver` finds in `level`, by parts that `seed` picks. It returns `None` if nearly all the
/// nodes stay open, which means that they would still gain by merging.
pub fn solve_in_parts(
    context: &Context,
    level: &mut LevelGraph<'_>,
    solver: &impl LocalSolver,
    seed: u64,
) -> Result<Option<LabelTable>> {
    let groups = divide_and_conquer(context, level, solver, seed)?;
    let nodes = level.size.nodes;
    merge_open(
        context,
        level,
        groups,
        solver,
        nodes - nodes / LEAST_SHRINK_DIVISOR,
    )
}

/// The unions that `solver` makes of the `groups` of `level`. It returns `None` unless fewer than `limit`
/// groups are open, which means that a neighbour attracts them.
pub fn merge_open(
    context: &Context,
    level: &mut LevelGraph<'_>,
    mut groups: LabelTable,
    solver: &impl LocalSolver,
    limit: usize,
) -> Result<Option<LabelTable>> {
    groups.settle(MemoryPlan::of(context).least_for_contraction())?;
    let mut coarse = contract(context, level, &mut groups)?.level;
    groups.make_way()?;
    if !context.ledger.fits(coarse.resident_bytes()) {
        coarse.evict()?;
    }
    let (mut open, count) = open_nodes(context, &coarse, solver)?;
    if count >= limit {
        return Ok(None);
    }
    let unions = conquer(context, &coarse, &mut open, Keep::Inside, 1, solver)?;
    drop((coarse, open));
    let spare = MemoryPlan::of(context).spare();
    let mut finished = unions.k..;
    let above = unions.mapped(unions.k + groups.k - count, spare, |_, union| {
        let number = (union == unions.none()).then(|| finished.next()).flatten();
        Ok(number.map_or(union, Community::at))
    })?;
    drop(unions);
    groups.compose(&above, spare).map(Some)
}

/// A table in which the open nodes of a `contraction` are in community 0 and the others have no label, and
/// the number of open nodes.
fn open_nodes(
    context: &Context,
    contraction: &LevelGraph<'_>,
    solver: &impl LocalSolver,
) -> Result<(LabelTable, usize)> {
    let nodes = contraction.size.nodes;
    let mut finder = OpenFinder {
        ledger: &context.ledger,
        solver,
        states: Packed::from_fn(&context.ledger, nodes, 2, |_| FINISHED)?,
        count: 0,
    };
    if let Some(sizes) = &contraction.sizes {
        labelled::sweep(
            context,
            contraction,
            &sizes.as_labels(context)?,
            &mut finder,
        )?;
    }
    Ok((
        LabelTable::from_packed(context, finder.states, nodes, 1),
        finder.count,
    ))
}

/// Notes the nodes that a neighbour attracts, in a sweep whose labels are the nodes' sizes.
struct OpenFinder<'a, S> {
    ledger: &'a Ledger,
    solver: &'a S,
    states: Packed,
    count: usize,
}

impl<S: LocalSolver> LabelledKernel for OpenFinder<'_, S> {
    type Worker = Buffer<Node>;

    fn worker(&self) -> Result<Self::Worker> {
        Ok(Buffer::new(self.ledger, "worker tables"))
    }

    fn visit(&self, open: &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        for (index, piece) in block.batch.pieces().enumerate() {
            let mut neighbours = block.seen[block.batch.span(index)]
                .iter()
                .zip(piece.weights);
            // A long column may list a neighbour more than once, each time with a part of the weight.
            let is_long = !piece.last;
            if is_long
                || neighbours.any(|(size, &weight)| {
                    self.solver.attracts([block.own[index].0, size.0], weight)
                })
            {
                open.push(piece.node)?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, open: &mut Self::Worker) -> Result<()> {
        for &node in open.iter() {
            self.count += usize::from(self.states.get(node) == FINISHED);
            self.states.set(node, OPEN);
        }
        open.clear();
        Ok(())
    }
}
