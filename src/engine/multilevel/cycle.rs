//! One cycle: group the nodes, contract the groups, cluster the contraction, and polish.

use serde::{Deserialize, Serialize};

use super::choice::Quality;
use super::moves::{Freedom, Patience, move_nodes};
use super::partition::Partition;
use super::polish::polish;
use super::reassign::{self, reassign};
use crate::context::{Context, Forgone, Remedy};
use crate::engine::level::contract::{Totals, contract};
use crate::engine::level::divide::divide;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::{COMMUNITY_BYTES, MemoryPlan};
use crate::engine::level::parts::{Solver, conquer};
use crate::engine::level::sizes::Sizes;
use crate::error::Result;
use crate::task::{LabelTable, fitted_resolution};

/// A level hardly shrinks if it loses less than one node in this many.
const LEAST_SHRINK_DIVISOR: usize = 64;
/// A level that hardly shrinks and gains less modularity than this is the last.
const NEGLIGIBLE_GAIN: f64 = 1e-5;
/// What these sweeps leave undone, the next level does on a smaller graph.
const GROUPING: Patience = Patience {
    most_sweeps: 20,
    least_gain: 5e-3,
    least_slow_gain: 3e-2,
};
/// Groups that are left small would call for a resolution at which they stay small.
const GROUPING_TO_FIT: Patience = Patience::steady(20, 2e-3);
/// What these leave undone is lost, but later ones visit few nodes.
const POLISHING: Patience = Patience::steady(20, 5e-5);
/// Refinement is one sweep: a node that has company no longer moves.
const ONE_SWEEP: Patience = Patience::steady(1, 0.0);

/// Which moves go by [`super::rates`], where there is room for that, and not by modularity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ByRates {
    Nothing,
    /// Those of the nodes of a contraction.
    Groups,
    /// Those of the user's nodes too, once they have a community.
    All,
}

/// The settings of a cycle, and what it has gained.
#[derive(Clone, Serialize, Deserialize)]
pub struct Cycle {
    pub quality: Quality,
    /// Whether the resolution is fitted anew to the groups of each level.
    pub refits: bool,
    pub by_rates: ByRates,
    /// Whether no community may be emptied or made.
    pub keeps_count: bool,
    pub seed: u64,
    /// The modularity gained by correcting communities, as against building them from lone nodes.
    pub corrected: f64,
    /// The share of the user's nodes that the last moves by rates expected to be misplaced.
    pub doubt: f64,
}

/// What a level's nodes are gathered into.
enum Grouping {
    /// Communities that contraction could not improve.
    Final(Partition),
    /// Groups to contract, and perhaps the communities in which they start.
    Groups(LabelTable, Option<Box<Partition>>),
}

/// Whether there are nearly as many `groups` as `level` has nodes with a volume.
fn hardly_shrinks(level: &LevelGraph<'_>, groups: &LabelTable) -> bool {
    groups.k + groups.nodes / LEAST_SHRINK_DIVISOR >= level.size.columns
}

impl Cycle {
    /// A cycle by modularity alone, in a graph of this `total` volume.
    pub fn new(total: f64, resolution: f64, seed: u64) -> Self {
        Self {
            quality: Quality { total, resolution },
            refits: false,
            by_rates: ByRates::Nothing,
            keeps_count: false,
            seed,
            corrected: 0.0,
            doubt: 0.0,
        }
    }

    /// A cycle by modularity alone at this `resolution`, in the same graph.
    pub fn plain(&self, resolution: f64) -> Self {
        Self::new(self.quality.total, resolution, self.seed)
    }
    /// Clusters `level`, from `start` or else from every node alone.
    pub fn run(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        start: Option<Partition>,
    ) -> Result<Partition> {
        let grouping = match start {
            Some(start) => self.regroup(context, level, start)?,
            None => self.group(context, level)?,
        };
        match grouping {
            Grouping::Final(partition) => Ok(partition),
            Grouping::Groups(groups, start) => {
                self.run_from_groups(context, level, groups, start.map(|start| *start))
            }
        }
    }

