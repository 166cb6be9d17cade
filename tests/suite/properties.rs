//! What holds for any graph in any budget.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::support::{Folder, Labelling, rows};

/// Planted communities, with hubs and with pairs of nodes that are apart from the rest.
#[derive(Debug)]
struct Recipe {
    nodes: usize,
    size: usize,
    degree: usize,
    inside: f64,
    hubs: usize,
    pairs: usize,
    weighted: bool,
    seed: u64,
}

prop_compose! {
    fn recipes()(
        nodes in prop_oneof![1 => 10..300usize, 1 => 300..20_000usize, 2 => 100_000..200_000usize],
        size in 5..2000usize,
        degree in 3..8usize,
        inside in 0.6..1.0,
        hubs in 0..3usize,
        pairs in 0..200usize,
        weighted: bool,
        seed: u64,
    ) -> Recipe {
        Recipe { nodes, size, degree, inside, hubs, pairs, weighted, seed }
    }
}

impl Recipe {
    fn edges(&self) -> Vec<(usize, usize)> {
        let mut random = SplitMix64::seed_from_u64(self.seed);
        let nodes = self.nodes;
        let mut edges = Vec::new();
        for _ in 0..nodes * self.degree / 2 {
            let a = random.random_range(0..nodes);
            let first = a - a % self.size;
            let inside = random.random_bool(self.inside);
            let partners = if inside {
                first..nodes.min(first + self.size)
            } else {
                0..nodes
            };
            edges.push((a, random.random_range(partners)));
        }
        for hub in 0..self.hubs {
            edges.extend((0..nodes / 8).map(|_| (hub, random.random_range(0..nodes))));
        }
        edges.extend((0..self.pairs).map(|pair| (nodes + 2 * pair, nodes + 2 * pair + 1)));
        edges.retain(|(a, b)| a != b);
        edges
    }

    /// A folder with the graph as `g.bin`.
    fn folder(&self, edges: &[(usize, usize)]) -> Folder {
        let mut text = String::new();
        for (a, b) in edges {
            writeln!(text, "{a} {b} {}", 0.5 + ((a ^ b) % 5) as f64).unwrap();
        }
        let folder = Folder::new();
        let weight = if self.weighted { "--weight 3" } else { "" };
        folder
            .pipe(text, &format!("import --header no -o g.bin {weight}"))
            .ok();
        folder
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16,
        max_shrink_iters: 16,
        failure_persistence: None,
        rng_seed: RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_run_keeps_its_budget_labels_every_node_once_and_ignores_the_threads(
        recipe in recipes(),
        mut budget in prop_oneof![3 => 7..11u64, 1 => 11..80u64],
        options in prop::sample::select(&[
            "",
            "--objective modularity",
            "--objective modularity --rounds 2",
            "--objective modularity -k 7",
            "--resolution 3 -k 5",
        ]),
    ) {
        let edges = recipe.edges();
        let folder = recipe.folder(&edges);
        let run = |budget: u64, threads: u32| {
            let job = format!("g.bin {options} --budget {budget}MiB --threads {threads}");
            folder.shell(&format!("ulimit -n 64; exec $B {job}"), Vec::new()).within(budget)
        };
        let mut first = run(budget, 1);
        if first.status != 0 {
            budget = first.suggestion();
            first = run(budget, 1).ok();
        }
        prop_assert!(first.out == run(budget, 4).ok().out);

        let lines = rows(first.text());
        let labels: HashMap<usize, usize> =
            lines.iter().map(|line| (line[0].parse().unwrap(), line[1].parse().unwrap())).collect();
        let nodes: BTreeSet<usize> = edges.iter().flat_map(|&(a, b)| [a, b]).collect();
        prop_assert_eq!(lines.len(), nodes.len());
        prop_assert!(nodes.iter().all(|node| labels.contains_key(node)));

        let communities: BTreeSet<usize> = labels.values().copied().collect();
        let k = communities.len();
        prop_assert!(communities.into_iter().eq(0..k));
        match options.split_once("-k ") {
            Some((_, asked)) => prop_assert_eq!(k.to_string(), asked),
            None if options.contains("modularity") => prop_assert_eq!(Labelling::of(first.text()).pieces(&edges), k),
            None => {}
        }
    }
}
