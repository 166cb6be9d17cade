//! Which community a node should move to, under any objective.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use super::constraint::MoveConstraint;
use crate::budget::Ledger;
use crate::engine::level::links::Links;
use crate::engine::level::memory_plan::MOVE_BYTES;
use crate::engine::objective::Objective;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, NONE, Node, Side, Sieve};
use crate::store::BLOCK_ENTRIES;
use crate::task::CommunityStats;

/// A gain below this share of the node's volume may be a rounding error, and could undo itself.
pub const LEAST_GAIN: f64 = 1e-9;
/// A community that is this many nats behind has no chance worth counting.
const SETTLED_LEAD: f64 = 8.0;
/// The target of a move that founds a new community.
pub const EMPTY: Community = Community(NONE);

/// A node's wish to change its community.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Move {
    pub node: Node,
    pub from: Community,
    /// A neighbour's community, or [`EMPTY`].
    pub to: Community,
    size: u32,
    volume: f64,
    /// The ends of inner edges that the node gives to its old community.
    inside: f32,
    /// The weight of its edges to the new community, less that of its edges to the old.
    advantage: f32,
}

const _: () = assert!(size_of::<Move>() == MOVE_BYTES);

/// The state in which moves are chosen.
pub struct Terms<'a, O: Objective> {
    pub objective: O,
    pub communities: &'a [O::Stats],
    pub constraint: &'a MoveConstraint<'a>,
    /// Whether a node may leave for an empty community.
    pub may_found: bool,
}

/// A piece of a column, with its labels.
pub struct Column<'a> {
    pub piece: Piece<'a>,
    pub volume: f64,
    /// How many nodes of the user's graph the column's node stands for.
    pub size: u32,
    pub own: Community,
    pub seen: &'a [Community],
}

/// One worker's means of choosing moves.
pub struct Chooser {
    links: Links,
    /// The entries of a piece that lead to other communities.
    others: Sieve,
    /// The sums over the earlier pieces of an unfinished column.
    unfinished: Option<Sums>,
    /// Under a likelihood, the number of the nodes seen that are expected to be misplaced.
    pub doubt: f64,
}

#[derive(Clone, Copy)]
struct Sums {
    volume: f64,
    /// The weight of the edges to the node's own community.
    tie: f64,
    /// The weight of the positive edges to all other communities.
    outside: f64,
}

impl Sums {
    /// The sums over a piece of a `column`, of whose entries so many `leave` its community.
    #[inline(always)]
    fn of(column: &Column<'_>, leave: usize) -> Self {
        let &Column {
            piece,
            volume,
            own,
            seen,
            ..
        } = column;
        let (mut tie, mut outside) = (0.0, 0.0);
        if piece.weights.is_empty() {
            (tie, outside) = ((seen.len() - leave) as f64, leave as f64);
        }
        for (&community, &weight) in seen.iter().zip(piece.weights) {
            // No branch depends on a label.
            let inside = f64::from(weight) * f64::from(u8::from(community == own));
            tie += inside;
            outside += (f64::from(weight) - inside).max(0.0);
        }
        Self {
            volume,
            tie,
            outside,
        }
    }
}

/// Moves the entries whose community `passes` to the front of `communities` and of `weights`, which may be
/// empty. Returns their number.
#[inline(always)]
fn retain(
    communities: &mut [Community],
    weights: &mut [f32],
    passes: impl Fn(Community) -> bool,
) -> usize {
    let mut kept = 0;
    for at in 0..communities.len() {
        let community = communities[at];
        communities[kept] = community;
        if let Some(&weight) = weights.get(at) {
            weights[kept] = weight;
        }
        kept += usize::from(passes(community));
    }
    kept
}

impl Move {
    /// The node as a member of its old community, and of its new one.
    #[inline(always)]
    pub fn members(&self) -> [CommunityStats; 2] {
        let leaving = CommunityStats {
            size: self.size.into(),
            volume: self.volume,
            inside: self.inside.into(),
        };
        [leaving, leaving.joined_by(self.advantage.into())]
    }
}

impl Chooser {
    /// A chooser among `k` communities, in a graph of this many `entries`.
    pub fn new(ledger: &Ledger, k: usize, entries: u64) -> Result<Self> {
        let len = entries.min(BLOCK_ENTRIES as u64) as usize;
        Ok(Self {
            links: Links::new(ledger, k)?,
            others: Sieve::new(ledger, len, true)?,
            unfinished: None,
            doubt: 0.0,
        })
    }