    /// Clusters the contraction of `groups`, from `start` or else from every group alone.
    pub fn run_from_groups(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        mut groups: LabelTable,
        start: Option<Partition>,
    ) -> Result<Partition> {
        let mut contraction = contract(context, level, &mut groups)?;
        if self.by_rates != ByRates::Nothing {
            contraction.level.sizes = Some(Sizes::of(context, &groups, level.sizes.as_ref())?);
        }
        if self.refits && start.is_none() {
            self.refit(contraction.totals);
        }
        let room = MemoryPlan::of(context);
        let wanted = room.ample(contraction.level.size)
            - contraction
                .level
                .resident_bytes()
                .min(contraction.level.size.bytes());
        if !context.ledger.fits(wanted) {
            groups.spill()?;
        }
        if !context.ledger.fits(wanted) {
            level.evict()?;
        }
        let above = self.run(context, &mut contraction.level, start)?;
        drop(contraction);

        let partition = Partition {
            labels: groups.compose(&above.labels, room.scratch())?,
            volumes: above.volumes,
        };
        drop((groups, above.labels));
        self.polish(context, level, partition)
    }

    /// Moves single nodes of `level` between the communities of `partition`.
    pub fn polish(
        &mut self,
        context: &Context,
        level: &LevelGraph<'_>,
        mut partition: Partition,
    ) -> Result<Partition> {
        self.move_singly(context, level, &mut partition)?;
        partition.compact(context, MemoryPlan::of(context).spare())
    }

    /// The same, but the communities keep their numbers.
    pub fn move_singly(
        &mut self,
        context: &Context,
        level: &LevelGraph<'_>,
        partition: &mut Partition,
    ) -> Result<()> {
        if self.goes_by_rates(context, level, partition) {
            self.reassign(context, level, partition)?;
        } else {
            self.corrected += polish(
                context,
                level,
                partition,
                self.quality,
                self.keeps_count,
                POLISHING,
            )?;
        }
        Ok(())
    }

    fn goes_by_rates(
        &self,
        context: &Context,
        level: &LevelGraph<'_>,
        partition: &Partition,
    ) -> bool {
        let is_wanted = match self.by_rates {
            ByRates::Nothing => false,
            ByRates::Groups => level.sizes.is_some(),
            ByRates::All => true,
        };
        is_wanted && reassign::fits(context, level, partition.k())
    }

    fn reassign(
        &mut self,
        context: &Context,
        level: &LevelGraph<'_>,
        partition: &mut Partition,
    ) -> Result<f64> {
        let reassigned = reassign(context, level, partition)?;
        if level.sizes.is_none() {
            self.doubt = reassigned.doubt;
        }
        Ok(reassigned.gain)
    }

    fn grouping(&self) -> Patience {
        if self.refits {
            GROUPING_TO_FIT
        } else {
            GROUPING
        }
    }

    fn refit(&mut self, totals: Totals) {
        let total = self.quality.total;
        let fitted = fitted_resolution(total, total - totals.between, totals.squares / total);
        self.quality.resolution = fitted.unwrap_or(self.quality.resolution);
    }

    /// Whether the tables of `level` fit, if need be once its columns have left memory. Those of a level
    /// that workers hold are never kept here.
    fn make_room(context: &Context, level: &mut LevelGraph<'_>) -> Result<bool> {
        if level.is_spread() {
            return Ok(false);
        }
        if !MemoryPlan::of(context).holds_level(level.size.nodes) {
            level.evict()?;
        }
        Ok(MemoryPlan::of(context).holds_level(level.size.nodes))
    }

    /// Groups nodes that start alone.
    fn group(&mut self, context: &Context, level: &mut LevelGraph<'_>) -> Result<Grouping> {
        // Parts would hide most of a contraction's edges, and it would shrink slowly.
        let is_swept_whole = level.is_spread_contraction()
            && MemoryPlan::of(context).broadcasts_level(level.size.nodes);
        if !is_swept_whole && !Self::make_room(context, level)? {
            let groups = self.group_in_parts(context, level)?;
            if !hardly_shrinks(level, &groups) || !level.is_spread() {
                return Ok(Grouping::Groups(groups, None));
            }
            // Dividing it again and again would get no further.
            drop(groups);
            level.fetch()?;
            return self.group(context, level);
        }
        let mut partition = Partition::singletons(context, level)?;
        // Fragments of a sparse community gain by rates only once many have merged. So the first
        // way up goes by modularity, and the way down takes back what that merged wrongly.
        let merges_by_rates = !self.refits && level.sizes.is_some();
        let gain = if merges_by_rates && self.goes_by_rates(context, level, &partition) {
            self.reassign(context, level, &mut partition)?
        } else {
            move_nodes(
                context,
                level,
                &mut partition,
                self.quality,
                Freedom::Join,
                self.grouping(),
            )?
        };

        let partition = partition.compact(context, MemoryPlan::of(context).spare())?;
        let merged = level.size.columns - partition.k();
        let has_stalled = gain < NEGLIGIBLE_GAIN && merged < partition.k() / LEAST_SHRINK_DIVISOR;
        if merged == 0 || has_stalled {
            return Ok(Grouping::Final(partition));
        }

        Ok(Grouping::Groups(partition.labels, None))
    }

