//! The levels of the hierarchy around the one that is printed.

use crate::budget::Buffer;
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::answer::{Answer, counted};
use crate::engine::describe::Describer;
use crate::engine::goal::{Criterion, Goal, OtherLevels};
use crate::engine::level::LevelGraph;
use crate::engine::multilevel::Workspace;
use crate::engine::multilevel::nest::nest;
use crate::engine::multilevel::tiers::{ladder, tiers};
use crate::engine::objective::Cpm;
use crate::engine::partition::Partition;
use crate::error::{Result, if_it_fits};
use crate::sets::Community;
use crate::task::{Census, CommunitySizes, DENSE, Finding, Hierarchy, LabelTable, Tier};
use crate::tuning::cpm::HALVINGS;

/// The resolution below which coarser levels are looked for above the communities of `census`. It is `None`
/// unless the communities attract.
pub fn top_resolution(census: &Census) -> Option<f64> {
    // The fitted resolution lies between the rates inside and between, so it may be below 1.
    census
        .fitted_resolution()
        .map(|fitted| 2.0 * fitted.max(1.0))
}

/// The objectives under which coarser levels are looked for, above a level of the Constant Potts Model at
/// this `resolution`. Each has half the resolution of the one before.
pub fn halvings(graph: &Graph, resolution: f64) -> impl Iterator<Item = Cpm> {
    let lower = (1..=HALVINGS).map(move |halvings| resolution / f64::from(1 << halvings));
    lower
        .filter(|&lower| lower > 0.0)
        .map(|lower| Cpm::new(graph, lower))
}

/// The hierarchy in which `answer` is printed, with the other levels that `goal` asks for.
pub fn around(
    work: &mut Workspace<'_>,
    goal: &Goal,
    answer: Answer,
) -> Result<(Hierarchy, Finding)> {
    let Answer {
        partition: Partition {
            mut labels,
            mut stats,
        },
        finer,
        mut finding,
    } = answer;
    let graph = work.graph;
    let describer = Describer::new(graph);
    let sizes = match (finding.sizes.take(), &stats) {
        (Some(sizes), _) => sizes,
        (None, Some(census)) => census.community_sizes(&work.context.ledger)?,
        (None, None) => {
            let sizes;
            (labels, sizes) = labels.ranked(describer.spare())?;
            CommunitySizes::of(&work.context.ledger, sizes.iter().copied())?
        }
    };
    let is_insisted = goal.other_levels >= OtherLevels::Coarser;
    let was_left_out = goal.describes && finding.method == "spectral" && finding.known.is_none();
    let is_wanted = goal.describes
        && !was_left_out
        && (!goal.criterion.is_local() || work.holds_census(&labels));
    if stats.is_none() && labels.k > 0 && (is_insisted || is_wanted) {
        if !work
            .context
            .ledger
            .fits(Census::COMMUNITY_BYTES * labels.k + describer.spare())
        {
            work.level.evict()?;
            labels.spill()?;
        }
        stats = Some(describer.census(&labels)?);
    }
    if goal.states_value {
        finding.value = value(work, goal, &labels, stats.as_ref(), &finding)?;
    }
    let mut hierarchy = Hierarchy {
        finest: labels,
        sizes,
        census: stats,
        coarser: Vec::new(),
        chosen: 0,
    };
    // A community whose nodes have no edge could have no parent.
    let has_levels = hierarchy
        .census
        .as_ref()
        .is_some_and(|census| !census.has_empty());
    if has_levels
        && goal.criterion != Criterion::Components
        && goal.other_levels > OtherLevels::None
    {
        // What these steps forgo does not affect the printed labels, so it is not reported as a concession.
        let resolution = finding.resolution;
        let added = graph.context.without_concessions(|| {
            if !finding.is_coarsest {
                add_coarser(work, goal, &mut hierarchy, resolution)?;
            }
            add_finer(work, goal, &mut hierarchy, finer)
        });
        if if_it_fits(added)?.is_none() {
            graph
                .context
                .give_way(Forgone::Levels, Remedy::Budget(None));
        }
    }
    if !goal.describes && hierarchy.coarser.is_empty() {
        hierarchy.census = None;
    }
    Ok((hierarchy, finding))
}

/// The value of `labels` under the criterion of `goal`. Without their `census` that takes a sweep, which is
/// spared on the fast path, since `finding` then has an estimate.
fn value(
    work: &Workspace<'_>,
    goal: &Goal,
    labels: &LabelTable,
    census: Option<&Census>,
    finding: &Finding,
) -> Result<Option<f64>> {
    let of = |census: &Census| match goal.criterion.resolution() {
        Some(first) => census.modularity(finding.steadiest().unwrap_or(first)),
        None => census.nats_saved(),
    };
    let is_constrained = goal.limits.is_some() || finding.known.is_some();
    let is_spared = finding.method == "spectral" && !is_constrained;
    match census {
        _ if goal.criterion.is_local() || labels.k == 0 => Ok(None),
        Some(census) => Ok(Some(of(census))),
        None if is_spared => Ok(None),
        None => Ok(if_it_fits(Describer::new(work.graph).census(labels))?
            .as_ref()
            .map(of)),
    }
}

