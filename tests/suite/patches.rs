//! Where edges close triangles, small patches shorten the description most, but differ with the seed.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::support::{Folder, edge_list};

/// Clusters `edges`, whose node v is of the field v modulo `fields`. Returns K and the ARI.
fn cluster(edges: &[(usize, usize)], nodes: usize, fields: usize) -> (u64, f64) {
    let folder = Folder::new();
    let truth = Vec::from_iter((0..nodes).map(|node| (node, node % fields)));
    folder.write("truth.tsv", edge_list(&truth));
    folder
        .pipe(edge_list(edges), "import --header no -o g.bin")
        .ok();
    let labels = folder.run("g.bin --report report.json").ok().out;
    let k = folder.json("report.json")["k"].as_u64().unwrap();
    (k, folder.score(&labels, "ari"))
}

/// A node below `limit`, which is of the `field` unless it strays with the chance `mixing`.
fn near(random: &mut SplitMix64, limit: usize, [field, fields]: [usize; 2], mixing: f64) -> usize {
    match random.random_bool(mixing) {
        true => random.random_range(0..limit),
        false => field + fields * random.random_range(0..limit / fields),
    }
}

/// The edges of so many `teams` of `size` authors each, among `nodes` authors in so many `fields`.
fn coauthors(
    seed: u64,
    nodes: usize,
    fields: usize,
    teams: usize,
    size: usize,
) -> Vec<(usize, usize)> {
    let mut random = SplitMix64::seed_from_u64(seed);
    let mut edges = Vec::new();
    for team in 0..teams {
        let member = |_| near(&mut random, nodes, [team % fields, fields], 0.3);
        let members = Vec::from_iter((0..size).map(member));
        for (at, &a) in members.iter().enumerate() {
            edges.extend(members[..at].iter().map(|&b| (a, b)));
        }
    }
    edges
}

#[test]
fn coauthors_are_divided_into_fields_and_not_into_clumps_of_teams() {
    let (k, ari) = cluster(&coauthors(1, 6000, 4, 3000, 8), 6000, 4);
    assert!(k < 20 && ari > 0.6, "{k} {ari}");
}

#[test]
fn a_level_that_runs_do_not_find_again_does_not_rule_out_a_coarser_one() {
    // The resolution 1 cuts these three fields at random, and the resolution ½ finds them.
    for seed in [4, 13] {
        let (k, ari) = cluster(&coauthors(seed, 1500, 3, 650, 6), 1500, 3);
        assert!(k < 10 && ari > 0.4, "{seed}: {k} {ari}");
    }
}

#[test]
fn papers_that_copy_references_are_divided_into_fields() {
    let (nodes, fields) = (36_000, 18);
    let mut random = SplitMix64::seed_from_u64(1);
    let mut cited: Vec<Vec<usize>> = vec![Vec::new(); nodes];
    let mut edges = Vec::new();
    for paper in fields..nodes {
        for _ in 0..5 {
            let copied = cited[paper].last().map_or(&[][..], |&last| &cited[last]);
            let next = match !copied.is_empty() && random.random_bool(0.6) {
                true => copied[random.random_range(0..copied.len())],
                false => near(&mut random, paper, [paper % fields, fields], 0.3),
            };
            cited[paper].push(next);
            edges.push((paper, next));
        }
    }
    let (k, ari) = cluster(&edges, nodes, fields);
    assert!(k < 60 && ari > 0.3, "{k} {ari}");
}
