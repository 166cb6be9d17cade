//! Runs inside given communities.

use std::collections::{BTreeMap, BTreeSet};

use crate::planted::Planted;
use crate::support::{Folder, Labelling, cliques, rows};

const PARENTS: [&str; 3] = ["red", "green", "blue"];

/// Three communities of four, and `parents.tsv` with a word for each of the three.
fn nested() -> (Planted, Folder) {
    let affinity =
        |a: usize, b: usize| [1.0, 10.0, 150.0][usize::from(a / 4 == b / 4) + usize::from(a == b)];
    let planted = Planted::blocks(&[60; 12], 40, 1, affinity);
    let folder = planted.folder(None);
    let line = |(node, block): (usize, &usize)| format!("{node}\t{}\n", PARENTS[block / 4]);
    folder.write(
        "parents.tsv",
        planted
            .truth
            .iter()
            .enumerate()
            .map(line)
            .collect::<String>(),
    );
    (planted, folder)
}

#[test]
fn each_community_is_divided_on_its_own_under_every_objective() {
    let (planted, folder) = nested();
    for (options, k) in [
        ("", 12),
        ("--objective modularity", 12),
        ("--objective cpm --resolution 0.1", 12),
        ("--objective components", 3),
        ("-k 4 --runs 2", 12),
        (
            "--objective modularity --resolution 0.01 --max-size 70 --confidence",
            12,
        ),
    ] {
        let tables = "--levels levels.tsv --communities communities.tsv";
        let (report, errors) = folder.cluster(
            true,
            16,
            &format!("--within parents.tsv {tables} {options}"),
        );
        assert!(
            report["k"] == k && (k == 3 || errors == 0.0),
            "{options}: {} {errors}",
            report["k"]
        );
        // At the resolution 0.01 each subgraph is one community, which only the limit cuts.
        let is_cut_by_limit = options.contains("--max-size");
        assert!(is_cut_by_limit || report["verdict"] == "clear", "{options}");
        let levels = folder.text("levels.tsv");
        let mut parents = BTreeMap::new();
        for row in &rows(&levels)[1..] {
            assert_eq!(
                row[1],
                PARENTS[planted.truth[row[0].parse::<usize>().unwrap()] / 4]
            );
            assert_eq!(
                *parents.entry(row[2]).or_insert(row[1]),
                row[1],
                "{options}"
            );
        }
        assert!(
            rows(&folder.text("communities.tsv"))[1..]
                .iter()
                .all(|row| parents[row[0]] == row[1])
        );
    }
}

#[test]
fn one_community_is_divided_and_the_others_keep_their_labels() {
    let (planted, folder) = nested();
    let run = folder
        .run("g.bin --within parents.tsv --community green")
        .ok();
    let labels = Labelling::of(run.text());
    let found: BTreeSet<_> = planted
        .truth
        .iter()
        .enumerate()
        .map(|(node, &block)| (block, labels.of_node(node).unwrap()))
        .collect();
    let (divided, kept): (Vec<_>, Vec<_>) = found.into_iter().partition(|pair| pair.0 / 4 == 1);
    assert!(
        kept.len() == 8
            && kept
                .iter()
                .all(|&(block, label)| label == PARENTS[block / 4])
    );
    let new: BTreeSet<_> = divided.iter().map(|pair| pair.1).collect();
    assert!(
        divided.len() == 4 && new == ["0", "1", "2", "3"].into(),
        "{divided:?}"
    );
    folder
        .run("g.bin --within parents.tsv --community pink")
        .fails(2, "no node has the label");
    folder.run("g.bin --community red").fails(2, "--within");
    folder
        .run("g.bin --within parents.tsv -o parents.tsv")
        .fails(2, "also the input");
}

#[test]
fn a_subgraph_has_its_own_scale_and_a_node_outside_every_parent_gets_no_label() {
    // In the whole graph modularity would join the two triangles. Node 206 has no edge inside its parent.
    let folder = Folder::new();
    let parents: String = (20..207)
        .map(|node| format!("{node}\t{}\n", node / 200))
        .collect();
    folder
        .write(
            "g.txt",
            cliques(0, 10, 20) + &cliques(200, 2, 3) + "202 203\n206 0\n0 20\n",
        )
        .write("parents.tsv", parents);
    for options in [
        "",
        "--confidence --links links.tsv --plot page.html --report report.json",
    ] {
        let run = folder
            .run(&format!(
                "g.txt --objective modularity --within parents.tsv {options}"
            ))
            .ok();
        let labels = Labelling::of(run.text());
        assert_eq!(labels.sizes(), [vec![20; 9], vec![3, 3, 1]].concat());
        assert_eq!(labels.of_node(0), None);
    }
}

#[test]
fn many_parents_of_a_large_graph_are_divided_inside_the_budget() {
    let folder = Folder::with_graph("-n 200k -k 2000 --degree 10 --mixing 0.1");
    let truth = folder.text("truth.tsv");
    let line = |row: Vec<&str>| format!("{}\t{}\n", row[0], row[1].parse::<u32>().unwrap() / 10);
    folder.write(
        "parents.tsv",
        rows(&truth).into_iter().map(line).collect::<String>(),
    );
    let (report, errors) = folder.cluster(false, 9, "--within parents.tsv --objective modularity");
    assert!(errors < 0.005, "{} {errors}", report["k"]);
}
