//! Rounds: at which resolutions, how many, and which result is kept.

use super::cycle::{ByRates, Cycle};
use super::effort::{Effort, FAINT_SHARE};
use super::finish::{Finisher, Found};
use super::partition::Partition;
use super::reassign;
use crate::context::{Context, Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::decide::CLEAR_SAVING;
use crate::engine::level::census::census;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::{MemoryPath, MemoryPlan};
use crate::error::{Result, if_it_fits};
use crate::random::hash;
use crate::task::{LabelTable, Objective, Options};

pub struct Search<'a> {
    pub context: &'a Context,
    pub options: &'a Options,
    pub effort: Effort,
    pub level: LevelGraph<'a>,
    /// The resolution, unless it is fitted.
    pub fixed: Option<f64>,
    pub cycle: Cycle,
}

/// Where a search begins.
pub enum Start {
    /// With every node alone.
    Singletons,
    /// With these communities. Every node that has an edge must have one.
    Labels(Box<LabelTable>),
    /// The same, but each may hold several.
    Parts(Box<LabelTable>),
}

/// Clusters a graph that has an edge.
pub fn search(graph: &Graph, options: &Options, start: Start) -> Result<Found> {
    graph.context.stage("multilevel");
    within(graph, options, |search| {
        let mut found = match start {
            Start::Singletons => search.all_starts()?,
            Start::Labels(labels) => search.improve(*labels)?,
            Start::Parts(labels) => search.split(*labels)?,
        };
        search.reckon_doubt(&mut found)?;
        if options.is_free() {
            search.with_levels(found, graph.leaf_share())
        } else {
            Ok(found)
        }
    })
}

/// Prepares a search of `graph`, with its workers and its copy, and lends it to `work`.
pub fn within<T: Send>(
    graph: &Graph,
    options: &Options,
    work: impl FnOnce(&mut Search<'_>) -> Result<T> + Send,
) -> Result<T> {
    let size = graph.size();
    let room = MemoryPlan::of(&graph.context).affordable();
    graph.context.ledger.grant(room.need(size))?;
    let mut context = graph.context.with_slots(room.slots);
    if !context.disk_allowed() {
        // With nowhere to spill, whether the workers' buffers fit would depend on their timing.
        context = context.on_one_thread();
    }
    let path = room.path(size);
    let mut search = Search {
        context: &context,
        options,
        effort: Effort::new(size, path, options.rounds),
        level: LevelGraph::of_file(graph),
        fixed: options.fixed_resolution(),
        cycle: Cycle::new(size.entries as f64, 1.0, options.seed),
    };
    context.in_busy_pool(|| {
        if !graph.is_spread() && (path == MemoryPath::InMemory || graph.limits_passes()) {
            search
                .level
                .copy(&context, options.seed, path == MemoryPath::InMemory)?;
        }
        graph.audit()?;
        work(&mut search)
    })
}

impl<'graph> Search<'graph> {
    fn all_starts(&mut self) -> Result<Found> {
        let mut best = self.one_start(0)?;
        for start in 1..self.effort.starts {
            self.cycle.seed = hash(self.options.seed, start);
            let Some(found) = self.if_room(&mut best, |search| {
                let room = MemoryPlan::of(search.context);
                let in_memory = room.path(search.level.size) == MemoryPath::InMemory;
                if !search.level.is_spread() {
                    search
                        .level
                        .copy(search.context, search.cycle.seed, in_memory)?;
                }
                search.one_start(start)
            })?
            else {
                break;
            };
            // Rates merge what is not significant, and may leave nothing of a faint structure.
            let is_void = |found: &Found| found.is_by_rates && found.score < CLEAR_SAVING;
            if !is_void(&found) && (found.score > best.score || is_void(&best)) {
                best = found;
            }
        }
        Ok(best)
    }

    /// Says how many labels of faint communities may be wrong, unless moves by rates have done so.
    pub fn reckon_doubt(&self, found: &mut Found) -> Result<()> {
        let is_faint = found.census.share_inside() < FAINT_SHARE;
        let is_wanted = self.options.objective == Objective::Sbm && found.doubt == 0.0;
        if is_faint && is_wanted && reassign::fits(self.context, &self.level, found.labels.k) {
            let doubt = reassign::doubt(self.context, &self.level, &mut found.labels);
            found.doubt = if_it_fits(doubt)?.unwrap_or(0.0);
        }
        Ok(())
    }

    /// `labels` as a start, with the resolution that fits them.
    fn start_from(&mut self, labels: LabelTable) -> Result<Partition> {
        let census = census(self.context, &self.level, &labels)?;
        self.cycle.quality.resolution = self.fixed.or(census.fitted_resolution()).unwrap_or(1.0);
        Partition::new(self.context, labels, &census.volumes)
    }

    /// Rounds from given `labels`.
    fn improve(&mut self, labels: LabelTable) -> Result<Found> {
        let start = self.start_from(labels)?;
        let first = self.round(Some(start))?;
        self.further_rounds(first)
    }

    /// Rounds from `parts` that may each hold several communities.
    fn split(&mut self, parts: LabelTable) -> Result<Found> {
        let start = self.start_from(parts)?;
        self.cycle.by_rates = ByRates::All;
        let first = self.splitting_round(start)?;
        self.rounds_by_rates(first)
    }

    /// Tries to better `best` by `work`, unless the two do not fit together.
    pub fn if_room(
        &mut self,
        best: &mut Found,
        work: impl FnOnce(&mut Self) -> Result<Found>,
    ) -> Result<Option<Found>> {
        let ample = MemoryPlan::of(self.context).ample(self.level.size);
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
        self.cycle.by_rates = if self.options.is_free() && self.cycle.refits {
            ByRates::Groups
        } else {
            ByRates::Nothing
        };
        self.cycle.doubt = 0.0;
        let first = self.round(None)?;
        self.further_rounds(first)
    }

    fn further_rounds(&mut self, first: Partition) -> Result<Found> {
        self.cycle.refits = false;
        match self.fixed {
            Some(_) => self.fixed_rounds(first),
            None if self.cycle.by_rates != ByRates::Nothing => self.rounds_by_rates(first),
            None => self.fitted_rounds(first),
        }
    }

    pub fn round(&mut self, start: Option<Partition>) -> Result<Partition> {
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
        let mut best = self.finish(first)?;
        for _ in 1..self.effort.rounds {
            let fitted = best.census.fitted_resolution().unwrap_or(best.resolution);
            if !self
                .effort
                .goes_on(self.cycle.corrected, fitted / best.resolution)
            {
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

    pub fn finisher(&mut self) -> Finisher<'_, 'graph> {
        Finisher {
            context: self.context,
            options: self.options,
            level: &mut self.level,
            is_fitted: self.fixed.is_none(),
            cycle: self.cycle.clone(),
        }
    }

    pub fn finish(&mut self, partition: Partition) -> Result<Found> {
        self.finisher().finish(partition)
    }
}
