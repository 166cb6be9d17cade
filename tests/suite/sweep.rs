//! Several resolutions in one run.

use crate::planted::Planted;
use crate::support::{Folder, Labelling, cliques, rows};

#[test]
fn each_resolution_gets_a_column_as_good_as_its_own_run_and_the_steadiest_is_marked() {
    let affinity =
        |a: usize, b: usize| [1.0, 8.0, 40.0][usize::from(a / 4 == b / 4) + usize::from(a == b)];
    let folder = Planted::blocks(&[2000; 12], 20, 1, affinity).folder(None);
    let resolutions = ["40", "0.01", "0.5", "3"];
    let options = format!(
        "g.bin --resolution {} --report report.json --budget 16MiB",
        resolutions.join(",")
    );
    let run = folder.run(&options).says("steadiest").within(16);
    assert_eq!(
        run.out,
        folder.run(&format!("{options} --threads 1")).ok().out
    );
    let report = folder.json("report.json");
    assert!(
        report["resolution"] == 0.5 || report["resolution"] == 3.0,
        "{}",
        run.err
    );
    for (at, resolution) in resolutions.into_iter().enumerate() {
        let column: String = rows(run.text())
            .iter()
            .map(|row| format!("{}\t{}\n", row[0], row[at + 1]))
            .collect();
        let score = |labels: &[u8], resolution: &str| {
            let command = format!(
                "score - --graph g.bin --objective modularity --resolution {resolution} --json"
            );
            folder.pipe(labels, &command).json()["modularity"]
                .as_f64()
                .unwrap()
        };
        let own = folder
            .run(&format!("g.bin --resolution {resolution} --budget 16MiB"))
            .ok()
            .out;
        assert!(
            score(column.as_bytes(), resolution) > 0.998 * score(&own, resolution),
            "{resolution}"
        );
        let line = &report["sweep"][at];
        assert_eq!(line["resolution"], resolution.parse::<f64>().unwrap());
        assert_eq!(line["k"], Labelling::of(&column).sizes().len());
        assert!(
            (line["modularity"].as_f64().unwrap() - score(column.as_bytes(), "1")).abs() < 1e-6
        );
        assert_eq!(line["agreement"].as_f64().unwrap() > 0.9, at > 0, "{line}");
    }
}

#[test]
fn a_sweep_serves_cpm_a_consensus_and_one_community() {
    let folder = Folder::new();
    let parents: String = (0..8)
        .map(|node| format!("{node}\t{}\n", ["a", "b"][node / 6]))
        .collect();
    folder
        .write("g.txt", cliques(0, 2, 3) + "2 3\n6 7\n")
        .write("nodes.txt", "8\n")
        .write("parents.tsv", parents);
    for more in ["", "--runs 2"] {
        folder
            .run(&format!(
                "g.txt --nodes nodes.txt --objective cpm --resolution 0.5,0.01 -o out.csv {more}"
            ))
            .ok();
        let table = folder.text("out.csv").replace(',', "\t");
        let (header, table) = table.split_once('\n').unwrap();
        assert_eq!(header, "node\tresolution_0.5\tresolution_0.01");
        assert_eq!(
            [1, 2].map(|column| Labelling::of_column(table, column).sizes()),
            [vec![3, 3, 2, 1], vec![6, 2, 1]]
        );
    }
    let run = folder
        .run("g.txt --within parents.tsv --community a --resolution 0.1,1")
        .ok();
    assert_eq!(
        [0, 5, 7].map(|node| rows(run.text())[node][1..].join(" ")),
        ["a 0", "a 1", "b b"]
    );
    folder.run("g.txt --resolution 0.5,2 -o out.parquet").ok();
    let score = folder
        .run("score out.parquet --label-column resolution_0.5 --graph g.txt --json")
        .json();
    assert_eq!(score["k"], 3);
    folder.run("g.txt --resolution 1,1.0").fails(2, "twice");
    folder.run("g.txt --resolution 1,-2").fails(2, "positive");
    folder
        .run("g.txt --resolution 1,2 -k 2")
        .fails(2, "one column");
}
