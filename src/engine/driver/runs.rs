//! The consensus of several runs.
//!
//! Each edge is weighed by the share of the runs that put its ends together, and that graph is clustered once
//! more. Such weights would mislead the block model, which takes any regularity for evidence. So where the
//! block model has chosen the communities, the consensus is the run that agrees best with the others.

use super::{Guide, one_run};
use crate::engine::answer::Answer;
use crate::engine::consensus::{mean_agreement, reweighed};
use crate::engine::goal::{Criterion, Goal};
use crate::engine::multilevel::Workspace;
use crate::error::{Result, if_it_fits};
use crate::random::hash;
use crate::task::{LabelTable, Verdict};
use crate::tuning::verdict::CLEAR_AGREEMENT;

/// The consensus of the runs that `goal` asks for, or the answer of the only run.
pub fn answer(work: &mut Workspace<'_>, goal: &Goal, guide: &mut Option<Guide>) -> Result<Answer> {
    if goal.runs == 1 {
        return one_run(work, goal, guide);
    }
    let graph = work.graph;
    let context = &graph.context;
    graph.lift_limit();
    let goal = &Goal {
        describes: false,
        states_value: false,
        ..goal.fixed_for(graph)?
    };
    let mut numbered_run = |work: &mut Workspace<'_>, number: usize| {
        work.seed = hash(goal.seed, number as u64);
        let answer = one_run(
            work,
            &Goal {
                seed: work.seed,
                ..*goal
            },
            guide,
        );
        work.seed = goal.seed;
        answer
    };
    let (mut runs, mut verdicts, mut resolutions) = (Vec::new(), Vec::new(), Vec::new());
    for number in 0..goal.runs as usize {
        let Answer {
            partition, finding, ..
        } = numbered_run(work, number)?;
        let mut labels = { partition }.labels.only(graph.linked())?;
        labels.spill()?;
        runs.push(labels);
        verdicts.push(finding.verdict);
        resolutions.push(finding.resolution.filter(|_| finding.is_by_modularity));
    }
    let criterion = match goal.criterion {
        _ if goal.level.is_some() => None,
        Criterion::DescriptionLength => median(resolutions).map(Criterion::Modularity),
        told => Some(told),
    };
    let mut answer = match criterion {
        Some(criterion) => {
            work.level.evict()?;
            once_more(work, &Goal { criterion, ..*goal }, guide, &mut runs)?
        }
        None => {
            let number = most_typical(work, &runs)?;
            numbered_run(work, number)?
        }
    };
    let labels = answer.partition.labels.only(graph.linked())?;
    let agreement = if_it_fits(mean_agreement(context, &labels, &runs))?;
    let is_steady = agreement.is_none_or(|agreement| agreement >= CLEAR_AGREEMENT);
    let finding = &mut answer.finding;
    (finding.verdict, finding.agreement, finding.runs) = (median(verdicts), agreement, runs);
    Ok(answer.at_most(if is_steady {
        Verdict::Clear
    } else {
        Verdict::Weak
    }))
}

/// The median of some `values`. For an even count it is the lower of the two middle values.
fn median<T: Copy + PartialOrd>(mut values: Vec<T>) -> T {
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values[(values.len() - 1) / 2]
}

/// Clusters the graph once more, with its edges weighed by the `runs`. The answer leaves out the census and
/// whatever else holds only under those weights.
fn once_more(
    work: &Workspace<'_>,
    goal: &Goal,
    guide: &mut Option<Guide>,
    runs: &mut [LabelTable],
) -> Result<Answer> {
    let graph = reweighed(work.graph, runs)?;
    let Answer {
        partition,
        mut finding,
        ..
    } = one_run(
        &mut Workspace::new(&graph, goal.seed, goal.rounds),
        goal,
        guide,
    )?;
    finding.forget_communities();
    Ok(Answer::uncounted(partition.labels, finding))
}

/// The index of the run that has the highest mean agreement with all the `runs`.
fn most_typical(work: &Workspace<'_>, runs: &[LabelTable]) -> Result<usize> {
    let mut best = (f64::MIN, 0);
    for (number, run) in runs.iter().enumerate() {
        let agreement = mean_agreement(&work.graph.context, run, runs)?;
        if agreement > best.0 {
            best = (agreement, number);
        }
    }
    Ok(best.1)
}
