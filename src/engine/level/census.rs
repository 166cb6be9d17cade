//! Takes the census of a partition, for any K, in one sweep.

pub mod remote;

use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use super::memory_plan::MemoryPlan;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::dispersion::{Dispersion, HUB_FACTOR};
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Census, DENSE, LabelTable};

/// Most degrees are whole numbers below this, and their factorials are looked up.
const TABULATED_DEGREES: usize = 256;

struct Counter<'a> {
    context: &'a Context,
    census: Census,
    none: Community,
    /// For each community, if there is room.
    dispersions: Buffer<Dispersion>,
    hub_volume: f64,
    log_factorials: [f64; TABULATED_DEGREES],
}

#[derive(Clone, Copy, Default)]
struct Column {
    community: Community,
    volume: f64,
    inside: f64,
}

struct Worker {
    columns: Buffer<Column>,
    unfinished: Column,
    /// As in the census, but with a last column for all the other communities.
    between: Buffer<f64>,
    log_degrees: f64,
}

/// Counts the nodes and edges of the user's graph by community.
pub fn census(context: &Context, level: &LevelGraph<'_>, labels: &LabelTable) -> Result<Census> {
    match level.shards() {
        Some(shards) => remote::census(context, level, labels, shards),
        None => census_beside(context, level, labels, &mut ()).map(|(census, _)| census),
    }
}

/// The same, in a sweep that also serves the `other` kernel, whose workers are returned.
pub fn census_beside<K: LabelledKernel>(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    other: &mut K,
) -> Result<(Census, Vec<K::Worker>)> {
    let mut counter = Counter::new(context, level, labels)?;
    let workers = labelled::sweep(context, level, labels, &mut (&mut counter, other))?;
    let (workers, others): (Vec<_>, Vec<_>) = workers.into_iter().unzip();
    Ok((counter.finish(level, &workers), others))
}

impl<'a> Counter<'a> {
    fn new(context: &'a Context, level: &LevelGraph<'_>, labels: &LabelTable) -> Result<Self> {
        let ledger = &context.ledger;
        let census = Census::new(ledger, labels.k)?;
        let fits = MemoryPlan::of(context).holds(2 * size_of::<Dispersion>() * labels.k);
        let measured = if fits { labels.k } else { 0 };
        Ok(Self {
            context,
            census,
            dispersions: Buffer::filled(ledger, "communities", measured, Dispersion::default())?,
            hub_volume: HUB_FACTOR * level.size.entries as f64 / level.size.columns as f64,
            none: labels.none(),
            log_factorials: std::array::from_fn(|degree| libm::lgamma(1.0 + degree as f64)),
        })
    }

    /// The census, once a sweep of `level` has ended with these `workers`.
    fn finish(self, level: &LevelGraph<'_>, workers: &[Worker]) -> Census {
        let dense = self.dense();
        let mut census = self.census;
        census.noise = level.noise;
        let spreads = self.dispersions.iter().map(Dispersion::spreads);
        let [seen, binomial] = spreads.fold([0.0; 2], |sums, more| {
            [sums[0] + more[0], sums[1] + more[1]]
        });
        // A weight counts as that many edges at once, which scatters more than single ones do.
        census.dispersion = (binomial > 0.0).then(|| seen / binomial / level.square_weight);
        for worker in workers {
            census.log_degrees += worker.log_degrees;
            for (at, sum) in census.between.iter_mut().enumerate() {
                *sum += worker.between[at / dense * (dense + 1) + at % dense];
            }
        }
        census
    }

    fn dense(&self) -> usize {
        self.none.index().min(DENSE)
    }

    fn log_factorial(&self, degree: f64) -> f64 {
        let whole = degree as usize;
        match self.log_factorials.get(whole) {
            Some(&known) if whole as f64 == degree => known,
            _ => libm::lgamma(1.0 + degree),
        }
    }
}

impl LabelledKernel for Counter<'_> {
    type Worker = Worker;

    fn worker(&self) -> Result<Worker> {
        let ledger = &self.context.ledger;
        Ok(Worker {
            columns: Buffer::new(ledger, "worker tables"),
            unfinished: Column::default(),
            between: Buffer::filled(
                ledger,
                "worker tables",
                self.dense() * (self.dense() + 1),
                0.0,
            )?,
            log_degrees: 0.0,
        })
    }

    fn visit(&self, worker: &mut Worker, block: Labelled<'_>) -> Result<()> {
        let batch = block.batch;
        let dense = self.dense();
        for (index, &own) in block.own.iter().enumerate() {
            if own >= self.none {
                continue;
            }
            let piece = batch.piece(index);
            let seen = &block.seen[batch.span(index)];
            let entries = || {
                seen.iter()
                    .zip(piece.entries().map(|(_, weight)| f64::from(weight)))
            };
            let inside = block.inside(index);
            if own.index() < dense && inside < batch.volumes[index] {
                let row = &mut worker.between[own.index() * (dense + 1)..][..=dense];
                for (label, weight) in entries() {
                    row[label.index().min(dense)] += weight;
                }
            } else if own.index() < dense {
                worker.between[own.index() * (dense + 2)] += inside;
            }
            let earlier = std::mem::take(&mut worker.unfinished);
            let column = Column {
                community: own,
                volume: earlier.volume + batch.volumes[index],
                inside: earlier.inside + inside,
            };
            if !piece.last {
                worker.unfinished = column;
            } else if column.volume > 0.0 {
                worker.log_degrees += self.log_factorial(column.volume);
                worker.columns.push(column)?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for column in worker.columns.iter() {
            let at = column.community.index();
            self.census.sizes[at] += 1.0;
            self.census.volumes[at] += column.volume;
            self.census.internal[at] += column.inside;
            if column.volume < self.hub_volume
                && let Some(dispersion) = self.dispersions.get_mut(at)
            {
                dispersion.add(column.volume, column.inside);
            }
        }
        worker.columns.clear();
        Ok(())
    }
}
