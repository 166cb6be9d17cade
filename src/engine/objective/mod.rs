//! What the multilevel method maximises.
//!
//! An [`Objective`] says what it keeps for a community, what a move gains, and what a whole partition
//! is worth. The operations are generic over it, so a new objective is one file here, and one line in
//! [`crate::engine::remote_tasks`].

mod block_model;
mod cpm;
mod modularity;

pub use block_model::BlockModel;
pub use cpm::Cpm;
pub use modularity::Modularity;

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::level::contract::Totals;
use crate::task::{Census, CommunityStats};

/// A function of a partition that is a sum over its communities.
///
/// A *member* is a node, or a group of nodes that moves as one. Its `inside` counts the ends of its own
/// inner edges, and both ends of its edges to the community in question.
pub trait Objective: Copy + Send + Sync + Serialize + DeserializeOwned + 'static {
    /// What is kept for each community. The default is an empty one.
    type Stats: Pod + Default + Send + Sync;

    /// The names of two tasks of a cluster's workers: moving nodes, and grouping the nodes of a part.
    const TASKS: [&'static str; 2];
    /// Whether the statistics depend on a member's `size`. Otherwise it may be left at 1.
    const NEEDS_SIZES: bool;
    /// Whether the statistics depend on the edges inside a community. Moves that are made at once leave that
    /// count inexact, so the edges inside are counted again at each level.
    const NEEDS_INSIDE: bool;
    /// Whether gains are in nats, so that they give the odds of a node's being misplaced.
    const IS_LIKELIHOOD: bool;
    /// Whether one of the user's nodes can be better off alone than with any of its neighbours.
    const LEAVES_NODES_ALONE: bool = false;

    /// Adds a `member` to a `community`. The member's negative takes it out again.
    fn add(&self, community: &mut Self::Stats, member: CommunityStats);

    /// Whether `community` has nothing but this `member`.
    fn holds_only(community: &Self::Stats, member: CommunityStats) -> bool;

    /// What is gained if `member` joins `community`.
    fn gain(&self, community: &Self::Stats, member: CommunityStats) -> f64;

    /// What is lost if `member` leaves `community`.
    fn loss(&self, community: &Self::Stats, member: CommunityStats) -> f64;

    /// The weight that the edges from a `node` to another community must exceed for a move there to be worth
    /// trying. The node has edges of the weight `tie` to its `own` community.
    fn least_tie(&self, own: &Self::Stats, node: CommunityStats, tie: f64) -> f64;

    /// Fits the objective's parameters, if it has any, to the `communities` before a sweep.
    fn refit(&mut self, _communities: &mut [Self::Stats]) {}

    /// Fits the objective's parameters, if it has any, to the groups of a contraction, before the
    /// contraction's nodes are grouped in turn.
    fn rescale(&mut self, _groups: Totals) {}

    /// The value of the partition that has this `census`.
    fn value(&self, census: &Census) -> f64;

    /// Whether `community` has no member.
    #[inline(always)]
    fn is_empty(community: &Self::Stats) -> bool {
        Self::holds_only(community, CommunityStats::default())
    }

    /// What is gained if the community `guest` joins `host`, to which it has edges of this `weight`.
    fn merger(&self, guest: CommunityStats, host: CommunityStats, weight: f64) -> f64 {
        let mut community = Self::Stats::default();
        self.add(&mut community, host);
        let mut alone = Self::Stats::default();
        self.add(&mut alone, guest);
        self.gain(&community, guest.joined_by(weight)) - self.loss(&alone, guest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stats(size: f64, volume: f64, inside: f64) -> CommunityStats {
        CommunityStats {
            size,
            volume,
            inside,
        }
    }

    /// What every objective must keep: leaving a community loses what joining it gained.
    fn check_that_leaving_undoes_joining<O: Objective>(mut objective: O) {
        let mut communities = [O::Stats::default(); 3];
        for (community, size) in communities.iter_mut().zip([30.0, 50.0, 200.0]) {
            objective.add(community, stats(size, 10.0 * size, 8.0 * size));
        }
        objective.refit(&mut communities);
        for member in [stats(1.0, 9.0, 12.0), stats(6.0, 70.0, 90.0)] {
            let mut community = communities[0];
            let gain = objective.gain(&community, member);
            objective.add(&mut community, member);
            let loss = objective.loss(&community, member);
            assert!(
                gain > 0.0 && (gain - loss).abs() < 1e-3 * gain,
                "{gain} {loss}"
            );
        }
    }

    #[test]
    fn leaving_a_community_loses_what_joining_it_gained() {
        check_that_leaving_undoes_joining(Modularity::new(2800.0, 1.0));
        check_that_leaving_undoes_joining(BlockModel::new(1.0));
    }
}
