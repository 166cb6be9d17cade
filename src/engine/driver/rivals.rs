//! The levels that compete where no one scale stands out, and the choice among them.

use crate::context::Context;
use crate::engine::multilevel::{Run, Workspace};
use crate::engine::overlaps::{agreement, pairs_inside};
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::tuning::choice::{AGREEMENT_ERROR, BROAD_RESOLUTION, KEPT_SAVING, RIVAL_AGREEMENT};
use crate::tuning::verdict::CHANCE_AGREEMENT;

/// Two rivals, each the best of at least two runs: modularity's communities at the resolution 1, and their
/// mergers at `BROAD_RESOLUTION`.
pub fn modularity_levels(work: &mut Workspace<'_>) -> Result<Vec<Run>> {
    let rounds = if work.effort.is_thorough {
        work.effort.rounds
    } else {
        1
    };
    let bests = work.descend_by_modularity(&[1.0, BROAD_RESOLUTION], rounds)?;
    bests
        .into_iter()
        .map(|best| best.into_run(&work.context))
        .collect()
}

/// `agreement` shifted by its margin of error, since a few runs measure it only roughly. A `hope` of 1 gives
/// the best that it may really be, and -1 the worst.
pub fn with_hope(agreement: f64, hope: f64) -> f64 {
    (agreement + hope * AGREEMENT_ERROR * (1.0 - agreement)).max(0.0)
}

/// Takes the best out of some `rivals`: the one with the highest modularity × agreement². The block model's
/// level competes only if it has the `least_agreement`. A level is passed over if a finer one saves far more
/// nats. A level whose runs disagree does not count as that finer level, since any small patches save much.
pub fn steadiest(context: &Context, rivals: &mut Vec<Run>, least_agreement: f64) -> Result<Run> {
    let steadiness = |run: &Run, hope: f64| {
        let agreement = with_hope(run.agreement.unwrap_or(1.0), hope);
        (run.resolution.is_some() || agreement >= least_agreement).then_some(agreement)
    };
    let is_found_again = |run: &&Run| {
        let least = run.resolution.map_or(RIVAL_AGREEMENT, |_| CHANCE_AGREEMENT);
        steadiness(run, 0.0) >= Some(least)
    };
    let levels: Vec<_> = rivals
        .iter()
        .filter(is_found_again)
        .map(|run| (run.partition.k(), run.partition.stats.nats_saved()))
        .collect();
    let merit = |run: &Run, hope: f64| {
        let Partition { labels, stats } = &run.partition;
        let saving = stats.nats_saved().max(0.0);
        let is_outdone = levels
            .iter()
            .any(|&(k, more)| k > labels.k && saving < KEPT_SAVING * more);
        let steadiness = steadiness(run, hope).unwrap_or(0.0);
        f64::from(!is_outdone) * stats.modularity(1.0) * steadiness * steadiness
    };
    let place = (0..rivals.len())
        .max_by(|&a, &b| merit(&rivals[a], 0.0).total_cmp(&merit(&rivals[b], 0.0)));
    let mut best = rivals.swap_remove(place.unwrap_or(0));

    // Another seed could as well choose a rival that is nearly as good, and the agreement allows for that.
    let least = merit(&best, -1.0);
    for rival in rivals.iter().filter(|rival| merit(rival, 1.0) > least) {
        let both = [&best.partition, &rival.partition];
        let pairs = both.map(|partition| pairs_inside(&partition.stats));
        let across = agreement(
            context,
            both.map(|partition| &partition.labels),
            pairs,
            both[0].stats.nodes(),
        )?;
        best.agreement = best.agreement.map(|own| own.min(own.midpoint(across)));
    }
    Ok(best)
}
