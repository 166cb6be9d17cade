//! Sweeps that move single nodes to the community where they are worth most under [`Rates`].
//!
//! Beside the labels they take two bits a node, 4 bytes more for a node of a contraction, and 32
//! bytes for each community.

pub mod remote;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::partition::Partition;
use super::rates::{CommunityStats, Rates};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::links::Links;
use crate::engine::level::memory_plan::{MemoryPlan, active_bytes};
use crate::error::Result;
use crate::executor::{Batch, Kernel, Piece};
use crate::sets::{Community, NONE, Node, NodeSet, Packed, SharedSet};
use crate::store::BLOCK_ENTRIES;
use crate::task::LabelTable;

/// An edge is seldom worth this many times as much in one community as in another. So a community
/// with fewer edges to a node than its own has, by this factor, is not tried.
const MOST_WORTH_RATIO: f64 = 4.0;
/// A smaller gain than this many nats may be a rounding error, and could undo itself.
const LEAST_GAIN: f64 = 1e-4;
/// A community that is this many nats behind has no chance worth counting.
const SETTLED_LEAD: f64 = 8.0;
/// Sweeps stop when they gain less than this many nats for each node of the user's graph.
const LEAST_SWEEP_GAIN: f64 = 2e-3;
/// The same from a start. Less comes from about one node in 300, whose neighbours seldom follow.
const LEAST_WARM_GAIN: f64 = 1e-2;
/// A bound on the sweeps, for labels that never quite settle.
const MOST_SWEEPS: usize = 20;
/// At one level the communities may multiply by this much.
const MOST_GROWTH: usize = 4;
/// And there may be this many more, however few there were.
const SPARE_COMMUNITIES: usize = 256;
/// Stands for a community that is empty.
const EMPTY: Community = Community(NONE);

/// A community's counts, and what they are worth.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Account {
    mass: CommunityStats,
    worth: f64,
}

/// A node's wish to change its community.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Move {
    node: Node,
    to: Community,
    mass: CommunityStats,
    /// The weights of its edges to the old community and to the new.
    weights: [f32; 2],
}

/// What a sweep does.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Phase {
    /// Fills the accounts.
    Count,
    /// Only adds up the doubt.
    Judge,
    /// Moves any node.
    All,
    /// Moves the nodes whose neighbours have moved.
    Active,
}

struct Reassigner<'a> {
    context: &'a Context,
    entries: usize,
    phase: Phase,
    rates: Rates,
    labels: &'a mut Packed,
    /// Each node's size, unless all are 1.
    sizes: Buffer<u32>,
    accounts: Buffer<Account>,
    /// The first of the communities that have never had a node.
    vacancy: usize,
    active: NodeSet,
    woken: SharedSet,
    gain: f64,
}

struct Worker {
    links: Links,
    /// The communities of a block's rows.
    seen: Buffer<Community>,
    /// The earlier pieces of an unfinished column.
    unfinished: Option<Sums>,
    moves: Buffer<Move>,
    /// The nodes visited that are expected to be misplaced.
    doubt: f64,
}

/// The sums over a column.
#[derive(Clone, Copy, Default)]
struct Sums {
    volume: f64,
    /// The weight of its entries. The rest of its volume is edges inside the node itself.
    weight: f64,
    /// The weight of the entries in its own community.
    own: f64,
}

/// The communities that there is room for, if `level` has `k` now. Only groups found new ones.
fn most_communities(level: &LevelGraph<'_>, k: usize) -> usize {
    match level.sizes {
        Some(_) => (MOST_GROWTH * k + SPARE_COMMUNITIES).min(k + level.size.nodes),
        None => k,
    }
}

/// Whether there is room to reassign the nodes of `level`, which are in `k` communities.
pub fn fits(context: &Context, level: &LevelGraph<'_>, k: usize) -> bool {
    let nodes = level.size.nodes;
    let most = most_communities(level, k);
    let sizes = level.sizes.as_ref().map_or(0, |_| size_of::<u32>() * nodes);
    let tables = Packed::bytes(nodes, most as u64 + 1) + active_bytes(nodes) + sizes;
    let room = MemoryPlan::of(context);
    room.holds(tables + (size_of::<Account>() + size_of::<f64>()) * most + room.scratch())
}

