//! How far a result can be trusted.

use crate::engine::answer::Answer;
use crate::engine::multilevel::Run;
use crate::task::{Census, Verdict};
use crate::tuning::levels::SPECK_SHARE;
use crate::tuning::verdict::{
    CHANCE_AGREEMENT, CLEAR_AGREEMENT, CLEAR_ERRORS, CLEAR_SAVING, MOST_UNEXPLAINED,
};

/// Whether the communities shorten the description, beyond what the graph's components do.
pub fn saves(census: &Census) -> bool {
    census.sure_saving() >= CLEAR_SAVING
}

/// Whether the communities are the components, and none of those holds most of the nodes.
pub fn is_scattered(census: &Census) -> bool {
    let is_minor_component =
        |at: usize| census.is_separate(at) && census.sizes[at] <= census.nodes() / 2.0;
    (0..census.sizes.len()).all(|at| census.is_separate(at)) && is_minor_component(0)
}

/// Whether the communities explain the graph: together they save nats, and most nodes are in communities that
/// save nats by themselves. A graph that is only scattered components is explained too.
pub fn explains(census: &Census) -> bool {
    is_scattered(census) || (saves(census) && census.share_unexplained() <= MOST_UNEXPLAINED)
}

/// Whether the communities are the components, apart from tiny communities that are cut off one component.
fn is_undivided(census: &Census) -> bool {
    let linked = census.communities().filter(|stats| !stats.is_separate());
    let (all, largest) = linked.fold((0.0, 0.0f64), |(all, largest), stats| {
        (all + stats.size, largest.max(stats.size))
    });
    largest >= (1.0 - SPECK_SHARE) * all
}

/// Whether the communities of `run` are no better than a random graph's: they save nothing, and other
/// runs do not find them again. An undivided graph is found again, but that says nothing.
pub fn is_noise(run: &Run) -> bool {
    let census = &run.partition.stats;
    let is_arbitrary = run
        .agreement
        .is_some_and(|agreement| agreement < CHANCE_AGREEMENT);
    !saves(census) && !is_scattered(census) && (is_undivided(census) || is_arbitrary)
}

/// The verdict on `run`. If no other run was made, there is no agreement, and the verdict rests on the fitted
/// model alone.
pub fn of_run(run: &Run) -> Verdict {
    let census = &run.partition.stats;
    let is_steady = run
        .agreement
        .is_none_or(|agreement| agreement >= CLEAR_AGREEMENT);
    if is_noise(run) {
        Verdict::None
    } else if is_steady && explains(census) && run.doubt <= CLEAR_ERRORS {
        Verdict::Clear
    } else {
        Verdict::Weak
    }
}

/// The answer that prints `run`, with its verdict.
pub fn answer(run: Run) -> Answer {
    let verdict = of_run(&run);
    let resolution = run
        .resolution
        .or(run.partition.stats.fitted_resolution())
        .or(Some(1.0));
    let mut answer = Answer::of_multilevel(run.partition, resolution, verdict);
    answer.finding.agreement = run.agreement;
    answer.finding.is_by_modularity = run.resolution.is_some();
    answer
}

/// The verdict on planted communities that have this `census` and `doubt`. An eigenvalue has shown them,
/// so they are no noise, though near the threshold they cost more nats than they save.
pub fn of_planted(census: &Census, doubt: f64) -> Verdict {
    let are_apart = census.k() > 1 && census.communities().all(|stats| stats.is_separate());
    if (saves(census) || are_apart) && doubt <= CLEAR_ERRORS {
        Verdict::Clear
    } else {
        Verdict::Weak
    }
}
