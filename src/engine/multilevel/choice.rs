//! Which community a node should move to, and what the move gains.
//!
//! With T the volume of the user's graph, a node of volume v that has edges of weight w to a
//! community of volume V, not counting itself, adds `2 (w − resolution · v · V / T) / T` to
//! modularity by being in it. Gains here leave out the factor 2 / T.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::budget::{Ledger, Reservation};
use crate::engine::level::links::Links;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, NONE, Node};
use crate::store::BLOCK_ENTRIES;

/// A gain below this share of the node's volume may be a rounding error, and could undo itself.
const LEAST_GAIN: f64 = 1e-9;
/// Stands for a community that is empty.
pub const EMPTY: Community = Community(NONE);

/// What is maximised.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Quality {
    /// The volume of the user's graph, T.
    pub total: f64,
    /// Higher values make communities smaller.
    pub resolution: f64,
}

/// A node's wish to change its community.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Move {
    pub node: Node,
    pub from: Community,
    /// A neighbour's community, or [`EMPTY`].
    pub to: Community,
    /// The weight of its edges to the new community, less that of those to the old.
    advantage: f32,
    pub volume: f64,
}

/// The state in which moves are chosen.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub quality: Quality,
    /// Each community's volume. One that may not be joined has an infinite volume.
    pub volumes: &'a [f64],
    /// Whether a node may leave for an empty community.
    pub may_leave: bool,
}

/// One worker's means of choosing moves.
pub struct Chooser {
    links: Links,
    /// The entries of a piece that lead to other communities.
    others: Vec<Community>,
    other_weights: Vec<f32>,
    /// The earlier pieces of an unfinished column.
    unfinished: Option<Sums>,
    _reservation: Reservation,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    volume: f64,
    /// The weight of the edges to the node's own community.
    inside: f64,
}

impl Quality {
    /// The weight that two volumes of 1 must share for their union to break even.
    #[inline]
    pub fn price(&self) -> f64 {
        self.resolution / self.total
    }

    /// The modularity that a `gain` comes to.
    pub fn modularity(&self, gain: f64) -> f64 {
        2.0 * gain / self.total
    }
}

impl Move {
    /// What the move gains with these `volumes`, if it is still worth making.
    #[inline]
    pub fn gain(&self, quality: Quality, volumes: &[f64]) -> Option<f64> {
        let joined = volumes.get(self.to.index()).copied();
        // Its nodes have left since it was chosen. Two lone neighbours would otherwise swap for ever.
        if joined == Some(0.0) {
            return None;
        }
        let left = volumes[self.from.index()] - self.volume;
        let cost = quality.price() * self.volume * (joined.unwrap_or(0.0) - left);
        let gain = f64::from(self.advantage) - cost;
        (gain > LEAST_GAIN * self.volume).then_some(gain)
    }

    /// Carries the node's volume over.
    #[inline]
    pub fn shift(&self, volumes: &mut [f64]) {
        volumes[self.from.index()] -= self.volume;
        volumes[self.to.index()] += self.volume;
    }
}

impl Chooser {
    /// A chooser among `k` communities, in a graph of this many `entries`.
    pub fn new(ledger: &Ledger, k: usize, entries: u64) -> Result<Self> {
        let len = entries.min(BLOCK_ENTRIES as u64) as usize;
        Ok(Self {
            _reservation: ledger.reserve("worker tables", len * size_of::<(Community, f32)>())?,
            links: Links::new(ledger, k)?,
            others: vec![Community(0); len],
            other_weights: vec![0.0; len],
            unfinished: None,
        })
    }

    /// Sets the entries that leave `own` aside, and returns their number, their weight and the
    /// weight of the rest. No branch depends on a label.
    #[inline(always)]
    fn sift(&mut self, own: Community, seen: &[Community], weights: &[f32]) -> (usize, f64, f64) {
        let others = &mut self.others[..seen.len()];
        let mut count = 0;
        if weights.is_empty() {
            for &community in seen {
                others[count] = community;
                count += usize::from(community != own);
            }
            return (count, count as f64, (seen.len() - count) as f64);
        }
        let mut sums = [0.0; 2];
        for (&community, &weight) in seen.iter().zip(weights) {
            others[count] = community;
            self.other_weights[count] = weight;
            count += usize::from(community != own);
            let inside = f64::from(weight) * f64::from(u8::from(community == own));
            sums = [sums[0] + (f64::from(weight) - inside), sums[1] + inside];
        }
        (count, sums[0], sums[1])
    }

    /// Reads a piece of the column of a node in `own`, whose neighbours are in `seen`. After the
    /// last piece it returns the best move, if that beats staying.
    #[inline(always)]
    pub fn choose(
        &mut self,
        terms: &Terms<'_>,
        piece: Piece<'_>,
        volume: f64,
        own: Community,
        seen: &[Community],
    ) -> Option<Move> {
        let (count, outside, inside) = self.sift(own, seen, piece.weights);
        let earlier = self.unfinished.take();
        let is_whole = earlier.is_none() && piece.last;
        let sums = earlier.map_or(Sums { volume, inside }, |sums| Sums {
            volume: sums.volume + volume,
            inside: sums.inside + inside,
        });
        let price = terms.quality.price() * sums.volume;
        let staying = sums.inside - price * (terms.volumes[own.index()] - sums.volume);
        // Most nodes are so well placed that all their other edges together could not move them.
        if is_whole && outside <= staying {
            return None;
        }
        if earlier.is_none() {
            self.links.begin(if is_whole { count } else { usize::MAX });
        }
        let weights = &self.other_weights[..count.min(piece.weights.len())];
        self.links
            .add_keeping_heaviest(&self.others[..count], weights);
        if !piece.last {
            self.unfinished = Some(sums);
            return None;
        }

        let mut best = staying;
        let mut to = own;
        if terms.may_leave && staying < 0.0 {
            best = 0.0;
            to = EMPTY;
        }
        self.links.drain(|community, weight| {
            // Without a branch to mispredict, the volumes are all fetched at once.
            let score = weight - price * terms.volumes[community.index()];
            to = select_unpredictable(score > best, community, to);
            best = if score > best { score } else { best };
        });
        let weight = best + price * terms.volumes.get(to.index()).unwrap_or(&0.0);
        (best - staying > LEAST_GAIN * sums.volume).then_some(Move {
            node: piece.node,
            from: own,
            to,
            advantage: (weight - sums.inside) as f32,
            volume: sums.volume,
        })
    }
}
