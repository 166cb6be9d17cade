//! The consensus of several runs.

use crate::planted::Planted;
use crate::support::{Folder, cliques, rows};

fn ari(folder: &Folder, labels: [&str; 2]) -> f64 {
    let score = folder
        .run(&format!("score {} --truth {} --json", labels[0], labels[1]))
        .json();
    score["ari"].as_f64().unwrap()
}

#[test]
fn a_consensus_depends_less_on_the_seed_and_its_confidence_marks_the_misplaced_nodes() {
    let folder = Folder::with_graph("-n 30k -k 30 --degree 7 --mixing 0.4");
    let figures = [1, 8].map(|runs| {
        for seed in [1, 2] {
            let options =
                format!("--objective modularity --runs {runs} --seed {seed} --budget 12MiB");
            folder
                .run(&format!(
                    "g.bin {options} -o {seed}.tsv --report report.json"
                ))
                .ok()
                .within(12);
        }
        (
            1.0 - ari(&folder, ["1.tsv", "2.tsv"]),
            folder.json("report.json")["modularity"].as_f64().unwrap(),
        )
    });
    let [(single, plain), (consensus, agreed)] = figures;
    assert!(
        consensus < 0.7 * single && agreed > 0.99 * plain,
        "{figures:?}"
    );

    let options = "g.bin --objective modularity --runs 8 --confidence --budget 12MiB";
    let run = folder.run(options).says("consensus of 8 runs");
    assert_eq!(
        run.out,
        folder.run(&format!("{options} --threads 1")).ok().out
    );
    let [sure, unsure] = [true, false].map(|is_sure| {
        let rows = rows(run.text())
            .into_iter()
            .filter(|row| (row[2] == "1.0000") == is_sure && row[1] != "-1");
        let labels: String = rows
            .map(|row| format!("{}\t{}\n", row[0], row[1]))
            .collect();
        folder.score(labels.as_bytes(), "misclassified")
    });
    assert!(sure < unsure / 4.0, "{sure} {unsure}");
    assert!(
        rows(run.text())
            .iter()
            .all(|row| (8.0 * row[2].parse::<f64>().unwrap()).fract() == 0.0)
    );
}

#[test]
fn every_objective_has_a_consensus_that_keeps_plain_communities() {
    let folder = Folder::new();
    let ring: String = (0..12)
        .map(|at| format!("{} {}\n", 6 * at, (6 * at + 7) % 72))
        .collect();
    folder.write("g.txt", cliques(0, 12, 6) + &ring + "x y\n");
    for (options, k) in [
        ("", 13),
        ("--objective modularity", 13),
        ("--objective cpm", 13),
        ("--objective components", 2),
        ("--objective modularity -k 13", 13),
        ("--level finest", 13),
    ] {
        let run = folder
            .run(&format!(
                "g.txt --runs 3 --confidence --report report.json {options}"
            ))
            .ok();
        let report = folder.json("report.json");
        assert!(
            report["k"] == k && report["agreement"] == 1.0 && report["runs"] == 3,
            "{options}: {}",
            run.err
        );
        assert!(
            rows(run.text()).iter().all(|row| row[2] == "1.0000"),
            "{options}"
        );
    }
    folder.run("g.txt --runs 0").fails(2, "--runs must be");
    folder
        .run("g.txt --runs 2 --online")
        .fails(2, "--runs needs several passes");
}

#[test]
fn a_consensus_makes_no_communities_of_noise_and_loses_no_planted_ones() {
    let noise = Planted::new(&[4000], 10, 1.0, 1).folder(None);
    let (report, _) = noise.cluster(false, 16, "--runs 4");
    assert!(
        report["k"] == 1 && report["verdict"] == "none",
        "{}",
        report["k"]
    );
    let planted = Folder::with_graph("-n 40k -k 2 --degree 10 --ratio 4");
    let [single, consensus] = ["", "--runs 3"].map(|options| planted.cluster(true, 16, options).1);
    assert!(consensus < single + 0.002, "{single} {consensus}");
}