/// What sweeps came to, for each node of the user's graph.
pub struct Reassigned {
    /// The nats gained.
    pub gain: f64,
    /// The chance that it was misplaced, by the first sweep's reckoning.
    pub doubt: f64,
}

/// Moves nodes while that shortens the description.
pub fn reassign(
    context: &Context,
    level: &LevelGraph<'_>,
    partition: &mut Partition,
) -> Result<Reassigned> {
    let k = partition.k();
    let most = most_communities(level, k);
    if most > k {
        let widened = |_, label: Community| {
            Ok(if label.index() < k {
                label
            } else {
                Community::at(most)
            })
        };
        partition.labels = partition.labels.mapped(most, 0, widened)?;
    }
    let labels = partition.labels.load()?;
    let mut kernel = Reassigner::counted(context, level, labels, k, most)?;
    kernel.phase = Phase::All;
    let reassigned = kernel.settle(level, LEAST_SWEEP_GAIN)?;
    partition.volumes.set_capacity(most + 1)?;
    partition.volumes.clear();
    for account in kernel.accounts.iter() {
        partition.volumes.push(account.mass.volume)?;
    }
    partition.volumes.push(f64::INFINITY)?;
    Ok(reassigned)
}

/// The same for the user's nodes, in communities whose `masses` are known and are kept up to date.
/// Only the `doubtful` nodes are visited, and those next to one that moves.
pub fn reassign_doubtful(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &mut LabelTable,
    masses: &mut [CommunityStats],
    doubtful: NodeSet,
) -> Result<Reassigned> {
    let k = labels.k;
    let mut kernel = Reassigner::new(context, level, labels.load()?, k, k)?;
    for (account, &mass) in kernel.accounts.iter_mut().zip(&*masses) {
        account.mass = mass;
    }
    kernel.active = doubtful;
    kernel.phase = Phase::Active;
    let reassigned = kernel.settle(level, LEAST_WARM_GAIN)?;
    for (account, mass) in kernel.accounts.iter().zip(masses) {
        *mass = account.mass;
    }
    Ok(reassigned)
}

/// The share of the user's nodes that are expected to be misplaced by `labels`. None is moved.
pub fn doubt(context: &Context, level: &LevelGraph<'_>, labels: &mut LabelTable) -> Result<f64> {
    let k = labels.k;
    let mut kernel = Reassigner::counted(context, level, labels.load()?, k, k)?;
    kernel.phase = Phase::Judge;
    kernel.refit(level.noise);
    let workers = level.sweep_anywhere(context, &mut kernel)?;
    Ok(workers.iter().map(|worker| worker.doubt).sum::<f64>() / kernel.user_nodes())
}

impl<'a> Reassigner<'a> {
    /// Counts the `k` communities of `labels`, with room for `most`.
    fn counted(
        context: &'a Context,
        level: &LevelGraph<'_>,
        labels: &'a mut Packed,
        k: usize,
        most: usize,
    ) -> Result<Self> {
        let mut kernel = Self::new(context, level, labels, k, most)?;
        level.sweep_anywhere(context, &mut kernel)?;
        Ok(kernel)
    }

    /// The same, with empty accounts.
    fn new(
        context: &'a Context,
        level: &LevelGraph<'_>,
        labels: &'a mut Packed,
        k: usize,
        most: usize,
    ) -> Result<Self> {
        let ledger = &context.ledger;
        let nodes = level.size.nodes;
        let mut sizes = Buffer::new(ledger, "group sizes");
        if let Some(stored) = &level.sizes {
            sizes = Buffer::filled(ledger, "group sizes", nodes, 0)?;
            stored.read(0, &mut sizes)?;
        }
        Ok(Self {
            context,
            entries: level.size.entries as usize,
            phase: Phase::Count,
            rates: Rates::fit(std::iter::empty(), level.noise),
            labels,
            sizes,
            accounts: Buffer::filled(ledger, "communities", most, Account::default())?,
            vacancy: k,
            active: NodeSet::new(ledger, "active nodes", nodes)?,
            woken: SharedSet::new(ledger, "active nodes", nodes)?,
            gain: 0.0,
        })
    }

