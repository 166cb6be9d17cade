//! Modularity: the edges inside communities, less those that chance would put there.
//!
//! With T the volume of the user's graph, a node of volume v that has edges of weight w to a community
//! of volume V, not counting itself, adds `2 (w − resolution · v · V / T) / T` to modularity by being in
//! it. Gains here leave out the division by T.

use serde::{Deserialize, Serialize};

use super::Objective;
use crate::engine::level::contract::Totals;
use crate::task::{Census, CommunityStats, fitted_resolution};

/// Modularity at one resolution.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Modularity {
    /// The volume of the user's graph, T.
    total: f64,
    resolution: f64,
    /// The weight that two volumes of 1 must share for their union to break even.
    price: f64,
    /// Whether the resolution follows the groups of each level.
    is_fitted: bool,
}

impl Modularity {
    /// Modularity for a graph of this `total` volume. A higher `resolution` makes communities smaller.
    pub fn new(total: f64, resolution: f64) -> Self {
        Self {
            total,
            resolution,
            price: resolution / total,
            is_fitted: false,
        }
    }

    /// Modularity at this `resolution`, for the graph whose communities have this `census`.
    pub fn of(census: &Census, resolution: f64) -> Self {
        Self::new(census.volumes.iter().sum(), resolution)
    }

    /// Modularity whose resolution starts at 1, and is then fitted to the groups of each level, so that
    /// maximising modularity maximises the groups' likelihood under a block model.
    pub fn fitted(total: f64) -> Self {
        Self {
            is_fitted: true,
            ..Self::new(total, 1.0)
        }
    }

    pub fn resolution(&self) -> f64 {
        self.resolution
    }
}

impl Objective for Modularity {
    /// The community's volume.
    type Stats = f64;

    const TASKS: [&'static str; 2] = ["move", "conquer"];
    const NEEDS_SIZES: bool = false;
    const NEEDS_INSIDE: bool = false;
    const IS_LIKELIHOOD: bool = false;

    #[inline(always)]
    fn add(&self, volume: &mut f64, member: CommunityStats) {
        *volume += member.volume;
    }

    #[inline(always)]
    fn holds_only(&volume: &f64, member: CommunityStats) -> bool {
        volume == member.volume
    }

    #[inline(always)]
    fn gain(&self, volume: &f64, member: CommunityStats) -> f64 {
        member.inside - 2.0 * self.price * member.volume * volume
    }

    #[inline(always)]
    fn loss(&self, volume: &f64, member: CommunityStats) -> f64 {
        self.gain(&(volume - member.volume), member)
    }

    #[inline(always)]
    fn least_tie(&self, own: &f64, node: CommunityStats, tie: f64) -> f64 {
        tie - self.price * node.volume * (own - node.volume)
    }

    fn rescale(&mut self, groups: Totals) {
        let total = self.total;
        let fitted = fitted_resolution(total, total - groups.between, groups.squares / total);
        if let Some(resolution) = fitted.filter(|_| self.is_fitted) {
            *self = Self {
                is_fitted: true,
                ..Self::new(total, resolution)
            };
        }
    }

    fn value(&self, census: &Census) -> f64 {
        census.modularity(self.resolution())
    }
}
