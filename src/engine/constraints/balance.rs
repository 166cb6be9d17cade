//! Moves single nodes until each community's size is within the limits. Their number stays.
//!
//! Nodes at a border go first, and then those ever further inside. What no border allows is moved
//! regardless of the edges.

use super::counted::{Counted, is_separate};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::engine::level::links::Links;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::pending::Pending;
use crate::engine::multilevel::rates::CommunityStats;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::task::{LabelTable, SizeLimits};

/// The share of its edges that a moving node may lose from inside communities, in ever bolder sweeps.
const TOLERANCES: [f64; 6] = [0.0, 0.2, 0.4, 0.6, 0.8, 1.0];
/// A sweep is repeated while it makes one in this many of the moves that are due.
const PROGRESS_DIVISOR: u64 = 8;

/// A community's size, and the sizes that it may have.
#[derive(Clone, Copy)]
struct Quota {
    size: u32,
    least: u32,
    most: u32,
}

impl Quota {
    fn excess(self) -> u32 {
        self.size.saturating_sub(self.most)
    }

    fn shortfall(self) -> u32 {
        self.least.saturating_sub(self.size)
    }

    fn has_room(self) -> bool {
        self.size < self.most
    }

    fn can_spare(self) -> bool {
        self.size > self.least
    }

    /// Whether a node that goes from here `to` there mends a size, and spoils none.
    fn gives(self, to: Self) -> bool {
        (self.excess() > 0 && to.has_room()) || (to.shortfall() > 0 && self.can_spare())
    }
}

/// Whether a `community` is below the minimum, and is empty or has no edge to any other.
pub fn stays_apart(limits: SizeLimits, community: CommunityStats) -> bool {
    community.size < limits.least.into() && is_separate(community)
}

/// What the communities of `counted` may have. Empty ones stay so, and whole components below the
/// minimum too, unless the other communities cannot hold the other nodes.
fn quotas(context: &Context, counted: &Counted, limits: SizeLimits) -> Result<Buffer<Quota>> {
    let stays_apart = |at: usize| stays_apart(limits, counted.masses[at]);
    let size = |at: usize| counted.masses[at].size as u32;
    let others = || (0..counted.labels.k).filter(|&at| !stays_apart(at));
    let nodes: u64 = others().map(|at| u64::from(size(at))).sum();
    let others_suffice = limits.allows(others().count(), nodes);
    if !others_suffice {
        limits.check(Some(counted.count()), counted.total().size as u64, 0)?;
    }
    let quota = |at: usize| {
        let is_fixed = size(at) == 0 || (others_suffice && stays_apart(at));
        Quota {
            size: size(at),
            least: if is_fixed { size(at) } else { limits.least },
            most: if is_fixed { size(at) } else { limits.most },
        }
    };
    Buffer::from_fn(&context.ledger, "communities", counted.labels.k, quota)
}

/// The moves that are due, at the most.
fn due(quotas: &[Quota]) -> u64 {
    quotas
        .iter()
        .map(|quota| u64::from(quota.excess() + quota.shortfall()))
        .sum()
}

/// The labels of `counted`, once the `limits` hold.
pub fn balance(
    context: &Context,
    level: &LevelGraph<'_>,
    counted: Counted,
    limits: SizeLimits,
) -> Result<LabelTable> {
    let mut quotas = quotas(context, &counted, limits)?;
    let mut labels = { counted }.labels;
    for tolerance in TOLERANCES {
        while let before @ 1.. = due(&quotas) {
            let mut balancer = Balancer {
                context,
                tolerance,
                quotas: &mut quotas,
                pending: Pending::new(context)?,
            };
            labelled::sweep(context, level, &labels, &mut balancer)?;
            balancer.pending.apply(&mut labels)?;
            if before - due(&quotas) <= before / PROGRESS_DIVISOR {
                break;
            }
        }
    }
    let is_short = |quota: Quota| quota.shortfall() > 0;
    let is_over = |quota: Quota| quota.excess() > 0;
    labels = force(context, labels, &mut quotas, is_over, is_short)?;
    labels = force(context, labels, &mut quotas, is_over, Quota::has_room)?;
    force(context, labels, &mut quotas, Quota::can_spare, is_short)
}

/// Moves nodes from communities that `give` to those that `take`, for as long as there are both.
fn force(
    context: &Context,
    labels: LabelTable,
    quotas: &mut [Quota],
    gives: impl Fn(Quota) -> bool,
    takes: impl Fn(Quota) -> bool,
) -> Result<LabelTable> {
    if due(quotas) == 0 {
        return Ok(labels);
    }
    let mut taker = 0;
    labels.mapped(labels.k, MemoryPlan::of(context).spare(), |_, label| {
        while quotas.get(taker).is_some_and(|&quota| !takes(quota)) {
            taker += 1;
        }
        if taker == quotas.len() || !quotas.get(label.index()).is_some_and(|&quota| gives(quota)) {
            return Ok(label);
        }
        quotas[label.index()].size -= 1;
        quotas[taker].size += 1;
        Ok(Community::at(taker))
    })
}

struct Balancer<'a> {
    context: &'a Context,
    tolerance: f64,
    quotas: &'a mut [Quota],
    pending: Pending<'a>,
}

#[derive(Clone, Copy)]
struct Move {
    node: Node,
    from: Community,
    to: Community,
}

impl LabelledKernel for Balancer<'_> {
    type Worker = (Links, Buffer<Move>);

    fn worker(&self) -> Result<Self::Worker> {
        let ledger = &self.context.ledger;
        let links = Links::new(ledger, self.quotas.len())?;
        Ok((links, Buffer::new(ledger, "worker tables")))
    }

    fn visit(&self, (links, moves): &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        for (index, piece) in block.batch.pieces().enumerate() {
            let from = block.own[index];
            let Some(own) = self.quotas.get(from.index()).filter(|own| own.can_spare()) else {
                continue;
            };
            links.add_piece(piece, &block.seen[block.batch.span(index)]);
            if !piece.last {
                continue;
            }
            let mut to = from;
            let mut most = 0.0;
            let mut inside = 0.0;
            let mut volume = 0.0;
            links.drain(|community, weight| {
                volume += weight;
                if community == from {
                    inside = weight;
                } else if weight > most && own.gives(self.quotas[community.index()]) {
                    to = community;
                    most = weight;
                }
            });
            if to != from && inside - most <= self.tolerance * volume {
                moves.push(Move {
                    node: piece.node,
                    from,
                    to,
                })?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, (_, moves): &mut Self::Worker) -> Result<()> {
        for &Move { node, from, to } in moves.iter() {
            if self.quotas[from.index()].gives(self.quotas[to.index()]) {
                self.quotas[from.index()].size -= 1;
                self.quotas[to.index()].size += 1;
                self.pending.push(node, to)?;
            }
        }
        moves.clear();
        Ok(())
    }
}