    /// Sweeps until one gains less than `least_gain`.
    fn settle(&mut self, level: &LevelGraph<'_>, least_gain: f64) -> Result<Reassigned> {
        let user_nodes = self.user_nodes();
        let mut gained = 0.0;
        let mut doubt = None;
        for _ in 0..MOST_SWEEPS {
            self.refit(level.noise);
            let workers = level.sweep_anywhere(self.context, self)?;
            doubt
                .get_or_insert(workers.iter().map(|worker| worker.doubt).sum::<f64>() / user_nodes);
            let gain = std::mem::take(&mut self.gain) / user_nodes;
            gained += gain;
            if gain < least_gain {
                break;
            }
            self.woken.move_to(&mut self.active);
            // Other machines cannot say cheaply whose neighbours have moved.
            self.phase = if level.is_spread() {
                Phase::All
            } else {
                Phase::Active
            };
        }
        Ok(Reassigned {
            gain: gained,
            doubt: doubt.unwrap_or(0.0),
        })
    }

    fn user_nodes(&self) -> f64 {
        self.accounts.iter().map(|account| account.mass.size).sum()
    }

    fn refit(&mut self, noise: f64) {
        self.rates = Rates::fit(self.accounts.iter().map(|account| account.mass), noise);
        if self.sizes.is_empty() {
            self.rates = self.rates.without_names();
        }
        for account in self.accounts.iter_mut() {
            account.worth = self.rates.worth(account.mass);
        }
    }

    /// The account of `community`, once `part` has joined it.
    #[inline]
    fn with(&self, community: Community, part: CommunityStats) -> (Account, f64) {
        let before = self
            .accounts
            .get(community.index())
            .copied()
            .unwrap_or_default();
        let mass = before.mass + part;
        let worth = self.rates.worth(mass);
        (Account { mass, worth }, worth - before.worth)
    }

    /// The same, once `part` has left it.
    #[inline]
    fn without(&self, community: Community, part: CommunityStats) -> (Account, f64) {
        self.with(community, CommunityStats::default() - part)
    }

    /// Reads a piece whose rows are in the communities `seen`. After the last of a column it returns
    /// the best move, if that beats staying.
    #[inline]
    fn choose(&self, worker: &mut Worker, piece: Piece<'_>, volume: f64) -> Option<Move> {
        let own = Community(self.labels.get(piece.node));
        if own.index() >= self.accounts.len() {
            return None;
        }
        let seen = &mut worker.seen[..piece.rows.len()];
        self.labels.gather(piece.rows, seen);
        let earlier = worker.unfinished.take();
        let mut sums = earlier.unwrap_or_default();
        sums.volume += volume;
        sums.weight += piece.volume();
        sums.own += if piece.weights.is_empty() {
            seen.iter().filter(|&&label| label == own).count() as f64
        } else {
            let weights = seen.iter().zip(piece.weights);
            weights
                .map(|(&label, &weight)| if label == own { f64::from(weight) } else { 0.0 })
                .sum()
        };
        let is_whole = earlier.is_none() && piece.last;
        let least = sums.own / MOST_WORTH_RATIO;
        let has_rivals = !is_whole || sums.weight - sums.own > least;
        if self.phase != Phase::Count && has_rivals {
            if earlier.is_none() {
                worker
                    .links
                    .begin(if is_whole { seen.len() } else { usize::MAX });
            }
            worker.links.add_keeping_heaviest(seen, piece.weights);
        }
        if !piece.last {
            worker.unfinished = Some(sums);
            return None;
        }
        let mass = CommunityStats {
            size: self
                .sizes
                .get(piece.node.index())
                .map_or(1.0, |&size| size.into()),
            volume: sums.volume,
            inside: (sums.volume - sums.weight).max(0.0),
        };
        let mut chosen = Move {
            node: piece.node,
            to: own,
            mass,
            weights: [sums.own as f32, 0.0],
        };
        if self.phase == Phase::Count {
            return (sums.volume > 0.0).then_some(chosen);
        }
        let mut best = f64::MIN;
        if mass.size > 1.0 {
            best = self.rates.worth(mass);
            chosen.to = EMPTY;
        } else if !has_rivals {
            return None;
        }
        let staying = -self.without(own, mass.joined_by(sums.own)).1;
        // The odds of all the other communities against its own.
        let mut odds = 0.0;
        worker.links.drain(|community, weight| {
            if weight > least && community != own {
                let gain = self.with(community, mass.joined_by(weight)).1;
                if gain > staying - SETTLED_LEAD {
                    odds += libm::exp((gain - staying).min(SETTLED_LEAD));
                }
                if gain > best {
                    best = gain;
                    chosen.to = community;
                    chosen.weights[1] = weight as f32;
                }
            }
        });
        worker.doubt += odds / (1.0 + odds);
        (best - staying > LEAST_GAIN).then_some(chosen)
    }

