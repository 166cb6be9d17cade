//! The paper's method, its bound, and `plan`.

use crate::support::Folder;

#[test]
fn both_algorithms_work_within_the_enforced_limit() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 80 --ratio 9");
    let runs = [
        ("--method paper", 0.001, 32.0),
        ("--method paper --columns 25%", 0.02, 32.0),
        ("--method paper --online", 0.03, 0.0),
        ("", 0.001, 32.0),
        ("--online", 0.01, 0.0),
    ];
    for (options, most, c2) in runs {
        let (report, errors) = folder.cluster(true, 32, &format!("-k 2 --h 14 {options}"));
        let figure = |name: &str| report["theory"][name].as_f64().unwrap();
        assert!(errors < most, "{options}: {errors}");
        assert!((figure("block_columns") - 1e5 * 14.0 / (1e5f64.cbrt() * 1e5f64.ln())).abs() < 1.0);
        assert_eq!(figure("m_bits"), 1e5 * if c2 > 0.0 { 15.0 } else { 14.0 });
        assert_eq!(
            figure("limit_bits"),
            1e5 * (4.0 * 14.0 + c2) + 8.0 * 1_048_576.0
        );
        assert!(
            8.0 * report["memory"]["peak_heap_bytes"].as_f64().unwrap() <= figure("limit_bits")
        );
        assert_eq!(report["matrix"] == "indirect", options.contains("paper"));
    }
    assert_eq!(
        folder.cluster(false, 32, "--method paper --columns 20%").0["k"],
        2,
        "K is estimated from the first block"
    );
}

#[test]
fn the_papers_labels_are_the_same_on_one_thread_as_on_two() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 40 --ratio 7");
    let labels = [1, 2].map(|threads| {
        let run = folder.run(&format!("g.bin --method paper -k 2 --threads {threads}"));
        run.ok().text().to_owned()
    });
    assert!(labels[0] == labels[1]);
}

#[test]
fn the_limit_bites_where_the_budget_would_not() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 4 --ratio 9");
    folder
        .run("g.bin --method paper --online -k 40 --h 2 -o labels.tsv")
        .fails(3, "that --h 2 sets");
    assert!(!folder.path("labels.tsv").exists());
    folder
        .run("g.bin --method paper --online -k 2 --h 0.5 --columns 2%")
        .says("--h 0.5 is too small");
}

#[test]
fn a_plan_names_the_regime_and_a_budget_that_works() {
    let folder = Folder::with_graph("-n 300k -k 4 --degree 40 --ratio 5");
    let regime = |options: &str| {
        folder
            .run(&format!("plan -n 1M --degree 100 -k 2 --json {options}"))
            .json()["regime"]
            .clone()
    };
    assert_eq!(regime("--ratio 1.1"), "nothing recoverable");
    assert_eq!(regime("--ratio 9 --columns 0.3%"), "green nodes only");
    assert_eq!(regime("--ratio 9"), "all nodes");
    let plan = folder.run("plan g.bin -k 4 --json --budget 1M").json();
    assert_eq!(plan["fits"], false);
    for (piped, field) in [(false, "min_budget_bytes"), (true, "min_pipe_budget_bytes")] {
        assert!(
            folder
                .cluster(piped, plan[field].as_u64().unwrap() >> 20, "-k 4")
                .1
                < 0.001,
            "{field}"
        );
    }
}
