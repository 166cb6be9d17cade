//! Merges neighbouring communities by any rule, the best mergers first.
//!
//! In each round every community that may join another makes one offer, to its best neighbour. The one that
//! joins is the *guest*, and the neighbour is its *host*. Merging needs the contraction of the communities,
//! and 48 bytes for each community.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::contract::{contract, contract_some};
use crate::engine::level::links::Links;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, Node, NodeSet, Packed};
use crate::task::{CommunityStats, LabelTable};
use crate::tuning::merging::{MOST_HOST_GROWTH, ROUND_DIVISOR};

/// A community that may merge.
#[derive(Clone, Copy)]
pub struct Party {
    volume: f64,
    inside: f64,
    pub size: u32,
    /// Anything that the merge rule needs to know about the community. A union keeps its host's tag.
    pub tag: u32,
}

/// Which communities merge.
pub struct MergeRule<'a> {
    /// Whether a community may join another, as its guest. If this is false of a host, it must also be false
    /// of the host's union with a guest.
    pub is_guest: &'a (dyn Fn(Party) -> bool + Sync),
    /// The merit of a guest's joining a host, given the guest, the host and the weight of the edges between
    /// them. It is `None` if the guest may not join that host.
    pub merit: &'a (dyn Fn(Party, Party, f64) -> Option<f64> + Sync),
    /// The number of communities at which merging stops, if there is one.
    pub count: Option<usize>,
}

/// A community's best partner.
#[derive(Clone, Copy)]
struct Offer {
    guest: Community,
    host: Community,
    merit: f32,
    weight: f32,
}

/// Finds the offer of each node of a contraction.
struct MergeProposer<'a> {
    context: &'a Context,
    parties: &'a [Party],
    rule: &'a MergeRule<'a>,
    offers: Buffer<Offer>,
}

impl Party {
    fn new(stats: CommunityStats, tag: u32) -> Self {
        Self {
            volume: stats.volume,
            inside: stats.inside,
            size: stats.size as u32,
            tag,
        }
    }

    /// The community's statistics. For a union, they may leave out some of the edges inside.
    pub fn stats(self) -> CommunityStats {
        CommunityStats {
            size: self.size.into(),
            volume: self.volume,
            inside: self.inside,
        }
    }
}

/// Merges the communities of `partition`, each of which has a `tag`, for as long as `rule` allows. The
/// communities that are left keep their order.
pub fn merge(
    context: &Context,
    level: &mut LevelGraph<'_>,
    partition: Partition,
    tag: impl Fn(usize, CommunityStats) -> u32,
    rule: &MergeRule<'_>,
) -> Result<Partition<Buffer<Party>>> {
    let Partition {
        mut labels,
        stats: census,
    } = partition;
    let party = |at: usize| Party::new(census.stats(at), tag(at, census.stats(at)));
    let mut parties = Buffer::from_fn(&context.ledger, "merges", labels.k, party)?;
    drop(census);
    let Some(guests) = members(context, &labels, |at| (rule.is_guest)(parties[at]))? else {
        return Ok(Partition {
            labels,
            stats: parties,
        });
    };
    let mut coarse = contract_some(context, level, &mut labels, Some(&guests))?.level;
    drop(guests);
    if !MemoryPlan::of(context).holds(2 * size_of::<Party>() * parties.len()) {
        labels.spill()?;
        level.evict()?;
        coarse.evict()?;
    }
    let mut merged: Option<LabelTable> = None;
    while let Some(mut round) = merge_some(context, &coarse, &mut parties, rule)? {
        coarse = contract(context, &mut coarse, &mut round)?.level;
        merged = Some(match merged {
            Some(earlier) => earlier.compose(&round, 0)?,
            None => round,
        });
    }
    if let Some(merged) = merged {
        labels = labels.compose(&merged, MemoryPlan::of(context).spare())?;
    }
    Ok(Partition {
        labels,
        stats: parties,
    })
}

/// The nodes of the communities whose index `passes`, or `None` if no community passes.
fn members(
    context: &Context,
    labels: &LabelTable,
    passes: impl Fn(usize) -> bool,
) -> Result<Option<NodeSet>> {
    if !(0..labels.k).any(&passes) {
        return Ok(None);
    }
    let mut nodes = NodeSet::new(&context.ledger, "active nodes", labels.nodes)?;
    labels.each(|node, label| nodes.set(Node::at(node), label < labels.k && passes(label)))?;
    Ok(Some(nodes))
}

