//! The degree-corrected block model that gives each community its own rate of inner edges.
//!
//! One resolution for all merges small communities and cuts large ones. Here a community with S ends of
//! edges inside, where the rate between communities would give it E, is worth
//! `(S ln(S/E) − S + E) / 2` nats, less the nats that name its nodes and state its rate. The sum over
//! all communities is, but for a constant, the description length that they save. A community that is
//! sparser than its surroundings gains nothing.

use std::f64::consts::TAU;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::Objective;
use crate::task::{Census, CommunityStats};
use crate::tuning::block_model::{LEAST_COST, MOST_NOISE, MOST_WORTH_RATIO};

/// Below this relative change of a rate, four terms of a series give its logarithm.
const SMALL_CHANGE: f64 = 1.0 / 16.0;

/// The part of the model that all communities share.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct BlockModel {
    /// The rate between communities. Times a community's squared volume it gives E, the ends of edges that
    /// the community would have inside at that rate.
    across: f64,
    nodes: f64,
    /// The nats that a unit of weight stands for.
    precision: f64,
    /// The nats that state one community's size and rate.
    cost: f64,
}

/// The statistics that the block model keeps for one community.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Block {
    volume: f64,
    inside: f64,
    size: u32,
    /// ln(S/E), or 0 if that is negative. S is the ends of edges inside, and E what the rate between
    /// communities would give.
    log_rate: f32,
}

impl BlockModel {
    /// A model that has yet to be fitted, for a graph whose weights have this [`Census::noise`].
    pub fn new(noise: f64) -> Self {
        Self {
            across: f64::INFINITY,
            nodes: 1.0,
            precision: noise.min(MOST_NOISE).recip(),
            cost: LEAST_COST,
        }
    }

    /// The model that fits the communities of `census`.
    pub fn of(census: &Census) -> Self {
        let mut model = Self::new(census.noise);
        model.fit(census.communities());
        model
    }

    fn fit(&mut self, communities: impl Iterator<Item = CommunityStats>) {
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
        self.across = between / (all.volume * all.volume - squares + all.volume);
        self.nodes = all.size;
        // What one more community adds to the census's description length, by Stirling's formula.
        let cost = libm::log((1.0 + all.inside / 2.0 / k) * (all.size / k / TAU).sqrt() / k);
        self.cost = cost.max(LEAST_COST);
    }

    /// E, the ends of edges that the rate between communities would put inside a community of this `volume`.
    #[inline(always)]
    pub fn by_chance(&self, volume: f64) -> f64 {
        self.across * volume * volume
    }

    /// The nats that a `community` is worth.
    pub fn worth(&self, community: CommunityStats) -> f64 {
        self.change(&Block::default(), community)
    }

    /// ln(S/E) once `member` has been added to `block`, or 0 if that is negative.
    #[inline(always)]
    fn log_rate(&self, block: &Block, member: CommunityStats) -> f64 {
        let inside = block.inside + member.inside;
        let volume = block.volume + member.volume;
        let expected = self.by_chance(volume);
        if inside <= expected || volume <= 0.0 {
            return 0.0;
        }
        let x = inside * block.volume * block.volume / (block.inside * volume * volume) - 1.0;
        if block.log_rate > 0.0 && x.abs() < SMALL_CHANGE {
            f64::from(block.log_rate) + x * (1.0 - x * (0.5 - x * (1.0 / 3.0 - x * 0.25)))
        } else {
            libm::log(inside / expected)
        }
    }

    /// The change in the worth of `block` when `member`, which may be negative, is added.
    #[inline(always)]
    fn change(&self, block: &Block, member: CommunityStats) -> f64 {
        let likelihood = |log_rate: f64, inside: f64, volume: f64| match log_rate > 0.0 {
            true => inside * (log_rate - 1.0) + self.by_chance(volume),
            false => 0.0,
        };
        let before = likelihood(block.log_rate.into(), block.inside, block.volume);
        let after = likelihood(
            self.log_rate(block, member),
            block.inside + member.inside,
            block.volume + member.volume,
        );
        let gain = 0.5 * self.precision * (after - before);

        let sizes = [f64::from(block.size), f64::from(block.size) + member.size];
        // The cost of naming each node's community favours large communities, so it is left out for a single
        // node. Otherwise the nodes that are in doubt would all gather in one community.
        if member.size.abs() == 1.0 && sizes[0] * sizes[1] > 0.0 {
            return gain;
        }
        let [before, after] = sizes.map(|size| match size > 0.0 {
            true => size * libm::log(size / self.nodes) - self.cost,
            false => 0.0,
        });
        gain + after - before
    }
}

impl Block {
    fn stats(&self) -> CommunityStats {
        CommunityStats {
            size: self.size.into(),
            volume: self.volume,
            inside: self.inside,
        }
    }
}

impl Objective for BlockModel {
    type Stats = Block;

    const TASKS: [&'static str; 2] = ["move by likelihood", "conquer by likelihood"];
    const NEEDS_SIZES: bool = true;
    const NEEDS_INSIDE: bool = true;
    const IS_LIKELIHOOD: bool = true;

    #[inline]
    fn add(&self, block: &mut Block, member: CommunityStats) {
        *block = Block {
            log_rate: self.log_rate(block, member) as f32,
            volume: block.volume + member.volume,
            inside: block.inside + member.inside,
            size: (f64::from(block.size) + member.size) as u32,
        };
    }

    #[inline(always)]
    fn holds_only(block: &Block, member: CommunityStats) -> bool {
        f64::from(block.size) == member.size
    }

    #[inline(always)]
    fn gain(&self, block: &Block, member: CommunityStats) -> f64 {
        // A hub that is joined to all communities would be better off alone, but a single node is no
        // community.
        if block.size == 0 && member.size == 1.0 {
            return f64::MIN;
        }
        self.change(block, member)
    }

    #[inline(always)]
    fn loss(&self, block: &Block, member: CommunityStats) -> f64 {
        -self.change(block, -member)
    }

    #[inline(always)]
    fn least_tie(&self, _: &Block, _: CommunityStats, tie: f64) -> f64 {
        tie / MOST_WORTH_RATIO
    }

    fn refit(&mut self, blocks: &mut [Block]) {
        self.fit(blocks.iter().map(Block::stats));
        for block in blocks {
            block.log_rate = self.log_rate(&Block::default(), block.stats()) as f32;
        }
    }

    fn value(&self, census: &Census) -> f64 {
        census.saving().planted
    }
}
