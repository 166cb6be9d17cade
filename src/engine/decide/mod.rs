//! The decisions of a run over a graph that can be replayed.
//!
//! Each is a pure function from evidence and limits to the next step. [`super::replay`] gathers the
//! evidence and does the work, and `plan` asks the same functions what a run would do.

mod evidence;
#[cfg(test)]
mod tests;

pub use evidence::{CLEAR_SAVING, Cycles, Fit, SeedEvidence, Spectrum, SweepEvidence, sees_enough};

use crate::engine::planted::seed::{LEAST_ENTRIES, Patience};
use crate::engine::planted::sweeps::Goal;
use crate::task::{Options, Verdict};

/// Labels are clear while fewer than this share are expected to be wrong.
pub const CLEAR_ERRORS: f64 = 0.1;
/// Hard labels confirm themselves through their neighbours. Where a tenth are wrong, that is about
/// this many times the number that they expect.
pub const ERROR_INFLATION: f64 = 1.5;
/// Local moves have got nowhere if more than this share of the nodes lies in communities that are not
/// significant.
const MOST_UNEXPLAINED: f64 = 0.75;
/// A look is taken only if it leaves the passes that the sweeps need for a clear graph.
const PASSES_AFTER_LOOK: u32 = 8;
/// Below this modularity, a low resolution merges communities that have nothing in common.
const STRONG_MODULARITY: f64 = 0.5;
/// A K this many times below that of a block model asks for another scale, not for a few merges.
const COARSER: usize = 2;
/// Unions that follow the graph's structure keep this share of the modularity that so few can have.
const KEPT_MODULARITY: f64 = 0.8;

/// The two ways to cluster a graph that can be replayed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approach {
    /// A seed from eigenvectors, grown and polished by sweeps.
    Spectral,
    /// Local moves and contraction, level after level.
    Multilevel,
}

/// How a given K is reached.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    /// The graph alone gives that many.
    AsUntold,
    /// It gives more, and larger ones are sought at a low resolution.
    Broad,
    /// Its communities are merged or split.
    Adjusted,
    /// Both approaches look for that many.
    Afresh,
}

/// How a seed is taken further.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SweepPlan {
    /// The clusters to start from, if those that the seed shows are not to be trusted.
    pub forced: Option<usize>,
    /// When the polish is done.
    pub goal: Goal,
    /// Whether communities are split on trial.
    pub splits: bool,
}

impl Approach {
    /// What the report calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Spectral => "spectral",
            Self::Multilevel => "multilevel",
        }
    }
}

/// Whether to look at a graph before choosing an approach. The look is free of passes in a file
/// that has its columns in `random_order`.
pub fn looks_first(options: &Options, random_order: bool, passes_left: u32) -> bool {
    // The paper's bound leaves room only for a seed.
    let is_open = !options.needs_multilevel() && options.h.is_none();
    let passes = PASSES_AFTER_LOOK + u32::from(!random_order);
    is_open && passes_left >= passes
}

/// The approach that is tried first. `cycles` is what a look showed, if one was taken.
pub fn first_approach(options: &Options, cycles: Option<Cycles>) -> Approach {
    if options.needs_multilevel() || cycles.is_some_and(|cycles| cycles.rule_out_seed()) {
        Approach::Multilevel
    } else {
        Approach::Spectral
    }
}

/// Whether labels from the multilevel method that have this `fit` leave a seed nothing to find.
pub fn multilevel_suffices(fit: &Fit, options: &Options) -> bool {
    let is_fixed = options.fixed_resolution().is_some();
    let explains = fit.is_significant() && (options.k.is_some() || !fit.is_partial());
    is_fixed || explains || fit.is_scattered
}

/// Whether a run that is given K first sees what the graph alone would give.
pub fn asks_graph_first(options: &Options, passes_left: u32) -> bool {
    let is_fitted = options.fixed_resolution().is_none();
    is_fitted && options.h.is_none() && passes_left >= PASSES_AFTER_LOOK
}

/// How `k` communities are reached, if those that the graph alone gives have the fit `untold`.
pub fn given(k: usize, untold: &Fit, has_rival: bool) -> Given {
    if !untold.explains() {
        return Given::Afresh;
    }
    let is_coarser = untold.k > if untold.fits_model { COARSER * k } else { k };
    if untold.k == k && !has_rival {
        Given::AsUntold
    } else if is_coarser && untold.saving.modularity > STRONG_MODULARITY {
        Given::Broad
    } else {
        Given::Adjusted
    }
}

/// Whether `broad` communities have kept the structure of the finer ones that have the fit `untold`.
pub fn keeps_structure(broad: &Fit, untold: &Fit) -> bool {
    // K equal communities lose 1/K of their modularity to chance.
    let at_best = untold.saving.modularity * (1.0 - 1.0 / broad.k as f64);
    broad.saving.modularity >= KEPT_MODULARITY * at_best
}

/// The patience of a seed that comes first. Many communities are left to the multilevel method.
pub fn first_patience(k: Option<usize>, multilevel_can_run: bool) -> Patience {
    if k.is_none() && multilevel_can_run {
        Patience::Hasty
    } else {
        Patience::Full
    }
}

