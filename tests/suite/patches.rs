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

#[test]
fn coauthors_are_divided_into_fields_and_not_into_clumps_of_teams() {
    let mut random = SplitMix64::seed_from_u64(1);
    let mut edges = Vec::new();
    for team in 0..3000 {
        let members = [(); 8].map(|()| near(&mut random, 6000, [team % 4, 4], 0.3));
        for (at, &a) in members.iter().enumerate() {
            edges.extend(members[..at].iter().map(|&b| (a, b)));
        }
    }
    let (k, ari) = cluster(&edges, 6000, 4);
    assert!(k < 20 && ari > 0.6, "{k} {ari}");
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
