//! Makes a fine level nest in a coarse one again, after single nodes have moved in the coarse one.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::remote::{self, Outbox, Portable, Task};
use crate::sets::{Community, NONE, Node, NodeSet, Packed};
use crate::task::LabelTable;

pub const TASK: &str = "nest";

/// Each sweep settles the nodes next to those that are settled, and few lie deeper than this.
const MOST_SWEEPS: usize = 4;

struct Nester<'a> {
    context: &'a Context,
    fine: &'a mut Packed,
    coarse: &'a Packed,
    /// The nodes whose fine community lies in another coarse one than they do.
    astray: NodeSet,
    settled: usize,
}

/// Moves each node that has left the parent of its community in `fine` to a neighbour's community
/// in its new parent. Those that have no such neighbour make one more community in each parent.
pub fn nest(
    context: &Context,
    level: &LevelGraph<'_>,
    fine: LabelTable,
    coarse: &mut LabelTable,
) -> Result<LabelTable> {
    let ledger = &context.ledger;
    let nodes = fine.nodes;
    let k = fine.k;
    let none = coarse.none().0;
    let parent_count = coarse.k;
    let mut of = fine.into_packed()?;
    let parent_of = &*coarse.load()?;
    let labelled = || Node::all(nodes).filter(|&node| parent_of.get(node) != none);

    // Boyer and Moore's vote finds the parent that holds most of each community.
    let mut parents = Buffer::filled(ledger, "communities", k, (NONE, 0u32))?;
    for node in labelled() {
        let (parent, lead) = &mut parents[of.get(node) as usize];
        if *lead == 0 {
            *parent = parent_of.get(node);
        }
        *lead = if *parent == parent_of.get(node) {
            *lead + 1
        } else {
            *lead - 1
        };
    }
    let mut astray = NodeSet::new(ledger, "active nodes", nodes)?;
    for node in labelled() {
        astray.set(
            node,
            parents[of.get(node) as usize].0 != parent_of.get(node),
        );
    }
    let mut nester = Nester {
        context,
        fine: &mut of,
        coarse: parent_of,
        astray,
        settled: 0,
    };
    for _ in 0..MOST_SWEEPS {
        level.sweep_anywhere(context, &mut nester)?;
        if std::mem::take(&mut nester.settled) == 0 || nester.astray.count() == 0 {
            break;
        }
    }
    let astray = nester.astray;
    let all = k + parent_count;
    coarse.mapped(all, 0, |node, parent| {
        Ok(match parent.0 {
            parent if parent == none => Community::at(all),
            parent if astray.contains(node) => Community::at(k + parent as usize),
            _ => Community(of.get(node)),
        })
    })
}

impl Kernel for Nester<'_> {
    /// Each node that settles, and its fine community.
    type Worker = Buffer<[u32; 2]>;

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        Ok(Buffer::new(&self.context.ledger, "worker tables"))
    }

    fn wanted(&self) -> Option<&NodeSet> {
        Some(&self.astray)
    }

    fn visit(&self, moves: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        for piece in batch
            .pieces()
            .filter(|piece| self.astray.contains(piece.node))
        {
            let parent = self.coarse.get(piece.node);
            let mut leader = NONE;
            let mut lead = 0.0;
            for (row, weight) in piece.entries() {
                if self.coarse.get(row) == parent && !self.astray.contains(row) {
                    let community = self.fine.get(row);
                    lead += if community == leader { weight } else { -weight };
                    if lead < 0.0 {
                        leader = community;
                        lead = -lead;
                    }
                }
            }
            if leader != NONE {
                moves.push([piece.node.0, leader])?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, moves: &mut Self::Worker) -> Result<()> {
        for &[node, community] in moves.iter() {
            self.fine.set(Node(node), community);
            self.astray.set(Node(node), false);
        }
        self.settled += moves.len();
        moves.clear();
        Ok(())
    }
}

impl Portable for Nester<'_> {
    const TASK: &'static str = TASK;
    type Change = [u32; 2];

    fn changes(moves: &mut Self::Worker) -> &mut Buffer<[u32; 2]> {
        moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.labels(self.fine)?;
        out.labels(self.coarse)?;
        out.set(&self.astray)
    }

    fn needs_waves(&self) -> bool {
        // They only ever join nodes that have settled, so one wave is enough.
        false
    }
}

/// A worker's share of a sweep, on a cluster.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let nodes = level.size.nodes;
        let mut state = task.state();
        let mut nester = Nester {
            context,
            fine: &mut state.labels(&context.ledger, nodes)?,
            coarse: &state.labels(&context.ledger, nodes)?,
            astray: state.set(&context.ledger, "active nodes", nodes)?,
            settled: 0,
        };
        remote::serve(task, &mut nester, |kernel| level.sweep(context, kernel))
    })
}
