//! Runs that begin from yesterday's labels.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use serde_json::Value;

use crate::planted::Planted;
use crate::support::{Folder, cliques, edge_list, rows};

const OBJECTIVES: [&str; 2] = ["", "--objective modularity"];

/// Writes `start.tsv`, which gives each node a function of its number and its true community.
fn write_start(folder: &Folder, truth: &[usize], label: impl Fn(usize, usize) -> Option<usize>) {
    let line = |(node, &class)| label(node, class).map(|label| format!("{node}\t{label}\n"));
    let lines: String = truth.iter().enumerate().filter_map(line).collect();
    folder.write("start.tsv", lines);
}

/// Starts from `start.tsv`, checks the labels against the truth, and returns the report's changes.
fn resume(folder: &Folder, mebibytes: u64, options: &str) -> Value {
    let (report, errors) =
        folder.cluster(false, mebibytes, &format!("--start start.tsv {options}"));
    assert!(errors < 0.01, "{options}: {errors}");
    assert_eq!(report["verdict"], "clear");
    report["changes"].clone()
}

fn counts(changes: &Value) -> [u64; 5] {
    ["kept", "split", "merged", "appeared", "vanished"].map(|name| changes[name].as_u64().unwrap())
}

#[test]
fn communities_that_split_merge_appear_and_vanish_are_followed_and_counted() {
    let planted = Planted::new(&[1500, 900, 1200, 1000, 1000, 1100, 800, 1300], 24, 25.0, 1);
    let folder = planted.folder(None);
    type Yesterday = fn(usize, usize) -> Option<usize>;
    let cases: [(Yesterday, _); 5] = [
        (|_, class| Some(class), [8, 0, 0, 0, 0]),
        (|_, class| Some(class.max(1)), [7, 1, 0, 0, 0]),
        (
            |node, class| {
                Some(if class == 2 && node % 3 == 0 {
                    9
                } else {
                    class
                })
            },
            [8, 0, 1, 0, 0],
        ),
        (|_, class| (class != 6).then_some(class), [7, 0, 0, 1, 0]),
        (
            |node, class| Some(if class == 6 { node % 6 } else { class }),
            [7, 0, 0, 1, 0],
        ),
    ];
    for (yesterday, expected) in cases {
        write_start(&folder, &planted.truth, yesterday);
        for objective in OBJECTIVES {
            assert_eq!(
                counts(&resume(&folder, 16, objective)),
                expected,
                "{objective}"
            );
        }
    }
}

#[test]
fn a_community_keeps_its_number_and_a_new_one_gets_the_next() {
    let planted = Planted::new(&[1000, 2000, 1500, 500], 24, 25.0, 2);
    let folder = planted.folder(None);
    write_start(&folder, &planted.truth, |_, class| {
        Some([700, 5, 41, 41][class])
    });
    folder.write("start.tsv", folder.text("start.tsv") + "left\t9\n");
    let run = folder.run("g.bin --start start.tsv --report report.json --levels levels.csv");
    let run = run.says("1 of its nodes, such as `left`, are not in the graph");
    let run = run.says("communities: 3 kept, 1 split off, 0 merged, 0 appeared, 1 vanished");
    let labels = rows(run.text());
    let wrong =
        |&(node, class): &(usize, &usize)| labels[node][1] != ["700", "5", "41", "701"][*class];
    assert!(planted.truth.iter().enumerate().filter(wrong).count() < 50);
    let report = folder.json("report.json");
    let listed = report["communities"].as_array().unwrap().iter();
    let numbers: Vec<&Value> = listed.map(|community| &community["number"]).collect();
    assert_eq!(numbers, [5, 41, 700, 701]);
    assert_eq!(report["changes"]["gone_nodes"], 1);
    assert!(
        folder
            .text("levels.csv")
            .lines()
            .nth(1)
            .unwrap()
            .ends_with(",700")
    );
}

