//! Groups the nodes of a level whose tables do not fit: [`divide`] it, and [`conquer`] each part.

use super::divide::divide;
use super::graph::LevelGraph;
use super::memory_plan::{COMMUNITY_BYTES, MemoryPlan};
use super::parts::{Solver, conquer};
use super::scatter::Keep;
use crate::context::{Context, Forgone, Remedy};
use crate::error::Result;
use crate::task::LabelTable;
use crate::tuning::multilevel::LEAST_SHRINK_DIVISOR;

/// Whether there are nearly as many `groups` as `level` has nodes with a volume.
pub fn hardly_shrinks(level: &LevelGraph<'_>, groups: &LabelTable) -> bool {
    groups.k + groups.nodes / LEAST_SHRINK_DIVISOR >= level.size.columns
}

/// The groups that `solver` finds in the parts of `level`. It fails with a budget error if the groups hardly
/// shrink a level that does not fit in memory. It returns `None` if the level has been fetched from a
/// cluster, and should be tried again as a whole.
pub fn group_in_parts(
    context: &Context,
    level: &mut LevelGraph<'_>,
    solver: &impl Solver,
    seed: u64,
) -> Result<Option<LabelTable>> {
    let undivided = MemoryPlan::of(context).undivided(level.size.nodes);
    if !level.is_spread() {
        let budget = context.ledger.budget_for(undivided);
        context.give_way(Forgone::Undivided, Remedy::Budget(Some(budget)));
    }
    let groups = divide_and_conquer(context, level, solver, seed)?;
    if !hardly_shrinks(level, &groups) {
        return Ok(Some(groups));
    }
    if level.is_spread() {
        level.fetch()?;
        return Ok(None);
    }
    if groups.k > groups.nodes - groups.nodes / LEAST_SHRINK_DIVISOR {
        let ample = COMMUNITY_BYTES * groups.k;
        context
            .ledger
            .require_or("the communities", undivided, ample)?;
    }
    Ok(Some(groups))
}

/// Cuts `level` into parts that `seed` picks, and has `solver` group the nodes of each.
pub fn divide_and_conquer(
    context: &Context,
    level: &LevelGraph<'_>,
    solver: &impl Solver,
    seed: u64,
) -> Result<LabelTable> {
    let count = MemoryPlan::of(context).parts(level.size.nodes);
    context.stage("divide");
    let mut parts = divide(context, level, count, seed)?;
    context.stage("conquer");
    let groups = conquer(context, level, &mut parts, Keep::Inside, count, solver);
    context.stage("merge");
    groups
}
