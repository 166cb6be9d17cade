//! A second, more persistent spectral seed, for a graph that local moves have left unexplained or in doubt.

use super::fast_path::{self, FirstLook};
use super::verdict::{self, explains};
use crate::engine::Graph;
use crate::engine::answer::Answer;
use crate::engine::goal::Goal;
use crate::engine::multilevel::Run;
use crate::engine::multilevel::Workspace;
use crate::engine::objective::BlockModel;
use crate::engine::planted::proposal::seed;
use crate::engine::planted::seed::Persistence;
use crate::engine::planted::sweeps::beliefs_would_help;
use crate::error::Result;
use crate::task::{Census, Verdict};

/// A seed reads a sorted file at least once, and the sweeps need two passes more.
const LEAST_PASSES: u32 = 3;

/// The number of communities that are not whole components.
fn linked_count(census: &Census) -> usize {
    census
        .communities()
        .filter(|community| !community.is_separate())
        .count()
}

/// Whether soft beliefs would place the nodes better than `run` has.
pub fn wants_beliefs(graph: &Graph, run: &Run) -> bool {
    let census = &run.partition.stats;
    census.fits_model() && beliefs_would_help(graph, linked_count(census), run.doubt)
}

/// The answer that a seed gives, unless the `fine` run describes the graph better. The seed of the first
/// `look` is reused, unless it was skipped or gave up early.
pub fn by_seed(
    work: &mut Workspace<'_>,
    goal: &Goal,
    look: &mut FirstLook,
    fine: &Run,
) -> Result<Option<Answer>> {
    let graph = work.graph;
    let gave_up = look.proposal.is_none() && look.shown.is_none_or(|shown| shown.is_saturated);
    if gave_up && graph.passes_left() >= LEAST_PASSES {
        work.make_way()?;
        *look = FirstLook::default();
        let untold = Goal { k: None, ..*goal };
        let (seed, shown) = seed(graph, untold.for_seed(), Persistence::ForParts)?;
        *look = FirstLook::of(graph, &untold, seed, shown, shown.is_structured)?;
    }
    let Some((proposal, shown)) = look.proposal.take().zip(look.shown) else {
        return Ok(None);
    };
    if !shown.is_structured || !proposal.is_meaningful() {
        return Ok(None);
    }

    let mut finding = fast_path::finding(&proposal, shown);
    // The noise may hide more communities. Those that the seed has merged would still fit the model.
    if !shown.is_firm {
        finding.verdict = finding.verdict.min(Verdict::Weak);
    }
    let (fits_model, repels, doubt) = (proposal.fits_model, proposal.repels(), proposal.doubt);
    let fine = &fine.partition.stats;
    let has_as_many = !explains(fine) || (!repels && proposal.labels.k >= linked_count(fine));
    // Near the threshold, planted communities cost more nats than they save, and would merge.
    let planted = if fits_model { proposal.labels.k } else { 0 };
    let mut labels = { proposal.labels }.to_table(&work.context, graph.linked())?;
    if let Some(components) = proposal.small_components {
        labels = components.set_apart(graph, &labels, false)?;
    }
    let partition = match repels {
        true => work.measure(labels)?,
        false => work.mended_around(planted, labels, BlockModel::of)?,
    };
    if fits_model && has_as_many && linked_count(&partition.stats) > 1 {
        return Ok(Some(Answer {
            finding,
            ..Answer::of_multilevel(partition, None, Verdict::Weak)
        }));
    }
    if repels {
        return Ok(None);
    }

    // Each of the seed's communities may hold several.
    let rounds = work.effort.faint_rounds.max(2) - 1;
    let run = work.refit_block_model(
        Run {
            doubt,
            ..Run::of(partition, None)
        },
        rounds,
        work.seed,
    )?;
    let census = &run.partition.stats;
    let is_shorter = census.saving().planted > fine.saving().planted;
    // A few dense spots may save more than large communities do, and yet say nothing of most nodes.
    let divides_the_rest = census.sizes[0] < fine.share_unexplained() * fine.nodes();
    let is_better = explains(census) && census.fits_model() && (is_shorter || divides_the_rest);
    let mut answer = verdict::answer(run);
    answer.finding.block_columns = shown.block_columns;
    Ok(is_better.then_some(answer))
}
