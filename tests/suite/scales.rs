//! Many communities, uneven ones, and the levels above them.

use serde_json::Value;

use crate::planted::Planted;
use crate::support::{Folder, rows};

fn counts(report: &Value) -> Vec<u64> {
    let levels = report["levels"].as_array().unwrap();
    levels
        .iter()
        .map(|level| level["k"].as_u64().unwrap())
        .collect()
}

/// Checks that each level of `g.bin` has its K and nests in the one before, and that the one that is
/// printed is the report's.
fn check_levels(folder: &Folder, report: &Value) {
    let mut above: Vec<usize> = Vec::new();
    for (level, k) in counts(report).into_iter().enumerate() {
        let run = folder
            .run(&format!("g.bin --budget 64MiB --level {level}"))
            .ok();
        let labels: Vec<usize> = rows(run.text())
            .iter()
            .map(|row| row[1].parse().unwrap())
            .collect();
        let mut parents = vec![None; k as usize];
        for (at, &label) in labels.iter().enumerate() {
            let parent = above.get(at).copied().unwrap_or(0);
            assert_eq!(*parents[label].get_or_insert(parent), parent);
        }
        assert!(parents.iter().all(Option::is_some));
        let is_printed = folder.run("g.bin --budget 64MiB -q").ok().out == run.out;
        assert_eq!(is_printed, report["level"] == level);
        above = labels;
    }
}

#[test]
fn nested_communities_are_printed_at_their_finest() {
    for (outer, inner, size, outer_ratio, inner_ratio) in
        [(3, 3, 2000, 8.0, 60.0), (10, 10, 100, 20.0, 400.0)]
    {
        let affinity = |a: usize, b: usize| match (a == b, a / inner == b / inner) {
            (true, _) => inner_ratio,
            (false, true) => outer_ratio,
            _ => 1.0,
        };
        let folder = Planted::blocks(&vec![size; outer * inner], 24, 1, affinity).folder(None);
        let (report, errors) = folder.cluster(false, 64, "");
        assert_eq!(counts(&report), [outer as u64, (outer * inner) as u64]);
        assert!(report["level"] == 1 && errors < 0.005, "{errors}");
        check_levels(&folder, &report);
        folder
            .run("g.bin")
            .says(&format!("levels  {outer} / {} (printed)", outer * inner));
        folder.run("g.bin --level 2").fails(2, "the finest is 1");
    }
}

#[test]
fn neighbourhoods_of_a_geometry_are_not_printed_as_its_communities() {
    // Each community is a ring in which nodes are joined to those near them, and at random.
    let size = 1500;
    let mut graph = Planted::new(&[size; 6], 4, 100.0, 1);
    for node in 0..graph.truth.len() {
        let near = |step: usize| (node, node - node % size + (node + step) % size);
        graph.edges.extend((1..=6).map(near));
    }
    let folder = graph.folder(None);
    let (report, errors) = folder.cluster(false, 64, "");
    assert!(
        report["k"] == 6 && errors < 0.01,
        "{errors} {:?}",
        counts(&report)
    );
    assert!(counts(&report).pop().unwrap() > 100);
    check_levels(&folder, &report);
}

#[test]
fn small_communities_stay_apart_beside_large_ones() {
    let sizes = [vec![4000; 4], vec![400; 40], vec![25; 200]].concat();
    let nodes = sizes.iter().sum::<usize>() as f64;
    // Every node has about two thirds of its edges inside.
    let affinity = |a: usize, b: usize| {
        if a == b {
            2.0 * nodes / sizes[a] as f64
        } else {
            1.0
        }
    };
    let (report, errors) = Planted::blocks(&sizes, 18, 1, affinity)
        .folder(None)
        .cluster(false, 64, "");
    assert!(
        report["k"] == 244 && errors < 0.003,
        "{errors}, K = {}",
        report["k"]
    );
}

#[test]
fn more_faint_communities_than_a_seed_holds_are_found_by_splitting() {
    let folder = Folder::with_graph("-n 40k -k 80 --degree 24 --ratio 34");
    for options in ["", "-k 80"] {
        let (report, errors) = folder.cluster(false, 64, options);
        assert!(
            report["k"] == 80 && errors < 0.04,
            "{options}: {errors}, K = {}",
            report["k"]
        );
    }
    assert_eq!(folder.cluster(true, 12, "--passes 1").0["verdict"], "weak");
}
