//! Draws graphs that `generate` cannot.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::support::Folder;

pub struct Planted {
    random: SplitMix64,
    pub edges: Vec<(usize, usize)>,
    pub truth: Vec<usize>,
}

impl Planted {
    /// Blocks of these `sizes`, between which edges fall in proportion to `affinity`.
    pub fn blocks(
        sizes: &[usize],
        degree: usize,
        seed: u64,
        affinity: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut random = SplitMix64::seed_from_u64(seed);
        let truth: Vec<usize> = (0..sizes.len())
            .flat_map(|block| vec![block; sizes[block]])
            .collect();
        let first = |block: usize| sizes[..block].iter().sum::<usize>();
        let pairs = || (0..sizes.len()).flat_map(|a| (0..sizes.len()).map(move |b| (a, b)));
        let pull = |(a, b): (usize, usize)| affinity(a, b) * (sizes[a] * sizes[b]) as f64;
        let per_pull = (truth.len() * degree / 2) as f64 / pairs().map(pull).sum::<f64>();
        let mut edges = Vec::new();
        for (a, b) in pairs() {
            let [of_a, of_b] = [a, b].map(|block| first(block)..first(block) + sizes[block]);
            for _ in 0..(pull((a, b)) * per_pull + random.random::<f64>()) as usize {
                edges.push((
                    random.random_range(of_a.clone()),
                    random.random_range(of_b.clone()),
                ));
            }
        }
        Self {
            random,
            edges,
            truth,
        }
    }

    /// Communities whose edges are `ratio` times as likely inside as between.
    pub fn new(sizes: &[usize], degree: usize, ratio: f64, seed: u64) -> Self {
        Self::blocks(sizes, degree, seed, |a, b| if a == b { ratio } else { 1.0 })
    }

    fn any_node(&mut self) -> usize {
        self.random.random_range(0..self.truth.len())
    }

    fn join_all(&mut self, members: &[usize]) {
        for (at, &a) in members.iter().enumerate() {
            self.edges.extend(members[..at].iter().map(|&b| (a, b)));
        }
    }

    /// Joins `count` nodes each to `degree` others, of any community.
    pub fn with_hubs(mut self, count: usize, degree: usize) -> Self {
        for _ in 0..count {
            let hub = self.any_node();
            for _ in 0..degree {
                let other = self.any_node();
                self.edges.push((hub, other));
            }
        }
        self
    }

    /// Lays `count` cliques over nodes of any community.
    pub fn with_cliques(mut self, count: usize, size: usize) -> Self {
        for _ in 0..count {
            let members: Vec<usize> = (0..size).map(|_| self.any_node()).collect();
            self.join_all(&members);
        }
        self
    }

    /// Adds a clique of new nodes, which is a community.
    pub fn with_component(mut self, size: usize) -> Self {
        let first = self.truth.len();
        let community = self.truth.last().map_or(0, |last| last + 1);
        self.truth.extend(vec![community; size]);
        self.join_all(&Vec::from_iter(first..first + size));
        self
    }

    /// A folder with `g.bin` and `truth.tsv`. Edges have a `weight`, if that is given.
    pub fn folder(&self, weight: Option<&dyn Fn(usize, usize) -> f64>) -> Folder {
        let mut text = String::new();
        for &(a, b) in self.edges.iter().filter(|(a, b)| a != b) {
            match weight {
                Some(weight) => writeln!(text, "{a} {b} {}", weight(a, b)).unwrap(),
                None => writeln!(text, "{a} {b}").unwrap(),
            }
        }
        let truth = self
            .truth
            .iter()
            .enumerate()
            .map(|(node, class)| format!("{node} {class}\n"));
        let folder = Folder::new();
        folder.write("truth.tsv", truth.collect::<String>());
        let option = weight.map_or("", |_| "--weight 3");
        folder
            .pipe(text, &format!("import --header no -o g.bin {option}"))
            .ok();
        folder
    }
}
