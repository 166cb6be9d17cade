//! The levels of a run whose `--start` has several levels.
//!
//! Only the printed level is searched again. The other levels follow its changes, so that their communities
//! keep their numbers too.

use super::levels::{halvings, put_below, top_resolution};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::consensus::mean_agreement;
use crate::engine::describe::Describer;
use crate::engine::goal::{Criterion, Goal, OtherLevels};
use crate::engine::multilevel::Workspace;
use crate::engine::multilevel::tiers::{inherited_tier, ladder};
use crate::engine::overlaps::overlaps;
use crate::error::Result;
use crate::import::Start;
use crate::sets::{Node, Packed};
use crate::task::{Hierarchy, LabelTable};

/// Settles which level of `start` is printed: the one that is most like the answer of a run without a start.
pub fn choose_printed(work: &mut Workspace<'_>, goal: &Goal, start: &mut Start) -> Result<()> {
    if start.printed.is_some() {
        return Ok(());
    }
    let cold = Goal {
        other_levels: OtherLevels::None,
        describes: false,
        states_value: false,
        keeps_beliefs: false,
        ..*goal
    };
    let labels = super::one_run(work, &cold, &mut None)?.partition.labels;
    let cold = [labels.only(work.graph.linked())?];
    let mut best = (f64::MIN, 0);
    for (level, given) in start.levels.iter().enumerate() {
        let agreement = mean_agreement(&work.context, &given.classes, &cold)?;
        if agreement > best.0 {
            best = (agreement, level);
        }
    }
    let level = *start.printed.insert(best.1);
    work.context.observer.notice(&format!(
        "level {level} of the start is printed, since a run without it finds much the same; --level {level} spares that run"
    ));
    Ok(())
}

/// Adds the other levels of `start` around the only one of `hierarchy`, which was made at this `resolution`.
pub fn add(
    work: &mut Workspace<'_>,
    goal: &Goal,
    start: &Start,
    hierarchy: &mut Hierarchy,
    resolution: Option<f64>,
) -> Result<()> {
    let (coarser, rest) = start.levels.split_at(start.printed.unwrap_or_default());
    let graph = work.graph;
    let mut below = hierarchy.finest.only(graph.linked())?;
    let printed = match &mut hierarchy.census {
        Some(census) => &*census,
        none => none.insert(Describer::new(graph).census(&below)?),
    };
    let top = top_resolution(printed).unwrap_or(1.0);
    for given in coarser.iter().rev() {
        let census = hierarchy
            .coarser
            .last()
            .map_or(printed, |tier| &tier.census);
        let tier = work.stage("levels", |work| {
            let communities = &mut work.contraction(&mut below, census)?;
            let context = &work.context;
            let parents = inherited_parents(context, &below, &given.classes)?;
            match goal.criterion {
                Criterion::Cpm(_) => {
                    let objectives = halvings(graph, resolution.unwrap_or_default());
                    inherited_tier(context, communities, census, parents, objectives, goal.seed)
                }
                _ => inherited_tier(
                    context,
                    communities,
                    census,
                    parents,
                    ladder(census, top),
                    goal.seed,
                ),
            }
        })?;
        below = below.compose(&tier.parents, work.spare())?;
        hierarchy.coarser.push(tier);
    }
    drop(below);
    for given in &rest[1..] {
        put_below(
            work,
            hierarchy,
            given.classes.duplicate(work.spare())?,
            false,
        )?;
    }
    Ok(())
}

/// A parent for each community of `labels`: the community of `classes` that holds most of its nodes, or a new
/// one if none holds any.
fn inherited_parents(
    context: &Context,
    labels: &LabelTable,
    classes: &LabelTable,
) -> Result<LabelTable> {
    let new = |at: usize| (0u32, (classes.k + at) as u32);
    let mut best = Buffer::from_fn(&context.ledger, "communities", labels.k, new)?;
    overlaps(context, labels, classes, |overlap| {
        let best = &mut best[overlap.community.index()];
        *best = (overlap.nodes, overlap.class.0).max(*best);
        Ok(())
    })?;
    let k = classes.k + labels.k;
    let parents = Packed::from_fn(
        &context.ledger,
        labels.k,
        k as u64 + 1,
        |community: Node| best[community.index()].1,
    )?;
    Ok(LabelTable::from_packed(context, parents, labels.k, k))
}
