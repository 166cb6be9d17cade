//! Hides a random graph in a wide table, among random other columns.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

pub struct WideTable {
    pub names: Option<Vec<String>>,
    pub columns: Vec<Vec<String>>,
    /// The places of the ends, in order.
    pub ends: [usize; 2],
}

/// Uniform on a logarithmic scale.
fn between(random: &mut SplitMix64, low: f64, high: f64) -> usize {
    random.random_range(low.ln()..high.ln()).exp() as usize
}

fn word(random: &mut SplitMix64) -> String {
    (0..random.random_range(4..9))
        .map(|_| random.random_range('a'..='z'))
        .collect()
}

fn ends(random: &mut SplitMix64) -> [Vec<String>; 2] {
    let nodes = between(random, 20.0, 50_000.0);
    let rows = (nodes * between(random, 1.5, 8.0)).min(3000);
    let skew = [1, 1, 2][random.random_range(0..3)];
    let mut end = || (random.random::<f64>().powi(skew) * nodes as f64) as usize;
    let mut edges: Vec<[usize; 2]> = (0..rows)
        .map(|_| [end(), end()])
        .filter(|[a, b]| a != b)
        .collect();
    if random.random_bool(0.4) {
        edges.sort_unstable();
    }
    let (style, prefix, first) = (
        random.random_range(0..5),
        word(random),
        between(random, 1.0, 1e6),
    );
    let id = |node: usize| {
        let mut own = SplitMix64::seed_from_u64(node as u64);
        match style {
            0 => node.to_string(),
            1 => (first + node).to_string(),
            2 => format!("{prefix}{node}"),
            3 => (own.random::<u64>() >> 20).to_string(),
            _ => format!("{}_{}", word(&mut own), word(&mut own)),
        }
    };
    [0, 1].map(|side| edges.iter().map(|edge| id(edge[side])).collect())
}

/// One column that is no end, or two that go together.
fn others(random: &mut SplitMix64, rows: usize) -> Vec<Vec<String>> {
    let sort = random.random_range(0..11);
    let count = if sort >= 9 || (sort == 5 && random.random()) {
        2
    } else {
        1
    };
    let words: Vec<String> = (0..random.random_range(2..9))
        .map(|_| word(random))
        .collect();
    let (first, most) = (between(random, 1.0, 1e5), between(random, 10.0, 1e5));
    let mut cell = |row: usize| match sort {
        0 => words[0].clone(),
        1 => first.to_string(),
        2 => (first + row - 1).to_string(),
        3 => (1_600_000_000 + row * most + random.random_range(0..most)).to_string(),
        4 => format!(
            "2024-{:02}-{:02}",
            random.random_range(1..13),
            random.random_range(1..29)
        ),
        5 => words[random.random_range(0..words.len())].clone(),
        6 => random.random_range(0..words.len()).to_string(),
        7 => format!("{:.2}", random.random_range(0.0..most as f64)),
        8 => between(random, 1.0, most as f64).to_string(),
        9 => format!("{:.5}", random.random_range(-90.0..90.0)),
        _ => random
            .random_range(1_500_000_000..1_700_000_000)
            .to_string(),
    };
    (0..count)
        .map(|_| (0..rows).map(&mut cell).collect())
        .collect()
}

impl WideTable {
    pub fn new(seed: u64) -> Self {
        let random = &mut SplitMix64::seed_from_u64(seed);
        let mut columns = Vec::from(ends(random).map(|column| (true, column)));
        for _ in 0..random.random_range(1..8) {
            columns.extend(
                others(random, columns[0].1.len())
                    .into_iter()
                    .map(|column| (false, column)),
            );
        }
        columns.shuffle(random);
        let places: Vec<usize> = (0..columns.len())
            .filter(|&place| columns[place].0)
            .collect();
        let has_names: bool = random.random();
        Self {
            names: has_names.then(|| columns.iter().map(|_| word(random)).collect()),
            columns: columns.into_iter().map(|column| column.1).collect(),
            ends: [places[0], places[1]],
        }
    }

    /// The table as CSV.
    pub fn text(&self) -> String {
        let row =
            |row: usize| Vec::from_iter(self.columns.iter().map(|column| &*column[row])).join(",");
        let header = self.names.iter().map(|names| names.join(","));
        header
            .chain((0..self.columns[0].len()).map(row))
            .map(|line| line + "\n")
            .collect()
    }
}
