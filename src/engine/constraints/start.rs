//! A run that begins from given labels, and starts afresh if those turn out to be of no use.

use super::follow::follow;
use super::{Flat, warm};
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::candidate::Candidate;
use crate::engine::decide::{self, Approach, CLEAR_SAVING, Fit, Spectrum};
use crate::engine::multilevel::search::within;
use crate::engine::planted::cycle_sample;
use crate::engine::planted::seed::LEAST_ENTRIES;
use crate::engine::planted::sweeps::beliefs_would_help;
use crate::error::{Result, if_it_fits};
use crate::task::{Census, Finding, LabelTable, Options, SizeLimits, Verdict};

/// If less than this share of the nodes keep their label, the start may have led the run astray.
const LEAST_KEPT_SHARE: f64 = 2.0 / 3.0;
/// Labels from nothing replace those from the start if they are better by this share. Less is not
/// worth a change of numbers.
const NOTABLE_SHARE: f64 = 0.02;
/// A seed for so many communities takes a fraction of a sweep.
const FEW_COMMUNITIES: usize = 8;

/// Whether labels with this `fit`, which `kept` this share of the start, need no rival.
fn suffices(fit: &Fit, kept: f64, options: &Options) -> bool {
    let stands_out = fit.saving.best >= CLEAR_SAVING;
    kept >= LEAST_KEPT_SHARE && stands_out && decide::multilevel_suffices(fit, options)
}

/// Whether labels with the census `cold` are notably better than those with `warm`.
fn is_better(cold: &Census, warm: &Census, options: &Options) -> bool {
    let merit = |census: &Census| match options.fixed_resolution() {
        Some(resolution) => census.modularity(resolution),
        None => census.saving().merit(options),
    };
    // One community saves nothing, which is more than faint ones do.
    warm.k() < 2 || merit(cold) > merit(warm) + NOTABLE_SHARE * merit(warm).abs()
}

/// A cold run, if that is the quicker way and has found all that `start` had. A seed finds a few large
/// communities in less time than it takes to look inside them.
fn by_seed(graph: &Graph, options: &Options, start: &mut LabelTable) -> Result<Option<Flat>> {
    let is_large = graph.file.entries() as f64 > LEAST_ENTRIES;
    if start.k > FEW_COMMUNITIES
        || !is_large
        || options.rounds.is_some()
        || SizeLimits::of(options).is_some()
    {
        return Ok(None);
    }
    start.spill()?;
    if decide::first_approach(options, cycle_sample::if_worthwhile(graph, options)?)
        != Approach::Spectral
    {
        return Ok(None);
    }
    let mut cold = Flat::afresh(graph, options)?;
    let followed = follow(&graph.context, &cold.labels, start)?;
    let changes = followed.changes;
    let stayed = (changes.kept_nodes + changes.moved_nodes) as f64;
    if changes.kept < start.k as u64 || (changes.kept_nodes as f64) < LEAST_KEPT_SHARE * stayed {
        graph.context.take_concessions();
        return Ok(None);
    }
    cold.followed = cold.finding.sizes.is_some().then_some(followed);
    Ok(Some(cold))
}

/// Clusters `graph` from the labels in `start`.
pub fn cluster(graph: &Graph, options: &Options, start: &mut LabelTable) -> Result<Flat> {
    let context = &graph.context;
    if graph.file.entries() == 0 {
        return Flat::afresh(graph, options);
    }
    if let Some(seeded) = by_seed(graph, options, start)? {
        return Ok(seeded);
    }
    start.make_way()?;
    let resumed = within(graph, options, |search| warm::resume(search, graph, start));
    let Some(found) = if_it_fits(resumed)? else {
        context.give_way(Forgone::Start, Remedy::Budget(None));
        return Flat::afresh(graph, options);
    };
    let followed = follow(context, &found.labels, start)?;
    let kept = followed.changes.kept_nodes as f64 / found.census.sizes.iter().sum::<f64>();
    let candidate = Candidate::of_multilevel(found);
    let mut fit = candidate.fit;
    let hierarchy = candidate.solution.into_measured(graph)?;
    let finding = Finding {
        method: candidate.approach.name(),
        state: candidate.state,
        resolution: candidate.resolution,
        repelling: decide::repels(&fit),
        sizes: Some(hierarchy.sizes),
        ..Finding::default()
    };
    // Its census may be incomplete.
    drop(hierarchy.census);
    let mut warm = Flat::new(hierarchy.finest, finding);
    warm.followed = Some(followed);
    let trusts_model = fit.fits_model && options.fixed_resolution().is_none();
    if trusts_model && beliefs_would_help(graph, fit.k, fit.doubt) {
        fit.doubt = warm.soften(graph, options, None)?.unwrap_or(fit.doubt);
    }
    warm.finding.verdict = decide::verdict(&fit, Spectrum::Open);
    if !suffices(&fit, kept, options) {
        warm.labels.spill()?;
        let mut cold = Flat::afresh(graph, options)?;
        if is_better(cold.census(graph)?, warm.census(graph)?, options) {
            let changes = follow(context, &cold.labels, start)?.changes;
            if changes.moved_nodes > changes.kept_nodes / 2 {
                context.observer.notice(
                    "the start was far from this graph's communities, so it was clustered afresh; \
                     labels are kept where communities overlap",
                );
            }
            return Ok(cold);
        }
        // Only a cold run looks at the spectrum, which tells noise from faint structure.
        if warm.finding.verdict == Verdict::Weak {
            warm.finding.verdict = cold.finding.verdict.min(Verdict::Weak);
        }
    }
    Ok(warm)
}
