//! The third column: how likely each label is to be right.

use std::collections::BTreeMap;

use crate::support::{Folder, Run, cliques, rows};

/// Checks that a run's confidence is within `tolerance` of its accuracy, on average over ten bins, and
/// that the report expects the errors that there are.
#[track_caller]
fn check_calibration(folder: &Folder, run: &Run, tolerance: f64) {
    let truth = folder.text("truth.tsv");
    let truth: BTreeMap<&str, &str> = rows(&truth).iter().map(|row| (row[0], row[1])).collect();
    let mut labels = rows(run.text());
    labels.retain(|row| row[1] != "-1");
    let mut overlaps = BTreeMap::new();
    for row in &labels {
        *overlaps.entry((row[1], truth[row[0]])).or_insert(0) += 1;
    }
    let mut pairs: Vec<_> = overlaps.into_iter().collect();
    pairs.sort_by_key(|&(_, count)| count);
    let classes: BTreeMap<&str, &str> = pairs.into_iter().map(|(pair, _)| pair).collect();
    let mut gaps = [0.0; 10];
    let mut doubt = 0.0;
    for row in &labels {
        let confidence: f64 = row[2].parse().unwrap();
        let is_right = classes[row[1]] == truth[row[0]];
        gaps[((confidence * 10.0) as usize).min(9)] += confidence - f64::from(is_right);
        doubt += (1.0 - confidence) / labels.len() as f64;
    }
    let error = gaps.iter().map(|gap| gap.abs()).sum::<f64>() / labels.len() as f64;
    assert!(
        error < tolerance && doubt > 0.01,
        "{error} with {doubt} expected"
    );
    let expected = folder.json("report.json")["expected_errors"]
        .as_f64()
        .unwrap();
    assert!((expected - doubt).abs() < 1e-3);
}

#[test]
fn confidence_is_calibrated_and_changes_no_label_however_the_graph_is_read() {
    for (model, options, tolerance) in [
        ("-n 60k -k 2 --degree 5 --ratio 4", "", 0.02),
        ("-n 30k -k 300 --degree 8 --mixing 0.4", "", 0.03),
        (
            "-n 60k -k 3 --degree 10 --ratio 6",
            "--objective modularity --resolution 0.8",
            0.03,
        ),
        ("-n 100k -k 2 --degree 20 --ratio 2.5", "--passes 1", 0.03),
        ("-n 100k -k 2 --degree 20 --ratio 2.5", "--online", 0.03),
    ] {
        let folder = Folder::with_graph(model);
        let arguments = format!("g.bin --budget 12MiB --report report.json {options}");
        let plain = folder.run(&arguments).ok();
        assert!(folder.json("report.json")["expected_errors"].is_null());
        let run = folder.run(&format!("{arguments} --confidence"));
        let run = run.says("of the labels to be wrong").within(12);
        let labels: Vec<_> = rows(run.text())
            .into_iter()
            .map(|row| row[..2].to_vec())
            .collect();
        assert!(labels == rows(plain.text()), "{options}");
        check_calibration(&folder, &run, tolerance);
    }
}

#[test]
fn a_node_between_two_communities_has_half_and_a_known_one_is_certain() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 2, 20) + "40 0\n40 20\n41 41\n");
    folder
        .run("g.txt --confidence --objective modularity -o labels.csv")
        .ok();
    let text = folder.text("labels.csv");
    assert!(text.starts_with("node,community,confidence\n") && text.ends_with("\n41,-1,0.0000\n"));
    let of = |text: &str, node: usize| -> f64 {
        let line = text.lines().nth(node + 1).unwrap();
        line.rsplit(',').next().unwrap().parse().unwrap()
    };
    assert!(
        of(&text, 5) == 1.0 && (0.4..0.6).contains(&of(&text, 40)),
        "{text}"
    );
    folder.write("known.tsv", "1\ta\n21\tb\n40\tb\n");
    folder
        .run("g.txt --confidence --known known.tsv -o labels.csv")
        .ok();
    assert_eq!(of(&folder.text("labels.csv"), 40), 1.0);
    folder.run("g.txt --start labels.csv").says("41 kept");
    folder
        .run("g.txt --confidence --online --method paper")
        .fails(2, "keeps none online");
}