/// `answer` at the level that `goal` asks for, to which constraints are then applied.
pub fn at_level(work: &mut Workspace<'_>, goal: &Goal, answer: Answer) -> Result<Answer> {
    let (hierarchy, mut finding) = around(work, goal, answer)?;
    let labels = hierarchy.select(&work.context, goal.level, &mut finding)?;
    finding.coarser.clear();
    finding.finer.clear();
    finding.census = None;
    (finding.is_coarsest, finding.is_by_modularity) = (false, false);
    Ok(Answer::uncounted(labels, finding))
}

/// Adds the levels above the only one of `hierarchy`, which was made at this `resolution`.
fn add_coarser(
    work: &mut Workspace<'_>,
    goal: &Goal,
    hierarchy: &mut Hierarchy,
    resolution: Option<f64>,
) -> Result<()> {
    let Hierarchy {
        finest,
        census: Some(census),
        coarser,
        ..
    } = hierarchy
    else {
        return Ok(());
    };
    if let (Criterion::Cpm(_), Some(resolution)) = (goal.criterion, resolution) {
        let objectives = halvings(work.graph, resolution);
        *coarser = work.stage("levels", |work| {
            let communities = work.contraction(finest, census)?;
            tiers(&work.context, communities, census, objectives, goal.seed)
        })?;
        return Ok(());
    }
    let Some(mut top) = top_resolution(census).filter(|_| finest.k > 2) else {
        return Ok(());
    };
    if census.fitted_resolution() != resolution {
        top = resolution.unwrap_or(top);
    }
    *coarser = if finest.k <= DENSE {
        let context = &work.context.with_slots(1);
        tiers(
            context,
            LevelGraph::of_census(context, census)?,
            census,
            ladder(census, top),
            goal.seed,
        )?
    } else {
        work.stage("levels", |work| {
            let communities = work.contraction(finest, census)?;
            tiers(
                &work.context,
                communities,
                census,
                ladder(census, top),
                goal.seed,
            )
        })?
    };
    Ok(())
}

/// Puts the block model's communities below the finest level of `hierarchy`, if they are smaller than that
/// level's. They are in `finer` if the run has already found them.
fn add_finer(
    work: &mut Workspace<'_>,
    goal: &Goal,
    hierarchy: &mut Hierarchy,
    mut finer: Option<LabelTable>,
) -> Result<()> {
    let fits_model = hierarchy.census.as_ref().is_some_and(Census::fits_model);
    let is_finest = goal.criterion.is_local()
        || (goal.criterion == Criterion::DescriptionLength && goal.k.is_none() && fits_model);
    if finer.is_none() && goal.other_levels == OtherLevels::All && !is_finest {
        hierarchy.finest.spill()?;
        let untold = super::from_scratch(work, &goal.untold())?;
        finer = Some(match untold.finer {
            Some(finer) => finer,
            None => counted(work, untold.partition)?.labels,
        });
    }
    let Some(finer) = finer.filter(|finer| finer.k > hierarchy.finest.k) else {
        return Ok(());
    };
    put_below(work, hierarchy, finer, true)
}

/// Makes the communities of `finer` nest in the finest level of `hierarchy`, and adds them as a level below
/// it. With `must_differ`, the level is added only if it divides some community.
pub fn put_below(
    work: &mut Workspace<'_>,
    hierarchy: &mut Hierarchy,
    finer: LabelTable,
    must_differ: bool,
) -> Result<()> {
    work.stage("levels", |work| {
        let spare = work.spare();
        let printed = &hierarchy.finest;
        let linked = printed.only(work.graph.linked())?;
        let nested = nest(&work.context, &mut work.level, &{ finer }, &linked)?;
        let fine = work.measure(nested)?;
        if must_differ && fine.k() == printed.k {
            return Ok(());
        }
        let mut parents = fine.labels.project(&{ linked }, spare)?;
        let (labels, sizes) = with_edgeless(work, fine.labels, &mut parents, printed, &fine.stats)?;
        if let Some(census) = hierarchy.census.replace(fine.stats) {
            hierarchy.coarser.insert(0, Tier { parents, census });
        }
        (hierarchy.finest, hierarchy.sizes) = (labels, sizes);
        hierarchy.chosen += 1;
        Ok(())
    })
}

/// The `fine` labels, in which each node that has a `printed` label but no edge has joined the largest child
/// of its printed community, and the sizes from the `census`. Only a known node has a printed label without
/// an edge.
fn with_edgeless(
    work: &Workspace<'_>,
    fine: LabelTable,
    parents: &mut LabelTable,
    printed: &LabelTable,
    census: &Census,
) -> Result<(LabelTable, CommunitySizes)> {
    let ledger = &work.context.ledger;
    let mut children = Buffer::filled(ledger, "communities", printed.k + 1, fine.none())?;
    parents.each(|child, parent| children[parent] = children[parent].min(Community::at(child)))?;
    let labels = fine.combined(printed, fine.k, work.spare(), |label, parent| {
        match label == fine.none() {
            true => children[parent.index()],
            false => label,
        }
    })?;
    Ok((labels, census.community_sizes(ledger)?))
}
