//! Small graphs as plain matrices, against which the engine is tested.

use std::collections::BTreeMap;

use crate::budget::Reservation;
use crate::columns::{ColumnFile, ColumnWriter, Layout};
use crate::context::Context;
use crate::engine::Graph;
use crate::random::{hash, uniform};
use crate::spill::Spool;

/// For each node, the weight of the edge to each neighbour.
pub struct Matrix {
    pub rows: Vec<BTreeMap<u32, f64>>,
    weighted: bool,
}

impl Matrix {
    /// About `edges` random edges, of which the share `inside` join nodes that are equal modulo `k`.
    /// The last node has none.
    pub fn planted(nodes: u64, k: u64, edges: u64, inside: f64, weighted: bool) -> Self {
        let mut matrix = Self {
            rows: vec![BTreeMap::new(); nodes as usize + 1],
            weighted,
        };
        for edge in 0..edges {
            let a = hash(1, edge) % nodes;
            let mut b = hash(2, edge) % nodes;
            if uniform(3, edge) < inside {
                b = (b - b % k + a % k) % nodes;
            }
            matrix.join(a as u32, b as u32);
        }
        matrix
    }

    /// Adds an edge, unless it is a loop.
    pub fn join(&mut self, a: u32, b: u32) {
        let weight = if self.weighted {
            0.25 * f64::from(1 + (a ^ b) % 7)
        } else {
            1.0
        };
        if a != b {
            self.rows[a as usize].insert(b, weight);
            self.rows[b as usize].insert(a, weight);
        }
    }

    /// The matrix as a column file.
    pub fn graph(&self, context: &Context) -> Graph {
        let mut layout = Layout::new(self.rows.len() as u32);
        layout.weighted = self.weighted;
        let mut writer = ColumnWriter::new(Spool::new(context, "graph", 0), layout).unwrap();
        for (node, row) in self.rows.iter().enumerate() {
            let neighbours: Vec<u32> = row.keys().copied().collect();
            let weights = row.values().filter(|_| self.weighted);
            let weights: Vec<f32> = weights.map(|&weight| weight as f32).collect();
            writer.column(node as u32, &neighbours, &weights).unwrap();
        }
        let file = ColumnFile::from_spool(context, writer.finish().unwrap(), "test").unwrap();
        Graph::new(context, file, None).unwrap()
    }

    /// Every entry, with weights whose mean is 1.
    pub fn entries(&self) -> Vec<(usize, usize, f64)> {
        let rows = self.rows.iter().enumerate();
        let entries: Vec<_> = rows
            .flat_map(|(a, row)| row.iter().map(move |(&b, &weight)| (a, b as usize, weight)))
            .collect();
        let mean = entries.iter().map(|entry| entry.2).sum::<f64>() / entries.len() as f64;
        entries
            .into_iter()
            .map(|(a, b, weight)| (a, b, weight / mean))
            .collect()
    }

    /// The weight from each community of `labels` to each.
    pub fn blocks(&self, labels: &[u32]) -> BTreeMap<(u32, u32), f64> {
        let mut blocks = BTreeMap::new();
        for (a, b, weight) in self.entries() {
            *blocks.entry((labels[a], labels[b])).or_insert(0.0) += weight;
        }
        blocks
    }

    /// The volume of each community that has one.
    pub fn volumes(&self, labels: &[u32]) -> BTreeMap<u32, f64> {
        let mut volumes = BTreeMap::new();
        for ((community, _), weight) in self.blocks(labels) {
            *volumes.entry(community).or_insert(0.0) += weight;
        }
        volumes
    }

    /// Modularity, from its definition.
    pub fn modularity(&self, labels: &[u32], resolution: f64) -> f64 {
        let blocks = self.blocks(labels);
        let total: f64 = blocks.values().sum();
        let term = |(community, volume): (u32, f64)| {
            let inside = blocks.get(&(community, community)).unwrap_or(&0.0);
            inside / total - resolution * (volume / total).powi(2)
        };
        self.volumes(labels).into_iter().map(term).sum()
    }

    /// For each node with an edge, the lowest node that it can reach without leaving its community.
    pub fn first_reached(&self, labels: &[u32]) -> Vec<Option<u32>> {
        let mut first = vec![None; self.rows.len()];
        for start in (0..self.rows.len()).filter(|&node| !self.rows[node].is_empty()) {
            let mut stack = vec![start];
            while let Some(node) = stack.pop() {
                if first[node].is_none() && labels[node] == labels[start] {
                    first[node] = Some(start as u32);
                    stack.extend(self.rows[node].keys().map(|&row| row as usize));
                }
            }
        }
        first
    }

    /// `label` of each node that has an edge, and `k` for the others.
    pub fn labels(&self, k: u32, label: impl Fn(u32) -> u32) -> Vec<u32> {
        let rows = self.rows.iter().zip(0..);
        rows.map(|(row, node)| if row.is_empty() { k } else { label(node) % k })
            .collect()
    }
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-5 * expected.abs().max(0.1),
        "{found} is not {expected}"
    );
}

/// Reserves all but `bytes` of the free memory of `context`.
pub fn squeeze(context: &Context, bytes: usize) -> Reservation {
    context
        .ledger
        .reserve("test", context.ledger.free() - bytes)
        .unwrap()
}

/// A number that looks random, for each node.
pub fn scrambled(node: u32) -> u32 {
    hash(9, node.into()) as u32
}
