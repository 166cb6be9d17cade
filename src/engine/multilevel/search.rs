//! Rounds of Leiden: at which resolutions, how many, and which result is kept.

use super::leiden::{BUFFERS, Depth, Partition};
use super::level::{Level, singletons};
use super::merge::merge_to;
use super::moves::{RESERVED_PASSES, Rules};
use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::components::connected_parts;
use crate::error::Result;
use crate::random::generator;
use crate::sets::{NodeSet, Packed};
use crate::task::{Labels, Objective, Options, Saving};

/// The passes in the shortest useful round: volumes, two sweeps of moves, and the reserve.
pub const LEAST_PASSES: u32 = RESERVED_PASSES + 3;
/// A graph is started afresh as often as this many entries allow, up to [`MOST_STARTS`] times.
const ENTRIES_FOR_STARTS: u64 = 1_000_000;
const MOST_STARTS: u64 = 8;
/// A bound on the rounds from one start.
const MOST_ROUNDS: usize = 10;
/// The resolution has settled when a refit changes it by less than this factor.
const SETTLED_RESOLUTION: f64 = 1.1;
/// Another round is worth its time if the last gained this much modularity for each entry read.
const GAIN_PER_ENTRY: f64 = 2e-9;
/// But always if it gained this much.
const LARGE_GAIN: f64 = 0.01;

/// The best labels found.
pub struct Found {
    pub labels: Labels,
    /// The nats that they save.
    pub saving: Saving,
    pub resolution: f64,
    score: f64,
}

/// The least that [`search`] reserves for a graph of `nodes` nodes.
pub fn least_bytes(nodes: usize) -> usize {
    8 * nodes + NodeSet::bytes(nodes) + BUFFERS
}

struct Search<'a> {
    graph: &'a Graph,
    options: &'a Options,
    rules: Rules,
    best: Option<Found>,
}

/// Clusters a graph that has had its first pass.
pub fn search(graph: &Graph, options: &Options) -> Result<Found> {
    graph.context.stage("multilevel");
    graph.context.ledger.require(
        "the multilevel method's labels",
        least_bytes(graph.file.nodes()),
    )?;
    let rules = Rules {
        resolution: 1.0,
        keep_count: false,
        random: generator(options.seed, 0),
    };
    let mut search = Search {
        graph,
        options,
        rules,
        best: None,
    };
    let mut start = 0;
    loop {
        search.run(start)?;
        start += 1;
        let again = start < (ENTRIES_FOR_STARTS / graph.file.entries().max(1)).min(MOST_STARTS)
            && search.has_room();
        if let Some(best) = search.best.take_if(|_| !again) {
            return Ok(best);
        }
    }
}

impl Search<'_> {
    fn has_passes(&self) -> bool {
        self.graph.passes_left() >= LEAST_PASSES
    }

    /// Whether another round can run beside the best labels so far.
    fn has_room(&self) -> bool {
        self.has_passes()
            && self.graph.context.ledger.free() >= 2 * least_bytes(self.graph.file.nodes())
    }

    /// One start from singletons.
    fn run(&mut self, start: u64) -> Result<()> {
        let (graph, modularity) = (self.graph, self.options.objective == Objective::Modularity);
        let fixed = self.options.resolution.or(modularity.then_some(1.0));
        self.rules.resolution = fixed.unwrap_or(1.0);
        let mut of = singletons(&Level::first(graph))?;
        // Newman's iteration can have several fixed points. Moves alone leave communities small, so
        // a start from their resolution comes down to the highest, and one from 1 climbs to the lowest.
        if fixed.is_none() && start.is_multiple_of(2) && graph.passes_left() >= 4 * LEAST_PASSES {
            let moved = self.rules.improve(graph, of, Depth::Moves)?;
            let labels = as_labels(moved);
            if labels.k * 24 < graph.context.ledger.free() {
                self.rules.resolution = graph.census(&labels)?.fitted_resolution().unwrap_or(1.0);
            }
            of = labels.of.into_words();
        }
        let mut score_before = f64::MIN;
        for _ in 0..MOST_ROUNDS {
            let (partition, resolution) = (self.round(of)?, self.rules.resolution);
            let (gain, labels) = (partition.gain, as_labels(partition));
            let census = graph.census(&labels)?;
            let (saving, fitted) = (
                census.saving(),
                fixed.or(census.fitted_resolution()).unwrap_or(resolution),
            );
            let score = fixed.map_or(saving.merit(self.options), |resolution| {
                census.modularity(resolution)
            });
            drop(census);
            let settled = fitted.max(resolution) < SETTLED_RESOLUTION * fitted.min(resolution)
                && gain < (GAIN_PER_ENTRY * graph.file.entries() as f64).min(LARGE_GAIN);
            let last = settled || score <= score_before || !self.has_room();
            if self.best.as_ref().is_none_or(|best| score > best.score) {
                self.best = None;
                if last {
                    self.best = Some(Found {
                        labels,
                        saving,
                        resolution,
                        score,
                    });
                    break;
                }
                let copy = Packed::from_fn(
                    &graph.context.ledger,
                    labels.nodes,
                    labels.k as u64 + 1,
                    |node| labels.of.get(node).min(labels.k as u32),
                )?;
                self.best = Some(Found {
                    labels: Labels { of: copy, ..labels },
                    saving,
                    resolution,
                    score,
                });
            }
            if last {
                break;
            }
            (of, score_before, self.rules.resolution) = (labels.of.into_words(), score, fitted);
        }
        Ok(())
    }

    /// One round, and whatever it takes to reach the K that was asked for.
    fn round(&mut self, of: Buffer<u32>) -> Result<Partition> {
        let (graph, modularity) = (self.graph, self.options.objective == Objective::Modularity);
        let mut partition = self.rules.improve(graph, of, Depth::Parts)?;
        let resolution = self.rules.resolution;
        while let Some(k) = self
            .options
            .k
            .filter(|&k| partition.volumes.len() < k && self.has_passes())
        {
            if self.rules.resolution > 1e20 {
                break;
            }
            self.rules.resolution *= (k as f64 / partition.volumes.len().max(1) as f64).max(1.5);
            partition = self.rules.improve(graph, partition.of, Depth::Parts)?;
        }
        if modularity {
            partition = self.disconnect(partition)?;
        }
        if let Some(k) = self.options.k.filter(|&k| partition.volumes.len() > k) {
            partition = merge_to(graph, partition, k, self.rules.resolution)?;
            // Further moves could disconnect a community, which modularity's users are promised against.
            if !modularity && self.has_passes() {
                (self.rules.keep_count, self.rules.resolution) = (true, resolution);
                partition = self.rules.improve(graph, partition.of, Depth::Parts)?;
                self.rules.keep_count = false;
            }
        }
        self.rules.resolution = resolution;
        Ok(partition)
    }

    /// Gives each connected part of a community its own, which can only raise the modularity.
    fn disconnect(&self, partition: Partition) -> Result<Partition> {
        let (graph, Partition { of, gain, .. }) = (self.graph, partition);
        let (parts, count) = connected_parts(graph, |a, b| of[a.index()] == of[b.index()])?;
        drop(of);
        let mut volumes = Buffer::filled(&graph.context.ledger, "community volumes", count, 0)?;
        if self.options.k.is_some() {
            Level::first(graph).add_volumes(&mut volumes, |node| parts[node as usize])?;
        }
        Ok(Partition {
            of: parts,
            volumes,
            gain,
        })
    }
}

fn as_labels(partition: Partition) -> Labels {
    Labels {
        nodes: partition.of.len(),
        k: partition.volumes.len(),
        of: Packed::from_words(partition.of),
    }
}