    /// Makes a move, if it still gains.
    fn make(&mut self, chosen: &Move) {
        let from = Community(self.labels.get(chosen.node));
        let is_new = chosen.to == EMPTY;
        let to = if is_new {
            Community::at(self.vacancy)
        } else {
            chosen.to
        };
        let Some(target) = self.accounts.get(to.index()) else {
            return;
        };
        let [old, new] = chosen
            .weights
            .map(|weight| chosen.mass.joined_by(weight.into()));
        let (left, leaving) = self.without(from, old);
        let (joined, joining) = self.with(to, new);
        // Its nodes have left since it was chosen. Two lone neighbours would otherwise swap for ever.
        let is_deserted = !is_new && target.mass.size == 0.0;
        if is_deserted || leaving + joining <= LEAST_GAIN {
            self.woken.insert(chosen.node);
            return;
        }
        self.accounts[from.index()] = left;
        self.accounts[to.index()] = joined;
        self.labels.set(chosen.node, to.0);
        self.vacancy += usize::from(is_new);
        self.gain += leaving + joining;
    }
}

impl Kernel for Reassigner<'_> {
    type Worker = Worker;

    fn worker(&self, _: usize) -> Result<Worker> {
        let ledger = &self.context.ledger;
        let entries = self.entries.min(BLOCK_ENTRIES);
        Ok(Worker {
            links: Links::new(ledger, self.accounts.len())?,
            seen: Buffer::filled(ledger, "worker tables", entries, Community(0))?,
            unfinished: None,
            doubt: 0.0,
            moves: Buffer::new(ledger, "worker tables"),
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        (self.phase == Phase::Active).then_some(&self.active)
    }

    fn visit(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        for (piece, &volume) in batch.pieces().zip(batch.volumes) {
            if self.phase == Phase::Active && !self.active.contains(piece.node) {
                continue;
            }
            let chosen = self.choose(worker, piece, volume);
            let Some(chosen) = chosen.filter(|_| self.phase != Phase::Judge) else {
                continue;
            };
            worker.moves.push(chosen)?;
            if self.phase != Phase::Count {
                piece.rows.iter().for_each(|&row| self.woken.insert(row));
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for chosen in worker.moves.iter() {
            if self.phase == Phase::Count {
                // Each edge to the rest of the community is counted again from its other end.
                let account = &mut self.accounts[chosen.to.index()];
                account.mass =
                    account.mass + chosen.mass.joined_by(f64::from(chosen.weights[0]) / 2.0);
            } else {
                self.make(chosen);
            }
        }
        worker.moves.clear();
        Ok(())
    }
}
