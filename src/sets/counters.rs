//! The votes that each node has had for each community, in a byte or a few.

use std::hint::select_unpredictable;

use super::{Community, Node, Packed};
use crate::budget::{Buffer, Ledger, system};
use crate::error::Result;

/// How much a node remembers, from most to least.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Eight bits for each community.
    Bytes,
    /// Four bits for each community.
    Nibbles,
    /// One byte: the leading community, and its lead.
    Leader,
}

/// Saturating counters. When one is full, all of that node's counters are halved, which keeps their
/// proportions and slowly forgets the earliest votes.
pub struct Counters {
    bytes: Buffer<u8>,
    stride: usize,
    /// The form in use.
    pub detail: Detail,
    /// For [`Detail::Leader`], the low bits that hold the lead.
    lead_bits: u32,
}

impl Detail {
    /// What the report calls this form of counters.
    pub fn name(self) -> &'static str {
        ["8-bit counters", "4-bit counters", "label and lead"][self as usize]
    }

    /// Bytes for each node.
    pub fn stride(self, k: usize) -> usize {
        match self {
            Self::Bytes => k,
            Self::Nibbles => k.div_ceil(2),
            Self::Leader => 1,
        }
    }

    /// The fullest form in which `len` nodes fit in `bytes`, or else the smallest.
    pub fn within(bytes: usize, len: usize, k: usize) -> Self {
        let fits = |detail: &Self| detail.stride(k) * len <= bytes.max(len);
        [Self::Bytes, Self::Nibbles]
            .into_iter()
            .find(fits)
            .unwrap_or(Self::Leader)
    }

    /// The bytes that one pass holds for `len` nodes: counters of this form, and a label for each.
    pub fn with_labels(self, len: usize, k: usize) -> usize {
        self.stride(k) * len + Packed::bytes(len, k as u64 + 2)
    }
}

impl Counters {
    /// No votes yet for `len` nodes and at most 64 communities.
    pub fn new(ledger: &Ledger, len: usize, k: usize, detail: Detail) -> Result<Self> {
        let stride = detail.stride(k);
        let lead_bits = 8 - k.max(2).next_power_of_two().trailing_zeros();
        Ok(Self {
            bytes: Buffer::filled(ledger, "vote counters", len * stride, 0)?,
            stride,
            detail,
            lead_bits,
        })
    }

    /// Starts loading the counters of `node` into the cache.
    #[inline]
    pub fn prefetch(&self, node: Node) {
        system::prefetch(&self.bytes, node.index() * self.stride);
    }

    /// The counters of `node`, which in the form [`Detail::Bytes`] are its votes.
    #[inline]
    pub fn bytes_of(&self, node: Node) -> &[u8] {
        &self.bytes[node.index() * self.stride..][..self.stride]
    }

    /// Gives each of `nodes` a vote for `community`.
    #[inline]
    pub fn vote(&mut self, nodes: &[Node], community: Community) {
        let (at, shift, full, halves) = match self.detail {
            Detail::Bytes => (community.index(), 0, 0xff, 0x7f),
            Detail::Nibbles => (community.index() / 2, 4 * (community.0 % 2), 0xf, 0x77),
            Detail::Leader => {
                return nodes
                    .iter()
                    .for_each(|&node| self.challenge(node, community.0 as u8));
            }
        };
        if self.stride == 1 {
            // Counters that share a single byte are often full, so a branch on that could not be guessed.
            let bytes = &mut self.bytes[..];
            for &node in nodes {
                let byte = &mut bytes[node.index()];
                let is_full = *byte & full << shift == full << shift;
                *byte = select_unpredictable(is_full, *byte >> 1 & halves, *byte) + (1 << shift);
            }
            return;
        }
        for &node in nodes {
            let own = &mut self.bytes[node.index() * self.stride..][..self.stride];
            if own[at] >> shift & full == full {
                own.iter_mut().for_each(|byte| *byte = *byte >> 1 & halves);
            }
            own[at] += 1 << shift;
        }
    }

    /// Boyer and Moore's majority vote, with a lead that never falls back to "no votes".
    #[inline]
    fn challenge(&mut self, node: Node, community: u8) {
        let byte = &mut self.bytes[node.index()];
        let most = (1 << self.lead_bits) - 1;
        *byte = match (*byte >> self.lead_bits == community, *byte & most) {
            (true, lead) => *byte + u8::from(lead < most),
            (false, 0 | 1) => community << self.lead_bits | 1,
            (false, _) => *byte - 1,
        };
    }

    /// Like [`Self::add_up`], but no node adds more than `most` votes.
    #[inline]
    pub fn add_up_at_most(&self, nodes: &[Node], most: u32, sums: &mut [u32]) {
        self.add_up(nodes, sums);
        // Narrower counters are full before they can do harm.
        if self.detail != Detail::Bytes {
            return;
        }
        for own in nodes.iter().map(|&node| self.bytes_of(node)) {
            let votes: u32 = own.iter().map(|&count| u32::from(count)).sum();
            if votes > most {
                for (sum, &count) in sums.iter_mut().zip(own) {
                    *sum -= u32::from(count) - u32::from(count) * most / votes;
                }
            }
        }
    }

    /// Sets `sums` to the counters of `nodes`, added up. `sums` has an even length of at least K.
    #[inline]
    pub fn add_up(&self, nodes: &[Node], sums: &mut [u32]) {
        sums.fill(0);
        let owns = nodes.iter().map(|&node| self.bytes_of(node));
        match self.detail {
            Detail::Bytes => owns.for_each(|own| {
                sums.iter_mut()
                    .zip(own)
                    .for_each(|(sum, &n)| *sum += u32::from(n))
            }),
            Detail::Nibbles => owns.for_each(|own| {
                for (pair, &byte) in sums.as_chunks_mut::<2>().0.iter_mut().zip(own) {
                    *pair = [
                        pair[0] + u32::from(byte & 15),
                        pair[1] + u32::from(byte >> 4),
                    ];
                }
            }),
            Detail::Leader => owns.for_each(|own| {
                sums[usize::from(own[0] >> self.lead_bits)] +=
                    u32::from(own[0]) & ((1 << self.lead_bits) - 1);
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counters_in_one_byte_are_halved_as_wider_ones_are() {
        let ledger = Ledger::new(16 << 20);
        let mut narrow = Counters::new(&ledger, 1, 2, Detail::Nibbles).unwrap();
        let mut wide = Counters::new(&ledger, 1, 4, Detail::Nibbles).unwrap();
        for turn in 0..300 {
            let community = Community(u32::from(turn % 7 < turn / 40));
            narrow.vote(&[Node(0)], community);
            wide.vote(&[Node(0)], community);
            assert_eq!(narrow.bytes_of(Node(0)), &wide.bytes_of(Node(0))[..1]);
        }
    }

    #[test]
    fn every_form_keeps_the_majority_long_after_it_is_full() {
        for detail in [Detail::Bytes, Detail::Nibbles, Detail::Leader] {
            let mut counters = Counters::new(&Ledger::new(16 << 20), 3, 5, detail).unwrap();
            let mut sums = [0; 6];
            (0..3000).for_each(|turn| {
                counters.vote(&[Node(1)], Community(if turn % 3 == 0 { 1 } else { 4 }))
            });
            counters.add_up(&[Node(1)], &mut sums);
            assert!(
                sums[4] > sums[1] && sums[0] + sums[2] + sums[3] == 0,
                "{detail:?}: {sums:?}"
            );
            counters.add_up(&[Node(0), Node(2)], &mut sums);
            assert_eq!(sums, [0; 6]);
        }
    }
}
