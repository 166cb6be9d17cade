//! The decisions of a run over a graph that can be replayed.
//!
//! Each is a pure function from evidence and limits to the next step. [`super::replay`] gathers the
//! evidence and does the work, and `plan` asks the same functions what a run would do.

use super::seed::LEAST_ENTRIES;
use super::sweeps::Goal;
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Options, Saving, Verdict};

/// A saving of this many nats makes the communities about 150 times likelier than none.
pub const CLEAR_SAVING: f64 = 5.0;
/// Small components become communities of their own once they hold this share of the nodes. A
/// rarer one joins the largest community, so that it does not change K.
pub const MANY_STRAYS: f64 = 0.03;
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

impl SeedEvidence {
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
        let branching = self.share * self.mean_degree.powi(2);
        let sees_enough = self.share >= 1.0 || branching >= CONCLUSIVE_BRANCHING;
        // A few very heavy edges leave the block of a weighted graph nearly empty.
        self.is_structured() || (sees_enough && !self.weighted)
    }

    /// Whether this is a large graph of a few communities, all of which the seed saw.
    fn is_plain(&self, k: Option<usize>) -> bool {
        let saw_all = !self.saturated && k.is_none_or(|k| self.outliers < k);
        saw_all && self.strays < MANY_STRAYS && !self.is_small()
    }
}

/// Whether to look at a graph before choosing an approach. The look is free of passes in a file
/// that has its columns in `random_order`.
pub fn looks_first(options: &Options, random_order: bool, passes_left: u32) -> bool {
    // The paper's bound leaves room only for a seed, and with K given a seed is often the better.
    let is_open = !options.needs_multilevel() && options.k.is_none() && options.h.is_none();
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

/// Whether the multilevel method, having come first and saved this much, leaves nothing to try.
pub fn multilevel_suffices(saving: &Saving) -> bool {
    saving.best >= CLEAR_SAVING
}

/// Whether a seed is grown. A saturated one is left to the multilevel method, if that can run.
pub fn grows(seed: &SeedEvidence, k: Option<usize>, multilevel_can_run: bool) -> bool {
    let hides_communities = seed.saturated && k.is_none();
    !(hides_communities && multilevel_can_run)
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

/// Whether the multilevel method also starts from the `k` communities that the sweeps found in a
/// graph of this many `entries`. Lone nodes seldom gather into the same ones.
pub fn refines_sweeps(entries: u64, k: usize, passes_left: u32) -> bool {
    entries as f64 <= LEAST_ENTRIES && k > 1 && passes_left > 0
}

/// Whether labels that save `challenger` replace those in `holder_k` communities that save `holder`.
pub fn replaces(challenger: &Saving, holder: &Saving, holder_k: usize, options: &Options) -> bool {
    holder_k < 2 || challenger.merit(options) > holder.merit(options)
}

/// The verdict on labels with this `saving`. `outliers` is what a seed showed, if one was made.
pub fn verdict(saving: &Saving, outliers: Option<usize>) -> Verdict {
    if saving.best >= CLEAR_SAVING {
        Verdict::Clear
    } else if outliers == Some(0) && saving.evidence <= 0.0 {
        Verdict::None
    } else {
        // Near the threshold, and in a tiny graph, true communities cost more nats than they save.
        Verdict::Weak
    }
}

/// Whether all nodes are printed as one community, whatever was found.
pub fn prints_one_community(verdict: Verdict, options: &Options) -> bool {
    let asks_for_communities = options.k.is_some() || options.needs_multilevel();
    verdict == Verdict::None && !asks_for_communities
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
            (Some(4), Objective::Sbm, true, u32::MAX, false),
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
    fn only_a_saturated_seed_with_a_way_out_is_not_grown() {
        for (seed, k, can_run, expected) in [
            (FOUR, None, true, true),
            (SATURATED, None, true, false),
            (SATURATED, None, false, true),
            (SATURATED, Some(8), true, true),
        ] {
            assert_eq!(
                grows(&seed, k, can_run),
                expected,
                "{seed:?} {k:?} {can_run}"
            );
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
            assert_eq!(
                replaces(&layered, &assortative, holder_k, &options),
                expected
            );
        }
    }

    #[test]
    fn none_takes_both_an_empty_spectrum_and_an_ordinary_partition() {
        for (best, evidence, outliers, expected) in [
            (5.0, 0.0, Some(0), Verdict::Clear),
            (4.9, -1.0, Some(1), Verdict::Weak),
            (4.9, 1.0, Some(0), Verdict::Weak),
            (4.9, -1.0, None, Verdict::Weak),
            (4.9, -1.0, Some(0), Verdict::None),
        ] {
            assert_eq!(verdict(&saving(best, best, evidence), outliers), expected);
        }
    }

    #[test]
    fn noise_is_one_community_unless_more_were_asked_for() {
        for (verdict, k, objective, expected) in [
            (Verdict::None, None, Objective::Sbm, true),
            (Verdict::Weak, None, Objective::Sbm, false),
            (Verdict::None, Some(2), Objective::Sbm, false),
            (Verdict::None, None, Objective::Modularity, false),
        ] {
            assert_eq!(
                prints_one_community(verdict, &options(k, objective)),
                expected
            );
        }
    }
}
