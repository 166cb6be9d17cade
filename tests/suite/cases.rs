//! The small files in `tests/cases`, each as some tool writes it. Most hold the same graph.

use crate::support::{Folder, Run, repository, sorted_lines};

fn run(job: &str, case: &str) -> Run {
    let cases = repository("tests/cases");
    Folder::new().run(&format!("{job} '{}'/{case}", cases.display()))
}

#[test]
fn each_tools_file_is_the_right_graph_without_a_warning() {
    let usual = [
        "adjacency.txt",
        "arrows.txt",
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
        ("comment-like-a-banner.mtx", 2, 1),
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
        ("edges.feather", "Arrow"),
        ("large-file-pointer.csv", "LFS"),
        ("networkx-spaces.txt", "line 3: an id holds a space"),
        ("trivial.tgf", "Trivial Graph"),
        ("two-long-rows.txt", "transpose"),
        ("weights-thousands.csv --weight weight", "`1,200`"),
    ] {
        run("info", case).fails(1, words);
    }
}
