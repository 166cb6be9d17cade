//! Updates the labels of an earlier run for a changed graph: new nodes, new communities, splits, mergers and
//! a polish.
//!
//! A [`probe`] finds the communities that may have come apart, and the nodes that no longer fit their
//! communities. Those communities are split, and those nodes are searched for new communities. One cycle then
//! moves the pieces, under the objective that the start seems to have been made by.

mod probe;

use self::probe::{Probed, probe};
use super::answer::Answer;
use super::follow::follow;
use super::goal::{Criterion, Goal};
use super::level::census::census;
use super::level::parts::conquer;
use super::level::scatter::Keep;
use super::multilevel::Run;
use super::multilevel::Workspace;
use super::multilevel::cycle::Cycle;
use super::multilevel::split::{Subgraphs, split};
use super::objective::{BlockModel, Modularity, Objective};
use super::partition::Partition;
use crate::context::{Forgone, Remedy};
use crate::error::{Result, if_it_fits};
use crate::sets::{Community, Node, NodeSet};
use crate::task::{Census, CommunityStats, LabelTable};
use crate::tuning::choice::BROAD_RESOLUTION;
use crate::tuning::verdict::{CLEAR_SAVING, MOST_UNEXPLAINED};
use crate::tuning::warm_start::{INERTIA, LEAST_KEPT_SHARE, MOST_RESTLESS_SHARE, NOTABLE_SHARE};

/// The result of a run that began from the labels of a start.
pub struct Resumed {
    pub run: Run,
    /// The share of the nodes that have kept their label.
    kept_share: f64,
}

/// Improves the labels of `start`, of which some may be missing, at their own scale. There is no result
/// if that does not fit in memory.
pub fn resume(
    work: &mut Workspace<'_>,
    goal: &Goal,
    start: &LabelTable,
) -> Result<Option<Resumed>> {
    let resumed = if_it_fits(improved(work, goal, start))?;
    if resumed.is_none() {
        work.context.give_way(Forgone::Start, Remedy::Budget(None));
    }
    Ok(resumed)
}

fn improved(work: &mut Workspace<'_>, goal: &Goal, start: &LabelTable) -> Result<Resumed> {
    // The new nodes begin in one more community, which moves soon empty.
    let linked = work.graph.linked();
    let labels = start.mapped(start.k + 1, work.spare(), |node, label| {
        Ok(if linked.is_none_or(|linked| linked.contains(node)) {
            label
        } else {
            Community::at(start.k + 1)
        })
    })?;
    let mut partition = work.measure(labels)?;
    let resolution = match goal.criterion {
        Criterion::Modularity(resolution) => Some(resolution),
        _ => own_resolution(work, &mut partition)?,
    };

    work.context.stage("split");
    let Probed {
        suspects,
        mut misfits,
    } = probe(work, &mut partition)?;
    start.each(|node, label| {
        if label == start.k {
            misfits.insert(Node::at(node));
        }
    })?;
    let is_suspect = |at: usize| work.effort.is_thorough || suspects.contains(Node::at(at));
    let mut groups = split(
        &work.context,
        &work.level,
        &partition,
        is_suspect,
        1.0,
        work.seed,
    )?;
    groups.make_way()?;
    let appeared = appeared(work, &partition, misfits)?;
    let mut by_likelihood = Cycle::to_improve(&work.level, &partition.stats, work.seed);
    let mut labels = { partition }.labels;
    if appeared.k > 0 {
        labels = { labels }.overlaid(&appeared, work.spare())?;
        groups = { groups }
            .overlaid(&appeared, work.spare())?
            .ranked(work.spare())?
            .0;
    }
    drop((appeared, suspects));

    work.context.stage("merge");
    let rounds = goal.rounds.unwrap_or(1);
    let run = match resolution {
        Some(resolution) => {
            let objective = work.modularity(resolution);
            let mut cycle = Cycle::new(objective, work.seed);
            cycle.inertia = if goal.rounds.is_some() { 0.0 } else { INERTIA };
            let labels = cycled(work, &mut cycle, labels, groups, rounds)?;
            Run::of(work.mended(labels, |_| objective)?, Some(resolution))
        }
        None => {
            let labels = cycled(work, &mut by_likelihood, labels, groups, rounds)?;
            Run::with_doubt(work.mended(labels, BlockModel::of)?, by_likelihood.doubt)
        }
    };
    let kept = follow(&work.context, &run.partition.labels, start)?
        .changes
        .kept_nodes;
    Ok(Resumed {
        kept_share: kept as f64 / run.partition.stats.nodes(),
        run,
    })
}

