//! A cheap look at a graph, which tells whether it has more communities than a seed could hold.
//!
//! Two columns of one community share more neighbours than chance explains. In a block model, the
//! cycles of length 4 outnumber those that the degrees alone would give by a factor of Σλ⁴, the sum
//! being over the model's K eigenvalues. None of those exceeds 1, so the factor is a lower bound on
//! K. It is measured on a sample of about 128 √n entries, at 24 bytes each.

use crate::budget::{Buffer, Ledger};
use crate::engine::Graph;
use crate::engine::decide::{self, Cycles};
use crate::error::{Result, if_it_fits};
use crate::executor::{self, Batch, Kernel};
use crate::random::uniform;
use crate::task::Options;

/// The sample has this many entries for each √n. Chance then gives it 4096 d²/n cycles, so a graph
/// with a great many communities shows hundreds.
const ENTRIES_PER_ROOT: f64 = 128.0;
/// An entry, and the pairs of columns that it may lead to.
const ENTRY_BYTES: usize = 24;
/// A column of more than this many times the mean degree would fill the sample by itself.
const MOST_RELATIVE_DEGREE: f64 = 8.0;
/// A row that is in more of the sampled columns than this is a hub, which joins all communities.
const MOST_COLUMNS_PER_ROW: usize = 16;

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
    columns: u32,
}

struct Worker {
    /// Each entry's row and node.
    entries: Buffer<Pair>,
    /// Whether the last batch left its column unfinished.
    resumes: bool,
}

/// Takes a look at `graph`, if it could change what is done and there is room for it.
pub fn if_worthwhile(graph: &Graph, options: &Options) -> Result<Option<Cycles>> {
    let random_order = graph.file.header.random_order;
    if graph.file.entries() == 0 || !decide::looks_first(options, random_order, graph.passes_left())
    {
        return Ok(None);
    }
    if_it_fits(look(graph, options.seed))
}

/// Counts cycles in a sample of `graph`. That takes a pass, unless its columns are in random order.
fn look(graph: &Graph, seed: u64) -> Result<Cycles> {
    let context = &graph.context;
    let nodes = graph.file.nodes();
    let wanted = (ENTRIES_PER_ROOT * (nodes as f64).sqrt()) as usize;
    let affordable = context.ledger.free() / 2 / ENTRY_BYTES;
    let len = wanted.min(affordable).min(graph.file.entries() as usize);
    let share = len as f64 / graph.file.entries() as f64;
    let mut sampler = Sampler {
        ledger: &context.ledger,
        seed,
        share,
        most_degree: (MOST_RELATIVE_DEGREE * graph.mean_degree().max(1.0)) as usize,
        entries: Buffer::with_capacity(&context.ledger, "sample", len)?,
        columns: 0,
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
    count_cycles(graph, &mut sampler.entries, sampler.columns as usize)
}

fn count_cycles(graph: &Graph, entries: &mut [Pair], columns: usize) -> Result<Cycles> {
    let ledger = &graph.context.ledger;
    entries.sort_unstable();
    let rows = || {
        let rows = entries.chunk_by(|a, b| a.first() == b.first());
        rows.filter(|row| row.len() <= MOST_COLUMNS_PER_ROW)
    };
    let mut degrees = Buffer::filled(ledger, "sample", columns, 0u32)?;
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
    Ok(Cycles {
        seen,
        by_chance: rate * rate * pairs_of_paths / 2.0,
        mean_degree: graph.mean_degree(),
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
                    self.entries.push(Pair::new(entry.first(), self.columns))?;
                }
                self.columns += 1;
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
            let cycles = look(&matrix.graph(&Context::for_test(16)), 0).unwrap();
            let expected = 1.0 + (k - 1) as f64 * f64::powi(inside, 4);
            let ratio = cycles.seen / cycles.by_chance / expected;
            assert!((0.7..1.3).contains(&ratio), "{k}: {cycles:?}");
        }
    }
}
