//! From the finest communities to the hierarchy, and to the level of it that is printed.

use super::coarsen::{coarsen, tiers};
use super::finish::Found;
use super::nest::nest;
use super::partition::Partition;
use super::scale::{self, BROAD_RESOLUTION};
use super::search::Search;
use crate::context::{Forgone, Remedy};
use crate::engine::level::contract::contract;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::random_components::{MANY_STRAYS, RandomComponents};
use crate::error::{Result, if_it_fits};
use crate::sets::Community;
use crate::task::{LabelTable, Tier};

impl Search<'_> {
    /// Takes the contraction of the communities of `found`, which is made if it has not been.
    fn communities(&mut self, found: &mut Found) -> Result<LevelGraph<'static>> {
        match found.communities.take() {
            Some(communities) => Ok(communities),
            None => Ok(contract(self.context, &mut self.level, &mut found.labels)?.level),
        }
    }

    /// The merger of the communities of `found` at this `resolution`.
    fn merger(&mut self, found: &mut Found, resolution: f64) -> Result<Option<Tier>> {
        let mut communities = self.communities(found)?;
        let tier = coarsen(
            self.context,
            &mut communities,
            &found.census,
            self.cycle.plain(resolution),
        )?;
        found.communities = Some(communities);
        Ok(tier)
    }

    /// Runs `work`, which only adds levels. Giving way in it takes nothing from the labels, so it
    /// is not worth a hint, unless there is no room for it at all.
    fn for_levels<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let context = self.context;
        let outcome = if_it_fits(context.without_concessions(|| work(self)))?;
        if outcome.is_none() {
            self.context.give_way(Forgone::Levels, Remedy::Budget(None));
        }
        Ok(outcome)
    }

    /// Whether the edges between the communities of `found` follow larger ones.
    pub fn has_coarser_level(&mut self, found: &mut Found) -> Result<bool> {
        // With the labels on disk it takes several passes, and changes no label if the model fits.
        let is_dear = found.fits_model && found.labels.in_memory().is_none();
        if found.has_coarser_level.is_none() && !is_dear {
            let merger = self
                .for_levels(|search| search.merger(found, 1.0))?
                .flatten();
            let is_notable = |tier| scale::is_notable(&self.context.ledger, &found.census, &tier);
            found.has_coarser_level = Some(merger.map_or(Ok(false), is_notable)?);
        }
        Ok(found.has_coarser_level == Some(true))
    }

    /// Adds the other levels to `found`, in a graph with this `leaf_share`, and chooses among them.
    pub fn with_levels(&mut self, mut found: Found, leaf_share: f64) -> Result<Found> {
        if found.fits_model {
            found = self.without_chance_components(found, leaf_share)?;
        }
        let wants_levels = self.options.wants_levels();
        if found.fits_model && !wants_levels {
            return Ok(found);
        }
        let has_coarser_level = self.has_coarser_level(&mut found)?;
        if has_coarser_level
            && !found.fits_model
            && let Some(broad) = self
                .for_levels(|search| search.broad_level(&mut found))?
                .flatten()
        {
            return self.above(found, broad);
        }
        if wants_levels && (has_coarser_level || !found.fits_model) {
            let resolution = 2.0 * found.census.fitted_resolution().unwrap_or(1.0).max(1.0);
            self.add_tiers(&mut found, resolution)?;
        }
        found.communities = None;
        Ok(found)
    }

    fn add_tiers(&mut self, found: &mut Found, resolution: f64) -> Result<()> {
        let tiers = self.for_levels(|search| {
            let communities = search.communities(found)?;
            tiers(
                search.context,
                communities,
                &found.census,
                resolution,
                &search.cycle,
            )
        })?;
        found.coarser = tiers.unwrap_or_default();
        Ok(())
    }

    /// The communities of `fine`, merged at the broad resolution and polished.
    fn broad_level(&mut self, fine: &mut Found) -> Result<Option<Found>> {
        let mut resolution = BROAD_RESOLUTION;
        let mut merger = self.merger(fine, resolution)?;
        // Where groups are faint, so low a resolution merges them too.
        let keeps_structure = |tier: &Tier| scale::keeps_structure(&fine.census, &tier.census);
        if !merger.as_ref().is_some_and(keeps_structure) {
            resolution = 1.0;
            merger = self.merger(fine, resolution)?;
        }
        fine.communities = None;
        let Some(merger) = merger else {
            return Ok(None);
        };
        let labels = fine
            .labels
            .compose(&merger.parents, MemoryPlan::of(self.context).spare())?;
        let start = Partition::new(self.context, labels, &merger.census.volumes)?;
        self.cycle = self.cycle.plain(resolution);
        let polished = if self.effort.is_thorough {
            self.round(Some(start))?
        } else {
            self.cycle.polish(self.context, &self.level, start)?
        };
        self.finish(polished).map(Some)
    }

    /// The hierarchy in which `broad` is printed, and lies above `fine`.
    fn above(&mut self, fine: Found, mut broad: Found) -> Result<Found> {
        broad.fits_model = false;
        broad.finest_merit = Some(fine.score);
        if !self.options.wants_levels() {
            return Ok(broad);
        }
        let resolution = broad.resolution;
        self.add_tiers(&mut broad, resolution)?;
        self.with_finer_level(broad, fine.labels)
    }

    /// The hierarchy in which `labels` are printed. Coarser levels are looked for, and the communities
    /// of `fine` make a finer one, if they are given.
    pub fn around(&mut self, labels: LabelTable, fine: Option<LabelTable>) -> Result<Found> {
        let mut found = self.finisher().measure(labels)?;
        // A community whose nodes have no edge could have no parent.
        if found.census.has_empty() {
            return Ok(found);
        }
        let fitted = found.census.fitted_resolution().unwrap_or(1.0);
        self.add_tiers(&mut found, self.fixed.unwrap_or(2.0 * fitted.max(1.0)))?;
        match fine {
            Some(fine) => self.with_finer_level(found, fine),
            None => Ok(found),
        }
    }

    /// Puts the communities of `fine` below those of `broad`, which are printed.
    fn with_finer_level(&mut self, mut broad: Found, fine: LabelTable) -> Result<Found> {
        let spare = MemoryPlan::of(self.context).spare();
        let below = self.for_levels(|search| {
            let nested = nest(search.context, &search.level, fine, &mut broad.labels)?;
            let finest = search.finisher().measure(nested)?;
            let parents = finest.labels.project(&broad.labels, spare)?;
            Ok((finest, parents))
        })?;
        let below = below.filter(|(finest, _)| finest.labels.k > broad.labels.k);
        let Some((finest, parents)) = below else {
            return Ok(broad);
        };
        broad.coarser.insert(
            0,
            Tier {
                parents,
                census: broad.census,
            },
        );
        Ok(Found {
            coarser: broad.coarser,
            chosen: 1,
            fits_model: false,
            finest_merit: broad.finest_merit,
            resolution: broad.resolution,
            ..finest
        })
    }

    /// Lets the few small components that chance explains join the largest community.
    fn without_chance_components(&mut self, found: Found, leaf_share: f64) -> Result<Found> {
        let census = &found.census;
        let nodes: f64 = census.sizes.iter().sum();
        let chance = RandomComponents::new(nodes, leaf_share);
        let is_by_chance = |at: usize| {
            census.is_separate(at) && chance.explains(census.sizes[at], census.volumes[at] / 2.0)
        };
        let by_chance = (1..found.labels.k).filter(|&at| is_by_chance(at));
        let strays: f64 = by_chance.map(|at| census.sizes[at]).sum();
        if strays == 0.0 || strays >= MANY_STRAYS * nodes {
            return Ok(found);
        }
        let none = found.labels.none();
        let spare = MemoryPlan::of(self.context).spare();
        let labels = found.labels.mapped(found.labels.k, spare, |_, label| {
            Ok(if label != none && is_by_chance(label.index()) {
                Community(0)
            } else {
                label
            })
        })?;
        let Found {
            doubt,
            has_coarser_level,
            resolution,
            ..
        } = { found };
        Ok(Found {
            doubt,
            has_coarser_level,
            resolution,
            ..self.finisher().measure(labels)?
        })
    }
}
