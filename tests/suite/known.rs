//! Runs in which some nodes keep given labels.

use std::collections::BTreeMap;

use crate::planted::Planted;
use crate::support::{Folder, Labelling, cliques, edge_list, rows};

/// Writes `known.tsv` with the nodes of `truth.tsv` that pass the test, under words for their classes.
fn write_known(folder: &Folder, is_known: impl Fn(usize, usize) -> bool) -> String {
    let truth = folder.text("truth.tsv").replace(' ', "\t");
    let known = rows(&truth)
        .into_iter()
        .filter(|row| is_known(row[0].parse().unwrap(), row[1].parse().unwrap()));
    let lines: String = known
        .map(|row| format!("{}\tclass {}\n", row[0], row[1]))
        .collect();
    folder.write("known.tsv", &lines);
    lines
}

/// Runs with `known.tsv`, checks that its lines come back, and returns the share misplaced.
fn misplaced(folder: &Folder, mebibytes: u64, options: &str) -> f64 {
    let arguments =
        format!("g.bin --known known.tsv --budget {mebibytes}MiB --report report.json {options}");
    let run = folder.run(&arguments).ok().within(mebibytes);
    let labels: BTreeMap<&str, &str> = rows(run.text())
        .iter()
        .map(|row| (row[0], row[1]))
        .collect();
    for row in rows(&folder.text("known.tsv"))
        .iter()
        .filter(|row| labels.contains_key(row[0]))
    {
        assert_eq!(labels[row[0]], row[1]);
    }
    folder.score(&run.out, "misclassified")
}

#[test]
fn a_few_labels_show_communities_that_the_graph_alone_hides() {
    // The signal is 0.9, and at that no method beats chance unaided.
    let folder = Folder::with_graph("-n 60k -k 2 --degree 10 --ratio 1.857");
    assert!(folder.cluster(false, 32, "").1 > 0.45);
    write_known(&folder, |node, _| node % 20 == 0);
    for mebibytes in [8, 32] {
        assert!(misplaced(&folder, mebibytes, "") < 0.36);
        assert_eq!(folder.json("report.json")["verdict"], "weak");
    }
}

#[test]
fn communities_without_a_known_node_are_new_ones_unless_k_forbids_it() {
    let folder = Planted::new(&[900, 1000, 1100, 1200], 20, 12.0, 1).folder(None);
    write_known(&folder, |node, class| class < 2 && node % 300 == 0);
    for objective in ["", "--objective modularity"] {
        assert!(misplaced(&folder, 16, objective) < 0.01);
        let words = folder.json("report.json")["words"].clone();
        assert_eq!(words, serde_json::json!(["class 0", "class 1", "0", "1"]));
    }
    for k in [2, 3] {
        misplaced(&folder, 16, &format!("-k {k}"));
        assert_eq!(folder.json("report.json")["k"], k);
    }
    folder
        .run("g.bin --known known.tsv -k 1")
        .fails(2, "less than the 2 labels that are known");
}

#[test]
fn many_classes_share_out_the_communities_that_hold_several() {
    // Modularity puts about four of these in each of its communities.
    let folder = Planted::new(&[30; 2000], 12, 6000.0, 2).folder(None);
    write_known(&folder, |node, _| node % 10 == 0);
    let errors = misplaced(&folder, 12, "--objective modularity");
    assert!(errors < 0.05, "{errors}");
    assert_eq!(folder.json("report.json")["k"], 2000);
}

#[test]
fn a_known_label_stands_against_the_graph_and_without_an_edge() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 2, 30) + "0 30\n60 60\n");
    let lines = (0..59).map(|node| format!("{node}\t{}\n", if node < 29 { 7 } else { 3 }));
    folder.write("known.tsv", lines.collect::<String>() + "60\t12\n");
    let more = "--levels levels.tsv --communities c.tsv --report report.json";
    let run = folder.run(&format!("g.txt --known known.tsv {more}")).ok();
    let labels = rows(run.text());
    assert_eq!(
        [28, 29, 59, 60].map(|node| labels[node][1]),
        ["7", "3", "3", "12"]
    );
    assert!(folder.text("c.tsv").contains("\n12\t\t1\t0.0000\t0.0000\t"));
    for other in ["--start known.tsv", "--min-size 2"] {
        folder
            .run(&format!("g.txt --known known.tsv {other}"))
            .fails(2, "drop one of them");
    }
    let run = folder.run("g.txt --known known.tsv -o known.tsv");
    run.fails(2, "is also the input");
}

#[test]
fn a_file_that_could_be_misread_is_read_right_or_warned_of() {
    let folder = Folder::new();
    folder.write(
        "g.txt",
        cliques(0, 2, 6)
            .replace(' ', " n")
            .replace('\n', "\nn")
            .trim_end_matches('n')
            .replacen('0', "n0", 1),
    );
    folder.write("known.tsv", "n0\tsports\nn6\t3\nn7\t3\nn8\t3\n");
    assert!(
        folder
            .run("g.txt --known known.tsv")
            .ok()
            .text()
            .starts_with("n0\tsports\nn1\tsports\n")
    );
    for (lines, warning) in [
        ("n0 Mr Hi\nn6 Mr Bean\n", "line 1: only the first word"),
        ("n0\t-1\nn6\t1\n", "-1 means that a node has no label"),
    ] {
        folder.write("known.tsv", lines);
        folder.run("g.txt --known known.tsv -q").says(warning);
    }
}

#[test]
fn nodes_far_from_any_known_one_get_the_nearest_class() {
    let side = 150;
    let across = (0..side * side).filter(|node| node % side + 1 < side);
    let edges = across.map(|node| (node, node + 1));
    let edges = edges.chain((0..side * (side - 1)).map(|node| (node, node + side)));
    let folder = Folder::new();
    folder.write("g.txt", edge_list(&Vec::from_iter(edges)));
    folder.write("known.tsv", format!("0\ta\n{}\tb\n", side * side - 1));
    let run = folder.run("g.txt --known known.tsv -k 2").ok();
    let labels = Labelling::of(run.text());
    let nearest = |node: usize| {
        if node / side + node % side < side {
            "a"
        } else {
            "b"
        }
    };
    let right = (0..side * side).filter(|&node| labels.of_node(node) == Some(nearest(node)));
    let share = right.count() as f64 / (side * side) as f64;
    assert!(share > 0.8, "{share}");
}

#[test]
fn a_class_is_only_a_guess_in_a_component_without_a_known_node() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 3, 10) + "0 10\n");
    folder.write("known.tsv", "1\ta\n11\tb\n");
    let run = folder.run("g.txt --known known.tsv -k 2 --confidence").ok();
    let confidence = |node: usize| rows(run.text())[node][2].parse::<f64>().unwrap();
    assert!(confidence(5) > 0.9 && confidence(25) <= 0.5);
}
