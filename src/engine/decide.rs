//! The decisions of a run over a graph that can be replayed.
//!
//! Each is a pure function from evidence and limits to the next step. [`super::replay`] gathers the
//! evidence and does the work, and `plan` asks the same functions what a run would do.

use super::chance::MANY_STRAYS;
use super::seed::{LEAST_ENTRIES, Patience};
use super::sweeps::Goal;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Options, Saving, Verdict};

/// A saving of this many nats makes the communities about 150 times likelier than none.
pub const CLEAR_SAVING: f64 = 5.0;
/// Labels are clear while fewer than this share are expected to be wrong.
pub const CLEAR_ERRORS: f64 = 0.1;
/// Hard labels confirm themselves through their neighbours. Where a tenth are wrong, that is about
/// this many times the number that they expect.
pub const HARD_LABELS_ECHO: f64 = 1.5;
/// Labels are clear only while less than this share of the nodes lies in communities that are not
/// significant.
const CLEAR_UNEXPLAINED: f64 = 0.25;
/// If more than this share does, local moves have got nowhere.
const MOST_UNEXPLAINED: f64 = 0.75;
/// A block with this ρ shows any contrast above 0.25, and local moves find nothing fainter.
const CONCLUSIVE_BRANCHING: f64 = 256.0;

/// Fewer cycles than this in a sample could be luck.
const LEAST_CYCLES: f64 = 16.0;
/// With this excess of cycles, communities that a seed could hold keep two thirds of their edges.
const PLAIN_EXCESS: f64 = 12.0;
/// From this degree on, local moves place the nodes of such communities as well as beliefs do.
const PLAIN_DEGREE: f64 = 12.0;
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

/// The cycles of length 4 in a sample of the columns.
#[derive(Clone, Copy, Debug)]
pub struct Cycles {
    pub seen: f64,
    /// The number that the degrees alone would give.
    pub by_chance: f64,
    pub mean_degree: f64,
}

/// What a seed showed, and of what graph.
#[derive(Clone, Copy, Debug)]
pub struct SeedEvidence {
    /// One less than the communities that it shows.
    pub outliers: usize,
    /// Whether there may be more than it can hold.
    pub saturated: bool,
    /// The share of its nodes that lie in small components.
    pub strays: f64,
    /// Whether it met cliques or other dense spots.
    pub has_pockets: bool,
    /// The share of the graph's columns that it holds.
    pub share: f64,
    pub mean_degree: f64,
    pub entries: u64,
    pub weighted: bool,
}

/// What became of a seed under the sweeps.
#[derive(Clone, Copy, Debug)]
pub struct SweepEvidence {
    /// Whether there are as many communities as were asked for.
    pub complete: bool,
    /// Whether some community's nodes differ more than the model allows.
    pub overdispersed: bool,
}

/// How well some labels describe their graph.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub saving: Saving,
    pub k: usize,
    /// The merit of the finest level, if that is not the one that is printed.
    pub finest_merit: Option<f64>,
    /// The share of the nodes in communities that are not significant.
    pub unexplained: f64,
    /// The share that are expected to be misplaced.
    pub doubt: f64,
    /// Whether the nodes of each community are alike but for their degrees.
    pub fits_model: bool,
    /// Whether there is a sign of communities that these do not show.
    pub misses_structure: bool,
    /// Whether the communities are the components, and none of those holds most nodes.
    pub is_scattered: bool,
}

/// What a seed says of a graph for which no labels save enough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spectrum {
    /// An eigenvalue stands above the noise, or no seed was made.
    Open,
    /// None does, but the block was too small to show faint communities.
    Blind,
    /// None does, though any communities that can be found would have shown.
    Empty,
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

impl Cycles {
    /// Whether the communities are too many for a seed, or so plain that one would add nothing.
    fn rule_out_seed(&self) -> bool {
        let excess = if self.mean_degree >= PLAIN_DEGREE {
            PLAIN_EXCESS
        } else {
            MOST_COMMUNITIES as f64
        };
        self.seen >= LEAST_CYCLES && self.seen > excess * self.by_chance
    }
}

impl Fit {
    /// The fit of `k` communities against which nothing is known.
    pub fn of(saving: Saving, k: usize) -> Self {
        Self {
            saving,
            k,
            finest_merit: None,
            unexplained: 0.0,
            doubt: 0.0,
            fits_model: true,
            misses_structure: false,
            is_scattered: false,
        }
    }

    fn is_significant(&self) -> bool {
        self.saving.best >= CLEAR_SAVING
    }

