//! A set of nodes at one bit each.

use bitvec::prelude::*;

use super::Node;
use crate::budget::{Ledger, Reservation, system};
use crate::error::Result;

/// A bit vector over the nodes, reserved from the ledger.
pub struct NodeSet {
    bits: BitVec<usize, Lsb0>,
    _reservation: Reservation,
}

const WORD: usize = usize::BITS as usize;

impl NodeSet {
    /// The bytes that a set over `nodes` nodes reserves.
    pub fn bytes(nodes: usize) -> usize {
        nodes.div_ceil(64) * 8
    }

    /// An empty set over `nodes` nodes.
    pub fn new(ledger: &Ledger, name: &'static str, nodes: usize) -> Result<Self> {
        let reservation = ledger.reserve(name, Self::bytes(nodes))?;
        let mut bits = bitvec![usize, Lsb0; 0; nodes];
        system::prefer_huge_pages(bits.as_raw_mut_slice());
        Ok(Self {
            bits,
            _reservation: reservation,
        })
    }

    /// Whether `node` is in the set.
    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        self.bits.as_raw_slice()[node.index() / WORD] >> (node.index() % WORD) & 1 != 0
    }

    /// Starts loading the bits of `nodes`, if the set outgrows the cache.
    #[inline(always)]
    pub fn prefetch(&self, nodes: &[Node]) {
        let words = self.words();
        if size_of_val(words) > system::CACHE_BYTES {
            for node in nodes {
                system::prefetch(words, node.index() / WORD);
            }
        }
    }

    /// Puts `node` in or takes it out.
    #[inline]
    pub fn set(&mut self, node: Node, member: bool) {
        let word = &mut self.bits.as_raw_mut_slice()[node.index() / WORD];
        let bit = node.index() % WORD;
        *word = *word & !(1 << bit) | usize::from(member) << bit;
    }

    /// Adds `node`, and says whether it was new.
    #[inline]
    pub fn insert(&mut self, node: Node) -> bool {
        let new = !self.contains(node);
        self.set(node, true);
        new
    }

    /// The set as stored, lowest bit first.
    pub fn words(&self) -> &[usize] {
        self.bits.as_raw_slice()
    }

    /// The set as stored, lowest bit first, to fill from elsewhere.
    pub fn words_mut(&mut self) -> &mut [usize] {
        self.bits.as_raw_mut_slice()
    }

    /// Takes every node out.
    pub fn clear(&mut self) {
        self.bits.fill(false);
    }

    /// The number of members.
    pub fn count(&self) -> usize {
        self.bits.count_ones()
    }

    /// The nodes that are no members, ascending.
    pub fn others(&self) -> impl Iterator<Item = Node> + '_ {
        self.bits.iter_zeros().map(Node::at)
    }
}
