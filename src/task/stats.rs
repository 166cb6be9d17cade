//! The counts of one community, or of any group of nodes.

use std::ops::{Add, Neg};

use bytemuck::{Pod, Zeroable};

/// The size, volume and inside edges of a group of nodes. Edges are counted from both ends, in units of
/// the mean weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct CommunityStats {
    /// The number of nodes of the user's graph in the group.
    pub size: f64,
    /// The ends of edges at the group's nodes.
    pub volume: f64,
    /// The ends of the edges that stay inside the group.
    pub inside: f64,
}

impl CommunityStats {
    /// So many nodes, without their edges.
    pub fn of_size(size: f64) -> Self {
        Self {
            size,
            ..Self::default()
        }
    }

    /// What this group adds to a community to which it has edges of this `weight`.
    #[inline(always)]
    pub fn joined_by(self, weight: f64) -> Self {
        Self {
            inside: self.inside + 2.0 * weight,
            ..self
        }
    }

    /// Whether no edge leaves the group.
    #[inline]
    pub fn is_separate(self) -> bool {
        self.inside >= self.volume
    }
}

impl Add for CommunityStats {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            size: self.size + other.size,
            volume: self.volume + other.volume,
            inside: self.inside + other.inside,
        }
    }
}

impl Neg for CommunityStats {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self {
            size: -self.size,
            volume: -self.volume,
            inside: -self.inside,
        }
    }
}