/// `labels` after some `rounds` of `cycle`, the first of which moves whole `groups`.
fn cycled<O: Objective>(
    work: &mut Workspace<'_>,
    cycle: &mut Cycle<Modularity, O>,
    labels: LabelTable,
    groups: LabelTable,
    rounds: u32,
) -> Result<LabelTable> {
    let start = Partition::count(&work.context, &work.level, labels, &cycle.objective)?
        .compact(&work.context, work.spare())?;
    let first = cycle.improve_by_groups(&work.context, &mut work.level, start, groups)?;
    Ok(work.further_rounds(cycle, first, rounds)?.labels)
}

/// The groups of `loose` nodes that hold together well enough to be new communities beside `partition`.
fn appeared(work: &mut Workspace<'_>, partition: &Partition, loose: NodeSet) -> Result<LabelTable> {
    let context = &work.context;
    let none = partition.labels.none();
    let mut together = partition.labels.mapped(1, work.spare(), |node, label| {
        Ok(Community(u32::from(label == none || !loose.contains(node))))
    })?;
    drop(loose);
    let solver = Subgraphs {
        objective: work.modularity(1.0),
        seed: work.seed,
    };
    let groups = context.without_concessions(|| {
        conquer(
            context,
            &work.level,
            &mut together,
            Keep::Inside,
            1,
            &solver,
        )
    })?;
    let counts = census(context, &work.level, &groups)?;
    let model = BlockModel::of(&partition.stats);
    let usual_share = partition.stats.share_inside();
    let total = work.level.size.entries as f64;
    let holds_together = |group: CommunityStats| {
        // A cohesive group's share of inside edges is at least half way from the share that chance gives it
        // to the share in the existing communities.
        let is_cohesive =
            group.inside / group.volume >= (group.volume / total).midpoint(usual_share);
        group.is_separate() || (is_cohesive && model.worth(group) > 0.0)
    };
    groups.selected(|at| holds_together(counts.stats(at)), work.spare())
}

/// The resolution of modularity that the communities of `partition` seem to have been made at, or `None` if
/// they are the block model's. It is the lowest of the usual resolutions at which few of the communities
/// would merge. Only the block model prints communities that are finer than those.
fn own_resolution(work: &mut Workspace<'_>, partition: &mut Partition) -> Result<Option<f64>> {
    let Partition {
        labels,
        stats: census,
    } = partition;
    if census.fits_model() && census.share_unexplained() < MOST_UNEXPLAINED {
        return Ok(None);
    }
    let mut communities = work.contraction(labels, census)?;
    for resolution in [BROAD_RESOLUTION, 1.0] {
        let mut merged = Cycle::new(work.modularity(resolution), work.seed)
            .build(&work.context, &mut communities)?
            .labels;
        // Communities come from the largest, so the first of each union is the one that stays.
        let mut unions = NodeSet::new(&work.context.ledger, "communities", merged.k + 1)?;
        let mut restless = 0.0;
        merged.settle(0)?;
        merged.each(|community, union| {
            if !unions.insert(Node::at(union)) {
                restless += census.sizes[community];
            }
        })?;
        if restless <= MOST_RESTLESS_SHARE * census.nodes() {
            return Ok(Some(resolution));
        }
    }
    Ok(None)
}

impl Resumed {
    /// Whether the result is good enough that no run from scratch need compete with it.
    pub fn suffices(&self) -> bool {
        self.kept_share >= LEAST_KEPT_SHARE
            && self.run.partition.stats.saving().best >= CLEAR_SAVING
    }

    /// Whether the `cold` answer, which was found from scratch, should replace this result. It does if it is
    /// notably better, or if this result has one community or has kept few labels. If it is also far from the
    /// `start`, the user is told.
    pub fn gives_way_to(
        &self,
        work: &Workspace<'_>,
        cold: &Answer,
        start: &LabelTable,
    ) -> Result<bool> {
        let value = |census: &Census| match self.run.resolution {
            Some(resolution) => work.modularity(resolution).value(census),
            None => BlockModel::of(census).value(census),
        };
        let warm = &self.run.partition.stats;
        let is_better =
            |cold: &Census| value(cold) > value(warm) + NOTABLE_SHARE * value(warm).abs();
        // A single community saves 0 nats, and so would beat faint communities, whose saving is negative.
        if warm.k() >= 2
            && self.kept_share >= LEAST_KEPT_SHARE / 2.0
            && !cold.partition.stats.as_ref().is_none_or(is_better)
        {
            return Ok(false);
        }
        let changes = follow(&work.context, &cold.partition.labels, start)?.changes;
        if changes.moved_nodes > changes.kept_nodes / 2 {
            work.context.observer.notice(
                "the start was far from this graph's communities, so it was clustered afresh; \
                 labels are kept where communities overlap",
            );
        }
        Ok(true)
    }
}
