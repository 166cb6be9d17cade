//! The small files in `tests/cases`, each as some tool writes it. Most hold the same graph.

use crate::support::{Folder, Labelling, Run, repository, sorted_lines};

fn run(job: &str, case: &str) -> Run {
    let cases = repository("tests/cases");
    Folder::new().run(&format!("{job} '{}'/{case}", cases.display()))
}

#[test]
fn each_tools_file_is_the_right_graph_without_a_warning() {
    let usual = [
        "adjacency.txt",
        "arrows.txt",
        "bank-transfers.csv",
        "contacts-time-first.dat",
        "edges-and-target",
        "ogb.zip",
        "plink.genome",
        "reordered-parts",
        "skani-contigs.tsv",
        "splink-link.csv",
        "commented-size.mtx",
        "dimacs.col",
        "edges.npy",
        "hash-header.tsv",
        "header-in-first-part",
        "hive-control-a.txt",
        "id-first.csv",
        "links.net",
        "matrix-bare.csv",
        "matrix-named.csv",
        "neo4j.csv",
        "net.sif",
        "networkx-weights.txt --weight weight",
        "networkx.adjlist",
        "nodes-and-edges",
        "pandas-index.csv",
        "pandas-numbered-header.csv",
        "pandas-unnamed.csv",
        "partitioned-by-source",
        "r-row-names-weighted.tsv --source from --target to --weight weight",
        "r-row-names.tsv",
        "source-column.csv",
    ];
    let others = [
        ("cdash.col", 4, 2),
        ("comment-like-a-banner.mtx", 2, 1),
        ("incidence.csv --bipartite", 10, 11),
        ("npyparts.tar", 9, 8),
        ("pad.bz2", 3, 2),
        ("ratings.dat --bipartite", 14, 13),
        ("s-coords.npz", 4, 2),
        ("tu2.zip", 3, 2),
        ("updated.tar", 3, 2),
        ("user-item.csv --bipartite", 6, 6),
        ("hash-header-told.tsv --header yes", 3, 3),
        ("konect-bipartite.txt", 8, 8),
        ("my.graphs/edges.txt", 5, 4),
        ("pandas-index-last.parquet", 4, 3),
        ("vertices-without-count.net", 3, 3),
        ("zero-padded.gz", 3, 2),
    ];
    for (case, nodes, edges) in usual.map(|case| (case, 8, 13)).into_iter().chain(others) {
        let run = run("info --json", case).ok();
        assert!(!run.err.contains("warning"), "{}", run.err);
        let info = run.json();
        assert!(
            info["nodes"] == nodes && info["edges"] == edges,
            "{case}: {info}"
        );
    }
}

#[test]
fn weights_keep_their_proportions() {
    for (case, expected) in [
        ("decimal-weights.parquet", ["1\t2\t0.5", "2\t3\t1.5"]),
        ("duplicates.mtx", ["1\t2\t1", "3\t4\t1"]),
        ("parallel.graphml", ["a\tb\t2", "b\tc\t2"]),
        ("weight-and-value.gml", ["1\t2\t9", "2\t3\t1"]),
    ] {
        let run = run("export --weight weight", case).ok();
        assert_eq!(sorted_lines(run.text()), expected, "{case}");
    }
    let tiny = run("export --weight 3", "tiny-weights.txt").ok();
    assert_eq!(sorted_lines(tiny.text()), ["1\t2\t0.11111111", "2\t3\t1"]);
}

#[test]
fn a_doubtful_file_gets_a_warning_that_shows_why() {
    for (case, words) in [
        ("count-line.txt", "`8 13`"),
        ("dots2.zip", "edges.md.csv"),
        ("hic-joined.tsv", "columns `start1` and `start2`"),
        ("knn-padding.tsv", "`-1`"),
        ("list-cell.csv", "look like lists"),
        ("numbered-labels.net", "labels are dropped"),
        ("ratings-signed.tsv", "negative"),
        ("signed.mtx", "negative"),
        ("user-item.csv", "--bipartite"),
        ("first-row-without-digits.csv", "as the header"),
        ("float-ids.csv", ".0` are read as two nodes"),
        ("konect-signed.txt", "negative"),
        ("missing-na.csv", "`NA`"),
        ("nan-id.parquet", "`NaN`"),
        ("spark-tuples", "`(0`"),
    ] {
        let said = run("info", case).ok().err;
        let warns = |line: &str| line.starts_with("warning") && line.contains(words);
        assert!(said.lines().any(warns), "{case}: {said}");
    }
    let categories = "red,small\nblue,small\n".repeat(200);
    Folder::new()
        .pipe(categories, "info")
        .says("400 rows make only 3 nodes");
}

#[test]
fn a_file_that_cannot_be_read_is_refused_by_name() {
    for (case, words) in [
        ("delta-overwritten", "polars.scan_delta"),
        ("edges.feather", "Arrow"),
        ("float-ids.parquet", "2^53"),
        ("gephi.gdf", "GDF"),
        ("incidence.csv", "--bipartite"),
        ("pq-crc.parquet", "checksum"),
        ("large-file-pointer.csv", "LFS"),
        ("networkx-spaces.txt", "line 3: an id holds a space"),
        ("trivial.tgf", "Trivial Graph"),
        ("two-long-rows.txt", "transpose"),
        ("weights-thousands.csv --weight weight", "`1,200`"),
    ] {
        run("info", case).fails(1, words);
    }
}

/// Runs `arguments` in the folder of the cases.
fn run_there(arguments: &str) -> Run {
    let cases = repository("tests/cases");
    Folder::new().shell(
        &format!("cd '{}' && exec $B {arguments}", cases.display()),
        Vec::new(),
    )
}

#[test]
fn each_table_with_four_groups_is_divided_into_them() {
    for (case, size) in [
        ("correlations.csv --weight r --objective cpm", 10),
        ("evalue.tsv --weight evalue", 10),
        ("event-log.csv --repeats count --objective modularity", 10),
        ("four-blocks-cells.tsv --start obs.csv", 20),
        ("four-blocks.tsv --known labels-title.csv", 20),
        ("reciprocal-ani.tsv --weight 3 --objective modularity", 12),
        ("weighted-complete.tsv --weight 3", 30),
        ("weighted-complete.tsv --weight 3 -k 4", 30),
    ] {
        assert_eq!(
            Labelling::of(run_there(case).ok().text()).sizes(),
            [size; 4],
            "{case}"
        );
    }
}

#[test]
fn a_file_of_labels_is_read_by_what_it_holds() {
    for (truth, words, classes) in [
        ("labels-title.csv", "their labels column `genre`", 4),
        (
            "labels-title.csv --label-column label",
            "their labels column `Label`",
            80,
        ),
        ("one-community-a-line.txt", "one community on each line", 4),
        (
            "known-unknown.csv",
            "warning: known-unknown.csv: `Unknown`",
            5,
        ),
    ] {
        let score = run_there(&format!("score four-blocks.truth --json --truth {truth}"))
            .says(words)
            .json();
        assert!(
            score["nodes"] == 80 && score["true_k"] == classes,
            "{truth}: {score}"
        );
    }
    run_there("four-blocks.tsv --known known-unknown.csv").says("`Unknown` is read as a class");
    run_there("four-blocks-cells.tsv --start obs.csv --label-column batch").says("column `batch`");
    run_there("four-blocks-cells.tsv --start obs.csv --label-column sex")
        .fails(1, "no column `sex`");
}