    /// Improves `start`, and cuts its communities into groups that can move on their own.
    fn regroup(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        mut start: Partition,
    ) -> Result<Grouping> {
        if self.goes_by_rates(context, level, &start) {
            self.reassign(context, level, &mut start)?;
        } else if !self.keeps_count && Self::make_room(context, level)? {
            start = start.with_room(context)?;
            self.corrected += move_nodes(
                context,
                level,
                &mut start,
                self.quality,
                Freedom::JoinOrLeave,
                GROUPING,
            )?;
        } else {
            self.corrected += polish(
                context,
                level,
                &mut start,
                self.quality,
                self.keeps_count,
                GROUPING,
            )?;
        }
        let communities = start.compact(context, MemoryPlan::of(context).spare())?;
        self.refine(context, level, communities)
    }

    /// Cuts each of `communities` into groups, as Leiden does.
    fn refine(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        mut communities: Partition,
    ) -> Result<Grouping> {
        let spare = MemoryPlan::of(context).spare();
        let fits = Self::make_room(context, level)?;
        let groups = match communities.labels.in_memory().filter(|_| fits) {
            Some(enclosing) => {
                let mut groups = Partition::singletons(context, level)?;
                move_nodes(
                    context,
                    level,
                    &mut groups,
                    self.quality,
                    Freedom::Within(enclosing),
                    ONE_SWEEP,
                )?;
                groups.compact(context, spare)?.labels
            }
            None => {
                let parts = MemoryPlan::of(context).parts(level.size.nodes);
                let solver = Solver::Groups(self.clone());
                conquer(context, level, &mut communities.labels, parts, &solver)?
            }
        };
        if hardly_shrinks(level, &groups) {
            return Ok(
                if communities.k() < level.size.columns && !self.keeps_count {
                    Grouping::Groups(communities.labels, None)
                } else {
                    Grouping::Final(communities)
                },
            );
        }
        let start = Partition {
            labels: groups.project(&communities.labels, spare)?,
            volumes: communities.volumes,
        };
        Ok(Grouping::Groups(groups, Some(Box::new(start))))
    }

    /// Groups the nodes of a level whose tables do not fit, or refuses if that hardly shrinks it.
    fn group_in_parts(&self, context: &Context, level: &mut LevelGraph<'_>) -> Result<LabelTable> {
        if level.is_spread() {
            return self.divide_and_conquer(context, level);
        }
        let nodes = level.size.nodes;
        let undivided = MemoryPlan::of(context).undivided(nodes);
        let budget = context.ledger.budget_for(undivided);
        context.give_way(Forgone::Undivided, Remedy::Budget(Some(budget)));
        let groups = self.divide_and_conquer(context, level)?;
        if groups.k > nodes - nodes / LEAST_SHRINK_DIVISOR {
            let ample = COMMUNITY_BYTES * groups.k;
            context
                .ledger
                .require_or("the communities", undivided, ample)?;
        }
        Ok(groups)
    }

    fn divide_and_conquer(
        &self,
        context: &Context,
        level: &mut LevelGraph<'_>,
    ) -> Result<LabelTable> {
        let count = MemoryPlan::of(context).parts(level.size.nodes);
        context.stage("divide");
        let mut parts = divide(context, level, count, self.seed)?;
        context.stage("conquer");
        let groups = conquer(
            context,
            level,
            &mut parts,
            count,
            &Solver::Groups(self.clone()),
        );
        context.stage("merge");
        groups
    }

    /// One level of moves in a part. Merging its groups is left until all their edges are in sight.
    pub fn group_part(&self, context: &Context, part: &mut LevelGraph<'_>) -> Result<LabelTable> {
        if !Self::make_room(context, part)? {
            return self.divide_and_conquer(context, part);
        }
        let mut partition = Partition::singletons(context, part)?;
        let volume: f64 = partition.volumes[..partition.k()].iter().sum();
        let patience = self.grouping().for_share(volume / self.quality.total);
        move_nodes(
            context,
            part,
            &mut partition,
            self.quality,
            Freedom::Join,
            patience,
        )?;
        Ok(partition.compact(context, 0)?.labels)
    }
}
