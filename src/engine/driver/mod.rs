//! Clusters a graph that can be replayed. [`steps`] has all the steps, in their order.

mod choice;
mod fast_path;
mod guide;
mod levels;
mod local;
mod rivals;
mod runs;
mod second_seed;
mod start_levels;
mod sweep;
mod verdict;
mod weighed;
mod within;

pub use fast_path::{first_cycles, seeds_first};
pub use guide::Guide;
pub use within::Parents;

use self::fast_path::FirstLook;
use super::answer::Answer;
use super::constraints::{count, known, sizes};
use super::goal::{Criterion, Goal};
use super::level::memory_plan::COMMUNITY_BYTES;
use super::multilevel::{PLENTY_FACTOR, Workspace};
use super::partition::Partition;
use super::planted::proposal::least_bytes;
use super::planted::sweeps::SOFT_BELIEFS;
use super::random_components::RandomComponents;
use super::{Graph, warm_start};
use crate::budget::{MIB, Split};
use crate::error::{ErrorKind, Result};
use crate::sets::NodeSet;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Finding, Hierarchy, LabelTable, Verdict};
use crate::tuning::verdict::MOST_UNEXPLAINED;

/// Clusters `graph`, at each of the `resolutions` if there are any. At each level the communities are
/// numbered from the largest.
pub fn cluster(
    graph: &Graph,
    goal: &Goal,
    guide: Option<Guide>,
    resolutions: &[f64],
) -> Result<(Hierarchy, Finding)> {
    let is_guided = guide.is_some();
    weighed::with_learnt_weights(graph, goal, |graph| steps(graph, goal, guide, resolutions))
        .map_err(|error| match error.sufficient_budget() {
            Some(suggested) => {
                error.suggesting(sufficient_budget(graph, goal, is_guided, suggested))
            }
            None => error,
        })
}

/// The memory budget to suggest to the user, in place of the one that a failed stage has `suggested`. No
/// stage knows what the later stages need, so this budget allows for as many communities as there would be if
/// the graph were made of cliques of its mean degree.
fn sufficient_budget(graph: &Graph, goal: &Goal, is_guided: bool, suggested: u64) -> u64 {
    let size = graph.size();
    let cliques = (size.nodes as f64 / (graph.mean_degree() + 1.0)).min(size.entries as f64 / 2.0);
    let labels = least_bytes(size.nodes, goal.k) + NodeSet::bytes(size.nodes);
    // A guide's communities, and the mergers that they call for, are held beside the run's own.
    let is_counted = goal.criterion.is_local() && (goal.limits.is_some() || goal.k.is_some());
    let each = if is_guided || is_counted {
        4
    } else {
        usize::from(!goal.criterion.is_local())
    } * COMMUNITY_BYTES;
    let enough = Split::budget_for(each * cliques as usize + labels + MIB) as u64;
    let is_plain =
        !is_guided && goal.limits.is_none() && goal.k.is_none_or(|k| k < cliques as usize);
    if is_plain && enough > graph.context.budget.bytes() {
        enough
    } else {
        suggested.max(enough)
    }
}

fn steps(
    graph: &Graph,
    goal: &Goal,
    mut guide: Option<Guide>,
    resolutions: &[f64],
) -> Result<(Hierarchy, Finding)> {
    let work = &mut Workspace::new(graph, goal.seed, goal.rounds);
    if let Some(Guide::Start(start)) = &mut guide {
        start_levels::choose_printed(work, goal, start)?;
    }
    let answer = match resolutions {
        [] => runs::answer(work, goal, &mut guide)?,
        _ => sweep::answer(work, goal, &mut guide, resolutions)?,
    };
    let (mut hierarchy, mut finding) = guide::hierarchy(work, goal, &mut guide, answer)?;
    if goal.criterion.is_local() {
        hierarchy.add_lone_nodes(&graph.context)?;
    }
    if let Some(guide) = guide {
        guide.name(work, &hierarchy, &mut finding)?;
    }
    Ok((hierarchy, finding))
}

/// The answer of one run, within the constraints.
fn one_run(work: &mut Workspace<'_>, goal: &Goal, guide: &mut Option<Guide>) -> Result<Answer> {
    let graph = work.graph;
    if let Some(Guide::Within(parents)) = guide {
        return within::divide(work, goal, parents);
    }
    if let Some(limits) = goal.limits {
        sizes::check(work, goal.k, limits)?;
    }

    let mut answer = match guide {
        _ if graph.file.entries() == 0 => fast_path::without_edges(graph, goal)?,
        None | Some(Guide::Within(_)) => from_scratch(work, goal)?,
        Some(Guide::Start(start)) => from_start(work, goal, &mut start.printed_labels().classes)?,
        Some(Guide::Known(known)) => {
            known::check(goal.k, &known.classes)?;
            known.classes.spill()?;
            from_scratch(
                work,
                &Goal {
                    k: None,
                    keeps_trees: true,
                    ..*goal
                },
            )?
        }
    };
    // The limit on passes is on the search for labels, and not on what follows it.
    graph.lift_limit();

    let is_known = matches!(guide, Some(Guide::Known(_)));
    if goal.level.is_some() && (is_known || goal.limits.is_some() || goal.runs > 1) {
        answer = levels::at_level(work, goal, answer)?;
    }
    if let Some(Guide::Known(known)) = guide {
        answer = known::place(work, goal, answer, &known.classes)?;
    }
    if let Some(limits) = goal.limits.filter(|_| graph.file.entries() > 0) {
        let start = match guide {
            Some(Guide::Start(start)) => Some(&mut start.printed_labels().classes),
            _ => None,
        };
        answer = work.stage("sizes", |work| {
            sizes::enforce(work, goal, limits, answer, start)
        })?;
    }

    Ok(answer)
}

