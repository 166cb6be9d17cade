//! A cheap sample of a graph, which tells whether it has more communities than a seed could hold.
//!
//! Two columns of one community share more neighbours than chance explains. In a block model, the
//! cycles of length 4 outnumber those that the degrees alone would give by a factor of Σλ⁴, the sum
//! being over the model's K eigenvalues. None of those exceeds 1, so the factor is a lower bound on
//! K. It is measured on a sample of about 128 √n entries, at 24 bytes each.

use crate::budget::{Buffer, Ledger};
use crate::context::Context;
use crate::engine::Graph;
use crate::error::Result;
use crate::executor::{self, Batch, Kernel};
use crate::random::uniform;
use crate::sets::Node;
use crate::spectral::{Block, MOST_COMMUNITIES};
use crate::tuning::cycle_sample::{ENTRIES_PER_ROOT, MOST_COLUMNS_PER_ROW, MOST_RELATIVE_DEGREE};
use crate::tuning::planted::{
    DEAR_DEGREE, LEAST_CYCLES, LEAST_PLAIN_EXCESS, PLAIN_DEGREE, PLAIN_EXCESS, QUICK_ENTRIES,
};

/// The bytes for an entry, and for the pairs of columns that it may lead to.
const ENTRY_BYTES: usize = 24;

/// Two numbers in one word, so that a list of them sorts quickly.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair(u64);

impl Pair {
    fn new(first: u32, second: u32) -> Self {
        Self(u64::from(first) << 32 | u64::from(second))
    }

    fn first(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn second(self) -> u32 {
        self.0 as u32
    }
}

/// Collects the entries of some columns.
struct Sampler<'a> {
    ledger: &'a Ledger,
    seed: u64,
    /// The chance that a column is taken.
    share: f64,
    most_degree: usize,
    /// Each entry's row, and its column's number in the sample. It is never grown.
    entries: Buffer<Pair>,
    /// The node of each of the columns.
    columns: Buffer<Node>,
}

struct Worker {
    /// Each entry's row and node.
    entries: Buffer<Pair>,
    /// Whether the last batch left its column unfinished.
    resumes: bool,
}

/// The cycles of length 4 in a sample of the columns.
#[derive(Clone, Copy, Debug)]
pub struct Cycles {
    pub seen: f64,
    /// The number of cycles of length 4 that the degrees alone would give.
    pub by_chance: f64,
    /// The cycles of length 3, and an upper estimate of the number that the degrees alone would give.
    triangles: f64,
    triangles_by_chance: f64,
    mean_degree: f64,
}

impl Cycles {
    /// Whether there are surely more than `excess` times as many cycles of length 4 as chance gives, or a
    /// great many triangles.
    pub fn exceed(&self, excess: f64) -> bool {
        let exceed = |seen: f64, by_chance: f64, excess: f64| {
            seen >= LEAST_CYCLES && seen > excess * by_chance
        };
        // Triangles exceed chance by Σλ³, which no seed's communities could raise above their number.
        exceed(self.seen, self.by_chance, excess)
            || exceed(
                self.triangles,
                self.triangles_by_chance,
                MOST_COMMUNITIES as f64,
            )
    }

    /// Whether the communities are too many for a seed, or so plain that a seed would add nothing.
    pub fn rule_out_seed(&self) -> bool {
        self.are_plain(1.0)
    }

    /// Whether a seed is not ruled out, but local moves would find the communities sooner in a graph of so
    /// many `entries`.
    pub fn put_off_seed(&self, entries: u64) -> bool {
        !self.rule_out_seed() && self.are_plain((entries as f64 / QUICK_ENTRIES).min(1.0))
    }

    /// Whether the cycles exceed chance by this `share` of the factor above which communities are plain
    /// enough for local moves.
    fn are_plain(&self, share: f64) -> bool {
        let is_dense = self.mean_degree >= PLAIN_DEGREE;
        let plain = share * PLAIN_EXCESS * (DEAR_DEGREE / self.mean_degree).min(1.0);
        self.exceed(if is_dense {
            plain.max(LEAST_PLAIN_EXCESS)
        } else {
            MOST_COMMUNITIES as f64
        })
    }
}

/// Counts cycles in a sample of `graph`. That takes a pass, unless its columns are in random order.
pub fn sample(graph: &Graph, seed: u64) -> Result<Cycles> {
    let context = &graph.context;
    let nodes = graph.file.nodes();
    let len = sample_len(context, nodes, graph.file.entries());
    let share = len as f64 / graph.file.entries() as f64;
    let mut sampler = Sampler {
        ledger: &context.ledger,
        seed,
        share,
        most_degree: (MOST_RELATIVE_DEGREE * graph.mean_degree().max(1.0)) as usize,
        entries: Buffer::with_capacity(&context.ledger, "sample", len)?,
        columns: Buffer::new(&context.ledger, "sample"),
    };
    if graph.file.header.random_order && share < 0.5 {
        sampler.share = 1.0;
        let first = graph
            .file
            .chunks_in(0..(share * nodes as f64).ceil() as u32);
        executor::sweep(&context.with_slots(1), &first, &mut sampler)?;
    } else {
        graph.sweep(&mut sampler)?;
    }
    count_cycles(
        &context.ledger,
        &mut sampler.entries,
        &sampler.columns,
        graph.mean_degree(),
    )
}