#[test]
fn many_communities_are_resumed_in_any_budget_and_on_any_threads() {
    let planted = Planted::new(&[2500; 100], 12, 900.0, 3);
    let folder = planted.folder(None);
    write_start(&folder, &planted.truth, |node, class| {
        (node % 50 != 0).then_some(class.max(1))
    });
    for mebibytes in [7, 32] {
        let changes = resume(&folder, mebibytes, "");
        assert_eq!(counts(&changes), [99, 1, 0, 0, 0], "{mebibytes} MiB");
        assert_eq!(changes["new_nodes"], 5000);
    }
    let labels = |threads| {
        folder.run(&format!(
            "g.bin --start start.tsv --budget 32MiB --threads {threads}"
        ))
    };
    assert_eq!(labels(1).ok().out, labels(3).ok().out);
}

#[test]
fn a_useless_start_costs_no_accuracy() {
    let planted = Planted::new(&[400; 20], 20, 40.0, 4);
    let folder = planted.folder(None);
    let starts: [fn(usize, usize) -> Option<usize>; 4] = [
        |_, _| Some(0),
        |node, _| Some(node),
        |node, _| Some(node % 7),
        |node, _| (node == 3).then_some(0),
    ];
    for start in starts {
        write_start(&folder, &planted.truth, start);
        for objective in OBJECTIVES {
            resume(&folder, 32, objective);
        }
    }
}

#[test]
fn faint_labels_stay_as_good_and_nearly_as_they_were() {
    let folder = Folder::with_graph("-n 40k -k 2 --degree 8 --ratio 4");
    let (_, cold) = folder.cluster(false, 32, "");
    folder.run("g.bin --budget 32MiB -o start.parquet").ok();
    let (report, warm) = folder.cluster(false, 32, "--start start.parquet");
    assert!(warm < cold + 0.002, "{warm} after {cold}");
    assert!(report["changes"]["moved_nodes"].as_u64().unwrap() < 400);
}

#[test]
fn a_fine_level_of_points_in_a_plane_stays_as_it_is_on_the_same_graph() {
    let mut random = SplitMix64::seed_from_u64(1);
    let points = Vec::from_iter((0..2000).map(|_| random.random::<[f64; 2]>()));
    let is_near = |&(a, b): &(usize, usize)| {
        (points[a][0] - points[b][0]).hypot(points[a][1] - points[b][1]) < 0.042
    };
    let pairs = (0..points.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let folder = Folder::new();
    folder.write("g.txt", edge_list(&Vec::from_iter(pairs.filter(is_near))));
    folder.run("g.txt --level finest -o start.tsv").ok();
    folder
        .run("g.txt --start start.tsv --report report.json")
        .ok();
    let changes = &folder.json("report.json")["changes"];
    assert!(changes["moved_nodes"].as_u64().unwrap() < 20, "{changes}");
}

#[test]
fn names_and_words_come_back_from_a_csv_in_any_order() {
    let folder = Folder::new();
    let named = |line: &str| {
        let (a, b) = line.split_once(' ').unwrap();
        format!("=n{a}\t=n{b}\n")
    };
    let edges = cliques(0, 3, 8) + "0 8\n8 16\n";
    folder.write("g.tsv", edges.lines().map(named).collect::<String>());
    let word = |node: usize| ["+plus", "minus", ""][node / 8];
    let lines = (0..24)
        .rev()
        .map(|node| format!("=n{node},{}\n", word(node)));
    folder.write(
        "start.csv",
        format!("id,group\n{}", lines.collect::<String>()),
    );
    folder.run("g.tsv --start start.csv -o today.csv").ok();
    let run = folder
        .run("g.tsv --start today.csv")
        .says("24 kept, 0 moved, 0 new");
    let labels: BTreeMap<&str, &str> = rows(run.text())
        .iter()
        .map(|row| (row[0], row[1]))
        .collect();
    assert_eq!(
        ["=n1", "=n9", "=n17"].map(|node| labels[node]),
        ["+plus", "minus", "0"]
    );
}

#[test]
fn a_start_that_cannot_be_used_is_refused_with_its_mend() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 2, 5));
    for (start, trouble) in [
        (
            "a\t0\nb\t1\n",
            "start.tsv: none of its nodes, such as `a`, is in the graph",
        ),
        ("1\t0\n2\t0\n1\t1\n", "node `1` has two different labels"),
        ("1\t-1\n2\t-1\n", "no node has a label"),
        ("0\n1\n1\n", "one label a line"),
    ] {
        folder.write("start.tsv", start);
        folder
            .run("g.txt --start start.tsv -o out.tsv")
            .fails(1, trouble);
    }
    folder
        .run("g.txt --start missing.tsv")
        .fails(1, "cannot read missing.tsv");
    folder
        .run("g.txt --start start.tsv --online")
        .fails(2, "--start needs several passes");
    folder
        .run("g.txt --start start.tsv --level 0")
        .fails(2, "--level cannot choose");
    assert_eq!(folder.listing(), ["g.txt", "start.tsv"]);
}

