//! Rings of small cliques, whose many communities are what takes the memory.

use crate::support::{Folder, Labelling, cliques};

/// A folder whose `g.bin` is a ring of `count` cliques of this `size`.
fn ring(count: usize, size: usize) -> Folder {
    let link = |at: usize| format!("{} {}\n", at * size, (at + 1) % count * size + 1);
    let edges = cliques(0, count, size) + &(0..count).map(link).collect::<String>();
    let folder = Folder::new();
    folder.pipe(edges, "import -o g.bin").ok();
    folder
}

#[test]
fn a_ring_of_cliques_has_one_answer_in_any_budget_and_from_a_start() {
    let folder = ring(33_333, 6);
    for options in [
        "--budget 64MiB",
        "--budget 7MiB",
        "--budget 7MiB --start start.tsv",
    ] {
        let run = folder.run(&format!("g.bin {options}")).ok();
        assert!(
            Labelling::of(run.text()).sizes() == [6; 33_333],
            "{options}"
        );
        folder.write("start.tsv", &run.out);
    }
}

#[test]
fn the_budget_that_is_suggested_for_many_communities_is_enough() {
    let folder = Folder::new();
    folder.pipe(cliques(0, 300_000, 3), "import -o g.bin").ok();
    let enough = folder.run("g.bin --budget 7MiB").within(7).suggestion();
    let run = folder.run(&format!("g.bin --budget {enough}MiB"));
    assert_eq!(
        Labelling::of(run.ok().within(enough).text()).sizes().len(),
        300_000
    );
    assert!(enough < 32, "{enough} MiB");
}