/// The answer without any starting labels: by the fast path if that is plainly right, and otherwise by the
/// multilevel method.
fn from_scratch(work: &mut Workspace<'_>, goal: &Goal) -> Result<Answer> {
    let mut look = FirstLook::take(work.graph, goal)?;
    if let Some(answer) = look.plain_answer(work.graph, goal)? {
        return Ok(answer);
    }
    after_look(work, goal, look)
}

/// The answer without any starting labels, for a graph that the fast path's first `look` has not settled.
fn after_look(work: &mut Workspace<'_>, goal: &Goal, mut look: FirstLook) -> Result<Answer> {
    let graph = work.graph;
    if graph.passes_left() == 0 {
        return look.without_multilevel(graph, goal, None);
    }
    let chosen = work.stage("multilevel", |work| {
        let answer = choice::choose(work, goal, &mut look)?;
        finish(work, goal, answer)
    });
    match chosen {
        Err(error) if error.kind() == ErrorKind::Budget => {
            work.level.evict()?;
            look.without_multilevel(graph, goal, Some(error))
        }
        other => other,
    }
}

/// The answer that begins from the labels in `start`. If they turn out to be of no use, the graph is
/// clustered from scratch.
fn from_start(work: &mut Workspace<'_>, goal: &Goal, start: &mut LabelTable) -> Result<Answer> {
    start.settle(PLENTY_FACTOR * start.bytes())?;
    match goal.criterion {
        Criterion::Components => return from_scratch(work, goal),
        Criterion::Cpm(resolution) => {
            return work.stage("place", |work| {
                let answer = local::by_cpm(work, resolution, Some(start))?;
                finish(work, goal, answer)
            });
        }
        _ => {}
    }
    // A seed finds a few large communities in less time than a warm start takes to probe them for splits.
    let mut look = FirstLook::default();
    if start.k <= MOST_COMMUNITIES {
        look = FirstLook::take(work.graph, goal)?;
    }
    if let Some(answer) = look.plain_answer(work.graph, goal)? {
        return Ok(answer);
    }
    let Some(mut warm) = work.stage("place", |work| warm_start::resume(work, goal, start))? else {
        start.spill()?;
        return after_look(work, goal, look);
    };
    let mut cap = Verdict::Clear;
    let wants_beliefs = second_seed::wants_beliefs(work.graph, &warm.run);
    if !warm.suffices() || wants_beliefs {
        warm.run.partition.labels.spill()?;
        let cold = after_look(work, goal, look)?;
        if cold.finding.state == SOFT_BELIEFS || warm.gives_way_to(work, &cold, start)? {
            return Ok(cold);
        }
        cap = cold.finding.verdict;
    }
    let answer = verdict::answer(warm.run).at_most(cap);
    work.stage("merge", |work| finish(work, goal, answer))
}

/// Brings `answer` to the K that is given, or else leaves out the trees that chance explains.
fn finish(work: &mut Workspace<'_>, goal: &Goal, mut answer: Answer) -> Result<Answer> {
    if let Some(k) = goal.k {
        return count::reach(work, goal, answer, k);
    }
    let Some(census) = answer
        .partition
        .stats
        .as_ref()
        .filter(|_| !goal.keeps_trees)
    else {
        return Ok(answer);
    };
    let separate = census
        .communities()
        .filter(|community| community.is_separate());
    let chance = RandomComponents::of(work.graph, separate);
    let trees = census.communities().filter(|&stats| chance.explains(stats));
    let in_trees: f64 = trees.map(|stats| stats.size).sum();
    // Where trees hold much of the graph, they are its main structure, so they stay communities.
    if !census.fits_model() || in_trees == 0.0 || in_trees > MOST_UNEXPLAINED * census.nodes() {
        return Ok(answer);
    }
    let is_kept = |at| !chance.explains(census.stats(at));
    let kept = answer.partition.labels.selected(is_kept, work.spare())?;
    drop(answer.partition);
    answer.finding.sizes = None;
    // Only the search for coarser levels needs a census that nobody has asked for.
    answer.partition = match answer.finding.is_coarsest {
        true => Partition {
            labels: kept,
            stats: None,
        },
        false => work.measure(kept)?.into(),
    };
    Ok(answer)
}