    /// Whether these labels are better than a random graph's best.
    fn stands_out(&self) -> bool {
        self.is_significant() || self.saving.evidence > 0.0 || self.is_scattered
    }

    /// Whether so many nodes lie in communities that mean nothing that a seed might see more.
    pub fn is_partial(&self) -> bool {
        self.unexplained > CLEAR_UNEXPLAINED
    }

    /// Whether the communities are significant, and so are most of them on their own.
    fn explains(&self) -> bool {
        self.is_significant() && !self.is_partial()
    }

    /// Whether these are good communities of a graph that is unlike a block model.
    pub fn is_beyond_model(&self) -> bool {
        self.explains() && !self.fits_model
    }
}

impl SeedEvidence {
    /// What it says of a graph for which no labels save enough.
    pub fn spectrum(&self) -> Spectrum {
        match (self.is_structured(), self.sees_enough()) {
            (true, _) => Spectrum::Open,
            (false, false) => Spectrum::Blind,
            (false, true) => Spectrum::Empty,
        }
    }

    fn sees_enough(&self) -> bool {
        sees_enough(self.share, self.mean_degree)
    }
    /// Whether an eigenvalue stands above the noise.
    pub fn is_structured(&self) -> bool {
        self.outliers > 0
    }

    /// Whether the graph is so small that trying both approaches takes no noticeable time.
    fn is_small(&self) -> bool {
        self.entries as f64 <= LEAST_ENTRIES
    }

    /// Whether the seed saw structure, or would have seen any that local moves could.
    fn is_conclusive(&self) -> bool {
        // A few very heavy edges leave the block of a weighted graph nearly empty.
        self.is_structured() || (self.sees_enough() && !self.weighted)
    }

    /// Whether this is a large graph of a few communities, all of which the seed saw.
    fn is_plain(&self, k: Option<usize>) -> bool {
        let saw_all = !self.saturated && k.is_none_or(|k| self.outliers < k);
        let saw_nothing_else = self.strays < MANY_STRAYS && !self.has_pockets;
        saw_all && saw_nothing_else && !self.is_small()
    }
}

