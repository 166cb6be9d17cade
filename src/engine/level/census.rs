//! Counts nodes and edges by community, for any K, in one sweep.

pub mod remote;

use serde::{Deserialize, Serialize};

use super::graph::LevelGraph;
use super::labelled::{self, Labelled, LabelledKernel};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::dispersion::Dispersion;
use crate::error::Result;
use crate::sets::{Community, Side, Sieve};
use crate::store::BLOCK_ENTRIES;
use crate::task::{Census, CommunityStats, DENSE, LabelTable};
use crate::tuning::model_fit::{DISPERSED_COMMUNITIES, HUB_FACTOR};

/// Most degrees are whole numbers below this, and their factorials are looked up.
const TABULATED_DEGREES: usize = 256;
/// Edges that leave a community weigh at least this much, so that rounding never hides them.
const LEAST_OUTSIDE: f64 = 1e-6;

/// A callback that takes a community's index and the statistics of some of its members.
pub type Tally<'a> = &'a mut (dyn FnMut(usize, CommunityStats) + Send + Sync);

/// What a sweep counts beside the statistics of each community.
#[derive(Serialize, Deserialize)]
pub struct Totals {
    /// The ends of edges from each of the first [`DENSE`] communities to each other one of them, by rows. The
    /// last item of a row is for all the remaining communities together.
    between: Vec<f64>,
    log_degrees: f64,
    pub unlabelled_volume: f64,
    pub negative_inside: f64,
}

struct Counter<'a> {
    context: &'a Context,
    tally: Tally<'a>,
    none: Community,
    is_weighted: bool,
    dispersions: Buffer<Dispersion>,
    hub_volume: f64,
    log_factorials: [f64; TABULATED_DEGREES],
}

#[derive(Clone, Copy, Default)]
struct Column {
    community: Community,
    volume: f64,
    outside: f64,
}

struct Worker {
    columns: Buffer<Column>,
    unfinished: Column,
    sieve: Sieve,
    totals: Totals,
}

/// The census of the communities of `labels`. On a contraction it still counts the nodes and edges of the
/// user's graph, but knows nothing of those nodes' degrees.
pub fn census(context: &Context, level: &LevelGraph<'_>, labels: &LabelTable) -> Result<Census> {
    let mut census = Census::new(&context.ledger, labels.k)?;
    let (totals, dispersion) = count(context, level, labels, &mut |at, stats| {
        census.add(at, stats)
    })?;
    let dense = labels.k.min(DENSE);
    for (at, sum) in census.between.iter_mut().enumerate() {
        let (row, column) = (at / dense, at % dense);
        *sum = match row == column {
            true => census.internal[row],
            false => totals.between[row * (dense + 1) + column],
        };
    }
    census.log_degrees = totals.log_degrees;
    census.unlabelled_volume = totals.unlabelled_volume;
    census.negative_inside = totals.negative_inside;
    census.dispersion = dispersion.filter(|_| level.sizes.is_none());
    census.noise = level.noise;
    Ok(census)
}

/// Gives `tally` the statistics of the communities of `labels`, in several shares each. Returns the
/// other totals, and [`Census::dispersion`].
pub fn count(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    tally: Tally<'_>,
) -> Result<(Totals, Option<f64>)> {
    if let Some(sizes) = &level.sizes {
        sizes.each(labels, |at, size| {
            tally(at, CommunityStats::of_size(size.into()))
        })?;
    }
    // A sweep takes each column for one node.
    let nodes_per_column = f64::from(level.sizes.is_none());
    let tally = &mut |at, stats: CommunityStats| {
        let size = stats.size * nodes_per_column;
        tally(at, CommunityStats { size, ..stats });
    };
    let mut counter = Counter::new(context, level, labels, tally)?;
    let totals = match level.shards() {
        Some(shards) => remote::count(&mut counter, shards, labels)?,
        None => counter.sweep(level, labels)?,
    };
    let variances = counter.dispersions.iter().map(Dispersion::variances);
    let [seen, binomial] = variances.fold([0.0; 2], |sums, more| {
        [sums[0] + more[0], sums[1] + more[1]]
    });
    // A weight counts as that many edges at once, which scatters more than single ones do.
    let dispersion = (binomial > 0.0).then(|| seen / binomial / level.square_weight);
    Ok((totals, dispersion))
}