    /// Whether the last piece left its column unfinished.
    #[inline(always)]
    pub fn is_amid_column(&self) -> bool {
        self.unfinished.is_some()
    }

    /// Reads a piece of a `column`. After the last piece it returns the best move, if that beats staying.
    #[inline(always)]
    pub fn choose<O: Objective>(
        &mut self,
        terms: &Terms<'_, O>,
        column: &Column<'_>,
    ) -> Option<Move> {
        let Terms {
            objective,
            communities,
            constraint,
            ..
        } = terms;
        let &Column {
            piece,
            own,
            size,
            seen,
            ..
        } = column;
        let (others, weights) = self
            .others
            .sift(seen, piece.weights, seen, Side::Outside(own));
        let mut sums = Sums::of(column, others.len());
        let earlier = self.unfinished.take();
        if let Some(earlier) = earlier {
            sums.volume += earlier.volume;
            sums.tie += earlier.tie;
            sums.outside += earlier.outside;
        }
        let node = CommunityStats {
            size: size.into(),
            volume: sums.volume,
            inside: (sums.volume - sums.tie - sums.outside).max(0.0),
        };
        let tolerated = constraint.tolerance * sums.volume;
        let least_tie = objective.least_tie(&communities[own.index()], node, sums.tie) - tolerated;
        let may_found = terms.may_found && !O::holds_only(&communities[own.index()], node);
        let is_whole = earlier.is_none() && piece.last;
        if !is_whole || sums.outside > least_tie {
            let count = match constraint.limits_targets() {
                true => retain(others, weights, |to| constraint.permits(own, to)),
                false => others.len(),
            };
            if earlier.is_none() {
                self.links.begin(if is_whole { count } else { usize::MAX });
            }
            let weights = &weights[..count.min(weights.len())];
            self.links.add_keeping_heaviest(&others[..count], weights);
        } else if !may_found {
            // Most nodes are so well placed that all their other edges together could not move them.
            return None;
        }
        if !piece.last {
            self.unfinished = Some(sums);
            return None;
        }

        let member = node.joined_by(sums.tie);
        let staying = objective.loss(&communities[own.index()], member) - 2.0 * tolerated;
        let (to, weight, gain) = self.best(terms, node, may_found, staying, least_tie);
        (gain - staying > LEAST_GAIN * sums.volume).then_some(Move {
            node: piece.node,
            from: own,
            to,
            size,
            volume: sums.volume,
            inside: member.inside as f32,
            advantage: (weight - sums.tie) as f32,
        })
    }

    /// Drains the links of a `node` that gains this much by `staying`. Returns the best community for it,
    /// the weight of its edges there, and its gain there.
    #[inline(always)]
    fn best<O: Objective>(
        &mut self,
        terms: &Terms<'_, O>,
        node: CommunityStats,
        may_found: bool,
        staying: f64,
        least_tie: f64,
    ) -> (Community, f64, f64) {
        let (mut to, mut tie, mut best) = (EMPTY, 0.0f64.to_bits(), staying);
        if may_found {
            let tolerated = 2.0 * terms.constraint.tolerance * node.volume;
            best = best.max(terms.objective.gain(&O::Stats::default(), node) - tolerated);
        }
        // The odds of all the other communities against the node's own.
        let mut odds = 0.0;
        self.links.drain(|community, weight| {
            // A likelihood is costly to compute, so weak links are skipped. Other objectives take no branch
            // that could be mispredicted, so that the statistics are all fetched at once.
            if O::IS_LIKELIHOOD && weight <= least_tie {
                return;
            }
            let stats = &terms.communities[community.index()];
            let gain = terms.objective.gain(stats, node.joined_by(weight));
            if O::IS_LIKELIHOOD && gain > staying - SETTLED_LEAD {
                odds += libm::exp((gain - staying).min(SETTLED_LEAD));
            }
            to = select_unpredictable(gain > best, community, to);
            tie = select_unpredictable(gain > best, weight.to_bits(), tie);
            best = if gain > best { gain } else { best };
        });
        if O::IS_LIKELIHOOD {
            let chosen = libm::exp((best - staying).min(SETTLED_LEAD));
            self.doubt += (1.0 - chosen / (1.0 + odds)).max(0.0);
        }
        (to, f64::from_bits(tie), best)
    }
}
