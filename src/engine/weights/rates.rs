//! How many edges of each bin of weights lie inside communities, and how many between them.

use serde::{Deserialize, Serialize};

use super::bins::Bins;
use crate::engine::Graph;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::error::Result;
use crate::remote::{REPLY, Task};
use crate::task::LabelTable;
use crate::tuning::weights::IMAGINED_EDGES;
use crate::weighing::BINS;

pub const TASK: &str = "count by weight";

/// For each bin, the edges inside communities and the edges between them.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Rates([[f64; 2]; BINS]);

/// A kernel that counts the `Rates`, in a graph whose weights are the numbers of their bins, from 1.
struct Counter;

impl Rates {
    /// Counts the edges of `graph` under `labels`. It takes a pass.
    pub fn count(graph: &Graph, bins: &Bins, labels: &LabelTable) -> Result<Self> {
        let numbered = graph.unscaled(bins.weighing(|bin| bin as f64 + 1.0));
        let Some(shards) = numbered.pass_of_workers() else {
            return Self::count_here(&numbered, labels);
        };
        let mut rates = Self::default();
        shards.each(
            TASK,
            |out| labels.pack(out),
            |reply| reply.value().map(|more| rates.add(more)),
        )?;
        Ok(rates)
    }

    fn count_here(numbered: &Graph, labels: &LabelTable) -> Result<Self> {
        let context = &numbered.context;
        let context = context.with_slots(MemoryPlan::of(context).affordable().slots);
        let mut rates = Self::default();
        for more in labelled::sweep(
            &context,
            &LevelGraph::of_file(numbered),
            labels,
            &mut Counter,
        )? {
            rates.add(more);
        }
        Ok(rates)
    }

    fn add(&mut self, more: Self) {
        for (sum, more) in self
            .0
            .as_flattened_mut()
            .iter_mut()
            .zip(more.0.as_flattened())
        {
            *sum += more;
        }
    }

    /// The edges inside communities and the edges between them, each summed over all the bins.
    fn totals(&self) -> [f64; 2] {
        [0, 1].map(|side| self.0.iter().map(|bin| bin[side]).sum())
    }

    /// The nats saved in describing each edge's bin by knowing whether the edge is inside a community, less
    /// the nats that state the rates of the `bins`.
    pub fn nats_saved(&self, bins: &Bins) -> f64 {
        let totals = self.totals();
        let edges = totals[0] + totals[1];
        let mut saved = 0.0;
        for bin in &self.0[..bins.count] {
            for (&seen, total) in bin.iter().zip(totals).filter(|(seen, _)| **seen > 0.0) {
                saved += seen * libm::log(seen * edges / (total * (bin[0] + bin[1])));
            }
        }
        let per_rate = 0.5 * libm::log(1.0 + totals[0].min(totals[1]) / bins.count as f64);
        saved - (bins.count - 1) as f64 * per_rate.max(1.0)
    }

    /// The logarithm of the rate of the edges of `bin` inside communities, over their rate between them.
    /// Chance would put this `share` of all edges inside.
    pub fn log_ratio(&self, bin: usize, share: f64) -> f64 {
        let totals = self.totals().map(|total| total + 1.0);
        let steadied = |side: usize| {
            self.0[bin][side] + IMAGINED_EDGES * totals[side] / (totals[0] + totals[1])
        };
        libm::log(steadied(0) / share / (steadied(1) / (1.0 - share)))
    }

    /// Whether the edges inside have a higher mean rank among the `bins` than the edges between.
    pub fn favours_high(&self, bins: &Bins) -> bool {
        let totals = self.totals();
        let mean = |side: usize| {
            let ranks = self
                .0
                .iter()
                .zip(bins.ranks)
                .map(|(bin, rank)| bin[side] * rank);
            ranks.sum::<f64>() / totals[side].max(1.0)
        };
        mean(0) >= mean(1)
    }
}

/// A cluster worker's share of the sweep that counts the edges of each bin.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    let labels = LabelTable::unpack(context, &mut task.state()?, MemoryPlan::of(context).spare())?;
    let rates = Rates::count_here(&Graph::of_task(task)?, &labels)?;
    task.write(REPLY, |reply| reply.value(&rates))
}

impl LabelledKernel for Counter {
    type Worker = Rates;

    fn worker(&self) -> Result<Rates> {
        Ok(Rates::default())
    }

    fn visit(&self, rates: &mut Rates, block: Labelled<'_>) -> Result<()> {
        for (index, piece) in block.batch.pieces().enumerate() {
            for (&label, &number) in block.seen[block.batch.span(index)]
                .iter()
                .zip(piece.weights)
            {
                // Each edge is met from both ends.
                rates.0[number as usize - 1][usize::from(label != block.own[index])] += 0.5;
            }
        }
        Ok(())
    }
}
