//! Runs: a first cycle from lone nodes, the rounds that improve on it, and the best of several.

use super::cycle::Cycle;
use super::split::split;
use super::{Best, PLENTY_FACTOR, Run, Workspace};
use crate::context::{Forgone, Remedy};
use crate::engine::level::LevelGraph;
use crate::engine::objective::{BlockModel, Modularity, Objective};
use crate::engine::partition::{Kept, Partition};
use crate::error::{Result, if_it_fits};
use crate::random::hash;
use crate::task::LabelTable;
use crate::tuning::effort::{
    FAINT_SHARE, HOPELESS_SHARE, LEAST_ROUND_GAIN, MERGED_CORRECTION_FACTOR,
};

impl Workspace<'_> {
    /// Calls `run` with the seed of each run after the first, for `count` runs in all. The runs end early if
    /// one does not fit in memory.
    pub fn again(
        &mut self,
        count: u64,
        mut run: impl FnMut(&mut Self, u64) -> Result<()>,
    ) -> Result<()> {
        for number in 1..count {
            let seed = hash(self.seed, number);
            if if_it_fits(run(self, seed))?.is_none() {
                self.context.give_way(Forgone::Rounds, Remedy::Budget(None));
                break;
            }
        }
        Ok(())
    }

    /// The best by `objective` of the `first` run and of further ones, `count` in all, which `run` makes.
    pub fn best_of(
        &mut self,
        first: Run,
        count: u64,
        objective: &impl Objective,
        run: impl Fn(&mut Self, u64) -> Result<Run>,
    ) -> Result<Run> {
        if count < 2 {
            return Ok(first);
        }
        let context = &self.context.clone();
        let mut best = Best::new(context, first, objective)?;
        self.again(count, |work, seed| {
            best.offer(context, run(work, seed)?, objective)
        })?;
        best.into_run(context)
    }

    /// One run of up to so many `rounds` that maximises modularity.
    pub fn maximise(&mut self, objective: Modularity, rounds: u32, seed: u64) -> Result<Run> {
        self.context.stage("multilevel");
        let mut cycle = Cycle::new(objective, seed);
        let first = cycle.build(&self.context, &mut self.level)?;
        Ok(Run::of(
            self.finish(cycle, first, rounds)?,
            Some(objective.resolution()),
        ))
    }

    /// Merges the communities of `finer` under `objective`, and polishes the result. `communities` is their
    /// contraction. Returns the cycle that did so, and the partition.
    fn coarsened<O: Objective>(
        &mut self,
        finer: &LabelTable,
        communities: &mut LevelGraph<'_>,
        objective: O,
        seed: u64,
    ) -> Result<(Cycle<O>, Partition<Kept<O>>)> {
        let mut cycle = Cycle::new(objective, seed);
        let Partition { labels, stats } = cycle.build(&self.context, communities)?;
        let labels = finer.compose(&{ labels }, self.spare())?;
        let first = cycle.polish(&self.context, &self.level, Partition { labels, stats })?;
        cycle.corrected *= MERGED_CORRECTION_FACTOR;
        Ok((cycle, first))
    }

    fn finish<O: Objective>(
        &mut self,
        mut cycle: Cycle<O>,
        first: Partition<Kept<O>>,
        rounds: u32,
    ) -> Result<Partition> {
        let last = self.further_rounds(&mut cycle, first, rounds)?.labels;
        self.connected(last)
    }

    /// For each of some descending `resolutions`, the best of at least two runs under the `objective` at that
    /// resolution. `finest` makes a run at the first resolution, and the runs at the other resolutions begin
    /// by merging its communities. The first run has up to so many `rounds`.
    pub fn descend<O: Objective>(
        &mut self,
        resolutions: &[f64],
        objective: impl Fn(&Self, f64) -> O,
        rounds: u32,
        finest: impl Fn(&mut Self, O, u32, u64) -> Result<Partition>,
    ) -> Result<Vec<Best>> {
        let context = &self.context.clone();
        let mut bests: Vec<Best> = Vec::new();
        let mut chain = |work: &mut Self, rounds, seed| {
            let mut offer = |work: &Self, at: usize, partition| {
                let (run, own) = (
                    Run::of(partition, Some(resolutions[at])),
                    objective(work, resolutions[at]),
                );
                match bests.get_mut(at) {
                    Some(best) => best.offer(context, run, &own),
                    None => Best::new(context, run, &own).map(|best| bests.push(best)),
                }
            };
            let mut first = finest(work, objective(work, resolutions[0]), rounds, seed)?;
            let mut communities = work.contraction(&mut first.labels, &first.stats)?;
            let finer = first
                .labels
                .duplicate(PLENTY_FACTOR * first.labels.bytes())?;
            offer(work, 0, first)?;
            for (at, &resolution) in resolutions.iter().enumerate().skip(1) {
                let (cycle, merged) =
                    work.coarsened(&finer, &mut communities, objective(work, resolution), seed)?;
                let partition = work.finish(cycle, merged, rounds)?;
                offer(work, at, partition)?;
            }
            Ok(())
        };
        chain(self, rounds, self.seed)?;
        // In a large graph the second run is there to be compared with, and one round is enough for that.
        let rounds = if self.effort.is_thorough { rounds } else { 1 };
        self.again(self.effort.runs.max(2), |work, seed| {
            chain(work, rounds, seed)
        })?;
        Ok(bests)
    }

    /// [`Self::descend`] under modularity.
    pub fn descend_by_modularity(&mut self, resolutions: &[f64], rounds: u32) -> Result<Vec<Best>> {
        self.descend(
            resolutions,
            Self::modularity,
            rounds,
            |work, objective, rounds, seed| Ok(work.maximise(objective, rounds, seed)?.partition),
        )
    }

    /// Improves the `partition` that `cycle` has just made, for up to `rounds` in all. No round makes the
    /// objective worse, so no census is taken between rounds.
    pub fn further_rounds<G: Objective, O: Objective>(
        &mut self,
        cycle: &mut Cycle<G, O>,
        mut partition: Partition<Kept<O>>,
        rounds: u32,
    ) -> Result<Partition<Kept<O>>> {
        for round in 1..rounds {
            if !self
                .effort
                .goes_on(round, std::mem::take(&mut cycle.corrected))
            {
                break;
            }
            partition = cycle.improve(&self.context, &mut self.level, partition)?;
        }
        Ok(partition)
    }

    /// One run that shortens the description under the block model.
    pub fn fit_block_model(&mut self, seed: u64) -> Result<Run> {
        self.context.stage("multilevel");
        let mut cycle = Cycle::of_block_model(&self.level, seed);
        let labels = cycle.build(&self.context, &mut self.level)?.labels;
        let first = Run::with_doubt(self.mended(labels, BlockModel::of)?, cycle.doubt);
        let census = &first.partition.stats;
        // Further rounds only redraw the patches of a graph that does not fit the model.
        let is_emerging = census.fits_model()
            && census.share_inside() < FAINT_SHARE
            && census.share_unexplained() < HOPELESS_SHARE;
        let rounds = if self.effort.is_thorough || is_emerging {
            self.effort.faint_rounds
        } else {
            1
        };
        self.refit_block_model(first, rounds - 1, seed)
    }

    /// Up to so many further `rounds` under the block model, while they shorten the description.
    pub fn refit_block_model(&mut self, mut best: Run, rounds: u32, seed: u64) -> Result<Run> {
        let mut fruitless = 0;
        for round in 0..rounds {
            best.partition.labels.make_way()?;
            // Subgraphs show what a community should lose, and small groups what it should gain.
            let Some(next) = if_it_fits(self.round(&best.partition, round % 2 == 0, seed))? else {
                self.context.give_way(Forgone::Rounds, Remedy::Budget(None));
                break;
            };
            let [before, after] = [&best, &next].map(|run| run.partition.stats.saving().planted);
            let is_fruitful = after - before > LEAST_ROUND_GAIN * next.partition.stats.nodes();
            if after > before {
                best = next;
            }
            fruitless = if is_fruitful { 0 } else { fruitless + 1 };
            // One kind of round may gain where the other cannot, which a small graph has the time to try.
            if fruitless > u32::from(self.effort.is_thorough) {
                break;
            }
        }
        Ok(best)
    }

    /// One round under the block model, starting from `last`. If `splits` is set, the groups that move are
    /// the pieces that each community has on its own subgraph.
    fn round(&mut self, last: &Partition, splits: bool, seed: u64) -> Result<Run> {
        let context = &self.context;
        let mut cycle = Cycle::to_improve(&self.level, &last.stats, seed);
        let pieces = splits
            .then(|| split(context, &self.level, last, |_| true, 1.0, seed))
            .transpose()?;
        let start = last.for_objective(context, &cycle.objective)?;
        let next = match pieces {
            Some(pieces) => cycle.improve_by_groups(context, &mut self.level, start, pieces)?,
            None => cycle.improve(context, &mut self.level, start)?,
        };
        let partition = self.mended({ next }.labels, BlockModel::of)?;
        Ok(Run::with_doubt(partition, cycle.doubt))
    }
}
