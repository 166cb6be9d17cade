//! Draws small graphs of the kinds that people bring, in a random size and shape for each seed.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

pub type Edges = Vec<(usize, usize)>;

struct Drawing {
    random: SplitMix64,
    nodes: usize,
    /// Communities are runs of this many nodes.
    size: usize,
    mixing: f64,
    edges: Edges,
}

type Step = fn(&mut Drawing);

const KINDS: [(&str, Step); 8] = [
    ("block model", Drawing::block_model),
    ("teams", Drawing::teams),
    ("citations", Drawing::citations),
    ("points", Drawing::points),
    ("entities", Drawing::entities),
    ("purchases", Drawing::purchases),
    ("tree", Drawing::tree),
    ("stars", Drawing::stars),
];

const EXTRAS: [(&str, Step); 3] = [
    ("hubs", Drawing::hubs),
    ("leaves", Drawing::leaves),
    ("islands", Drawing::islands),
];

/// What kind of graph the `seed` gives, and its edges, each once.
pub fn draw(seed: u64) -> (String, Edges) {
    let mut random = SplitMix64::seed_from_u64(seed);
    let nodes = random.random_range(4.0..8.5f64).exp() as usize;
    let mut drawing = Drawing {
        nodes,
        size: random.random_range(12..=nodes / 2),
        mixing: random.random_range(0.02..0.45),
        edges: Vec::new(),
        random,
    };
    let (name, kind) = KINDS[seed as usize % KINDS.len()];
    let mut about = format!("seed {seed}: {name}");
    kind(&mut drawing);
    for (name, extra) in EXTRAS {
        if drawing.random.random_bool(0.3) {
            extra(&mut drawing);
            about += &format!(", {name}");
        }
    }
    let pairs = drawing.edges.into_iter().filter(|(a, b)| a != b);
    let mut edges: Edges = pairs.map(|(a, b)| (a.min(b), a.max(b))).collect();
    edges.sort_unstable();
    edges.dedup();
    (about, edges)
}

impl Drawing {
    fn below(&mut self, limit: usize) -> usize {
        self.random.random_range(0..limit)
    }

    /// A node that is mostly of the community of `home`. The first nodes of a community are popular.
    fn near(&mut self, home: usize) -> usize {
        if self.random.random_bool(self.mixing) {
            return self.below(self.nodes);
        }
        let reach = 1 + self.below(self.size);
        (home - home % self.size + self.below(reach)) % self.nodes
    }

    fn join_all(&mut self, members: &[usize]) {
        for (at, &a) in members.iter().enumerate() {
            self.edges.extend(members[..at].iter().map(|&b| (a, b)));
        }
    }

    fn block_model(&mut self) {
        for _ in 0..self.nodes * (2 + self.below(10)) {
            let home = self.below(self.nodes);
            let other = self.near(home);
            self.edges.push((home, other));
        }
    }

    fn teams(&mut self) {
        for _ in 0..self.nodes {
            let home = self.below(self.nodes);
            let team: Vec<usize> = (0..2 + self.below(4)).map(|_| self.near(home)).collect();
            self.join_all(&team);
        }
    }

    /// Each node cites a few others, and copies a reference of each.
    fn citations(&mut self) {
        let mut first_cited = vec![None; self.nodes];
        for node in 0..self.nodes {
            for _ in 0..1 + self.below(3) {
                let cited = self.near(node);
                first_cited[node].get_or_insert(cited);
                self.edges.push((node, cited));
                self.edges
                    .extend(first_cited[cited].map(|copied| (node, copied)));
            }
        }
    }

    /// The nearest neighbours of points in a plane, which lie in overlapping squares.
    fn points(&mut self) {
        self.nodes = self.nodes.min(1500);
        let mut place = |node: usize| {
            let [x, y]: [f64; 2] = self.random.random();
            (x + 0.95 * (node / self.size) as f64, y)
        };
        let places: Vec<(f64, f64)> = (0..self.nodes).map(&mut place).collect();
        let count = 4 + self.below(10);
        for (node, (x, y)) in places.iter().enumerate() {
            let distance = |other: usize| (places[other].0 - x).hypot(places[other].1 - y);
            let mut others: Vec<usize> = (0..self.nodes).collect();
            others.select_nth_unstable_by(count, |&a, &b| distance(a).total_cmp(&distance(b)));
            self.edges
                .extend(others[..count].iter().map(|&other| (node, other)));
        }
    }

    /// Tiny cliques, of which false links chain some.
    fn entities(&mut self) {
        let mut first = 0;
        while first < self.nodes {
            let end = first + 2 + self.below(5);
            self.join_all(&Vec::from_iter(first..end));
            if self.random.random_bool(self.mixing) {
                let other = self.below(self.nodes);
                self.edges.push((first, other));
            }
            first = end;
        }
        self.nodes = first;
    }

    /// Users, and a third as many items.
    fn purchases(&mut self) {
        let users = self.nodes;
        for _ in 0..users * (2 + self.below(6)) {
            let user = self.below(users);
            let item = users + self.near(user) / 3;
            self.edges.push((user, item));
        }
        self.nodes += users.div_ceil(3);
    }

    fn tree(&mut self) {
        for node in 1..self.nodes {
            let parent = self.below(node);
            self.edges.push((node, parent));
        }
    }

    /// A few hubs, and leaves that have one or two of them.
    fn stars(&mut self) {
        let hubs = 2 + self.below(8);
        for leaf in hubs..self.nodes {
            for _ in 0..1 + usize::from(self.random.random_bool(self.mixing)) {
                let hub = self.below(hubs);
                self.edges.push((leaf, hub));
            }
        }
    }

    fn hubs(&mut self) {
        for _ in 0..1 + self.below(5) {
            let hub = self.below(self.nodes);
            for _ in 0..self.nodes / 4 {
                let other = self.below(self.nodes);
                self.edges.push((hub, other));
            }
        }
    }

    fn leaves(&mut self) {
        let count = self.below(2 * self.nodes);
        for leaf in self.nodes..self.nodes + count {
            let edge = self.below(self.edges.len());
            self.edges.push((leaf, self.edges[edge].1));
        }
        self.nodes += count;
    }

    fn islands(&mut self) {
        for _ in 0..1 + self.below(1 + self.nodes / 30) {
            let first = self.nodes;
            self.nodes += 2 + self.below(4);
            for node in first + 1..self.nodes {
                let parent = first + self.below(node - first);
                self.edges.push((node, parent));
            }
        }
    }
}
