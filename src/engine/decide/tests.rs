//! Each decision, as a table of cases.

use super::*;
use crate::task::{Objective, Saving};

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
