//! Limits on the size of a community.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::planted::Planted;
use crate::support::{Folder, Labelling, Run, cliques, edge_list, rows};
use crate::wild::draw;

/// The sizes of the communities that a run printed, ascending.
fn sizes(run: &Run) -> Vec<usize> {
    let mut sizes = Labelling::of(run.text()).sizes();
    sizes.reverse();
    sizes
}

#[test]
fn only_the_communities_outside_the_limits_change() {
    let affinity = |a: usize, b: usize| match (a, b) {
        _ if a == b && a >= 4 => 4000.0,
        _ if a == b => 200.0,
        (0, 1) | (1, 0) => 12.0,
        (2, 4) | (4, 2) => 30.0,
        _ => 1.0,
    };
    let folder = Planted::blocks(&[700, 700, 600, 800, 40], 30, 1, affinity).folder(None);
    for objective in [
        "--resolution 0.2",
        "--objective modularity --resolution 0.2",
    ] {
        let free = folder.run(&format!("g.bin {objective}")).ok();
        assert_eq!(sizes(&free).last(), Some(&1400));
        let wide = folder
            .run(&format!("g.bin {objective} --max-size 1400"))
            .ok();
        assert_eq!(wide.out, free.out);
        let run = folder
            .run(&format!("g.bin {objective} --min-size 50 --max-size 900"))
            .ok();
        assert_eq!(sizes(&run), [640, 700, 700, 800]);
    }
    let run = folder.run("g.bin --min-size 50").ok();
    assert_eq!(sizes(&run), [640, 700, 700, 800]);
}

#[test]
fn a_star_is_cut_and_a_small_component_stays() {
    let folder = Folder::new();
    let star: String = (101..600).map(|leaf| format!("100 {leaf}\n")).collect();
    folder.write("g.txt", cliques(0, 2, 4) + &star);
    for objective in ["sbm", "modularity"] {
        let run = folder.run(&format!(
            "g.txt --objective {objective} --min-size 20 --max-size 100"
        ));
        let sizes = sizes(&run.ok());
        assert!(
            sizes[..2] == [4, 4] && sizes[2..].iter().all(|size| (20..=100).contains(size)),
            "{sizes:?}"
        );
    }
}

#[test]
fn limits_hold_with_the_labels_on_disk_and_after_a_start() {
    let folder = Folder::with_graph("-n 300k -k 300 --degree 10 --mixing 0.2");
    let limits = "--min-size 300 --max-size 700 --budget 7MiB";
    let run = folder.run(&format!("g.bin {limits}")).ok().within(7);
    assert!(sizes(&run).iter().all(|size| (300..=700).contains(size)));
    folder.write("start.tsv", &run.out);
    let run = folder
        .run(&format!("g.bin {limits} --start start.tsv"))
        .ok()
        .within(7);
    assert!(sizes(&run).iter().all(|size| (300..=700).contains(size)));
}

#[test]
fn a_start_that_meets_the_limits_is_left_nearly_alone() {
    let folder = Folder::with_graph("-n 10k -k 10 --degree 12 --mixing 0.2");
    for objective in ["sbm", "modularity"] {
        let options = format!("g.bin --min-size 100 --max-size 800 --objective {objective}");
        folder.run(&format!("{options} -o start.tsv")).ok();
        let run = folder
            .run(&format!("{options} --start start.tsv --report report.json"))
            .ok();
        assert!(sizes(&run).iter().all(|size| (100..=800).contains(size)));
        let changes = &folder.json("report.json")["changes"];
        assert!(changes["moved_nodes"].as_u64().unwrap() < 600, "{changes}");
    }
}

#[test]
fn groups_with_few_edges_inside_are_cut_within_the_limits() {
    let folder = Folder::with_graph("-n 5k -k 2 --degree 10 --ratio 0.1");
    let found = sizes(&folder.run("g.bin --min-size 100 --max-size 2000").ok());
    assert!(
        found.iter().all(|size| (100..=2000).contains(size)),
        "{found:?}"
    );
}

#[test]
fn small_components_count_towards_k_but_not_towards_the_limits() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 60, 3));
    for options in [
        "--min-size 50 --max-size 55",
        "--min-size 4 --max-size 5 -k 60",
    ] {
        assert_eq!(
            sizes(&folder.run(&format!("g.txt {options}")).ok()),
            [3; 60]
        );
    }
    folder.write("g.txt", cliques(0, 10, 3) + &cliques(100, 1, 70));
    let run = folder.run("g.txt --min-size 50 --max-size 55");
    run.fails(2, "holds the 70 nodes outside the graph's 10 components");
}

#[test]
fn limits_that_cannot_hold_are_refused() {
    let folder = Folder::new();
    folder.write("g.txt", cliques(0, 1, 100));
    for (options, trouble) in [
        (
            "--min-size 9 --max-size 8",
            "--min-size is above --max-size",
        ),
        ("--max-size 0", "not a positive count"),
        ("-k 3 --max-size 33", "cannot hold the graph's 100 nodes"),
        ("-k 3 --min-size 34", "need more than the graph's 100 nodes"),
        ("--min-size 60 --max-size 70", "no number of communities"),
        ("--max-size 50 --online", "--max-size needs several passes"),
    ] {
        folder.run(&format!("g.txt {options}")).fails(2, trouble);
    }
}

#[test]
fn a_greatest_size_alone_keeps_the_communities_of_every_level_connected() {
    for seed in 0..16 {
        let (about, edges) = draw(seed);
        let folder = Folder::new();
        folder.write("g.txt", edge_list(&edges));
        let run = folder.run("g.txt --max-size 10 --levels levels.tsv").ok();
        assert!(sizes(&run).last() <= Some(&10), "{about}");
        let text = folder.text("levels.tsv");
        let levels = text.split_once('\n').unwrap().1;
        for column in 1..rows(levels)[0].len() {
            let labels = Labelling::of_column(levels, column);
            assert_eq!(labels.pieces(&edges), labels.sizes().len(), "{about}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_limits_that_can_hold_do(
        blocks in prop::collection::vec(10usize..150, 1..7),
        k in 1usize..9,
        slack in (0usize..30, 0usize..30),
        is_k_given: bool,
        is_modularity: bool,
    ) {
        let mut planted = Planted::new(&blocks, 6, 30.0, 1);
        let nodes = planted.truth.len();
        // A path makes it one component.
        planted.edges.extend((1..nodes).map(|node| (node - 1, node)));
        let least = (nodes / k).saturating_sub(slack.0).max(1);
        let most = nodes.div_ceil(k) + slack.1;
        let given = if is_k_given { format!("-k {k}") } else { String::new() };
        let objective = if is_modularity { "modularity" } else { "sbm" };
        let options = format!("--min-size {least} --max-size {most} --objective {objective} {given}");
        let sizes = sizes(&planted.folder(None).run(&format!("g.bin {options}")).ok());
        prop_assert!(sizes.iter().all(|size| (least..=most).contains(size)), "{options}: {sizes:?}");
        prop_assert_eq!(sizes.iter().sum::<usize>(), nodes);
        prop_assert!(!is_k_given || sizes.len() == k);
    }
}