#[test]
fn a_few_large_communities_are_followed_by_a_seed() {
    let planted = Planted::new(&[20_000, 25_000, 30_000], 30, 8.0, 5);
    let folder = planted.folder(None);
    write_start(&folder, &planted.truth, |_, class| Some(9 - class.max(1)));
    assert_eq!(counts(&resume(&folder, 32, "")), [2, 1, 0, 0, 0]);
    assert_eq!(folder.json("report.json")["method"], "spectral");
    write_start(&folder, &planted.truth, |node, class| {
        Some(if node < 8000 { 7 } else { class })
    });
    assert_eq!(counts(&resume(&folder, 32, "")), [3, 0, 1, 0, 0]);
    assert_eq!(folder.json("report.json")["method"], "spectral");
}

#[test]
fn rounds_from_a_start_stop_once_they_gain_nothing() {
    let folder = Folder::with_graph("-n 100k -k 300 --degree 12 --mixing 0.2");
    for objective in ["sbm", "modularity"] {
        let options = format!("--objective {objective} --rounds 1000");
        folder.run(&format!("g.bin {options} -o start.tsv")).ok();
        resume(&folder, 8, &options);
        let passes = folder.json("report.json")["passes"].as_u64().unwrap();
        assert!(passes < 200, "{objective}: {passes} passes");
    }
}

#[test]
fn a_file_of_levels_keeps_its_numbers_at_every_level() {
    let affinity =
        |a: usize, b: usize| [1.0, 8.0, 60.0][usize::from(a / 4 == b / 4) + usize::from(a == b)];
    let folder = Planted::blocks(&[400; 16], 24, 1, affinity).folder(None);
    folder.run("g.bin --levels first.tsv -o labels.tsv").ok();
    // Numbers that no run would give by size.
    let first = folder.text("first.tsv");
    let renamed = |row: &Vec<&str>| format!("{}\t7{}\t9{}\n", row[0], row[1], row[2]);
    let start = format!(
        "node\tlevel_0\tlevel_1\n{}",
        rows(&first)[1..].iter().map(renamed).collect::<String>()
    );
    assert_eq!(rows(&first)[0].len(), 3);
    let added: String = (0..700)
        .map(|at| format!("{} {}\n", at * 9, at * 7919 % 6410))
        .collect();
    folder.write("added.txt", added);
    folder
        .run("import g.bin added.txt --header no -o next.bin")
        .ok();
    for (options, printed) in [
        ("", 2),
        ("--level 0", 1),
        ("--label-column level_1", 2),
        ("--objective modularity --level 1", 2),
    ] {
        folder.write("levels.tsv", &start);
        let tables = "--levels levels.tsv --communities communities.tsv";
        let run = folder
            .run(&format!(
                "next.bin --start levels.tsv {tables} --budget 12MiB {options}"
            ))
            .ok()
            .within(12);
        let next = folder.text("levels.tsv");
        let (old, new) = (rows(&start), rows(&next));
        assert_eq!(new[0], old[0], "{options}");
        let kept = old.iter().zip(&new).filter(|(old, new)| old == new).count();
        assert!(kept > 6300, "{options}: {kept}");
        assert!(
            rows(run.text())
                .iter()
                .zip(&new[1..])
                .all(|(label, levels)| label[1] == levels[printed])
        );
        let communities = folder.text("communities.tsv");
        assert_eq!(
            rows(&communities)[1][1].starts_with('7'),
            printed == 2,
            "{options}"
        );
    }
    folder
        .run("next.bin --start labels.tsv --level 0")
        .fails(2, "a file of --levels");
}
