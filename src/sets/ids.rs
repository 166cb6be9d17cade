//! Nodes and communities. Both are numbers, and their types keep one from standing for the other.

use std::fmt;

use bytemuck::{Pod, Zeroable};

/// A node's number in a graph, below the graph's node count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Node(pub u32);

/// A community's number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Community(pub u32);

impl Node {
    /// The node at this place of a table.
    #[inline(always)]
    pub const fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The node's place in a table.
    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The nodes of a graph that has `count` of them, ascending.
    pub fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count).map(Self::at)
    }
}

impl Community {
    /// The community at this place of a table.
    #[inline(always)]
    pub const fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The community's place in a table.
    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl From<Node> for u64 {
    #[inline(always)]
    fn from(node: Node) -> Self {
        node.0.into()
    }
}

impl From<u8> for Community {
    #[inline(always)]
    fn from(number: u8) -> Self {
        Self(number.into())
    }
}

impl From<Community> for u32 {
    #[inline(always)]
    fn from(community: Community) -> Self {
        community.0
    }
}
