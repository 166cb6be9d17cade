//! Tables that several threads change at once, with a result that does not depend on their order.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use super::{Community, Node, NodeSet};
use crate::budget::{Ledger, Reservation, system};
use crate::error::Result;

const WORD: usize = usize::BITS as usize;

/// A set of nodes that can only grow, at one bit each.
pub struct SharedSet {
    words: Vec<AtomicUsize>,
    _reservation: Reservation,
}

/// Disjoint sets of nodes, at four bytes each. A set's smallest node is its root.
pub struct SharedForest {
    parents: Vec<AtomicU32>,
    _reservation: Reservation,
}

impl SharedSet {
    /// An empty set over `nodes` nodes.
    pub fn new(ledger: &Ledger, name: &'static str, nodes: usize) -> Result<Self> {
        let reservation = ledger.reserve(name, NodeSet::bytes(nodes))?;
        let words = (0..nodes.div_ceil(WORD))
            .map(|_| AtomicUsize::new(0))
            .collect();
        Ok(Self {
            words,
            _reservation: reservation,
        })
    }

    /// Adds `node`.
    #[inline]
    pub fn insert(&self, node: Node) {
        let word = &self.words[node.index() / WORD];
        let bit = 1 << (node.index() % WORD);
        // A write would take the cache line from the other threads, even if it changed nothing.
        if word.load(Relaxed) & bit == 0 {
            word.fetch_or(bit, Relaxed);
        }
    }

    /// Makes `set` hold the members of this set, and leaves this set empty.
    pub fn move_to(&mut self, set: &mut NodeSet) {
        for (from, to) in self.words.iter_mut().zip(set.words_mut()) {
            *to = std::mem::take(from.get_mut());
        }
    }
}

impl SharedForest {
    /// Bytes for each node.
    pub const NODE_BYTES: usize = size_of::<u32>();

    /// A set for each of `nodes` nodes.
    pub fn new(ledger: &Ledger, nodes: usize) -> Result<Self> {
        let reservation = ledger.reserve("components", Self::NODE_BYTES * nodes)?;
        let mut parents = Vec::with_capacity(nodes);
        system::prefer_huge_pages(parents.spare_capacity_mut());
        parents.extend(Node::all(nodes).map(|node| AtomicU32::new(node.0)));
        Ok(Self {
            parents,
            _reservation: reservation,
        })
    }

    /// The parent of `node`. Two nodes with the same parent are in the same set.
    #[inline]
    pub fn parent(&self, node: Node) -> Node {
        Node(self.parents[node.index()].load(Relaxed))
    }

    /// The root of the set of `node`.
    #[inline]
    pub fn root(&self, mut node: Node) -> Node {
        loop {
            let parent = self.parent(node);
            let grandparent = self.parent(parent);
            if grandparent == parent {
                return parent;
            }
            // Any ancestor will do as a parent, so a race between two such writes is harmless.
            self.parents[node.index()].store(grandparent.0, Relaxed);
            node = grandparent;
        }
    }

    /// Joins the sets of `a` and `b`.
    #[inline]
    pub fn join(&self, mut a: Node, mut b: Node) {
        loop {
            a = self.root(a);
            b = self.root(b);
            let low = a.min(b);
            let high = a.max(b);
            let parent = &self.parents[high.index()];
            if low == high
                || parent
                    .compare_exchange(high.0, low.0, Relaxed, Relaxed)
                    .is_ok()
            {
                return;
            }
        }
    }

    /// Numbers the sets of `nodes` from `count` on, and returns the next number. Over all calls the
    /// nodes ascend, and leave out only nodes that are alone. No set may be joined afterwards.
    pub fn number_sets(&mut self, nodes: impl Iterator<Item = Node>, mut count: usize) -> usize {
        for node in nodes {
            let parent = self.parent(node);
            // A parent is never above its child, so it has been numbered already.
            let number = if parent == node {
                count as u32
            } else {
                self.number(parent).0
            };
            count += usize::from(parent == node);
            *self.parents[node.index()].get_mut() = number;
        }
        count
    }

    /// The number that [`Self::number_sets`] gave to the set of `node`.
    pub fn number(&self, node: Node) -> Community {
        Community(self.parents[node.index()].load(Relaxed))
    }
}
