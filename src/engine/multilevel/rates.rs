//! What a community is worth under the block model that gives each its own rate.
//!
//! One resolution for all merges small communities and cuts large ones. Here a community is worth the
//! log-likelihood of its inner edges at the rate that fits them, over that at the rate between
//! communities, less the nats that name its nodes. The sum over all communities is, but for a
//! constant, the description length that they save.

use std::f64::consts::TAU;
use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::task::MOST_NOISE;

/// A community costs at least this many nats, however many there are.
const LEAST_COST: f64 = 1.0;

/// The counts of a community, or of a group of nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct CommunityStats {
    /// The nodes of the user's graph.
    pub size: f64,
    /// Their ends of edges.
    pub volume: f64,
    /// Those of the ends whose edges stay inside.
    pub inside: f64,
}

/// The part of the model that all communities share.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Rates {
    /// The ends of edges that a community would have inside at the rate between communities, for
    /// each squared unit of its volume.
    across: f64,
    nodes: f64,
    /// The nats that a unit of weight stands for.
    precision: f64,
    /// The nats that state one community's size and rate.
    cost: f64,
    /// Whether the nats that name the nodes count.
    names_nodes: bool,
}

impl Add for CommunityStats {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            size: self.size + other.size,
            volume: self.volume + other.volume,
            inside: self.inside + other.inside,
        }
    }
}

impl Sub for CommunityStats {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self {
            size: self.size - other.size,
            volume: self.volume - other.volume,
            inside: self.inside - other.inside,
        }
    }
}

impl CommunityStats {
    /// What this group adds to a community to which it has edges of this `weight`.
    #[inline]
    pub fn joined_by(self, weight: f64) -> Self {
        Self {
            inside: self.inside + 2.0 * weight,
            ..self
        }
    }
}

impl Rates {
    /// The model that fits all the `communities` of a graph whose weights have this `noise`.
    pub fn fit(communities: impl Iterator<Item = CommunityStats>, noise: f64) -> Self {
        let mut all = CommunityStats::default();
        let mut squares = 0.0;
        let mut k = 0.0;
        for community in communities.filter(|community| community.size > 0.0) {
            all = all + community;
            squares += community.volume * community.volume;
            k += 1.0;
        }
        // One imagined edge keeps the rate finite if all the edges are inside.
        let between = (all.volume - all.inside).max(0.0) + 1.0;
        // What one more community adds to the census's description length, by Stirling's formula.
        let cost = libm::log((1.0 + all.inside / 2.0 / k) * (all.size / k / TAU).sqrt() / k);
        Self {
            across: between / (all.volume * all.volume - squares + all.volume),
            nodes: all.size,
            precision: noise.min(MOST_NOISE).recip(),
            cost: cost.max(LEAST_COST),
            names_nodes: true,
        }
    }

    /// The same model, with no preference for large communities. Single nodes are placed by it,
    /// since otherwise all those in doubt would gather in one.
    pub fn without_names(self) -> Self {
        Self {
            names_nodes: false,
            ..self
        }
    }

    /// The ends of edges that a community of this `volume` would have inside, were it none.
    #[inline]
    pub fn by_chance(&self, volume: f64) -> f64 {
        self.across * volume * volume
    }

    /// The nats that a `community` is worth. One that is sparser than its surroundings gains nothing.
    #[inline]
    pub fn worth(&self, community: CommunityStats) -> f64 {
        if community.size <= 0.0 {
            return 0.0;
        }
        let expected = self.by_chance(community.volume);
        let seen = community.inside;
        let mut gain = 0.0;
        if seen > expected {
            gain = 0.5 * self.precision * (seen * libm::log(seen / expected) - seen + expected);
        }
        if self.names_nodes {
            gain += community.size * libm::log(community.size / self.nodes);
        }
        gain - self.cost
    }
}
