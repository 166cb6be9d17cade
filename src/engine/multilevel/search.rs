//! Rounds: at which resolutions, how many, and which result is kept.

use super::choice::Quality;
use super::coarsen::coarsen;
use super::count::census;
use super::cycle::Cycle;
use super::effort::Effort;
use super::finish::{Finisher, Found};
use super::level::Level;
use super::partition::Partition;
use super::room::{Path, Room};
use crate::context::{Context, Forgone, Remedy};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::random::hash;
use crate::task::{LabelTable, Objective, Options, Tier};

struct Search<'a> {
    context: &'a Context,
    options: &'a Options,
    effort: Effort,
    level: Level<'a>,
    /// The resolution, unless it is fitted.
    fixed: Option<f64>,
    cycle: Cycle,
}

/// Where a search begins.
pub enum Start {
    /// With every node alone.
    Singletons,
    /// With these communities. Every node that has an edge must have one.
    Labels(Box<LabelTable>),
}

/// Clusters a graph that has an edge.
pub fn search(graph: &Graph, options: &Options, start: Start) -> Result<Found> {
    graph.context.stage("multilevel");
    let size = graph.size();
    let room = Room::of(&graph.context).affordable();
    graph.context.ledger.grant(room.need(size))?;
    let mut context = graph.context.with_slots(room.slots);
    if !context.disk_allowed() {
        // With nowhere to spill, whether the workers' buffers fit would depend on their timing.
        context = context.on_one_thread();
    }
    let path = room.path(size);
    let is_modularity = options.objective == Objective::Modularity;
    let mut search = Search {
        context: &context,
        options,
        effort: Effort::new(size, path, options.rounds),
        level: Level::of_file(graph),
        fixed: options.resolution.or(is_modularity.then_some(1.0)),
        cycle: Cycle {
            quality: Quality {
                total: size.entries as f64,
                resolution: 1.0,
            },
            refits: false,
            keeps_count: false,
            seed: options.seed,
            corrected: 0.0,
        },
    };
    context.in_busy_pool(|| {
        if path == Path::InMemory || graph.limits_passes() {
            search
                .level
                .copy(&context, options.seed, path == Path::InMemory)?;
        }
        graph.audit()?;
        let mut found = match start {
            Start::Singletons => search.all_starts()?,
            Start::Labels(labels) => search.improve(*labels)?,
        };
        if options.describe {
            let tier = search.coarser_level(&mut found)?;
            found.coarser.extend(tier);
        }
        Ok(found)
    })
}

