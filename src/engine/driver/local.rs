//! The answer under an objective whose communities depend only on the edges near them: the Constant Potts
//! Model, or the components. There may be millions, so no step needs a table of them.

use crate::engine::answer::Answer;
use crate::engine::level::components::components;
use crate::engine::level::overview::{overview, ranked};
use crate::engine::multilevel::{Run, Workspace};
use crate::engine::objective::Cpm;
use crate::error::Result;
use crate::task::{Census, Finding, LabelTable, Overview, Verdict};
use crate::tuning::cpm::TINY_SIZE;
use crate::tuning::verdict::{
    CHAINED_GROUPS, CHAINED_SHARE, CHANCE_AGREEMENT, CLEAR_AGREEMENT, CLEAR_SAVING, GROUPED_SHARE,
    MOST_CHAIN_NODES,
};

/// The connected components, about which there is no doubt.
pub fn by_components(work: &mut Workspace<'_>) -> Result<Answer> {
    let labels = components(&work.context, &mut work.level, work.graph.linked())?;
    let (labels, sizes) = ranked(&work.context, labels)?;
    let finding = Finding {
        sizes: Some(sizes),
        ..Finding::of_multilevel(Verdict::Clear, None)
    };
    Ok(Answer::uncounted(labels, finding))
}

/// The communities under the Constant Potts Model at this `resolution`, or at the usual one. They are found
/// from the labels of a `start`, if there is one.
pub fn by_cpm(
    work: &mut Workspace<'_>,
    resolution: Option<f64>,
    start: Option<&LabelTable>,
) -> Result<Answer> {
    let graph = work.graph;
    let resolution = resolution.unwrap_or_else(|| Cpm::usual_resolution(graph));
    let objective = Cpm::new(graph, resolution);
    let (labels, agreement) = match start {
        Some(start) => (work.resume_cpm(objective, start)?, None),
        None => best_of_runs(work, objective)?,
    };
    judged(work, labels, resolution, agreement)
}

/// The answer that prints `labels`, which were made under the Constant Potts Model at this `resolution`.
pub fn judged(
    work: &mut Workspace<'_>,
    labels: LabelTable,
    resolution: f64,
    agreement: Option<f64>,
) -> Result<Answer> {
    let graph = work.graph;
    work.context.stage("measure");
    let (labels, overview) = overviewed(work, labels)?;
    // Pairs save no nats however clean they are, since naming a partner costs what its edge does.
    let are_tiny = overview.sizes.sum(|size| size) < (TINY_SIZE * overview.sizes.k()) as f64;
    let are_groups = are_tiny && overview.inside >= GROUPED_SHARE * overview.volume;
    let explains =
        !graph.file.header.signed && (are_groups || overview.nats_saved() >= CLEAR_SAVING);
    let verdict = match agreement {
        Some(agreement) if agreement < CHANCE_AGREEMENT && !explains => Verdict::None,
        Some(agreement) if agreement < CLEAR_AGREEMENT => Verdict::Weak,
        // The block model knows no signs, so only the agreement of runs can vouch for a signed graph.
        Some(_) if graph.file.header.signed => Verdict::Clear,
        _ if explains => Verdict::Clear,
        _ => Verdict::Weak,
    };
    let finding = Finding {
        agreement,
        cpm: Some(overview.cpm(resolution)),
        sizes: Some(overview.sizes),
        ..Finding::of_multilevel(verdict, Some(resolution))
    };
    Ok(Answer::uncounted(labels, finding))
}

/// Whether the communities of `answer` are short chains of dense groups, as a few false edges make among
/// duplicate records. Longer chains need no such test, since runs disagree on where to cut them.
pub fn are_chains_of_groups(work: &mut Workspace<'_>, answer: &Answer) -> Result<bool> {
    let k = answer.partition.labels.k as f64;
    let may_be_chains = |census: &Census| {
        census.nodes() <= MOST_CHAIN_NODES * k && census.share_inside() >= CHAINED_SHARE
    };
    if !answer.partition.stats.as_ref().is_some_and(may_be_chains) {
        return Ok(false);
    }
    let graph = work.graph;
    let objective = Cpm::new(graph, Cpm::usual_resolution(graph));
    let labels = graph
        .context
        .without_concessions(|| work.maximise_cpm(objective, work.seed))?;
    let Overview {
        sizes,
        inside,
        volume,
        ..
    } = overviewed(work, labels)?.1;
    let groups = sizes.sum(|size| f64::from(size > 1.0));
    Ok(inside >= GROUPED_SHARE * volume && groups >= CHAINED_GROUPS * k)
}

/// The communities of `labels` numbered from the largest, and their overview.
fn overviewed(work: &mut Workspace<'_>, labels: LabelTable) -> Result<(LabelTable, Overview)> {
    let (mut labels, sizes) = ranked(&work.context, labels)?;
    labels.settle(work.spare())?;
    let overview = overview(
        &work.context,
        &work.level,
        &labels,
        sizes,
        work.graph.mean_weight,
    )?;
    Ok((labels, overview))
}

/// The labels of the best run under `objective`, and the agreement of the other runs, if there were any.
fn best_of_runs(work: &mut Workspace<'_>, objective: Cpm) -> Result<(LabelTable, Option<f64>)> {
    let first = work.maximise_cpm(objective, work.seed)?;
    let runs = work
        .effort
        .runs
        .max(1 + u64::from(work.graph.file.header.signed));
    if runs == 1 || !work.holds_census(&first) {
        return Ok((first, None));
    }
    let measured = |work: &mut Workspace<'_>, labels| Ok(Run::of(work.measure(labels)?, None));
    let first = measured(work, first)?;
    let best = work.best_of(first, runs, &objective, |work, seed| {
        let labels = work.maximise_cpm(objective, seed)?;
        measured(work, labels)
    })?;
    Ok((best.partition.labels, best.agreement))
}