/// One round of mergers among `parties`, which are the nodes of `level`. Returns the union that each party is
/// in, or `None` if there was no merger.
fn merge_some(
    context: &Context,
    level: &LevelGraph<'_>,
    parties: &mut Buffer<Party>,
    rule: &MergeRule<'_>,
) -> Result<Option<LabelTable>> {
    let ledger = &context.ledger;
    let len = parties.len();
    let mut due = rule.count.map_or(len, |count| {
        let left = len.saturating_sub(count);
        // The last mergers on the way to a small count are made singly, so that they are the best.
        left.div_ceil(ROUND_DIVISOR)
            .max(left.min(count / ROUND_DIVISOR.pow(2)))
    });
    if due == 0 {
        return Ok(None);
    }
    let mut proposer = MergeProposer {
        context,
        parties,
        rule,
        offers: Buffer::new(ledger, "merges"),
    };
    level.sweep(context, &mut proposer)?;
    let mut offers = proposer.offers;
    if offers.is_empty() {
        return Ok(None);
    }
    offers.sort_unstable_by(|a, b| b.merit.total_cmp(&a.merit).then(a.guest.cmp(&b.guest)));

    let mut hosts = Buffer::from_fn(ledger, "merges", len, |at| at as u32)?;
    let mut taken_in = Buffer::filled(ledger, "merges", len, 0u32)?;
    // Two communities often make each other their best offer.
    for offer in offers.iter().take(2 * due) {
        let (guest, host) = (offer.guest.index(), offer.host.index());
        let weight = f64::from(offer.weight);
        // An offer is out of date if its guest has changed, or if its host has left or grown by much.
        let growth = f64::from(taken_in[host]) / f64::from(parties[host].size - taken_in[host]);
        let stands =
            taken_in[guest] == 0 && hosts[host] == offer.host.0 && growth < MOST_HOST_GROWTH;
        let is_allowed =
            || taken_in[host] == 0 || (rule.merit)(parties[guest], parties[host], weight).is_some();
        if due > 0 && stands && is_allowed() {
            let union = parties[host].stats() + parties[guest].stats().joined_by(weight);
            parties[host] = Party::new(union, parties[host].tag);
            taken_in[host] += parties[guest].size;
            hosts[guest] = offer.host.0;
            due -= 1;
        }
    }
    drop(offers);

    let mut numbers = taken_in;
    let mut k = 0;
    for at in (0..len).filter(|&at| hosts[at] as usize == at) {
        numbers[at] = k as u32;
        parties[k] = parties[at];
        k += 1;
    }
    parties.truncate(k);
    hosts
        .iter_mut()
        .for_each(|host| *host = numbers[*host as usize]);
    Ok(Some(LabelTable::from_packed(
        context,
        Packed::from_words(hosts),
        len,
        k,
    )))
}

impl Kernel for MergeProposer<'_> {
    type Worker = (Links, Buffer<Offer>);

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        let ledger = &self.context.ledger;
        Ok((
            Links::new(ledger, self.parties.len())?,
            Buffer::new(ledger, "worker tables"),
        ))
    }

    fn visit(&self, (links, offers): &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        for piece in batch.pieces() {
            let guest = self.parties[piece.node.index()];
            if !(self.rule.is_guest)(guest) {
                continue;
            }
            // A long column may list a neighbour more than once.
            links.add_piece(piece, bytemuck::cast_slice(piece.rows));
            if !piece.last {
                continue;
            }
            let mut best: Option<Offer> = None;
            links.drain(|host, weight| {
                if let Some(merit) = (self.rule.merit)(guest, self.parties[host.index()], weight)
                    && best.is_none_or(|best| merit as f32 > best.merit)
                {
                    let guest = Community(piece.node.0);
                    best = Some(Offer {
                        guest,
                        host,
                        merit: merit as f32,
                        weight: weight as f32,
                    });
                }
            });
            offers.extend(best.as_slice())?;
        }
        Ok(())
    }

    fn commit(&mut self, (_, offers): &mut Self::Worker) -> Result<()> {
        self.offers.extend(offers)?;
        offers.clear();
        Ok(())
    }
}