/// Whether a block of this `share` of the columns shows any communities that local moves could find.
pub fn sees_enough(share: f64, mean_degree: f64) -> bool {
    share >= 1.0 || share * mean_degree.powi(2) >= CONCLUSIVE_BRANCHING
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::task::Objective;
    /// Four clear communities in a large graph.
    const FOUR: SeedEvidence = SeedEvidence {
        outliers: 3,
        saturated: false,
        strays: 0.0,
        has_pockets: false,
        share: 0.025,
        mean_degree: 40.0,
        entries: 40_000_000,
        weighted: false,
    };
    const SATURATED: SeedEvidence = SeedEvidence {
        outliers: 64,
        saturated: true,
        ..FOUR
    };
    const SMALL: SeedEvidence = SeedEvidence {
        entries: 1000,
        ..FOUR
    };
    const SCATTERED: SeedEvidence = SeedEvidence {
        strays: 0.1,
        ..FOUR
    };
    /// Nothing, in a block too small to prove it.
    const BLIND: SeedEvidence = SeedEvidence {
        outliers: 0,
        ..FOUR
    };
    /// Nothing, in the whole graph.
    const NOISE: SeedEvidence = SeedEvidence {
        share: 1.0,
        ..BLIND
    };
    const FITS: SweepEvidence = SweepEvidence {
        complete: true,
        overdispersed: false,
    };
    const MISFITS: SweepEvidence = SweepEvidence {
        overdispersed: true,
        ..FITS
    };

    fn options(k: Option<usize>, objective: Objective) -> Options {
        Options {
            k,
            objective,
            ..Options::default()
        }
    }

    fn saving(best: f64, planted: f64, evidence: f64) -> Saving {
        Saving {
            best,
            planted,
            evidence,
            certain: best,
            modularity: 0.3,
        }
    }

    #[test]
    fn options_that_a_seed_cannot_serve_go_to_the_multilevel_method() {
        for (k, objective, expected) in [
            (None, Objective::Sbm, Approach::Spectral),
            (Some(64), Objective::Sbm, Approach::Spectral),
            (Some(65), Objective::Sbm, Approach::Multilevel),
            (None, Objective::Modularity, Approach::Multilevel),
        ] {
            assert_eq!(
                first_approach(&options(k, objective), None),
                expected,
                "{k:?} {objective:?}"
            );
        }
    }

    #[test]
    fn only_a_great_and_certain_excess_of_cycles_skips_the_seed() {
        for (seen, by_chance, mean_degree, expected) in [
            (6500.0, 100.0, 5.0, Approach::Multilevel),
            (6400.0, 100.0, 5.0, Approach::Spectral),
            (1300.0, 100.0, 12.0, Approach::Multilevel),
            (1200.0, 100.0, 40.0, Approach::Spectral),
            (16.0, 0.01, 5.0, Approach::Multilevel),
            (15.0, 0.01, 5.0, Approach::Spectral),
            (0.0, 0.0, 5.0, Approach::Spectral),
        ] {
            let cycles = Cycles {
                seen,
                by_chance,
                mean_degree,
            };
            assert_eq!(
                first_approach(&Options::default(), Some(cycles)),
                expected,
                "{cycles:?}"
            );
        }
    }

    #[test]
    fn a_look_is_taken_only_if_the_choice_is_open_and_passes_are_to_spare() {
        for (k, objective, random_order, passes_left, expected) in [
            (None, Objective::Sbm, false, u32::MAX, true),
            (None, Objective::Sbm, true, 8, true),
            (None, Objective::Sbm, false, 8, false),
            (Some(4), Objective::Sbm, true, u32::MAX, true),
            (Some(65), Objective::Sbm, true, u32::MAX, false),
            (None, Objective::Modularity, true, u32::MAX, false),
        ] {
            let options = options(k, objective);
            assert_eq!(
                looks_first(&options, random_order, passes_left),
                expected,
                "{options:?}"
            );
        }
    }

    #[test]
    fn a_given_k_builds_on_the_graphs_own_communities_where_those_are_good() {
        for (k, modularity, unexplained, has_rival, expected) in [
            (20, 0.3, 0.0, false, Given::AsUntold),
            (20, 0.3, 0.0, true, Given::Adjusted),
            (20, 0.3, 0.5, false, Given::Afresh),
            (5, 0.7, 0.0, true, Given::Broad),
            (18, 0.7, 0.0, false, Given::Adjusted),
            (5, 0.3, 0.0, false, Given::Adjusted),
            (5, 0.7, 0.5, false, Given::Afresh),
            (30, 0.7, 0.0, false, Given::Adjusted),
        ] {
            let saving = Saving {
                modularity,
                ..saving(900.0, 900.0, 0.0)
            };
            let untold = Fit {
                unexplained,
                ..Fit::of(saving, 20)
            };
            assert_eq!(given(k, &untold, has_rival), expected, "{k} {untold:?}");
        }
    }

    #[test]
    fn only_the_communities_of_a_small_graph_are_refined() {
        for (entries, k, passes_left, expected) in [
            (1000, 2, 1, true),
            (1000, 1, 1, false),
            (1000, 2, 0, false),
            (1_000_000, 2, 1, false),
        ] {
            assert_eq!(refines_sweeps(entries, k, passes_left), expected);
        }
    }

    #[test]
    fn a_seed_is_patient_only_where_local_moves_are_of_no_use() {
        assert_eq!(first_patience(None, true), Patience::Hasty);
        assert_eq!(first_patience(None, false), Patience::Full);
        assert_eq!(first_patience(Some(8), true), Patience::Full);
        for (saved, unexplained, suffices, patience) in [
            (900.0, 0.1, true, Patience::PastPockets),
            (900.0, 0.5, false, Patience::PastPockets),
            (900.0, 0.9, false, Patience::ForParts),
            (-900.0, 0.1, false, Patience::ForParts),
        ] {
            let fit = Fit {
                unexplained,
                ..Fit::of(saving(saved, saved, 0.0), 100)
            };
            assert_eq!(multilevel_suffices(&fit, &Options::default()), suffices);
            assert_eq!(second_patience(&fit), patience);
        }
    }

    #[test]
    fn only_plain_seeds_get_beliefs_and_splits() {
        for (seed, k, forced, goal, splits) in [
            (FOUR, None, None, Goal::Beliefs, true),
            (FOUR, Some(6), None, Goal::Beliefs, true),
            (FOUR, Some(3), None, Goal::Labels, false),
            (SCATTERED, None, None, Goal::Labels, false),
            (SMALL, None, Some(2), Goal::Labels, false),
            (SMALL, Some(5), Some(5), Goal::Labels, false),
            (BLIND, None, None, Goal::Labels, true),
            (BLIND, Some(3), Some(3), Goal::Labels, true),
        ] {
            assert_eq!(
                sweep_plan(&seed, k),
                SweepPlan {
                    forced,
                    goal,
                    splits
                },
                "{seed:?} {k:?}"
            );
        }
    }

    #[test]
    fn sweeps_suffice_when_nothing_hints_at_more() {
        let incomplete = SweepEvidence {
            complete: false,
            ..FITS
        };
        let weighted_noise = SeedEvidence {
            weighted: true,
            ..NOISE
        };
        for (seed, sweeps, suffices, beliefs) in [
            (
                SeedEvidence {
                    has_pockets: true,
                    ..FOUR
                },
                FITS,
                false,
                true,
            ),
            (FOUR, FITS, true, true),
            (FOUR, MISFITS, false, false),
            (FOUR, incomplete, false, true),
            (SMALL, FITS, false, true),
            (SATURATED, FITS, false, true),
            (BLIND, FITS, false, true),
            (NOISE, MISFITS, true, false),
            (weighted_noise, FITS, false, true),
        ] {
            assert_eq!(
                sweeps_suffice(&seed, &sweeps, None),
                suffices,
                "{seed:?} {sweeps:?}"
            );
            assert_eq!(
                trusts_beliefs(&seed, &sweeps),
                beliefs,
                "{seed:?} {sweeps:?}"
            );
        }
    }

    #[test]
    fn a_rate_for_every_pair_counts_only_when_k_is_given() {
        let layered = saving(900.0, 100.0, 0.0);
        let assortative = saving(500.0, 500.0, 0.0);
        for (k, holder_k, expected) in [(None, 4, false), (Some(4), 4, true), (None, 1, true)] {
            let options = options(k, Objective::Sbm);
            let holder = Fit::of(assortative, holder_k);
            assert_eq!(replaces(&Fit::of(layered, 4), &holder, &options), expected);
        }
    }

    #[test]
    fn a_given_k_goes_to_real_divisions() {
        let even = Fit::of(saving(-9.0, -9.0, 0.0), 2);
        let lopsided = Fit::of(
            Saving {
                modularity: 0.01,
                ..saving(-3.0, -3.0, 0.0)
            },
            2,
        );
        let two = options(Some(2), Objective::Sbm);
        assert!(replaces(&even, &lopsided, &two) && !replaces(&lopsided, &even, &two));
        for (k, natural, count, expected) in [
            (2, 1, 1, 1),
            (3, 2, 5, 1),
            (2, 2, 5, 0),
            (9, 2, 5, 5),
            (1, 0, 5, 0),
        ] {
            assert_eq!(strays_apart(k, natural, count), expected);
        }
    }

    #[test]
    fn clear_takes_a_good_fit_and_none_an_empty_spectrum() {
        let good = Fit::of(saving(5.0, 5.0, 0.0), 2);
        let ordinary = Fit::of(saving(4.9, 4.9, -1.0), 2);
        let heavy_edges = Fit::of(
            Saving {
                certain: -1.0,
                ..good.saving
            },
            2,
        );
        let unexplained = Fit {
            unexplained: 0.3,
            ..good
        };
        for (fit, spectrum, expected, is_one) in [
            (good, Spectrum::Empty, Verdict::Clear, false),
            (heavy_edges, Spectrum::Empty, Verdict::Weak, false),
            (
                Fit { doubt: 0.2, ..good },
                Spectrum::Open,
                Verdict::Weak,
                false,
            ),
            (
                Fit {
                    misses_structure: true,
                    ..good
                },
                Spectrum::Open,
                Verdict::Weak,
                false,
            ),
            (unexplained, Spectrum::Open, Verdict::Weak, false),
            (
                Fit::of(saving(4.9, 4.9, 1.0), 2),
                Spectrum::Empty,
                Verdict::Weak,
                false,
            ),
            (
                Fit {
                    is_scattered: true,
                    ..ordinary
                },
                Spectrum::Empty,
                Verdict::Weak,
                false,
            ),
            (ordinary, Spectrum::Open, Verdict::Weak, false),
            (ordinary, Spectrum::Blind, Verdict::Weak, true),
            (ordinary, Spectrum::Empty, Verdict::None, true),
        ] {
            assert_eq!(verdict(&fit, spectrum), expected, "{fit:?} {spectrum:?}");
            assert_eq!(
                prints_one_community(&fit, spectrum, &Options::default()),
                is_one,
                "{fit:?} {spectrum:?}"
            );
        }
        for asked in [
            options(Some(2), Objective::Sbm),
            options(None, Objective::Modularity),
        ] {
            assert!(!prints_one_community(&ordinary, Spectrum::Empty, &asked));
        }
    }
}
