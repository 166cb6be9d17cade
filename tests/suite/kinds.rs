//! Graphs that break the plain block model, and the verdict on them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::planted::Planted;
use crate::support::{Folder, Labelling, cliques};
use crate::weights::noise;

/// A budget in which a piped graph of some hundred thousand edges is not held, but gets one pass.
const ONE_PASS_BUDGET: u64 = 12;

fn sizes(report: &Value) -> Vec<u64> {
    let communities = report["communities"].as_array().unwrap();
    communities
        .iter()
        .map(|community| community["size"].as_u64().unwrap())
        .collect()
}

#[test]
fn hubs_and_cliques_blind_no_seed() {
    let plain = || Planted::new(&[25_000; 2], 24, 4.0, 1);
    for (name, graph) in [
        ("hubs", plain().with_hubs(4, 20_000)),
        ("cliques", plain().with_cliques(500, 12)),
    ] {
        let folder = graph.folder(None);
        for (piped, budget, options, most) in [
            (false, 64, "", 0.006),
            (true, ONE_PASS_BUDGET, "--passes 1", 0.02),
            (false, 32, "--online", 0.06),
        ] {
            let (report, errors) = folder.cluster(piped, budget, options);
            assert!(
                sizes(&report).iter().skip(2).sum::<u64>() < 100 && errors < most,
                "{name} {piped} {options}: {errors}, K = {}",
                report["k"]
            );
        }
    }
}

#[test]
fn cliques_in_clear_communities_are_a_finer_level_and_small_communities_are_not() {
    let graph = Planted::new(&[2000; 8], 20, 60.0, 1).with_cliques(100, 20);
    let (report, errors) = graph.folder(None).cluster(false, 64, "");
    assert!(
        report["k"] == 8 && errors < 0.002,
        "{errors}, K = {}",
        report["k"]
    );
    assert!(report["levels"][1]["k"].as_u64().unwrap() > 50 && report["level"] == 0);

    let sizes = [[4000; 4], [30; 4]].concat();
    let affinity = |a: usize, b: usize| match (a == b, a < 4) {
        (true, true) => 20.0,
        (true, false) => 3000.0,
        _ => 1.0,
    };
    let (report, errors) = Planted::blocks(&sizes, 20, 1, affinity)
        .folder(None)
        .cluster(false, 64, "");
    assert!(
        report["k"] == 8 && errors < 0.001,
        "{errors}, K = {}",
        report["k"]
    );
}

#[test]
fn cliques_that_hide_faint_communities_are_not_called_clear() {
    let graph = Planted::new(&[3000; 2], 24, 2.0, 1).with_cliques(60, 14);
    let (report, errors) = graph.folder(None).cluster(false, 64, "");
    assert!(
        errors < 0.2 || report["verdict"] == "weak",
        "{errors}, K = {}",
        report["k"]
    );
}

#[test]
fn the_noise_around_cliques_is_not_shared_out_among_them() {
    let graph = Planted::new(&[2000], 10, 1.0, 1).with_cliques(20, 15);
    let (report, _) = graph.folder(None).cluster(false, 64, "");
    assert!(sizes(&report)[0] > 1600, "{:?}", sizes(&report));
}

#[test]
fn a_given_k_does_not_make_faint_labels_clear() {
    let folder = Planted::new(&[300; 70], 14, 34.0, 1).folder(None);
    let (report, errors) = folder.cluster(false, 64, "-k 70");
    assert!(errors > 0.1 && report["verdict"] == "weak", "{errors}");
}

#[test]
fn a_community_of_a_bipartite_graph_has_both_sides() {
    let sizes = [[12_000; 3], [4000; 3]].concat();
    let affinity = |a: usize, b: usize| match (a / 3 == b / 3, a % 3 == b % 3) {
        (true, _) => 0.0,
        (false, true) => 8.0,
        (false, false) => 1.0,
    };
    let mut graph = Planted::blocks(&sizes, 24, 1, affinity);
    graph.truth.iter_mut().for_each(|block| *block %= 3);
    let folder = graph.folder(None);
    for (piped, budget, options) in [
        (false, 64, ""),
        (false, 64, "-k 3"),
        (true, ONE_PASS_BUDGET, ""),
    ] {
        let (report, errors) = folder.cluster(piped, budget, options);
        assert!(
            report["k"] == 3 && errors < 0.01,
            "{piped} {options}: {errors}, K = {}",
            report["k"]
        );
        assert_eq!(report["repelling"], false);
    }
}

