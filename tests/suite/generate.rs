//! The generator against its distribution.

use crate::support::{Folder, rows, sorted_lines};

/// Each node's community, and the edges.
fn graph(model: &str) -> (Vec<usize>, Vec<[usize; 2]>) {
    let folder = Folder::with_graph(model);
    folder.counts("g.bin");
    let truth = rows(str::from_utf8(&folder.read("truth.tsv")).unwrap())
        .iter()
        .map(|row| row[1].parse().unwrap())
        .collect();
    (
        truth,
        rows(folder.run("export g.bin").ok().text())
            .iter()
            .map(|row| [0, 1].map(|end| row[end].parse().unwrap()))
            .collect(),
    )
}

#[test]
fn edge_counts_between_communities_are_binomial() {
    let (sizes, p, q, mut squares) = ([3000.0, 1500.0, 500.0], 0.02, 0.004, 0.0);
    for seed in 0..10 {
        let (truth, edges) = graph(&format!(
            "-n 5000 --sizes 0.6,0.3,0.1 --p {p} --q {q} --seed {seed}"
        ));
        assert!((0..3).all(|c| truth.iter().filter(|&&own| own == c).count() as f64 == sizes[c]));
        for (a, b) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
            let seen = edges
                .iter()
                .filter(|edge| [[a, b], [b, a]].contains(&edge.map(|node| truth[node])))
                .count() as f64;
            let (pairs, chance) = if a == b {
                (sizes[a] * (sizes[a] - 1.0) / 2.0, p)
            } else {
                (sizes[a] * sizes[b], q)
            };
            squares += (seen - pairs * chance).powi(2) / (pairs * chance * (1.0 - chance));
        }
    }
    // χ² with 60 degrees of freedom lies here 999 times in 1000.
    assert!((30.3..102.7).contains(&squares), "{squares}");
}

#[test]
fn certain_edges_all_appear_and_ids_hide_the_communities() {
    assert_eq!(graph("-n 900 -k 3 --p 1 --q 0").1.len(), 3 * 300 * 299 / 2);
    assert_eq!(graph("-n 900 -k 3 --p 0 --q 1").1.len(), 3 * 300 * 300);
    let truth = graph("-n 40_000 -k 4 --degree 2 --ratio 5").0;
    for step in [1, 2, 4] {
        let alike = truth
            .iter()
            .zip(&truth[step..])
            .filter(|(a, b)| a == b)
            .count();
        assert!((9500..10_500).contains(&alike), "{alike}");
    }
}

#[test]
fn a_power_law_keeps_the_degree_and_the_mixing() {
    let (truth, edges) = graph("-n 1e5 -k 100 --degree 20 --power-law 2.5 --mixing 0.3");
    let between =
        edges.iter().filter(|[a, b]| truth[*a] != truth[*b]).count() as f64 / edges.len() as f64;
    assert!(
        (edges.len() as f64 / 1e6 - 1.0).abs() < 0.02 && (between - 0.3).abs() < 0.01,
        "{} {between}",
        edges.len()
    );
    let mut degrees = vec![0; truth.len()];
    edges.iter().flatten().for_each(|&node| degrees[node] += 1);
    let above = |least| degrees.iter().filter(|&&degree| degree >= least).count() as f64;
    assert!(
        (6.0..12.0).contains(&(above(25) / above(100))),
        "a tail of exponent 1.5 falls about 8 times over a factor of 4"
    );
}

#[test]
fn the_graph_depends_on_neither_budget_nor_format() {
    let (folder, model) = (Folder::new(), "generate -n 30k -k 3 --degree 20 --ratio 4");
    assert!(
        folder
            .run(&format!("{model} --budget 8M -o g.bin"))
            .ok()
            .within(8)
            .out
            .is_empty()
    );
    assert!(folder.run(model).ok().out == folder.read("g.bin"));
    let [edges, exported] =
        [&format!("{model} --format edges"), "export g.bin"].map(|job| folder.run(job).ok());
    assert!(sorted_lines(edges.text()) == sorted_lines(exported.text()));
    folder
        .run("generate -n 10 -k 2 --degree 50 --ratio 5")
        .fails(2, "cannot hold that many edges");
}

#[test]
fn a_great_many_communities_get_the_right_edges() {
    let pairs = Folder::with_graph("-n 2M -k 1M --p 1 --q 0");
    assert_eq!(pairs.counts("g.bin"), (2_000_000, 1_000_000));

    // Each of 250,000 communities has 6 pairs, and all but 1.5 million of the 5e11 lie between two.
    let folder = Folder::with_graph("-n 1M -k 250k --p 0.2 --q 6e-6");
    let edges = folder.counts("g.bin").1 as f64;
    let score = folder.run("score truth.tsv --graph g.bin --json").json();
    let inside = edges * score["modularity"].as_f64().unwrap();
    assert!((inside / 3e5 - 1.0).abs() < 0.01, "{inside}");
    assert!(((edges - inside) / 3e6 - 1.0).abs() < 0.003, "{edges}");
}
