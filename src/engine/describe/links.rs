//! The graph of the communities, with exact counts and the user's own weights.

use super::Describer;
use crate::budget::{Buffer, Ledger};
use crate::engine::level::LevelGraph;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::error::Result;
use crate::random::{hash, unordered};
use crate::sets::Community;
use crate::spill::SharedSorter;
use crate::store::BLOCK_ENTRIES;
use crate::task::LabelTable;
use crate::weighing::Weighing;

/// A worker adds up the edges of this many pairs of communities at once, and sorts the rest.
const TALLIES: usize = 1024;

/// The edges between two communities, or inside one.
#[derive(Clone, Copy)]
pub struct Link {
    /// The two communities, with the lower number first. An end without a community has the table's label for
    /// no community.
    pub ends: [Community; 2],
    pub edges: u64,
    pub weight: f64,
}

/// Some of the edges of one link.
#[derive(Clone, Copy, Default)]
struct Tally {
    ends: u64,
    edges: u32,
    weight: f64,
}

struct LinkCounter<'a> {
    ledger: &'a Ledger,
    none: Community,
    sorter: SharedSorter<u128>,
}

struct Worker {
    tallies: Buffer<Tally>,
    /// The tallies that were displaced from `tallies` by another pair of communities, as keys for the sorter.
    keys: Buffer<u128>,
}

impl Tally {
    /// Appends the tally to `keys`. A key holds the ends, the number of edges and the weight as an `f32`. A
    /// second key holds the weight that the first rounds off.
    fn write(self, keys: &mut Buffer<u128>) -> Result<()> {
        let key = |edges: u32, weight: f32| {
            u128::from(self.ends) << 64 | u128::from(edges) << 32 | u128::from(weight.to_bits())
        };
        let rounded = self.weight as f32;
        let rest = (self.weight - f64::from(rounded)) as f32;
        if self.edges > 0 {
            keys.push(key(self.edges, rounded))?;
        }
        if rest != 0.0 {
            keys.push(key(0, rest))?;
        }
        Ok(())
    }
}

impl LabelledKernel for LinkCounter<'_> {
    type Worker = Worker;

    fn worker(&self) -> Result<Worker> {
        Ok(Worker {
            tallies: Buffer::filled(self.ledger, "worker tables", TALLIES, Tally::default())?,
            keys: Buffer::with_capacity(self.ledger, "worker tables", BLOCK_ENTRIES)?,
        })
    }

    fn visit(&self, worker: &mut Worker, block: Labelled<'_>) -> Result<()> {
        for (index, &own) in block.own.iter().enumerate() {
            let piece = block.batch.piece(index);
            let entries = piece.entries().zip(&block.seen[block.batch.span(index)]);
            // Each edge is in two columns, and counts in one of them.
            for ((_, weight), &other) in entries.filter(|&((row, _), _)| row < piece.node) {
                let ends = unordered(own.min(self.none).0, other.min(self.none).0);
                let tally = &mut worker.tallies[hash(0, ends) as usize % TALLIES];
                if tally.ends != ends || tally.edges == u32::MAX {
                    std::mem::take(tally).write(&mut worker.keys)?;
                }
                tally.ends = ends;
                tally.edges += 1;
                tally.weight += f64::from(weight);
            }
        }
        self.sorter.extend(&worker.keys)?;
        worker.keys.clear();
        Ok(())
    }
}

impl Describer<'_> {
    /// Visits each pair of communities of `labels` that has an edge, in the order of their numbers.
    pub fn links(
        &self,
        labels: &LabelTable,
        mut visit: impl FnMut(Link) -> Result<()>,
    ) -> Result<()> {
        let context = &self.context;
        context.stage("links");
        let as_given = self.graph.unscaled(Weighing::AsGiven);
        let mut counter = LinkCounter {
            ledger: &context.ledger,
            none: labels.none(),
            sorter: SharedSorter::new(
                context,
                context.ledger.free().saturating_sub(self.spare()) / 2,
            ),
        };
        for mut worker in labelled::sweep(
            context,
            &LevelGraph::of_file(&as_given),
            labels,
            &mut counter,
        )? {
            worker
                .tallies
                .iter()
                .try_for_each(|tally| tally.write(&mut worker.keys))?;
            counter.sorter.extend(&worker.keys)?;
        }
        let mut sorted = counter.sorter.finish()?;
        let mut next = sorted.next()?;
        while let Some(first) = next {
            let mut link = Link {
                ends: [96, 64].map(|shift| Community((first >> shift) as u32)),
                edges: 0,
                weight: 0.0,
            };
            while let Some(key) = next.filter(|key| key >> 64 == first >> 64) {
                link.edges += u64::from((key >> 32) as u32);
                link.weight += f64::from(f32::from_bits(key as u32));
                next = sorted.next()?;
            }
            visit(link)?;
        }
        Ok(())
    }
}