/// The patience of a seed that follows labels with this `fit`. If those explain much, it looks only
/// for a few large communities behind them.
pub fn second_patience(fit: &Fit) -> Patience {
    if fit.is_significant() && fit.unexplained <= MOST_UNEXPLAINED {
        Patience::PastPockets
    } else {
        Patience::ForParts
    }
}

/// How a seed is taken further.
pub fn sweep_plan(seed: &SeedEvidence, k: Option<usize>) -> SweepPlan {
    let forced = if seed.is_small() {
        // A small graph's eigenvalues are too noisy to rule two communities out.
        k.or(Some(2))
    } else {
        k.filter(|_| !seed.is_structured())
    };
    let plain = seed.is_plain(k);
    SweepPlan {
        forced,
        goal: if plain && seed.is_structured() {
            Goal::Beliefs
        } else {
            Goal::Labels
        },
        splits: plain,
    }
}

/// Whether the block model holds well enough for soft beliefs to improve on hard labels.
pub fn trusts_beliefs(seed: &SeedEvidence, sweeps: &SweepEvidence) -> bool {
    if seed.is_structured() {
        !sweeps.overdispersed
    } else {
        !seed.is_conclusive()
    }
}

/// Whether the sweeps' result is so plainly right that the multilevel method need not run.
pub fn sweeps_suffice(seed: &SeedEvidence, sweeps: &SweepEvidence, k: Option<usize>) -> bool {
    let misfits = seed.is_structured() && sweeps.overdispersed;
    let seed_suffices = seed.is_plain(k) && seed.is_conclusive();
    seed_suffices && sweeps.complete && !misfits
}

/// Whether the seed or the sweeps have shown signs of more communities than they found.
pub fn misses_structure(seed: &SeedEvidence, sweeps: &SweepEvidence, k: Option<usize>) -> bool {
    k.is_none() && (seed.saturated || seed.has_pockets || sweeps.overdispersed)
}

/// How many small components become communities, of `count`, when `k` are asked for and the rest of
/// the graph has a use for `natural`.
pub fn strays_apart(k: usize, natural: usize, count: usize) -> usize {
    k.saturating_sub(natural.max(1)).min(count)
}

/// Whether the multilevel method also starts from the `k` communities that the sweeps found in a
/// graph of this many `entries`. Lone nodes seldom gather into the same ones.
pub fn refines_sweeps(entries: u64, k: usize, passes_left: u32) -> bool {
    entries as f64 <= LEAST_ENTRIES && k > 1 && passes_left > 0
}

/// Whether labels with this `fit` owe their saving to dense spots, while a `seed` has seen something
/// else. The spots can save more than faint communities do, though those hold all the nodes.
pub fn hides_communities(fit: &Fit, seed: &SeedEvidence) -> bool {
    let has_only_spots = fit.is_significant() && fit.unexplained > MOST_UNEXPLAINED;
    // With about as many outliers as there are spots, the seed has seen only those.
    has_only_spots && seed.is_structured() && 2 * seed.outliers < fit.k
}

/// Whether labels with the fit `challenger` replace those with the fit `holder`.
pub fn replaces(challenger: &Fit, holder: &Fit, options: &Options) -> bool {
    let merit = |fit: &Fit| fit.finest_merit.unwrap_or(fit.saving.merit(options));
    if challenger.k < 2 && holder.k >= 2 {
        false
    } else if holder.k < options.k.unwrap_or(2) || challenger.is_scattered {
        true
    } else if options.k.is_some() && !challenger.is_significant() && !holder.is_significant() {
        // Labels that save nothing cost least when they set single nodes apart.
        challenger.saving.modularity > holder.saving.modularity
    } else {
        merit(challenger) > merit(holder)
    }
}

/// Whether labels with this `fit` are no better than a random graph's best.
fn is_ordinary(fit: &Fit, spectrum: Spectrum) -> bool {
    !fit.stands_out() && spectrum != Spectrum::Open
}

/// The verdict on labels with this `fit`.
pub fn verdict(fit: &Fit, spectrum: Spectrum) -> Verdict {
    let has_errors = fit.doubt > CLEAR_ERRORS || fit.is_partial();
    if fit.saving.certain >= CLEAR_SAVING && !has_errors && !fit.misses_structure {
        Verdict::Clear
    } else if is_ordinary(fit, spectrum) && spectrum == Spectrum::Empty {
        Verdict::None
    } else {
        // Near the threshold, and in a tiny graph, true communities cost more nats than they save.
        Verdict::Weak
    }
}

/// Whether communities with this `fit` avoid themselves.
pub fn repels(fit: &Fit) -> bool {
    fit.saving.modularity < 0.0 && fit.is_significant()
}

/// Whether all nodes are printed as one community, whatever was found.
pub fn prints_one_community(fit: &Fit, spectrum: Spectrum, options: &Options) -> bool {
    options.is_free() && is_ordinary(fit, spectrum)
}
