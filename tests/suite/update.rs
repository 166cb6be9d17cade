//! Edges added to and removed from a column file.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::{Folder, sorted_lines};

fn lines(edges: &[(u32, u32, u8)], name: fn(u32) -> String) -> String {
    let line = |&(a, b, weight): &(u32, u32, u8)| format!("{}\t{}\t{weight}\n", name(a), name(b));
    edges.iter().map(line).collect()
}

/// Checks that two graphs have the same nodes, edges and weights.
#[track_caller]
fn check_same(folder: &Folder, first: &str, second: &str) {
    assert_eq!(folder.counts(first), folder.counts(second));
    let [first, second] = [first, second].map(|file| folder.run(&format!("export {file}")).ok());
    assert!(sorted_lines(first.text()) == sorted_lines(second.text()));
}

/// Edges from a smaller node to a larger, with their weights.
fn edges(nodes: std::ops::Range<u32>, most: usize) -> impl Strategy<Value = Vec<(u32, u32, u8)>> {
    prop::collection::vec(
        (nodes, 1u32..9, 1u8..9).prop_map(|(a, step, weight)| (a, a + step, weight)),
        1..most,
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 30,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_merge_gives_the_graph_that_importing_everything_would(
        old in edges(20..150, 900),
        new in edges(0..200, 60),
        gone in edges(0..220, 200),
        has_names: bool,
        is_weighted: bool,
    ) {
        let name: fn(u32) -> String = if has_names { |node| format!("n{node}") } else { |node| node.to_string() };
        let mut left = BTreeMap::new();
        for &(a, b, weight) in old.iter().chain(&new) {
            *left.entry((a, b)).or_insert(0) += weight;
            // A node stays when its edges go.
            left.extend([((a, a), 1), ((b, b), 1)]);
        }
        left.retain(|&pair, _| gone.iter().all(|&(a, b, _)| (a, b) != pair));
        let left: Vec<_> = left.into_iter().map(|((a, b), weight)| (a, b, weight)).collect();
        let reversed: Vec<_> = gone.iter().map(|&(a, b, weight)| (b, a, weight)).collect();
        let folder = Folder::new();
        for (file, edges) in [("old.tsv", &old), ("new.tsv", &new), ("gone.tsv", &reversed), ("all.tsv", &left)] {
            folder.write(file, lines(edges, name));
        }
        let weight = if is_weighted { "--weight 3" } else { "" };
        let import = |arguments: &str| folder.run(&format!("import --header no --source 1 --target 2 {weight} {arguments}")).ok();
        import("old.tsv -o old.bin");
        import("all.tsv -o all.bin");
        import("old.bin new.tsv --remove gone.tsv -o merged.bin");
        check_same(&folder, "merged.bin", "all.bin");
    }
}

#[test]
fn hubs_and_many_new_nodes_are_merged_within_the_smallest_budget() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 12 --ratio 9");
    let old_hub: String = (0..40_000)
        .map(|leaf| format!("7 {}\n", 2 * leaf + 8))
        .collect();
    let new_hub: String = (0..60_000)
        .map(|leaf| format!("7 {}\nhub {leaf}\n", 3 * leaf + 9))
        .collect();
    folder
        .write("first.txt", old_hub)
        .write("second.txt", new_hub);
    folder.run("export g.bin -o g.txt").ok();
    folder
        .run("import g.bin first.txt --budget 7MiB -o one.bin")
        .ok()
        .within(7);
    let run = folder.pipe(
        folder.read("one.bin"),
        "import - second.txt --header no --budget 7MiB -o two.bin",
    );
    run.says("edges were added and 0 removed").within(7);
    folder
        .run("import first.txt g.txt second.txt --header no -o all.bin")
        .ok();
    check_same(&folder, "two.bin", "all.bin");
    // Column files merge too, and a run takes them as they are.
    folder
        .run("import second.txt --header no -o second.bin")
        .ok();
    folder
        .run("import g.bin second.bin first.txt -o three.bin")
        .ok();
    check_same(&folder, "three.bin", "all.bin");
    assert!(
        folder.score(
            &folder.run("g.bin first.txt -k 2").ok().out,
            "misclassified"
        ) < 0.02
    );
}

#[test]
fn a_doubtful_update_is_warned_of_and_a_harmful_one_refused() {
    let folder = Folder::new();
    folder
        .write("old.txt", "1 2 5\n2 3 5\n")
        .write("new.txt", "3 4\n");
    folder.write("empty.txt", "").write("other.txt", "a b\n");
    folder.run("import old.txt --weight 3 -o old.bin").ok();
    let run = folder.run("import old.bin new.txt -o g.bin -q");
    run.says("old.bin has weights and new.txt was read without");
    let run = folder.run("import old.bin --remove other.txt -o g.bin -q");
    run.says("other.txt: 1 of its 1 edges are not in the graph; check");
    let run = folder.run("import old.bin old.txt --bipartite --weight 3 -o g.bin -q");
    run.says("old.txt: none of its nodes is in old.bin");
    let run = folder.run("import old.bin old.txt --weight 3 -o g.bin");
    run.says("2 edges were there already");
    folder
        .run("import old.bin empty.txt --remove empty.txt -o g.bin")
        .ok();
    check_same(&folder, "g.bin", "old.bin");
    folder
        .run("import old.bin --remove new.txt -o new.txt")
        .fails(2, "is also the input");
    folder
        .run("generate -n 100 -k 2 --degree 8 --ratio 4 --columns 50 -o part.bin")
        .ok();
    folder
        .run("import part.bin new.txt -o h.bin")
        .fails(1, "only some columns");
    assert!(!folder.path("h.bin").exists());
}
