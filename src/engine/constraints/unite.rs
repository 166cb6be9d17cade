//! Merges neighbouring communities by any rule, the best mergers first.
//!
//! Beside the contraction of the communities it takes 52 bytes for each.

use super::counted::Counted;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::contract::contract_some;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::links::Links;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::multilevel::rates::CommunityStats;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, Node, NodeSet};

/// Each round about halves the communities that wish to merge.
const MOST_ROUNDS: usize = 32;

/// The merit of a guest's joining a host, to which it has edges of some weight, if it may join.
pub trait Rule: Fn(CommunityStats, CommunityStats, f64) -> Option<f64> + Send + Sync {}

impl<F: Fn(CommunityStats, CommunityStats, f64) -> Option<f64> + Send + Sync> Rule for F {}

/// A community's best partner.
#[derive(Clone, Copy)]
pub struct Offer {
    pub guest: Community,
    pub host: Community,
    merit: f64,
    weight: f32,
    /// Whether the guest could join others too.
    has_others: bool,
}

struct Suitor<'a, R> {
    context: &'a Context,
    masses: &'a [CommunityStats],
    rule: &'a R,
    offers: Buffer<Offer>,
}

/// Merges communities of `counted` for as long as `rule` allows. Only those that pass the test
/// `may_join` are sure to be tried as guests.
pub fn unite(
    context: &Context,
    level: &mut LevelGraph<'_>,
    counted: &mut Counted,
    may_join: impl Fn(CommunityStats) -> bool,
    rule: impl Rule,
) -> Result<()> {
    for _ in 0..MOST_ROUNDS {
        let Some(guests) = members(context, counted, &may_join)? else {
            break;
        };
        let communities = contract_some(context, level, &mut counted.labels, Some(&guests))?.level;
        drop(guests);
        let offers = offers(context, &communities, &counted.masses, &rule)?;
        drop(communities);
        if !accept(context, counted, &offers, &rule)? {
            break;
        }
    }
    Ok(())
}

/// The nodes of the communities that pass the test, unless there are none.
fn members(
    context: &Context,
    counted: &Counted,
    passes: impl Fn(CommunityStats) -> bool,
) -> Result<Option<NodeSet>> {
    let ledger = &context.ledger;
    let mut communities = NodeSet::new(ledger, "communities", counted.labels.k + 1)?;
    for (at, &mass) in counted.masses.iter().enumerate() {
        communities.set(Node::at(at), mass.size > 0.0 && passes(mass));
    }
    if communities.count() == 0 {
        return Ok(None);
    }
    let mut nodes = NodeSet::new(ledger, "active nodes", counted.labels.nodes)?;
    counted.labels.each(|node, label| {
        if communities.contains(Node::at(label)) {
            nodes.insert(Node::at(node));
        }
    })?;
    Ok(Some(nodes))
}

/// At most one offer from each node of `communities`, the best first.
pub fn offers(
    context: &Context,
    communities: &LevelGraph<'_>,
    masses: &[CommunityStats],
    rule: &impl Rule,
) -> Result<Buffer<Offer>> {
    let mut suitor = Suitor {
        context,
        masses,
        rule,
        offers: Buffer::new(&context.ledger, "merges"),
    };
    communities.sweep(context, &mut suitor)?;
    let mut offers = suitor.offers;
    offers.sort_unstable_by(|a, b| b.merit.total_cmp(&a.merit).then(a.guest.cmp(&b.guest)));
    Ok(offers)
}

/// The community that `community` has ended up in, by the `hosts` that each has joined.
pub fn root(hosts: &mut [Community], mut community: Community) -> Community {
    while hosts[community.index()] != community {
        hosts[community.index()] = hosts[hosts[community.index()].index()];
        community = hosts[community.index()];
    }
    community
}

/// Takes those `offers` that the earlier ones leave valid. Says whether more mergers may follow.
fn accept(
    context: &Context,
    counted: &mut Counted,
    offers: &[Offer],
    rule: &impl Rule,
) -> Result<bool> {
    if offers.is_empty() {
        return Ok(false);
    }
    let Counted { labels, masses } = counted;
    let mut hosts = Buffer::from_fn(&context.ledger, "merges", labels.k + 1, Community::at)?;
    for offer in offers {
        let guest = root(&mut hosts, offer.guest).index();
        let host = root(&mut hosts, offer.host).index();
        // The edges to communities that either has taken in since are left out.
        let weight = f64::from(offer.weight);
        if guest != host && rule(masses[guest], masses[host], weight).is_some() {
            masses[host] = masses[host] + std::mem::take(&mut masses[guest]).joined_by(weight);
            hosts[guest] = Community::at(host);
        }
    }
    let spare = MemoryPlan::of(context).spare();
    *labels = labels.mapped(labels.k, spare, |_, label| Ok(root(&mut hosts, label)))?;
    Ok(offers.iter().any(|offer| offer.has_others))
}

impl<R: Rule> Kernel for Suitor<'_, R> {
    type Worker = (Links, Buffer<Offer>);

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        let ledger = &self.context.ledger;
        let links = Links::new(ledger, self.masses.len())?;
        Ok((links, Buffer::new(ledger, "worker tables")))
    }

    fn visit(&self, (links, offers): &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        for piece in batch.pieces() {
            // A long column may list a neighbour more than once.
            links.add_piece(piece, bytemuck::cast_slice(piece.rows));
            if !piece.last {
                continue;
            }
            let guest = self.masses[piece.node.index()];
            let mut best: Option<Offer> = None;
            let mut partners = 0;
            links.drain(|host, weight| {
                let Some(merit) = (self.rule)(guest, self.masses[host.index()], weight) else {
                    return;
                };
                partners += 1;
                if best.is_none_or(|best| merit > best.merit) {
                    best = Some(Offer {
                        guest: Community(piece.node.0),
                        host,
                        merit,
                        weight: weight as f32,
                        has_others: false,
                    });
                }
            });
            if let Some(best) = best {
                offers.push(Offer {
                    has_others: partners > 1,
                    ..best
                })?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, (_, offers): &mut Self::Worker) -> Result<()> {
        self.offers.extend(offers)?;
        offers.clear();
        Ok(())
    }
}
