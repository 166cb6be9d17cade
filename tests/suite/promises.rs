//! What the manual promises of a run that is told nothing, on graphs of many kinds.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Folder, Labelling, cliques, edge_list, repository};
use crate::wild::draw;

/// Clusters `g.txt`, and returns the labels as text, and the report.
fn cluster(folder: &Folder, options: &str) -> (String, Value) {
    let job = format!("g.txt --header no --budget 32MiB --report report.json {options}");
    let labels = folder.run(&job).ok().text().to_owned();
    (labels, folder.json("report.json"))
}

#[test]
fn communities_are_connected_and_attract_and_clear_ones_are_found_again() {
    let mut verdicts = Vec::new();
    for seed in 0..64 {
        let (about, edges) = draw(seed);
        let folder = Folder::new();
        folder.write("g.txt", edge_list(&edges));
        let (text, report) = cluster(&folder, "");
        let labels = Labelling::of(&text);
        assert_eq!(labels.pieces(&edges), labels.sizes().len(), "{about}");
        let modularity = report["modularity"].as_f64().unwrap();
        assert!(
            modularity > -1e-9 && report["repelling"] == false,
            "{about}"
        );

        let verdict = report["verdict"].as_str().unwrap().to_owned();
        if verdict == "clear" {
            folder.write("truth.tsv", cluster(&folder, "--seed 9").0);
            let ari = folder.score(text.as_bytes(), "ari");
            let agreement = report["agreement"].as_f64().unwrap_or(1.0);
            assert!(ari > 0.7 && agreement >= 0.85, "{about}: {ari} {agreement}");
        }
        if verdict == "none" {
            assert!(
                edges
                    .iter()
                    .all(|&(a, b)| labels.of_node(a) == labels.of_node(b))
            );
        }
        verdicts.push(verdict);
    }
    let clear = verdicts
        .iter()
        .filter(|verdict| *verdict == "clear")
        .count();
    assert!(
        clear >= 24 && BTreeSet::from_iter(&verdicts).len() > 1,
        "{verdicts:?}"
    );
}

#[test]
fn a_graph_without_structure_is_its_components_and_a_hint_names_modularity() {
    let folder = Folder::with_graph("-n 2000 -k 1 --p 0.006 --q 0.006");
    let noise = folder.run("export g.bin").ok().text().replace('\t', " ");
    folder.write("g.txt", noise + &cliques(5000, 2, 4));
    let (labels, report) = cluster(&folder, "");
    assert_eq!(Labelling::of(&labels).sizes(), [2000, 4, 4]);
    assert!(report["verdict"] == "none" && report["agreement"].as_f64().unwrap() < 0.5);
    let run = folder.run("g.txt").says("each component");
    run.says("hint    --objective modularity");
    let (_, report) = cluster(&folder, "--objective modularity");
    assert!(report["k"].as_u64().unwrap() > 5 && report["advice"] == Value::Array(vec![]));
}

#[test]
fn specks_that_runs_agree_on_are_no_structure() {
    for seed in 1..4 {
        let model = format!("-n 3000 -k 1 --degree 8 --power-law 2.3 --mixing 0 --seed {seed}");
        let (report, _) = Folder::with_graph(&model).cluster(false, 64, "");
        assert_eq!(report["verdict"], "none", "{seed}");
    }
}

#[test]
fn a_tree_saves_nothing_but_is_divided_where_runs_agree() {
    let folder = Folder::new();
    let edges: Vec<_> = (1..3000).map(|node| (node, (node - 1) / 7)).collect();
    folder.write("g.txt", edge_list(&edges));
    let (_, report) = cluster(&folder, "");
    assert!(report["verdict"] != "none" && report["modularity"].as_f64().unwrap() > 0.8);
}

#[test]
fn the_two_sides_of_a_bipartite_graph_are_never_the_answer() {
    for (left, right) in [(3, 40), (30, 30), (700, 700)] {
        let edges: Vec<_> = (0..left * right)
            .map(|at| (at % left, left + at / left))
            .collect();
        let folder = Folder::new();
        folder.write("g.txt", edge_list(&edges));
        assert_eq!(
            Labelling::of(&cluster(&folder, "").0).sizes(),
            [left + right]
        );
    }
}

#[test]
fn every_small_component_is_a_community_however_many_there_are() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 70_000, 3));
    let (labels, report) = cluster(&folder, "");
    assert_eq!(Labelling::of(&labels).sizes(), [3; 70_000]);
    assert_eq!(report["verdict"], "clear");
}

#[test]
fn small_graphs_with_stars_pairs_and_limits_get_their_plain_answer() {
    let cases = repository("tests/cases");
    for (case, expected) in [
        ("joined-stars.tsv", &[21, 21][..]),
        ("joined-stars.tsv -k 2", &[21, 21]),
        ("star-and-pairs.tsv", &[501, 2, 2, 2, 2, 2]),
        ("four-blocks.tsv --min-size 21", &[40, 40]),
        ("light-bridge.tsv --weight 3 --min-size 4", &[6]),
        (
            "lone-known.tsv --known lone-known.labels -k 1 --levels /dev/null",
            &[13],
        ),
    ] {
        let script = format!("cd '{}'; exec $B {case}", cases.display());
        let run = Folder::new().shell(&script, Vec::new()).ok();
        assert_eq!(Labelling::of(run.text()).sizes(), expected, "{case}");
    }
    let run = Folder::new().pipe(cliques(0, 1, 150) + &cliques(150, 2, 2), "");
    assert_eq!(Labelling::of(run.ok().text()).sizes(), [150, 2, 2]);
}
