//! From the partition that a round ends with to a result: connected, in K communities, and counted.

use super::cycle::{ByRates, Cycle};
use super::merge::merge_to;
use super::partition::Partition;
use super::{scale, subgraphs};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::census::census;
use crate::engine::level::components::split_disconnected;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::{COMMUNITY_BYTES, MemoryPlan};
use crate::error::Result;
use crate::task::{Census, Hierarchy, LabelTable, Objective, Options, Tier};

/// At this resolution every node is alone, in any graph that a file can hold.
const MOST_RESOLUTION: f64 = 1e20;
/// While there are too few communities, the resolution grows by at least this factor.
const LEAST_RAISE: f64 = 1.5;

/// The best labels found.
pub struct Found {
    /// The communities, numbered from the largest.
    pub labels: LabelTable,
    pub sizes: Buffer<u32>,
    pub census: Census,
    pub resolution: f64,
    /// The levels above, if the options ask for a description.
    pub coarser: Vec<Tier>,
    /// The level that people mean: 0 for `labels`, 1 for the first of `coarser`, and so on.
    pub chosen: usize,
    /// The share of the nodes that are expected to be misplaced, if the block model can tell.
    pub doubt: f64,
    /// Whether the block model holds within the finest communities that were found.
    pub fits_model: bool,
    /// What rival results are judged by.
    pub score: f64,
    /// Whether any moves went by rates.
    pub is_by_rates: bool,
    /// That of the finest level, if a coarser one is printed.
    pub finest_merit: Option<f64>,
    /// Whether the edges between the communities follow larger ones, once that is known.
    pub has_coarser_level: Option<bool>,
    /// The contraction of the communities, while it may be needed again.
    pub communities: Option<LevelGraph<'static>>,
}

impl Found {
    /// Its levels.
    pub fn into_hierarchy(self) -> Hierarchy {
        Hierarchy {
            finest: self.labels,
            sizes: self.sizes,
            census: Some(self.census),
            coarser: self.coarser,
            chosen: self.chosen,
        }
    }

    /// A copy of the communities, to start another round from.
    pub fn partition(&self, context: &Context) -> Result<Partition> {
        let labels = self.labels.duplicate(MemoryPlan::of(context).spare())?;
        Partition::new(context, labels, &self.census.volumes)
    }
}

/// What finishing needs of a search.
pub struct Finisher<'a, 'graph> {
    pub context: &'a Context,
    pub options: &'a Options,
    pub level: &'a mut LevelGraph<'graph>,
    /// Whether the resolution is fitted, so that results are judged by their description length.
    pub is_fitted: bool,
    pub cycle: Cycle,
}

impl Finisher<'_, '_> {
    /// Does what it takes to reach the K that was asked for, and measures the result.
    pub fn finish(mut self, mut partition: Partition) -> Result<Found> {
        let context = self.context;
        let is_modularity = self.options.objective == Objective::Modularity;
        let cycle = self.cycle.clone();
        let k = self.options.k;
        if let Some(k) = k {
            partition = self.raise_to(k, partition)?;
        }
        let mut labels = partition.labels;
        drop(partition.volumes);
        if is_modularity {
            context.stage("connect");
            labels = split_disconnected(context, self.level, labels)?;
        }
        if let Some(k) = k.filter(|&k| labels.k > k) {
            let mut merged = merge_to(context, self.level, labels, k, self.cycle.quality)?;
            // Further moves could disconnect a community, which modularity's users are promised against.
            if !is_modularity {
                let mut keeping = Cycle {
                    keeps_count: true,
                    by_rates: ByRates::Nothing,
                    ..cycle
                };
                merged = keeping.run(context, self.level, Some(merged))?;
            }
            labels = merged.labels;
        }
        self.cycle = cycle;
        self.measure(labels)
    }

    /// Raises the resolution until there are at least `k` communities, or every node is alone.
    fn raise_to(&mut self, k: usize, mut partition: Partition) -> Result<Partition> {
        // Communities that took a seed to find would be lost by starting afresh.
        while partition.k() < k && self.cycle.by_rates != ByRates::Nothing {
            let pieces =
                subgraphs::pieces(self.context, self.level, &partition.labels, &self.cycle)?;
            if pieces.k == partition.k() {
                break;
            }
            let volumes = census(self.context, self.level, &pieces)?.volumes;
            partition = Partition::new(self.context, pieces, &volumes)?;
        }
        self.cycle.by_rates = ByRates::Nothing;
        while partition.k() < k && self.cycle.quality.resolution < MOST_RESOLUTION {
            self.cycle.quality.resolution *= (k as f64 / partition.k() as f64).max(LEAST_RAISE);
            drop(partition);
            partition = self.cycle.run(self.context, self.level, None)?;
        }
        Ok(partition)
    }

    /// Numbers and counts the communities of `labels`.
    pub fn measure(&mut self, mut labels: LabelTable) -> Result<Found> {
        let context = self.context;
        context.stage("measure");
        let room = MemoryPlan::of(context);
        let spare = room.scratch() + Census::COMMUNITY_BYTES * labels.k;
        if !context.ledger.fits(spare + size_of::<u32>() * labels.k) {
            self.level.evict()?;
        }
        let least = (Census::COMMUNITY_BYTES + size_of::<u32>()) * labels.k;
        if !context.ledger.fits(least) {
            labels.spill()?;
        }
        context
            .ledger
            .require_or("the communities", least, COMMUNITY_BYTES * labels.k)?;
        let (mut labels, sizes) = labels.ranked(spare)?;
        labels.settle(spare)?;
        let census = census(context, self.level, &labels)?;
        Ok(self.found(labels, sizes, census))
    }

    /// The result that has these `labels`, which are numbered from the largest and counted.
    pub fn found(&self, labels: LabelTable, sizes: Buffer<u32>, census: Census) -> Found {
        let score = if self.is_fitted {
            census.saving().merit(self.options)
        } else {
            census.modularity(self.cycle.quality.resolution)
        };
        Found {
            labels,
            sizes,
            fits_model: scale::fits_model(&census),
            census,
            chosen: 0,
            doubt: self.cycle.doubt,
            resolution: self.cycle.quality.resolution,
            coarser: Vec::new(),
            finest_merit: None,
            is_by_rates: self.cycle.by_rates != ByRates::Nothing,
            has_coarser_level: None,
            communities: None,
            score,
        }
    }
}
