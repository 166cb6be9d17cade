//! Numbers the members of a set of nodes from 0, in their order.

use super::Node;
use crate::budget::{Buffer, Ledger, system};
use crate::error::Result;
use crate::processor::accelerated;

/// Sixty-four nodes of the set. The two fields share a cache line, so that a rank takes one miss.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Span {
    members: u64,
    /// The members in all earlier spans.
    before: u32,
}

/// A set of nodes that knows each member's rank, at one and a half bits a node.
pub struct Ranks(Buffer<Span>);

impl Ranks {
    /// The bytes that a set over `nodes` nodes reserves.
    pub fn bytes(nodes: usize) -> usize {
        nodes.div_ceil(64) * size_of::<Span>()
    }

    /// An empty set over `nodes` nodes.
    pub fn new(ledger: &Ledger, nodes: usize) -> Result<Self> {
        Buffer::filled(ledger, "part members", nodes.div_ceil(64), Span::default()).map(Self)
    }

    /// Adds `node`.
    #[inline]
    pub fn insert(&mut self, node: Node) {
        self.0[node.index() / 64].members |= 1 << (node.0 % 64);
    }

    /// Adds some of the 64 nodes from `64 · span` on: those that have a bit in `members`.
    #[inline]
    pub fn insert_span(&mut self, span: usize, members: u64) {
        self.0[span].members |= members;
    }

    /// Sets `members` to those of `nodes` that are in the set.
    pub fn members_among(&self, nodes: &[Node], members: &mut Vec<Node>) {
        members.resize(nodes.len(), Node(0));
        let mut kept = 0;
        for &node in nodes {
            members[kept] = node;
            kept += (self.0[node.index() / 64].members >> (node.0 % 64) & 1) as usize;
        }
        members.truncate(kept);
    }

    /// Works out the ranks, once all members are in, and returns their number.
    pub fn count(&mut self) -> usize {
        let mut before = 0;
        for span in self.0.iter_mut() {
            span.before = before;
            before += span.members.count_ones();
        }
        before as usize
    }

    /// The number of members below `node`, if it is one.
    #[inline]
    pub fn rank(&self, node: Node) -> Option<usize> {
        let span = self.0[node.index() / 64];
        let own = 1 << (node.0 % 64);
        let below = span.members & (own - 1);
        (span.members & own != 0).then(|| (span.before + below.count_ones()) as usize)
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = Node> + '_ {
        self.0.iter().enumerate().flat_map(|(at, span)| {
            let without_lowest = |&bits: &u64| Some(bits & bits.wrapping_sub(1));
            std::iter::successors(Some(span.members), without_lowest)
                .take_while(|&bits| bits != 0)
                .map(move |bits| Node::at(64 * at + bits.trailing_zeros() as usize))
        })
    }

    /// Sets `ranks` to the number of members below each of `nodes`.
    pub fn of(&self, nodes: &[Node], ranks: &mut Vec<Node>) {
        let spans = &self.0[..];
        nodes
            .iter()
            .for_each(|node| system::prefetch(spans, node.index() / 64));
        ranks.resize(nodes.len(), Node(0));
        accelerated(
            #[inline(always)]
            || {
                for (rank, node) in ranks.iter_mut().zip(nodes) {
                    let span = spans[node.index() / 64];
                    let below = span.members & ((1 << (node.0 % 64)) - 1);
                    *rank = Node(span.before + below.count_ones());
                }
            },
        );
    }
}
