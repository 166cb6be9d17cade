//! The default objective learns what the weights mean.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::planted::Planted;
use crate::support::Folder;

/// A number from 0 to 1 that depends only on the pair.
pub fn noise(a: usize, b: usize) -> f64 {
    SplitMix64::seed_from_u64((a.min(b) << 32 | a.max(b)) as u64).random()
}

#[test]
fn weights_that_are_noise_do_no_harm() {
    let planted = Planted::new(&[500; 8], 16, 20.0, 1);
    let heavy_tailed = |a, b| noise(a, b).powi(-2);
    let (report, wrong) = planted.folder(Some(&heavy_tailed)).cluster(false, 32, "");
    let (_, without) = planted.folder(None).cluster(false, 32, "");
    assert!(
        report["k"] == 8 && wrong <= without + 0.002,
        "{wrong} {without} {report}"
    );
}

#[test]
fn weights_help_whether_high_or_low_ones_mark_a_community() {
    let planted = Planted::new(&[500; 4], 12, 3.0, 2);
    let score = |a: usize, b: usize| noise(a, b) + if a / 500 == b / 500 { 0.7 } else { 0.1 };
    let (_, without) = planted.folder(None).cluster(false, 32, "");
    for (power, meaning) in [(1, "high"), (9, "high"), (-1, "low")] {
        let folder = planted.folder(Some(&|a, b| score(a, b).powi(power)));
        let (report, wrong) = folder.cluster(false, 32, "");
        assert!(
            report["weights"] == meaning && wrong < 0.05 && without > 0.2,
            "{wrong} {without} {report}"
        );
        folder
            .run("g.bin")
            .says(&format!("{meaning} ones mark a community"));
    }
}

#[test]
fn weights_bring_out_communities_too_faint_to_save_nats_and_noise_does_not() {
    let planted = Planted::new(&[500; 16], 4, 17.0, 3);
    let score = |a: usize, b: usize| noise(a, b) + if a / 500 == b / 500 { 0.8 } else { 0.1 };
    let (report, wrong) = planted.folder(Some(&score)).cluster(false, 32, "");
    assert!(
        report["weights"] == "high" && wrong < 0.45,
        "{wrong} {report}"
    );
    let (report, _) = planted.folder(Some(&noise)).cluster(false, 32, "");
    assert_eq!(report["weights"], "unhelpful");
}

#[test]
fn a_complete_graph_is_divided_by_its_weights_alone() {
    let folder = Folder::new();
    folder.write(
        "truth.tsv",
        (0..120)
            .map(|node| format!("{node} {}\n", node / 30))
            .collect::<String>(),
    );
    for (inside, between) in [(0.6, 0.3), (0.3, 0.6)] {
        let mut table = String::new();
        for (a, b) in (0..120).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let centre = if a / 30 == b / 30 { inside } else { between };
            writeln!(table, "{a} {b} {}", centre + 0.4 * noise(a, b)).unwrap();
        }
        assert_eq!(
            folder.score(&folder.pipe(table, "--weight 3").ok().out, "ari"),
            1.0
        );
    }
}

#[test]
fn evalues_below_single_precision_keep_their_order() {
    let planted = Planted::new(&[500; 4], 12, 3.0, 2);
    let folder = planted.folder(None);
    let mut table = String::new();
    for &(a, b) in &planted.edges {
        let exponent = 100.0 * noise(a, b) + if a / 500 == b / 500 { 120.0 } else { 50.0 };
        writeln!(table, "{a} {b} 1e-{}", exponent as u32).unwrap();
    }
    let run = folder
        .pipe(table + "0 1 0.01\n", "--weight 3")
        .says("low ones mark");
    assert!(folder.score(&run.out, "misclassified") < 0.05);
}

#[test]
fn the_reported_modularity_is_under_the_weights_as_given() {
    let weight = |a: usize, b: usize| noise(a, b) + if a / 200 == b / 200 { 0.1 } else { 0.5 };
    let folder = Planted::new(&[200; 5], 20, 10.0, 3).folder(Some(&weight));
    folder.run("g.bin -o labels.tsv --report report.json").ok();
    let scored = folder.run("score labels.tsv --graph g.bin --json").json();
    let [told, real] =
        [folder.json("report.json"), scored].map(|of| of["modularity"].as_f64().unwrap());
    assert!((told - real).abs() < 1e-4, "{told} {real}");
}

#[test]
fn what_the_weights_mean_does_not_depend_on_the_seed() {
    for graph in 0..6 {
        let planted = Planted::new(&[20; 4], 6, 6.0, graph);
        let score = |a: usize, b: usize| noise(a, b) + if a / 20 == b / 20 { 0.3 } else { 0.1 };
        let folder = planted.folder(Some(&score));
        let meaning = |seed: u32| {
            let (report, _) = folder.cluster(false, 32, &format!("--seed {seed}"));
            report["weights"].clone()
        };
        let meanings: Vec<_> = (0..4).map(meaning).collect();
        assert!(
            meanings.iter().all(|meaning| *meaning == meanings[0]),
            "{graph}: {meanings:?}"
        );
    }
}
