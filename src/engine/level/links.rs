//! The weight that joins one column to each community.

use crate::budget::{Ledger, Reservation};
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, NONE};

/// The most communities that a table holds. A table of this size stays in a core's own cache.
const MOST_LINKS: usize = 4096;
/// The most entries that may be added at once.
pub const STRIDE: usize = MOST_LINKS / 4;
/// A short column uses only this many slots, which fit the nearest cache and seldom collide.
const LEAST_SLOTS: usize = 1024;
/// 2³² over the golden ratio, which scatters consecutive numbers.
const SCATTER: u32 = 0x9e37_79b9;
const SLOT_BYTES: usize = size_of::<Community>() + size_of::<f64>();
const VACANT: Community = Community(NONE);

/// A small hash table from communities to weights.
pub struct Links {
    communities: Vec<Community>,
    weights: Vec<f64>,
    /// The slots in use, in the order in which they were taken.
    used: Vec<u16>,
    len: usize,
    /// A community's first slot is `(community × factor) >> shift`.
    factor: u32,
    shift: u32,
    /// Whether each community has a slot of its own.
    is_direct: bool,
    _reservation: Reservation,
}

impl Links {
    /// The most bytes that a table reserves.
    pub const MOST_BYTES: usize = 2 * MOST_LINKS * (SLOT_BYTES + size_of::<u16>());

    /// A table for communities up to and including `k`.
    pub fn new(ledger: &Ledger, k: usize) -> Result<Self> {
        let is_direct = k < MOST_LINKS;
        let slots = if is_direct { k + 1 } else { 2 * MOST_LINKS };
        let bytes = slots * (SLOT_BYTES + size_of::<u16>());
        Ok(Self {
            _reservation: ledger.reserve("worker tables", bytes)?,
            communities: vec![VACANT; slots],
            weights: vec![0.0; slots],
            used: vec![0; slots.min(MOST_LINKS) + 1],
            len: 0,
            factor: if is_direct { 1 } else { SCATTER },
            shift: 0,
            is_direct,
        })
    }

    /// Prepares the empty table for a column of at most this many `entries`.
    #[inline]
    pub fn begin(&mut self, entries: usize) {
        if !self.is_direct {
            let slots = entries.saturating_mul(8).clamp(LEAST_SLOTS, 2 * MOST_LINKS);
            self.shift = u32::BITS - slots.ilog2();
        }
    }

    /// The number of communities in the table.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether another [`STRIDE`] of entries might not fit.
    #[inline]
    pub fn is_full(&self) -> bool {
        !self.is_direct && self.len + STRIDE > MOST_LINKS
    }

    /// Adds at most a [`STRIDE`] of entries to a table that is not full. If `weights` is empty, each entry
    /// weighs 1.
    #[inline]
    pub fn add(&mut self, communities: &[Community], weights: &[f32]) {
        if weights.is_empty() {
            self.add_each(communities.iter().map(|&community| (community, 1.0)));
        } else {
            let weights = weights.iter().map(|&weight| f64::from(weight));
            self.add_each(communities.iter().copied().zip(weights));
        }
    }

    #[inline(always)]
    fn add_each(&mut self, entries: impl Iterator<Item = (Community, f64)>) {
        let communities = &mut self.communities[..];
        let weights = &mut self.weights[..communities.len()];
        let used = &mut self.used[..];
        let mut len = self.len;
        for (community, weight) in entries {
            let mut slot = (community.0.wrapping_mul(self.factor) >> self.shift) as usize;
            // Whether a community is new cannot be predicted, so one branch tests for both cases.
            while (communities[slot].0 ^ community.0).min(communities[slot].0 ^ VACANT.0) != 0 {
                slot = (slot + 1) % (2 * MOST_LINKS);
            }
            used[len] = slot as u16;
            len += usize::from(communities[slot] == VACANT);
            communities[slot] = community;
            weights[slot] += weight;
        }
        self.len = len;
    }

    /// Adds any number of entries. A full table forgets its lighter half, so a weight may come out
    /// too low, but never too high.
    #[inline]
    pub fn add_keeping_heaviest(&mut self, communities: &[Community], weights: &[f32]) {
        for start in (0..communities.len()).step_by(STRIDE) {
            if self.is_full() {
                self.forget_lighter_half();
            }
            let span = start..communities.len().min(start + STRIDE);
            self.add(
                &communities[span.clone()],
                weights.get(span).unwrap_or_default(),
            );
        }
    }

    /// Adds a `piece` whose rows are in the communities `seen`, keeping the heaviest. The table must
    /// be drained after the last piece of each column.
    #[inline]
    pub fn add_piece(&mut self, piece: Piece<'_>, seen: &[Community]) {
        if self.len == 0 {
            self.begin(if piece.last { seen.len() } else { usize::MAX });
        }
        self.add_keeping_heaviest(seen, piece.weights);
    }

    #[cold]
    fn forget_lighter_half(&mut self) {
        let half = self.len / 2;
        let weights = &self.weights;
        self.used[..self.len].select_nth_unstable_by(half, |&a, &b| {
            let by_weight = weights[usize::from(b)].total_cmp(&weights[usize::from(a)]);
            by_weight.then(a.cmp(&b))
        });
        let mut kept = Vec::with_capacity(half);
        self.drain(|community, weight| {
            if kept.len() < half {
                kept.push((community, weight));
            }
        });
        self.add_each(kept.into_iter());
    }

    /// Visits each community with its weight, and empties the table.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(Community, f64)) {
        for &slot in &self.used[..self.len] {
            let community = std::mem::replace(&mut self.communities[usize::from(slot)], VACANT);
            visit(
                community,
                std::mem::take(&mut self.weights[usize::from(slot)]),
            );
        }
        self.len = 0;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::random::hash;

    fn drained(links: &mut Links) -> BTreeMap<Community, f64> {
        let mut all = BTreeMap::new();
        links.drain(|community, weight| assert!(all.insert(community, weight).is_none()));
        all
    }

    #[test]
    fn weights_add_up_by_community_in_one_column_after_another() {
        let ledger = Ledger::new(16 << 20);
        for k in [5, MOST_LINKS - 1, MOST_LINKS, 1 << 30] {
            let mut links = Links::new(&ledger, k).unwrap();
            for len in [0, 3, 100, 3000, 7] {
                let community =
                    |at| Community((hash(1, hash(2, at) % 900) % (k as u64 + 1)) as u32);
                let communities: Vec<_> = (0..len).map(community).collect();
                let weights: Vec<_> = (0..len).map(|at| at as f32 + 0.5).collect();
                let mut expected = BTreeMap::new();
                for (&community, &weight) in communities.iter().zip(&weights) {
                    *expected.entry(community).or_insert(0.0) += f64::from(weight);
                }
                links.begin(len as usize);
                links.add_keeping_heaviest(&communities, &weights);
                assert_eq!(drained(&mut links), expected);
            }
        }
    }

    #[test]
    fn a_hub_keeps_its_heaviest_link_wherever_that_comes() {
        let mut links = Links::new(&Ledger::new(16 << 20), 1 << 20).unwrap();
        for heavy in [0, 25_000, 49_999] {
            let communities: Vec<_> = (0..50_000).map(Community).collect();
            let mut weights = vec![1.0; 50_000];
            weights[heavy] = 9.0;
            links.begin(communities.len());
            links.add_keeping_heaviest(&communities, &weights);
            assert_eq!(drained(&mut links)[&Community::at(heavy)], 9.0);
        }
    }
}