impl Search<'_> {
    fn all_starts(&mut self) -> Result<Found> {
        let mut best = self.one_start(0)?;
        for start in 1..self.effort.starts {
            self.cycle.seed = hash(self.options.seed, start);
            let Some(found) = self.if_room(&mut best, |search| {
                let room = Room::of(search.context);
                let in_memory = room.path(search.level.size) == Path::InMemory;
                search
                    .level
                    .copy(search.context, search.cycle.seed, in_memory)?;
                search.one_start(start)
            })?
            else {
                break;
            };
            if found.score > best.score {
                best = found;
            }
        }
        Ok(best)
    }

    /// Rounds from given `labels`.
    fn improve(&mut self, labels: LabelTable) -> Result<Found> {
        let census = census(self.context, &self.level, &labels)?;
        self.cycle.quality.resolution = self.fixed.or(census.fitted_resolution()).unwrap_or(1.0);
        let start = Partition::new(self.context, labels, &census.volumes)?;
        drop(census);
        let first = self.round(Some(start))?;
        self.further_rounds(first)
    }

    /// The level that modularity sees, above one that was found at a higher resolution.
    fn coarser_level(&mut self, found: &mut Found) -> Result<Option<Tier>> {
        // With the labels on disk it would take several more passes.
        if found.resolution <= 1.0 || found.labels.in_memory().is_none() {
            return Ok(None);
        }
        let mut cycle = self.cycle.clone();
        cycle.quality.resolution = 1.0;
        cycle.refits = false;
        // Giving way here takes nothing from the labels, so it is not worth a hint.
        let conceded = self.context.take_concessions();
        let tier = coarsen(
            self.context,
            &mut self.level,
            &mut found.labels,
            &found.census,
            cycle,
        );
        self.context.take_concessions();
        for concession in conceded {
            self.context.give_way(concession.forgone, concession.remedy);
        }
        Ok(if_it_fits(tier)?.flatten())
    }

    /// Tries to better `best` by `work`, unless the two do not fit together.
    fn if_room(
        &mut self,
        best: &mut Found,
        work: impl FnOnce(&mut Self) -> Result<Found>,
    ) -> Result<Option<Found>> {
        let ample = Room::of(self.context).ample(self.level.size);
        best.labels
            .settle(ample.saturating_sub(self.level.resident_bytes()))?;
        let found = if_it_fits(work(self))?;
        if found.is_none() {
            self.context.give_way(Forgone::Rounds, Remedy::Budget(None));
        }
        Ok(found)
    }

    /// Rounds from one start, in which every node is alone.
    fn one_start(&mut self, number: u64) -> Result<Found> {
        self.cycle.quality.resolution = self.fixed.unwrap_or(1.0);
        // Newman's iteration can have several fixed points. Refitting at every level comes down to
        // the highest, and a whole cycle at 1 climbs to the lowest.
        self.cycle.refits = self.fixed.is_none() && number.is_multiple_of(2);
        let first = self.round(None)?;
        self.further_rounds(first)
    }

    fn further_rounds(&mut self, first: Partition) -> Result<Found> {
        self.cycle.refits = false;
        match self.fixed {
            Some(_) => self.fixed_rounds(first),
            None => self.fitted_rounds(first),
        }
    }

    fn round(&mut self, start: Option<Partition>) -> Result<Partition> {
        self.context.stage("multilevel");
        self.cycle.corrected = 0.0;
        self.cycle.run(self.context, &mut self.level, start)
    }

    /// Further rounds at one resolution. None loses anything, so only the last is measured.
    fn fixed_rounds(&mut self, mut partition: Partition) -> Result<Found> {
        for _ in 1..self.effort.rounds {
            if !self.effort.goes_on(self.cycle.corrected, 1.0) {
                break;
            }
            partition = self.round(Some(partition))?;
            if self.cycle.corrected == 0.0 {
                break;
            }
        }
        self.finish(partition)
    }

    /// Further rounds, each at the resolution that fits the last result, while that gets better.
    fn fitted_rounds(&mut self, first: Partition) -> Result<Found> {
        let first = self.finish(first)?;
        let mut best = self.unless_too_fine(first)?;
        let effort = self.effort.for_share_inside(best.census.modularity(0.0));
        for _ in 1..effort.rounds {
            let fitted = best.census.fitted_resolution().unwrap_or(best.resolution);
            if !effort.goes_on(self.cycle.corrected, fitted / best.resolution) {
                break;
            }
            self.cycle.quality.resolution = fitted;
            let Some(start) = if_it_fits(best.partition(self.context))? else {
                self.context.give_way(Forgone::Rounds, Remedy::Budget(None));
                break;
            };
            let found = self.if_room(&mut best, |search| {
                let partition = search.round(Some(start))?;
                search.finish(partition)
            })?;
            match found {
                Some(found) if found.score > best.score => best = found,
                _ => break,
            }
        }
        Ok(best)
    }

    /// Small communities call for a high resolution, which keeps them small. If their coarser level
    /// describes the graph better, a round from that takes their place.
    fn unless_too_fine(&mut self, mut found: Found) -> Result<Found> {
        if self.options.k.is_some() {
            return Ok(found);
        }
        let tier = self.coarser_level(&mut found)?;
        let Some(tier) = tier.filter(|tier| tier.census.saving().merit(self.options) > found.score)
        else {
            return Ok(found);
        };
        self.cycle.quality.resolution = tier.census.fitted_resolution().unwrap_or(1.0);
        let labels = found
            .labels
            .compose(&tier.parents, Room::of(self.context).spare())?;
        drop(found);
        let start = Partition::new(self.context, labels, &tier.census.volumes)?;
        drop(tier);
        let partition = self.round(Some(start))?;
        self.finish(partition)
    }

    fn finish(&mut self, partition: Partition) -> Result<Found> {
        let finisher = Finisher {
            context: self.context,
            options: self.options,
            level: &mut self.level,
            is_fitted: self.fixed.is_none(),
            cycle: self.cycle.clone(),
        };
        finisher.finish(partition)
    }
}
