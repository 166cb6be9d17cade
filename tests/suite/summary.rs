//! The lines that a run prints when it ends.

use crate::support::{Folder, Run};

/// What follows the `topic` on its line of the summary.
#[track_caller]
fn line(run: &Run, topic: &str) -> String {
    let found = run.err.lines().find_map(|line| line.strip_prefix(topic));
    found.expect(&run.err).trim().into()
}

/// The numbers in `text`, in order.
fn numbers(text: &str) -> Vec<f64> {
    let words = text.split(' ').map(|word| word.replace(',', ""));
    words.filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn every_objective_prints_its_value() {
    let folder = Folder::new();
    // Two triangles and the edge between them.
    folder.write("g.txt", "1 2\n2 3\n1 3\n3 4\n4 5\n5 6\n4 6\n");
    for (options, topic, expected) in [
        (
            "--objective modularity",
            "value",
            "modularity 0.357 at --resolution 1",
        ),
        (
            "--resolution 0.5",
            "value",
            "modularity 0.607 at --resolution 0.5",
        ),
        (
            "--objective cpm --resolution 0.5",
            "cpm",
            "value 3 at --resolution 0.5",
        ),
        ("--objective components", "value", "1 connected component"),
    ] {
        assert_eq!(
            line(&folder.run(&format!("g.txt {options}")), topic),
            expected
        );
    }
}

#[test]
fn the_value_is_the_same_with_and_without_a_report() {
    let folder = Folder::with_graph("-n 3000 -k 10 --degree 12 --mixing 0.2");
    for options in [
        "",
        "-k 4",
        "--max-size 100",
        "--resolution 0.1,2",
        "--runs 3",
        "--within truth.tsv",
        "--start truth.tsv",
    ] {
        let [plain, reported] = ["", "--report r.json"]
            .map(|more| line(&folder.run(&format!("g.bin {options} {more}")), "value"));
        assert!(
            plain == reported && !numbers(&plain).is_empty(),
            "{options}: {plain}; {reported}"
        );
    }
}

#[test]
fn the_saving_that_the_fast_path_estimates_is_near_the_one_that_a_report_measures() {
    for model in ["-k 4 --degree 30 --ratio 6", "-k 2 --degree 10 --ratio 5"] {
        let folder = Folder::with_graph(&format!("-n 100k {model}"));
        let estimated = line(&folder.run("g.bin"), "value");
        let measured = line(&folder.run("g.bin --report r.json"), "value");
        let saved = folder.json("r.json")["description_length_saved"]
            .as_f64()
            .unwrap();
        assert_eq!(numbers(&measured), [saved.round()]);
        assert!(estimated.contains("about"), "{estimated}");
        assert!(
            (numbers(&estimated)[0] / saved - 1.0).abs() < 0.15,
            "{estimated}; {measured}"
        );
    }
}

#[test]
fn the_theory_line_compares_bits_unless_the_graph_is_too_small_or_no_sample_was_stored() {
    let folder = Folder::with_graph("-n 100k -k 4 --degree 30 --ratio 6");
    let said = line(&folder.run("g.bin --report r.json"), "theory");
    let theory = &folder.json("r.json")["theory"];
    let figure = |name: &str| theory[name].as_f64().unwrap();
    let expected = [
        figure("working_set_bits") / 1e5,
        figure("ratio"),
        figure("m_bits") / 1e5,
    ];
    assert_eq!(numbers(&said).len(), 3, "{said}");
    for (printed, expected) in numbers(&said).into_iter().zip(expected) {
        assert!((printed / expected - 1.0).abs() < 0.06, "{said}: {theory}");
    }
    assert!(
        line(&folder.run("g.bin --objective modularity"), "theory").ends_with("this one did not")
    );
    assert!(line(&folder.pipe("1 2\n2 3\n", ""), "theory").contains("too small"));
}

#[test]
fn the_option_that_a_hint_gives_removes_the_hint() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 10 --ratio 4");
    for limit in ["--passes 1", "--passes 3"] {
        let hint = line(
            &folder.run(&format!("--budget 12MiB {limit} g.bin")),
            "hint",
        );
        let option = hint.split(" would ").next().unwrap();
        let run = folder.run(&format!("--budget 12MiB {option} g.bin")).ok();
        assert!(!run.err.contains("hint"), "{hint}: {}", run.err);
    }
}

#[test]
fn a_clear_verdict_on_communities_that_an_option_has_changed_comes_with_a_hint() {
    let folder = Folder::with_graph("-n 2000 -k 10 --degree 16 --mixing 0.1");
    for option in ["-k 3", "--max-size 50"] {
        let hint = line(&folder.run(&format!("g.bin {option}")), "hint");
        assert!(hint.starts_with("--runs 8 would measure"), "{hint}");
    }
    for option in ["", "-k 10", "--max-size 500"] {
        let run = folder.run(&format!("g.bin {option}")).says("verdict clear");
        assert!(!run.err.contains("hint"), "{option}: {}", run.err);
    }
    let measured = folder
        .run("g.bin --max-size 50 --runs 8")
        .says("verdict weak");
    assert!(!measured.err.contains("hint"), "{}", measured.err);
}

#[test]
fn a_resolution_that_merges_everything_comes_with_a_hint() {
    let folder = Folder::with_graph("-n 2000 -k 10 --degree 16 --mixing 0.2");
    let run = folder.run("g.bin --resolution 0.01").says("verdict none");
    assert!(line(&run, "hint").starts_with("--resolution 1 "));
    folder.run("g.bin --resolution 1").says("10 communities");
}

#[test]
fn runs_that_disagree_come_with_a_hint_that_names_the_consensus() {
    let ring: String = (0..600)
        .flat_map(|node| [1, 2, 3].map(|step| format!("{node} {}\n", (node + step) % 600)))
        .collect();
    let folder = Folder::new();
    folder.write("ring.txt", ring);
    let run = folder.run("ring.txt").says("verdict weak");
    assert!(line(&run, "hint").starts_with("--runs 8 --confidence "));
    let consensus = folder.run("ring.txt --runs 8 --confidence").ok();
    assert!(!consensus.err.contains("hint    --runs"));
}
