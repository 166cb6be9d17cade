//! Labels with the counts of their communities, and what those are worth.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::census::census;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::multilevel::choice::Quality;
use crate::engine::multilevel::rates::{CommunityStats, Rates};
use crate::error::Result;
use crate::task::{Census, LabelTable, SizeLimits, ranks_by_size};

/// Two sums of the same weights may differ by this share.
const ROUNDING: f64 = 1e-6;
/// A merger by rates needs edges of at least this share of the weight inside the guest.
const LEAST_TIE: f64 = 1.0 / 16.0;

/// A community for each node that has an edge. Some communities may be empty.
pub struct Counted {
    pub labels: LabelTable,
    pub masses: Buffer<CommunityStats>,
}

/// What decides whether communities split or merge. A start may have come from modularity or from the
/// block model, so where both apply a change must gain under both.
#[derive(Clone, Copy)]
pub struct Judge {
    pub quality: Quality,
    pub rates: Option<Rates>,
    /// Sizes that no change may break.
    pub limits: Option<SizeLimits>,
}

/// The counts of a `community` in a `census`.
pub fn mass(census: &Census, community: usize) -> CommunityStats {
    CommunityStats {
        size: census.sizes[community],
        volume: census.volumes[community],
        inside: census.internal[community],
    }
}

/// Whether a community has no edge to any other.
pub fn is_separate(mass: CommunityStats) -> bool {
    mass.inside >= mass.volume * (1.0 - ROUNDING)
}

impl Counted {
    /// Counts `labels` in a sweep.
    pub fn new(context: &Context, level: &LevelGraph<'_>, mut labels: LabelTable) -> Result<Self> {
        let tables = (Census::COMMUNITY_BYTES + size_of::<CommunityStats>()) * labels.k;
        labels.settle(MemoryPlan::of(context).scratch() + tables)?;
        let census = census(context, level, &labels)?;
        Self::of(context, labels, &census)
    }

    /// `labels`, which have this `census`.
    pub fn of(context: &Context, labels: LabelTable, census: &Census) -> Result<Self> {
        let masses = Buffer::from_fn(&context.ledger, "communities", labels.k, |at| {
            mass(census, at)
        })?;
        Ok(Self { labels, masses })
    }

    /// The communities that have a node.
    pub fn count(&self) -> usize {
        self.masses.iter().filter(|mass| mass.size > 0.0).count()
    }

    /// The counts of all communities together.
    pub fn total(&self) -> CommunityStats {
        self.masses
            .iter()
            .fold(CommunityStats::default(), |sum, &mass| sum + mass)
    }

    /// The labels numbered from the largest community, with their sizes and as much of their census as
    /// the masses hold.
    pub fn ranked(self, context: &Context) -> Result<(LabelTable, Buffer<u32>, Census)> {
        let ledger = &context.ledger;
        let Self { labels, masses } = self;
        let (labels, sizes) = labels.ranked(MemoryPlan::of(context).spare())?;
        let old_sizes = Buffer::from_fn(ledger, "communities", masses.len(), |at| {
            masses[at].size as u32
        })?;
        let ranks = ranks_by_size(ledger, &old_sizes)?;
        let mut census = Census::new(ledger, labels.k)?;
        for (mass, &rank) in masses
            .iter()
            .zip(ranks.iter())
            .filter(|(mass, _)| mass.size > 0.0)
        {
            census.sizes[rank as usize] = mass.size;
            census.volumes[rank as usize] = mass.volume;
            census.internal[rank as usize] = mass.inside;
        }
        Ok((labels, sizes, census))
    }

    /// The block model that fits, in a graph whose weights have this `noise`.
    pub fn rates(&self, noise: f64) -> Rates {
        Rates::fit(self.masses.iter().copied(), noise)
    }
}

impl Judge {
    /// What a `community` adds to modularity, and to the block model's saving if that applies.
    #[inline]
    pub fn worths(&self, community: CommunityStats) -> [f64; 2] {
        let modularity =
            community.inside - self.quality.price() * community.volume * community.volume;
        [
            modularity,
            self.rates
                .map_or(modularity, |rates| rates.worth(community)),
        ]
    }

    /// Whether a `piece` is large enough to be a community.
    pub fn allows(&self, piece: CommunityStats) -> bool {
        self.limits
            .is_none_or(|limits| piece.size >= limits.least.into() || is_separate(piece))
    }

    /// What is gained if `guest` joins `host`, to which it has edges of this `weight`, if anything is.
    #[inline]
    pub fn merger(&self, guest: CommunityStats, host: CommunityStats, weight: f64) -> Option<f64> {
        let modularity = weight - self.quality.price() * guest.volume * host.volume;
        let fits = self
            .limits
            .is_none_or(|limits| guest.size + host.size <= limits.most.into());
        if modularity <= 0.0 || !fits {
            return None;
        }
        let gain = match self.rates {
            None => modularity,
            Some(_) if weight < LEAST_TIE * guest.inside => return None,
            Some(rates) => {
                rates.worth(host + guest.joined_by(weight)) - rates.worth(host) - rates.worth(guest)
            }
        };
        (gain > 0.0).then_some(gain)
    }
}
