//! One cycle: group the nodes, contract the groups, cluster the contraction in the same way, and polish.

use super::grouping::Grouping;
use super::moves::{Leavers, MoveConstraint, move_nodes};
use crate::context::Context;
use crate::engine::level::contract::contract;
use crate::engine::level::divided::hardly_shrinks;
use crate::engine::level::memory_plan::active_bytes;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::objective::{BlockModel, Modularity, Objective};
use crate::engine::partition::{Kept, Partition};
use crate::error::Result;
use crate::task::{Census, LabelTable};
use crate::tuning::multilevel::{GROUPING, MOST_GROWTH, POLISHING, Patience, SPARE_COMMUNITIES};

/// The settings of a cycle, and what it has gained. Lone nodes are grouped under the objective `G`, and
/// communities are improved under `O`.
#[derive(Clone, Copy)]
pub struct Cycle<G: Objective, O: Objective = G> {
    pub grouping: Grouping<G>,
    pub objective: O,
    /// Whether the number of communities must stay, so that none may be emptied or founded.
    pub keeps_count: bool,
    /// What a move to another community must gain, as a share of the volume that moves.
    pub inertia: f64,
    /// The gain from moves between existing communities. It leaves out the gain from grouping lone nodes.
    pub corrected: f64,
    /// Under a likelihood, the number of the user's nodes that the last moves expected to be misplaced.
    pub doubt: f64,
}

impl<O: Objective> Cycle<O> {
    /// A cycle under one `objective`.
    pub fn new(objective: O, seed: u64) -> Self {
        Self::of(Grouping { objective, seed }, objective)
    }
}

impl Cycle<Modularity, BlockModel> {
    /// A cycle under the block model, in the user's `level`. The fragments of a sparse community gain under
    /// that model only once many have merged. So the way up, which groups and contracts, goes by modularity
    /// at a fitted resolution. The way down, which polishes, takes back what was merged wrongly.
    pub fn of_block_model(level: &LevelGraph<'_>, seed: u64) -> Self {
        let objective = Modularity::fitted(level.size.entries as f64);
        Self::of(Grouping { objective, seed }, BlockModel::new(level.noise))
    }

    /// A cycle under the block model that improves the communities of `census`. It cuts them into groups at
    /// the resolution that fits them.
    pub fn to_improve(level: &LevelGraph<'_>, census: &Census, seed: u64) -> Self {
        let mut cycle = Self::of_block_model(level, seed);
        let resolution = census.fitted_resolution().unwrap_or(1.0);
        cycle.grouping.objective = Modularity::new(level.size.entries as f64, resolution);
        cycle
    }
}

impl<G: Objective, O: Objective> Cycle<G, O> {
    fn of(grouping: Grouping<G>, objective: O) -> Self {
        Self {
            grouping,
            objective,
            keeps_count: false,
            inertia: 0.0,
            corrected: 0.0,
            doubt: 0.0,
        }
    }

    /// Clusters `level`, from every node alone.
    pub fn build(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
    ) -> Result<Partition<Kept<O>>> {
        let (groups, goes_on) = self.grouping.groups(context, level)?;
        if goes_on {
            return self.through(context, level, groups, None);
        }
        Partition::count(context, level, groups, &self.objective)
    }

    /// Improves `start`. Its communities are cut into groups that can move on their own.
    pub fn improve(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        start: Partition<Kept<O>>,
    ) -> Result<Partition<Kept<O>>> {
        let mut communities = self.settle(context, level, start, GROUPING)?;
        if hardly_shrinks(level, &communities.labels) {
            return Ok(communities);
        }
        let groups = self
            .grouping
            .groups_within(context, level, &mut communities.labels)?;
        if !hardly_shrinks(level, &groups) {
            return self.improve_by_groups(context, level, communities, groups);
        }
        drop(groups);
        if self.keeps_count {
            return Ok(communities);
        }
        let whole = communities
            .labels
            .duplicate(MemoryPlan::of(context).spare())?;
        self.improve_by_groups(context, level, communities, whole)
    }

    /// Improves `start` by moving whole `groups`, each of which lies in one of its communities.
    pub fn improve_by_groups(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        start: Partition<Kept<O>>,
        groups: LabelTable,
    ) -> Result<Partition<Kept<O>>> {
        let Partition { labels, stats } = start;
        let labels = groups.project(&{ labels }, MemoryPlan::of(context).spare())?;
        self.through(context, level, groups, Some(Partition { labels, stats }))
    }

    /// Clusters the contraction of `groups`, from `start` or else from every group alone, and polishes
    /// the result on `level`.
    fn through(
        &mut self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        mut groups: LabelTable,
        start: Option<Partition<Kept<O>>>,
    ) -> Result<Partition<Kept<O>>> {
        let contraction = contract(context, level, &mut groups)?;
        let mut coarse = contraction.level;
        let room = MemoryPlan::of(context);
        let wanted = room.ample(coarse.size) - coarse.resident_bytes().min(coarse.size.bytes());
        if !context.ledger.fits(wanted) {
            groups.spill()?;
        }
        if !context.ledger.fits(wanted) {
            level.evict()?;
        }
        let above = match start {
            Some(start) => self.improve(context, &mut coarse, start)?,
            None => {
                self.grouping.objective.rescale(contraction.totals);
                self.build(context, &mut coarse)?
            }
        };
        drop(coarse);
        let Partition { labels, stats } = above;
        let labels = { groups }.compose(&{ labels }, room.scratch())?;
        self.polish(context, level, Partition { labels, stats })
    }

    /// Moves single nodes of `level` between the communities of `partition`, until next to none gains.
    pub fn polish(
        &mut self,
        context: &Context,
        level: &LevelGraph<'_>,
        partition: Partition<Kept<O>>,
    ) -> Result<Partition<Kept<O>>> {
        self.settle(context, level, partition, POLISHING)
    }

    fn settle(
        &mut self,
        context: &Context,
        level: &LevelGraph<'_>,
        mut partition: Partition<Kept<O>>,
        patience: Patience,
    ) -> Result<Partition<Kept<O>>> {
        let room = MemoryPlan::of(context);
        let is_contraction = level.sizes.is_some();
        if (is_contraction || O::LEAVES_NODES_ALONE) && !self.keeps_count {
            let wanted = (MOST_GROWTH * partition.k() + SPARE_COMMUNITIES)
                .min(level.size.nodes.saturating_sub(partition.k()));
            // The statistics may have to be copied in order to grow.
            let room_for = room.free.saturating_sub(room.spare()) / size_of::<O::Stats>();
            partition.add_vacancies(
                context,
                wanted.min(room_for.saturating_sub(partition.k()) / 4),
            )?;
        }
        let sizes =
            usize::from(is_contraction && O::NEEDS_SIZES) * size_of::<u32>() * level.size.nodes;
        partition
            .labels
            .settle(room.scratch() + active_bytes(level.size.nodes) + sizes)?;
        let leavers = if self.keeps_count {
            Leavers::Accompanied
        } else {
            Leavers::All
        };
        let moved = move_nodes(
            context,
            level,
            &mut partition,
            self.objective,
            MoveConstraint {
                tolerance: -self.inertia,
                ..MoveConstraint::of(leavers)
            },
            patience,
        )?;
        self.corrected += moved.gain;
        self.doubt = moved.doubt;
        let partition = partition.compact(context, room.spare())?;
        if O::NEEDS_INSIDE && is_contraction && moved.gain > 0.0 {
            return Partition::count(context, level, { partition }.labels, &self.objective);
        }
        Ok(partition)
    }
}
