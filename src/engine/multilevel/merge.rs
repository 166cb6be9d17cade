//! Merges communities, the cheapest first, until exactly K are left.

use super::choice::Quality;
use super::partition::Partition;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::contract::contract;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Node, NodeSet};
use crate::task::LabelTable;

/// A round makes one in this many of the merges still due, so the last ones are made singly.
const ROUND_DIVISOR: usize = 8;

/// A community's best partner.
#[derive(Clone, Copy)]
struct Offer {
    /// What the merge gains, which is seldom positive.
    worth: f32,
    guest: Node,
    host: Node,
}

/// Finds each node's best partner among its neighbours.
struct Suitor<'a> {
    context: &'a Context,
    quality: Quality,
    volumes: &'a [f64],
    offers: Buffer<Offer>,
}

/// Merges `communities`, of which there are more than `k`, losing little of `quality`.
pub fn merge_to(
    context: &Context,
    level: &mut LevelGraph<'_>,
    mut communities: LabelTable,
    k: usize,
    quality: Quality,
) -> Result<Partition> {
    let spare = MemoryPlan::of(context).spare();
    let mut coarse = contract(context, level, &mut communities)?.level;
    if !MemoryPlan::of(context).holds(coarse.size.nodes * 4 * size_of::<Offer>()) {
        communities.spill()?;
        level.evict()?;
        coarse.evict()?;
    }
    let mut merged: Option<LabelTable> = None;
    loop {
        let due = (coarse.size.nodes - k).div_ceil(ROUND_DIVISOR);
        let mut round = merge_some(context, &coarse, due, quality)?;
        let all = match merged {
            Some(earlier) => earlier.compose(&round.labels, 0)?,
            None => round.labels.duplicate(0)?,
        };
        if round.k() <= k {
            return Ok(Partition {
                labels: communities.compose(&all, spare)?,
                volumes: round.volumes,
            });
        }
        coarse = contract(context, &mut coarse, &mut round.labels)?.level;
        merged = Some(all);
    }
}

/// Makes at least one merge between the nodes of `level`, and at most `due`.
fn merge_some(
    context: &Context,
    level: &LevelGraph<'_>,
    mut due: usize,
    quality: Quality,
) -> Result<Partition> {
    let mut partition = Partition::singletons(context, level)?;
    let offers = offers(context, level, &partition.volumes, quality)?;
    let labels = partition.labels.load()?;
    // A community that has taken another in may take more, but does not move itself.
    let mut hosts = NodeSet::new(&context.ledger, "merges", level.size.nodes)?;
    for &Offer { guest, host, .. } in offers.iter() {
        let both_free = !hosts.contains(guest) && labels.get(host) == host.0;
        if due > 0 && both_free {
            labels.set(guest, host.0);
            partition.volumes[host.index()] +=
                std::mem::take(&mut partition.volumes[guest.index()]);
            hosts.insert(host);
            due -= 1;
        }
    }
    drop(offers);
    partition.compact(context, 0)
}

/// At most one offer from each node, the best first.
fn offers(
    context: &Context,
    level: &LevelGraph<'_>,
    volumes: &[f64],
    quality: Quality,
) -> Result<Buffer<Offer>> {
    let nodes = level.size.nodes;
    let mut suitor = Suitor {
        context,
        quality,
        volumes,
        offers: Buffer::with_capacity(&context.ledger, "merges", nodes)?,
    };
    level.sweep(context, &mut suitor)?;
    let mut offers = suitor.offers;
    if offers.is_empty() {
        // Only whole components are left. The smallest go together.
        let mut order = Buffer::from_fn(&context.ledger, "merges", nodes, Node::at)?;
        order.sort_unstable_by(|a, b| {
            volumes[a.index()]
                .total_cmp(&volumes[b.index()])
                .then(a.cmp(b))
        });
        for &[guest, host] in order.as_chunks().0 {
            offers.push(Offer {
                worth: 0.0,
                guest,
                host,
            })?;
        }
    } else {
        offers.sort_unstable_by(|a, b| b.worth.total_cmp(&a.worth).then(a.guest.cmp(&b.guest)));
    }
    Ok(offers)
}

impl Kernel for Suitor<'_> {
    type Worker = Buffer<Offer>;

    fn worker(&self, _: usize) -> Result<Buffer<Offer>> {
        Ok(Buffer::new(&self.context.ledger, "worker tables"))
    }

    fn visit(&self, offers: &mut Buffer<Offer>, batch: Batch<'_>) -> Result<()> {
        for piece in batch.pieces() {
            let price = self.quality.price() * self.volumes[piece.node.index()];
            let offer = |(host, weight): (Node, f32)| Offer {
                worth: weight - (price * self.volumes[host.index()]) as f32,
                guest: piece.node,
                host,
            };
            let best = piece
                .entries()
                .map(offer)
                .max_by(|a, b| a.worth.total_cmp(&b.worth));
            best.map_or(Ok(()), |best| offers.push(best))?;
        }
        Ok(())
    }

    fn commit(&mut self, offers: &mut Buffer<Offer>) -> Result<()> {
        for &offer in offers.iter() {
            match self.offers.last_mut() {
                // Each piece of a long column has made an offer.
                Some(last) if last.guest == offer.guest => {
                    if offer.worth > last.worth {
                        *last = offer;
                    }
                }
                _ => self.offers.push(offer)?,
            }
        }
        offers.clear();
        Ok(())
    }
}
