//! The Constant Potts Model and the components, on scored pairs of records and on signed graphs.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::levels::nested_counts;
use crate::support::{Folder, Labelling, cliques};

/// Scored pairs. Entities of one to six records have high scores, and false pairs with low ones chain them.
pub struct Records {
    pairs: Vec<(usize, usize, f64)>,
    truth: Vec<usize>,
}

impl Records {
    pub fn new(entities: usize, seed: u64) -> Self {
        let mut random = SplitMix64::seed_from_u64(seed);
        let (mut pairs, mut truth) = (Vec::new(), Vec::new());
        for entity in 0..entities {
            let first = truth.len();
            truth.extend(vec![entity; random.random_range(1..7)]);
            for b in first..truth.len() {
                pairs.extend((first..b).map(|a| (a, b, random.random_range(0.6..1.0))));
            }
        }
        for a in (0..truth.len()).step_by(3) {
            let b = random.random_range(0..truth.len());
            if truth[a] != truth[b] && b % 3 != 0 {
                pairs.push((a, b, random.random_range(0.01..0.4)));
            }
        }
        Self { pairs, truth }
    }

    /// A folder with `g.bin` and `truth.tsv`.
    pub fn folder(&self) -> Folder {
        let (mut pairs, mut truth) = (String::new(), String::new());
        for (a, b, score) in &self.pairs {
            writeln!(pairs, "{a} {b} {score:.6}").unwrap();
        }
        for (node, entity) in self.truth.iter().enumerate() {
            writeln!(truth, "{node}\t{entity}").unwrap();
        }
        let folder = Folder::new();
        folder.write("truth.tsv", truth);
        folder
            .pipe(pairs, "import --weight 3 --nodes truth.tsv -o g.bin")
            .ok();
        folder
    }

    fn edges(&self) -> Vec<(usize, usize)> {
        self.pairs.iter().map(|&(a, b, _)| (a, b)).collect()
    }

    fn value(&self, labels: &Labelling<'_>, resolution: f64) -> f64 {
        let inside = self
            .pairs
            .iter()
            .filter(|&&(a, b, _)| labels.of_node(a) == labels.of_node(b));
        let pairs: usize = labels
            .sizes()
            .iter()
            .map(|size| size * (size - 1) / 2)
            .sum();
        inside.map(|pair| pair.2).sum::<f64>() - resolution * pairs as f64
    }
}

const CPM: &str = "g.bin --objective cpm --resolution 0.4";

#[test]
fn the_entities_are_found_and_their_value_is_reported() {
    let records = Records::new(5000, 1);
    let folder = records.folder();
    let run = folder
        .run(&format!("{CPM} --report report.json"))
        .says("cpm     value");
    assert_eq!(folder.score(&run.out, "ari"), 1.0);
    let value = records.value(&Labelling::of(run.text()), 0.4);
    let scored = folder
        .pipe(&run.out, "score - --graph g.bin --resolution 0.4 --json")
        .json();
    for told in [&folder.json("report.json")["cpm"], &scored["cpm"]] {
        assert!(
            (told.as_f64().unwrap() / value - 1.0).abs() < 1e-5,
            "{told} {value}"
        );
    }
    let untold = folder
        .run("g.bin --objective cpm --report report.json")
        .ok();
    assert!(folder.score(&untold.out, "ari") > 0.97);
    let picked = &folder.json("report.json")["resolution"];
    assert_eq!(
        folder
            .run(&format!("g.bin --objective cpm --resolution {picked}"))
            .ok()
            .out,
        untold.out
    );
}

#[test]
fn more_communities_than_the_budget_could_list_are_found_on_any_number_of_threads() {
    let folder = Records::new(250_000, 2).folder();
    for job in [CPM, "g.bin --objective components --min-weight 0.5"] {
        let run = |threads| {
            folder
                .run(&format!("{job} --budget 10M --threads {threads}"))
                .ok()
                .within(10)
                .out
        };
        let labels = run(2);
        assert!(
            labels == run(1) && folder.score(&labels, "ari") > 0.999,
            "{job}"
        );
    }
}

#[test]
fn the_default_is_right_on_records_or_names_the_objective_that_is() {
    for (entities, seed) in [(300, 3), (3000, 4), (30_000, 5)] {
        let folder = Records::new(entities, seed).folder();
        let run = folder.run("g.bin").ok();
        let is_honest = !run.err.contains("verdict clear") && run.err.contains("--objective cpm");
        assert!(
            is_honest || folder.score(&run.out, "ari") > 0.9,
            "{}",
            run.err
        );
    }
}

