//! Which moves are allowed.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::random::hash;
use crate::sets::{Community, Node, Packed};

/// The limits on the moves of some sweeps. The default allows any move.
#[derive(Default)]
pub struct MoveConstraint<'a> {
    pub leavers: Leavers,
    /// The parent of each community. A node moves only between communities that have the same parent.
    pub parents: Option<&'a Packed>,
    /// The quota of each community. A node moves only if that brings a size nearer to its quota.
    pub quotas: Option<&'a mut [Quota]>,
    /// What a move may lose, as a share of the node's volume. If it is negative, a move must gain that
    /// much. A move that founds a community need only gain.
    pub tolerance: f64,
}

/// Which nodes may leave their community.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Leavers {
    #[default]
    All,
    /// The nodes that are alone, as in the refinement of the Leiden algorithm.
    Lone,
    /// The nodes that are not alone, so that no community is emptied.
    Accompanied,
    /// The nodes of the communities from this number on.
    From(u32),
    /// The half of the nodes that this seed picks.
    Half(u64),
}

/// A community's size, and the sizes that it may have.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Quota {
    pub size: u32,
    pub least: u32,
    pub most: u32,
}

impl Quota {
    pub fn excess(self) -> u32 {
        self.size.saturating_sub(self.most)
    }

    pub fn shortfall(self) -> u32 {
        self.least.saturating_sub(self.size)
    }

    pub fn has_room(self) -> bool {
        self.size < self.most
    }

    pub fn can_spare(self) -> bool {
        self.size > self.least
    }

    /// Whether moving a node from this community `to` another brings one size nearer to its quota, and takes
    /// neither out of its quota.
    fn gives(self, to: Self) -> bool {
        (self.excess() > 0 && to.has_room()) || (to.shortfall() > 0 && self.can_spare())
    }
}

impl MoveConstraint<'_> {
    /// A constraint on nothing but the `leavers`.
    pub fn of(leavers: Leavers) -> Self {
        Self {
            leavers,
            ..Self::default()
        }
    }

    /// Whether `node` may leave its `own` community, given whether it `is_alone`.
    #[inline(always)]
    pub(super) fn lets_leave(&self, node: Node, own: Community, is_alone: bool) -> bool {
        match self.leavers {
            Leavers::All => true,
            Leavers::Lone => is_alone,
            Leavers::Accompanied => !is_alone,
            Leavers::From(first) => own.0 >= first,
            Leavers::Half(seed) => hash(seed, node.into()) >> 63 == 0,
        }
    }

    /// Whether [`Self::permits`] is ever false.
    #[inline(always)]
    pub(super) fn limits_targets(&self) -> bool {
        self.parents.is_some() || self.quotas.is_some()
    }

    /// Whether a node may move `from` one community `to` another.
    #[inline(always)]
    pub(super) fn permits(&self, from: Community, to: Community) -> bool {
        let same_parent = |parents: &Packed| parents.get(Node(from.0)) == parents.get(Node(to.0));
        let mends = |quotas: &[Quota]| quotas[from.index()].gives(quotas[to.index()]);
        self.parents.is_none_or(same_parent) && self.quotas.as_deref().is_none_or(mends)
    }

    /// Notes that one node has moved.
    #[inline(always)]
    pub(super) fn record(&mut self, from: Community, to: Community) {
        if let Some(quotas) = &mut self.quotas {
            quotas[from.index()].size -= 1;
            quotas[to.index()].size += 1;
        }
    }
}
