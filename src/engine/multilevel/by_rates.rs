//! The rounds that follow the first when the graph alone decides how many communities there are.

use super::cycle::ByRates;
use super::effort::Signs;
use super::finish::Found;
use super::partition::Partition;
use super::search::Search;
use super::subgraphs;
use crate::context::{Forgone, Remedy};
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::{Result, if_it_fits};

/// Rounds stop when one gains less than this many nats for each node.
const LEAST_GAIN: f64 = 0.02;
/// In a large graph, rounds have nothing to build on if more than this share is unexplained.
const HOPELESS_SHARE: f64 = 0.95;

impl Search<'_> {
    /// A round whose groups are the pieces that each community of `start` has on its own subgraph.
    pub fn splitting_round(&mut self, start: Partition) -> Result<Partition> {
        let context = self.context;
        context.stage("split");
        let pieces = subgraphs::pieces(context, &mut self.level, &start.labels, &self.cycle)?;
        let start = Partition {
            labels: pieces.project(&start.labels, MemoryPlan::of(context).spare())?,
            volumes: start.volumes,
        };
        self.cycle
            .run_from_groups(context, &mut self.level, pieces, Some(start))
    }

    /// Improves on the `first` round's result.
    pub fn rounds_by_rates(&mut self, first: Partition) -> Result<Found> {
        let mut best = self.finish(first)?;
        let is_thorough = self.effort.is_thorough;
        let share_unexplained = best.census.share_unexplained();
        if share_unexplained > HOPELESS_SHARE && !is_thorough {
            return Ok(best);
        }
        if !best.fits_model {
            self.reckon_doubt(&mut best)?;
        }
        let signs = Signs {
            fits_model: best.fits_model,
            has_coarser_level: is_thorough || self.has_coarser_level(&mut best)?,
            share_inside: best.census.share_inside(),
            share_unexplained,
            doubt: best.doubt,
        };
        // Where the model does not hold, its rates draw the borders too close to large communities.
        self.cycle.by_rates = if signs.trusts_model() {
            ByRates::All
        } else {
            ByRates::Groups
        };
        let rounds = self.effort.rounds_by_rates(signs);
        if rounds == 0 && best.fits_model {
            let has_coarser_level = best.has_coarser_level;
            let start = Partition::new(self.context, best.labels, &best.census.volumes)?;
            drop((best.census, best.sizes, best.communities));
            let polished = self.cycle.polish(self.context, &self.level, start)?;
            return Ok(Found {
                has_coarser_level,
                ..self.finish(polished)?
            });
        }
        let nodes = best.labels.nodes as f64;
        let mut has_another_turn = is_thorough;
        for round in 0..rounds {
            best.communities = None;
            self.cycle.quality.resolution =
                best.census.fitted_resolution().unwrap_or(best.resolution);
            let Some(start) = if_it_fits(best.partition(self.context))? else {
                self.context.give_way(Forgone::Rounds, Remedy::Budget(None));
                break;
            };
            // Subgraphs show what a community should lose, and small groups what it should gain.
            let found = self.if_room(&mut best, |search| {
                let partition = if round % 2 == 0 {
                    search.splitting_round(start)?
                } else {
                    search.round(Some(start))?
                };
                search.finish(partition)
            })?;
            let Some(found) = found else {
                break;
            };
            let gain = (found.score - best.score) / nodes;
            if gain > 0.0 {
                best = found;
            }
            // While communities are still emerging, one kind of round may gain where the other cannot.
            let is_fruitless = gain < LEAST_GAIN;
            if is_fruitless && !has_another_turn {
                break;
            }
            has_another_turn = !is_fruitless && signs.is_half_found();
        }
        Ok(best)
    }
}