#[test]
fn levels_nest_and_size_limits_hold() {
    let records = Records::new(2000, 6);
    let folder = records.folder();
    folder.run(&format!("{CPM} --levels levels.tsv")).ok();
    let counts = nested_counts(&folder);
    assert!(
        counts.len() > 1 && counts.last() == Some(&2000),
        "{counts:?}"
    );
    let run = folder.run(&format!("{CPM} --max-size 3")).ok();
    let labels = Labelling::of(run.text());
    assert_eq!(
        (labels.sizes()[0], labels.pieces(&records.edges())),
        (3, labels.sizes().len())
    );
}

#[test]
fn a_start_is_mended_and_known_labels_are_kept() {
    let records = Records::new(2000, 7);
    let folder = records.folder();
    let merged = records
        .truth
        .iter()
        .enumerate()
        .skip(500)
        .map(|(node, entity)| format!("{node} {}\n", entity / 2));
    folder.write("start.tsv", merged.collect::<String>());
    let run = folder.run(&format!("{CPM} --start start.tsv")).ok();
    assert_eq!(folder.score(&run.out, "ari"), 1.0);
    assert_eq!(
        folder.run(&format!("{CPM} --start truth.tsv")).ok().text(),
        folder.text("truth.tsv")
    );

    let firsts = (1..2000).step_by(7).map(|entity| {
        (
            records.truth.partition_point(|&other| other < entity),
            entity,
        )
    });
    let known: String = firsts
        .clone()
        .map(|(node, entity)| format!("{node} {entity}\n"))
        .collect();
    let run = folder
        .write("known.tsv", known)
        .run(&format!("{CPM} --known known.tsv"))
        .ok();
    let labels = Labelling::of(run.text());
    for (node, entity) in firsts {
        assert_eq!(labels.of_node(node), Some(entity.to_string().as_str()));
    }
    assert!(folder.score(&run.out, "ari") > 0.99);
}

#[test]
fn signs_part_the_factions_of_a_graph_whose_edges_do_not() {
    let mut random = SplitMix64::seed_from_u64(8);
    let mut table = String::new();
    for _ in 0..60_000 {
        let [a, b] = [0; 2].map(|_| random.random_range(0..3000));
        let are_friends = (a % 3 == b % 3) != random.random_bool(0.03);
        writeln!(table, "{a} {b} {}", if are_friends { 1 } else { -1 }).unwrap();
    }
    let folder = Folder::new();
    folder.write(
        "truth.tsv",
        (0..3000)
            .map(|node| format!("{node} {}\n", node % 3))
            .collect::<String>(),
    );
    folder.pipe(table, "import --weight 3 -o g.bin").ok();
    for piped in [false, true] {
        let (report, wrong) = folder.cluster(piped, 16, "--objective cpm");
        assert!(
            report["resolution"] == 0.0 && report["verdict"] == "clear" && wrong < 0.01,
            "{wrong} {report}"
        );
    }
}

#[test]
fn at_resolution_zero_positive_weights_join_each_component() {
    let folder = Records::new(1000, 9).folder();
    // Modularity gives no label to a node without an edge.
    let joined = |options: &str| {
        let run = folder.run(&format!("g.bin --objective {options}")).ok();
        let sizes = Labelling::of(run.text()).sizes();
        Vec::from_iter(sizes.into_iter().filter(|&size| size > 1))
    };
    for objective in ["cpm", "modularity"] {
        assert_eq!(
            joined(&format!("{objective} --resolution 0")),
            joined("components")
        );
    }
}

#[test]
fn options_that_would_mislead_are_refused() {
    for options in [
        "cpm --confidence",
        "components --confidence",
        "components -k 2",
        "components --max-size 2",
    ] {
        Folder::new()
            .pipe(cliques(0, 2, 3), &format!("--objective {options}"))
            .fails(
                2,
                if options.contains("confidence") {
                    "--runs"
                } else {
                    "drop"
                },
            );
    }
}

#[test]
fn the_usual_resolution_keeps_a_clique_whole() {
    for size in [2, 5, 400] {
        let run = Folder::new()
            .pipe(cliques(0, 1, size), "--objective cpm")
            .ok();
        assert_eq!(Labelling::of(run.text()).sizes(), [size]);
    }
}