impl Totals {
    fn new(dense: usize) -> Self {
        Self {
            between: vec![0.0; dense * (dense + 1)],
            log_degrees: 0.0,
            unlabelled_volume: 0.0,
            negative_inside: 0.0,
        }
    }

    fn add(&mut self, more: &Self) {
        for (sum, more) in self.between.iter_mut().zip(&more.between) {
            *sum += more;
        }
        self.log_degrees += more.log_degrees;
        self.unlabelled_volume += more.unlabelled_volume;
        self.negative_inside += more.negative_inside;
    }
}

impl<'a> Counter<'a> {
    fn new(
        context: &'a Context,
        level: &LevelGraph<'_>,
        labels: &LabelTable,
        tally: Tally<'a>,
    ) -> Result<Self> {
        let measured = labels.k.min(DISPERSED_COMMUNITIES);
        let empty = Dispersion::default();
        Ok(Self {
            context,
            tally,
            none: labels.none(),
            is_weighted: level.size.weighted,
            dispersions: Buffer::filled(&context.ledger, "communities", measured, empty)?,
            hub_volume: HUB_FACTOR * level.size.entries as f64 / level.size.columns as f64,
            log_factorials: std::array::from_fn(|degree| libm::lgamma(1.0 + degree as f64)),
        })
    }

    /// Counts the columns that this machine has.
    fn sweep(&mut self, level: &LevelGraph<'_>, labels: &LabelTable) -> Result<Totals> {
        let mut totals = Totals::new(self.dense());
        for worker in labelled::sweep(self.context, level, labels, self)? {
            totals.add(&worker.totals);
        }
        Ok(totals)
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
        Ok(Worker {
            columns: Buffer::new(&self.context.ledger, "worker tables"),
            unfinished: Column::default(),
            sieve: Sieve::new(&self.context.ledger, BLOCK_ENTRIES, self.is_weighted)?,
            totals: Totals::new(self.dense()),
        })
    }

    fn visit(&self, worker: &mut Worker, block: Labelled<'_>) -> Result<()> {
        let batch = block.batch;
        let dense = self.dense();
        let is_signed = block.is_signed();
        for (index, &own) in block.own.iter().enumerate() {
            if own >= self.none {
                worker.totals.unlabelled_volume += batch.volumes[index];
                continue;
            }
            let piece = batch.piece(index);
            let outside = block.outside(index);
            if is_signed {
                worker.totals.negative_inside += block.negative_inside(index);
            }
            if own.index() < dense && outside > 0.0 {
                let row = &mut worker.totals.between[own.index() * (dense + 1)..][..=dense];
                let seen = &block.seen[batch.span(index)];
                let (others, weights) =
                    worker
                        .sieve
                        .sift(seen, piece.weights, seen, Side::Outside(own));
                for (at, label) in others.iter().enumerate() {
                    let weight = weights.get(at).unwrap_or(&1.0);
                    row[label.index().min(dense)] += f64::from(weight.abs());
                }
            }
            let earlier = std::mem::take(&mut worker.unfinished);
            let column = Column {
                community: own,
                volume: earlier.volume + batch.volumes[index],
                outside: earlier.outside + outside,
            };
            if !piece.last {
                worker.unfinished = column;
            } else if column.volume > 0.0 {
                worker.totals.log_degrees += self.log_factorial(column.volume);
                worker.columns.push(column)?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for &Column {
            community,
            volume,
            outside,
        } in worker.columns.iter()
        {
            let least = if outside > 0.0 { LEAST_OUTSIDE } else { 0.0 };
            let inside = (volume - outside.max(least)).max(0.0);
            (self.tally)(
                community.index(),
                CommunityStats {
                    size: 1.0,
                    volume,
                    inside,
                },
            );
            if volume < self.hub_volume
                && let Some(dispersion) = self.dispersions.get_mut(community.index())
            {
                dispersion.add(volume, inside);
            }
        }
        worker.columns.clear();
        Ok(())
    }
}
