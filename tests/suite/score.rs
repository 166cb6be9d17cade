//! `score` against figures worked out by hand.

use crate::support::{Folder, cliques};

#[test]
fn every_figure_matches_its_definition() {
    let folder = Folder::new();
    folder
        .write("truth.tsv", "0 a\n1 a\n2 a\n3 b\n4 b\n5 b\n")
        .write("g.txt", cliques(0, 2, 3) + "2 3\n");
    let score = folder
        .pipe(
            "0\t0\n1\t0\n2\t1\n3\t1\n4\t2\n5\t2\n",
            "score - --truth truth.tsv --graph g.txt --json",
        )
        .json();
    let nmi = 2.0 / 3.0 * 2f64.ln() / (6f64.ln() / 2.0);
    // By chance, each of the six cells holds a whole pair one time in five.
    let ami = 1.6 * 2f64.ln() / (3.0 * 6f64.ln() - 2.4 * 2f64.ln());
    let modularity = 3.0 / 7.0 - (16.0 + 36.0 + 16.0) / 196.0;
    for (name, expected) in [
        ("misclassified", 1.0 / 3.0),
        ("nmi", nmi),
        ("ami", ami),
        ("ari", 0.8 / 3.3),
        ("pairwise_precision", 2.0 / 3.0),
        ("pairwise_recall", 1.0 / 3.0),
        ("modularity", modularity),
    ] {
        assert!(
            (score[name].as_f64().unwrap() - expected).abs() < 1e-12,
            "{name}: {score}"
        );
    }
}

#[test]
fn label_files_are_read_as_people_write_them() {
    let folder = Folder::new();
    folder.write("truth.tsv", "1\t0\n2\t0\n3\t1\n4\t1\n");
    for labels in [
        "7\n7\n3\n3\n",
        "\u{feff}Node;Cluster\r\n4;x\r\n3;x\r\n2;y\r\n1;y",
        "# c\ncommunity,id\n1.0,1\n1,2\n0,3\n0,4\n",
        "1 -1\n2 -1\n3 1\n4 1\n",
    ] {
        assert_eq!(
            folder.score(labels.as_bytes(), "misclassified"),
            0.0,
            "{labels}"
        );
    }
    assert_eq!(
        folder.score(b"1 0\n2 0\n3 -1\n4 -1\n", "misclassified"),
        0.5
    );
    folder
        .pipe("1 0\n9 0\n", "score - --truth truth.tsv")
        .says("3 nodes of the truth are not in it");
    folder
        .pipe("1 0\n1 1\n", "score - --truth truth.tsv")
        .fails(1, "node 1 has two different labels");
    folder
        .pipe("x 0\ny 0\n", "score - --truth truth.tsv")
        .fails(1, "none of its nodes");
    folder.run("score truth.tsv").fails(2, "nothing to score");
}

#[test]
fn labels_are_read_from_parquet() {
    let folder = Folder::with_graph("-n 2000 -k 2 --degree 40 --ratio 9");
    folder.run("g.bin -o labels.parquet").ok();
    let score = folder
        .run("score labels.parquet --truth truth.tsv --json")
        .json();
    assert_eq!(score["nodes"], 2000);
    assert_eq!(score["misclassified"], 0.0);
}