#[test]
fn groups_that_repel_are_found_and_called_so() {
    let folder = Planted::new(&[5000; 4], 30, 0.1, 1).folder(None);
    let (report, errors) = folder.cluster(false, 64, "");
    assert!(
        report["k"] == 4 && report["repelling"] == true && errors < 0.01,
        "{errors} {report}"
    );
    folder.run("g.bin").says("repel");
}

#[test]
fn a_faint_structure_just_above_the_threshold_is_found_and_called_weak() {
    let (report, errors) = Planted::new(&[30_000; 2], 10, 2.2, 1)
        .folder(None)
        .cluster(false, 64, "");
    assert!(
        report["k"] == 2 && report["verdict"] == "weak" && errors < 0.3,
        "{errors} {report}"
    );
}

#[test]
fn a_seed_that_shows_only_some_of_many_faint_communities_is_not_clear() {
    for model in ["--degree 16 --mixing 0.66", "--degree 10 --mixing 0.58"] {
        let folder = Folder::with_graph(&format!("-n 6000 -k 40 {model}"));
        let (report, errors) = folder.cluster(false, 64, "");
        assert!(errors < 0.15 || report["verdict"] == "weak", "{report}");
    }
}

#[test]
fn a_separate_clique_is_a_community_beside_a_graph_of_any_size() {
    for size in [1000, 30_000] {
        let folder = Planted::new(&[size; 2], 22, 20.0, 1)
            .with_component(20)
            .folder(None);
        for options in ["", "-k 3"] {
            let (report, errors) = folder.cluster(false, 64, options);
            assert!(
                sizes(&report)[2..] == [20] && errors < 0.001,
                "{size} {options}: {errors} {report}"
            );
        }
        assert!(folder.cluster(false, 64, "-k 2").1 < 0.011);
    }
}

#[test]
fn a_given_k_follows_components_and_real_divisions() {
    for (edges, options, expected) in [
        (cliques(0, 1, 10) + &cliques(10, 1, 3), "-k 2", vec![10, 3]),
        (
            cliques(0, 1, 200) + &cliques(200, 1, 8),
            "-k 2",
            vec![200, 8],
        ),
        (
            cliques(0, 1, 500) + &cliques(500, 1, 10),
            "-k 2",
            vec![500, 10],
        ),
        (cliques(0, 2, 3) + "2 3\n", "-k 2", vec![3, 3]),
        (cliques(0, 50, 2), "", vec![2; 50]),
    ] {
        let folder = Folder::new();
        folder
            .pipe(edges, &format!("--report report.json {options}"))
            .ok();
        assert_eq!(sizes(&folder.json("report.json")), expected);
    }
}

#[test]
fn a_given_k_above_the_graphs_own_is_not_filled_with_lone_nodes() {
    let folder = Folder::with_graph("-n 4000 -k 8 --degree 12 --mixing 0.2");
    for objective in ["", "--objective modularity"] {
        let run = folder.run(&format!("g.bin -k 16 {objective}")).ok();
        let sizes = Labelling::of(run.text()).sizes();
        assert!(sizes.len() == 16 && sizes[15] >= 10, "{sizes:?}");
    }
}

#[test]
fn a_given_k_keeps_a_large_group_of_communities_whole() {
    let group = |community: usize| (community / 20).saturating_sub(2);
    let affinity = |a: usize, b: usize| match (a == b, group(a) == group(b)) {
        (true, _) => 4000.0,
        (false, true) => 20.0,
        (false, false) => 1.0,
    };
    let mut graph = Planted::blocks(&[100; 100], 20, 1, affinity);
    graph
        .truth
        .iter_mut()
        .for_each(|block| *block = group(*block));
    let (report, errors) = graph.folder(None).cluster(false, 64, "-k 3");
    assert!(errors < 0.01, "{errors} {:?}", sizes(&report));
}