/// Counts cycles in the first columns of `block`, which are a random sample of a graph's.
pub fn in_block(context: &Context, block: &Block) -> Result<Cycles> {
    let len = sample_len(context, block.nodes, block.entries);
    let mean_degree = block.entries as f64 / block.columns.max(1) as f64;
    let mut entries = Buffer::with_capacity(&context.ledger, "sample", len)?;
    let mut columns = Buffer::new(&context.ledger, "sample");
    block.replay_while(usize::MAX, |column| {
        let fits = entries.len() + column.rows.len() <= len;
        let is_hub = column.rows.len() as f64 > MOST_RELATIVE_DEGREE * mean_degree.max(1.0);
        if fits && !is_hub && column.first {
            column
                .rows
                .iter()
                .try_for_each(|row| entries.push(Pair::new(row.0, columns.len() as u32)))?;
            columns.push(column.node)?;
        }
        Ok(fits || is_hub)
    })?;
    count_cycles(&context.ledger, &mut entries, &columns, mean_degree)
}

/// The number of entries to sample in a graph of so many `nodes`, out of the `available` entries.
fn sample_len(context: &Context, nodes: usize, available: u64) -> usize {
    let wanted = (ENTRIES_PER_ROOT * (nodes as f64).sqrt()) as usize;
    wanted
        .min(context.ledger.free() / 2 / ENTRY_BYTES)
        .min(available as usize)
}

fn count_cycles(
    ledger: &Ledger,
    entries: &mut [Pair],
    columns: &[Node],
    mean_degree: f64,
) -> Result<Cycles> {
    entries.sort_unstable();
    let rows = || {
        let rows = entries.chunk_by(|a, b| a.first() == b.first());
        rows.filter(|row| row.len() <= MOST_COLUMNS_PER_ROW)
    };
    let mut degrees = Buffer::filled(ledger, "sample", columns.len(), 0u32)?;
    // One pair of columns for each row that they share.
    let mut shared = Buffer::new(ledger, "sample");
    for row in rows() {
        // The rows that are left out make the sample smaller, but no less fair.
        if shared.len() >= entries.len() {
            break;
        }
        for (at, a) in row.iter().enumerate() {
            degrees[a.second() as usize] += 1;
            for b in &row[..at] {
                shared.push(Pair::new(a.second(), b.second()))?;
            }
        }
    }
    shared.sort_unstable();
    let cycles = |same: &[Pair]| (same.len() * (same.len() - 1) / 2) as f64;
    let seen = shared.chunk_by(Pair::eq).map(cycles).sum();

    // By chance, columns with a and b entries share `rate · a · b` rows.
    let sum = |each: fn(f64) -> f64| {
        degrees
            .iter()
            .map(|&degree| each(degree.into()))
            .sum::<f64>()
    };
    let pairs_of_entries = (sum(|d| d).powi(2) - sum(|d| d * d)) / 2.0;
    let rate = shared.len() as f64 / pairs_of_entries.max(1.0);
    let pairs_of_paths = (sum(|d| d * (d - 1.0)).powi(2) - sum(|d| (d * (d - 1.0)).powi(2))) / 2.0;

    // Two columns that share a row close a triangle if they are neighbours too.
    let are_neighbours = |pair: &&Pair| {
        entries
            .binary_search(&Pair::new(columns[pair.first() as usize].0, pair.second()))
            .is_ok()
    };
    let triangles = shared.iter().filter(are_neighbours).count() as f64;
    // A column that shares a row has about this many other entries.
    let other_entries = sum(|d| d * (d - 1.0)) / sum(|d| d).max(1.0);
    Ok(Cycles {
        triangles,
        triangles_by_chance: shared.len() as f64 * rate * other_entries * other_entries,
        seen,
        by_chance: rate * rate * pairs_of_paths / 2.0,
        mean_degree,
    })
}

impl Kernel for Sampler<'_> {
    type Worker = Worker;

    fn worker(&self, _: usize) -> Result<Worker> {
        Ok(Worker {
            entries: Buffer::new(self.ledger, "sample"),
            resumes: false,
        })
    }

    fn visit(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let resumed = std::mem::replace(&mut worker.resumes, batch.continues);
        let whole = batch
            .pieces()
            .skip(resumed.into())
            .filter(|piece| piece.last);
        for piece in whole.filter(|piece| uniform(self.seed, piece.node.into()) < self.share) {
            if piece.rows.len() <= self.most_degree {
                for row in piece.rows {
                    worker.entries.push(Pair::new(row.0, piece.node.0))?;
                }
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for column in worker.entries.chunk_by(|a, b| a.second() == b.second()) {
            if self.entries.len() + column.len() <= self.entries.capacity() {
                for entry in column {
                    self.entries
                        .push(Pair::new(entry.first(), self.columns.len() as u32))?;
                }
                self.columns.push(Node(column[0].second()))?;
            }
        }
        worker.entries.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;
    use crate::engine::test_matrix::Matrix;

    #[test]
    fn the_excess_of_cycles_is_that_of_the_block_model() {
        for (k, inside) in [(1, 0.0), (10, 0.8), (200, 0.7)] {
            let matrix = Matrix::planted(20_000, k, 200_000, inside, false);
            let cycles = sample(&matrix.graph(&Context::for_test(16)), 0).unwrap();
            let expected = 1.0 + (k - 1) as f64 * f64::powi(inside, 4);
            let ratio = cycles.seen / cycles.by_chance / expected;
            assert!((0.7..1.3).contains(&ratio), "{k}: {cycles:?}");
        }
    }
}
