//! Gathers nodes that start alone into small groups, which a contraction then turns into nodes.

use serde::{Deserialize, Serialize};

use super::moves::{Leavers, MoveConstraint, move_nodes};
use crate::context::Context;
use crate::engine::level::divided::{divide_and_conquer, group_in_parts, hardly_shrinks};
use crate::engine::level::parts::{Solver, conquer};
use crate::engine::level::scatter::Keep;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::objective::Objective;
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::random::hash;
use crate::task::LabelTable;
use crate::tuning::multilevel::{GROUPING, NEGLIGIBLE_GAIN, Patience};

const ONE_SWEEP: Patience = Patience::steady(1, 0.0);

/// Groups the nodes of one level by moves, starting with every node alone.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Grouping<O: Objective> {
    pub objective: O,
    /// Picks the nodes that move first, and the parts of a level whose tables do not fit.
    pub seed: u64,
}

impl<O: Objective> Grouping<O> {
    /// The groups of the nodes of `level`, and whether contracting them could gain anything more.
    pub fn groups(
        &self,
        context: &Context,
        level: &mut LevelGraph<'_>,
    ) -> Result<(LabelTable, bool)> {
        while !level.make_room(context)? {
            if let Some(groups) = group_in_parts(context, level, self, self.seed)? {
                return Ok((groups, true));
            }
        }
        let (groups, gain) = self.gather(context, level, MoveConstraint::default(), GROUPING)?;
        let has_stalled = gain < NEGLIGIBLE_GAIN && hardly_shrinks(level, &groups);
        let goes_on = groups.k < level.size.columns && !has_stalled;
        Ok((groups, goes_on))
    }

    /// Groups that each lie within one of `communities`, as in the refinement of the Leiden algorithm.
    pub fn groups_within(
        &self,
        context: &Context,
        level: &mut LevelGraph<'_>,
        communities: &mut LabelTable,
    ) -> Result<LabelTable> {
        let fits = level.make_room(context)?;
        let Some(parents) = communities.in_memory().filter(|_| fits) else {
            let parts = MemoryPlan::of(context).parts(level.size.nodes);
            return conquer(context, level, communities, Keep::Inside, parts, self);
        };
        // A lone node's group has the node's number, so the labels serve as the groups' parents.
        let constraint = MoveConstraint {
            parents: Some(parents),
            ..MoveConstraint::of(Leavers::Lone)
        };
        // A node that has company no longer moves, so one sweep is enough.
        Ok(self.gather(context, level, constraint, ONE_SWEEP)?.0)
    }

    fn gather(
        &self,
        context: &Context,
        level: &LevelGraph<'_>,
        constraint: MoveConstraint<'_>,
        patience: Patience,
    ) -> Result<(LabelTable, f64)> {
        let mut groups = Partition::singletons(context, level, &self.objective)?;
        let mut gain = 0.0;
        // The columns always come in one order. Moving a random half of the nodes first makes runs with other
        // seeds independent of the run with the seed 0, at every level.
        if self.seed != 0 && constraint.parents.is_none() {
            let half = MoveConstraint::of(Leavers::Half(hash(self.seed, level.size.nodes as u64)));
            gain += move_nodes(context, level, &mut groups, self.objective, half, ONE_SWEEP)?.gain;
        }
        gain += move_nodes(
            context,
            level,
            &mut groups,
            self.objective,
            constraint,
            patience,
        )?
        .gain;
        let groups = groups.compact(context, MemoryPlan::of(context).spare())?;
        Ok((groups.labels, gain))
    }
}

impl<O: Objective> Solver for Grouping<O> {
    const TASK: &'static str = O::TASKS[1];
    const NEEDS_SIZES: bool = O::NEEDS_SIZES;

    /// Groups the nodes of `part` once. The groups are not merged here, but in the contraction, which has the
    /// edges between parts too.
    fn solve(&self, context: &Context, part: &mut LevelGraph<'_>) -> Result<LabelTable> {
        if !part.make_room(context)? {
            return divide_and_conquer(context, part, self, self.seed);
        }
        Ok(self
            .gather(context, part, MoveConstraint::default(), GROUPING)?
            .0)
    }
}