#[test]
fn a_given_k_cuts_a_chain_of_communities_where_it_is_narrowest() {
    // Two chains of 12 and 20 communities, which touch in their middles.
    let affinity = |a: usize, b: usize| match (a.abs_diff(b), (a < 12) == (b < 12)) {
        (0, _) => 1000.0,
        (1, true) => 100.0,
        _ if (a.min(b), a.max(b)) == (6, 22) => 10.0,
        _ => 0.0,
    };
    let mut graph = Planted::blocks(&[100; 32], 12, 1, affinity);
    graph
        .truth
        .iter_mut()
        .for_each(|block| *block = usize::from(*block >= 12));
    let (report, errors) = graph.folder(None).cluster(false, 64, "-k 2");
    assert!(errors < 0.01, "{errors} {:?}", sizes(&report));
}

#[test]
fn a_complete_graph_is_divided_by_its_weights() {
    let mut graph = Planted::new(&[30; 4], 0, 1.0, 1);
    graph.edges = (0..120).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    let jitter = |a: usize, b: usize| (a * 31 + b * b * 17) as f64 % 11.0 / 100.0;
    let weight = |a: usize, b: usize| jitter(a, b) + if a / 30 == b / 30 { 0.8 } else { 0.6 };
    for options in ["", "-k 4"] {
        let (report, errors) = graph.folder(Some(&weight)).cluster(false, 16, options);
        assert!(
            errors == 0.0 && report["verdict"] == "clear",
            "{options}: {report}"
        );
    }
    let (report, _) = graph
        .folder(Some(&|a, b| 0.6 + jitter(a * b % 97, a + b)))
        .cluster(false, 16, "");
    assert_ne!(report["verdict"], "clear");
}

#[test]
fn one_pass_finds_a_community_that_no_block_shows() {
    let folder = Folder::with_graph("-n 150k --degree 40 --ratio 5 --sizes 0.6,0.3,0.1");
    for options in ["", "-k 3"] {
        let (report, errors) = folder.cluster(true, 14, options);
        assert!(
            report["k"] == 3 && errors < 0.01,
            "{options}: {errors} {report}"
        );
        assert_eq!(report["node_state"], "8-bit counters");
    }
}

#[test]
fn one_pass_counts_even_degrees_as_evidence() {
    let folder = Folder::with_graph("-n 400k --degree 14 --ratio 9 --sizes 0.6,0.4");
    let (_, floor) = folder.cluster(false, 64, "");
    let (report, errors) = folder.cluster(true, 16, "--passes 1");
    assert_eq!(report["node_state"], "8-bit counters");
    assert!(errors < 1.4 * floor, "{errors} beside {floor}");
}

#[test]
fn one_community_is_never_clear_and_a_blind_seed_proves_nothing() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 20 --ratio 9");
    for (piped, budget) in [(false, 32), (true, 10)] {
        assert_eq!(folder.cluster(piped, budget, "-k 1").0["verdict"], "weak");
    }
    let faint = Folder::with_graph("-n 200k -k 2 --degree 20 --ratio 1.8");
    let (report, _) = faint.cluster(true, 9, "");
    assert!(report["k"] == 1 && report["verdict"] == "weak", "{report}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        max_shrink_iters: 8,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_planted_graph_is_solved_or_not_called_clear(
        sizes in prop::collection::vec(300..4000usize, 1..7),
        degree in 6..30usize,
        ratio in 1.0..16.0,
        hubs in 0..4usize,
        cliques in 0..40usize,
        components in prop::collection::vec(4..30usize, 0..3),
        heaviest in prop::option::of(2..30usize),
        seed: u64,
    ) {
        let nodes: usize = sizes.iter().sum();
        let cliques = cliques.min(nodes / 100);
        let graph = Planted::new(&sizes, degree, ratio, seed).with_hubs(hubs, nodes / 4).with_cliques(cliques, 10);
        let graph = components.into_iter().fold(graph, Planted::with_component);
        let weight = |a, b| 1.0 + (noise(a, b) * heaviest.unwrap_or(1) as f64).floor();
        let folder = graph.folder(heaviest.map(|_| &weight as _));
        let (report, errors) = folder.cluster(false, 32, "");
        // A clique that lies across the planted communities may be printed as a community of its own.
        let most = 0.2 + (10 * cliques) as f64 / nodes as f64;
        let is_undivided = self::sizes(&report).get(1).is_none_or(|&size| size < 100);
        prop_assert!(errors < most || is_undivided || report["verdict"] != "clear", "{errors}, K = {}", report["k"]);
    }
}
