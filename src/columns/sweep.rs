//! A parallel pass whose result does not depend on the number of threads.
//!
//! The file is cut into units, and the units into rounds, by the budget alone. Within a round the
//! workers read a state that does not change. Their results are then committed in file order.

use std::ops::Range;

use super::format::CHUNK_COLUMNS;
use super::scan::{Record, Unit};
use super::{Audit, Chunk, ColumnFile, audit};
use crate::error::Result;
use crate::sets::{Node, NodeSet};

/// A pass has at least this many rounds, since nodes that all move at once can swap for ever.
const LEAST_ROUNDS: usize = 16;
/// With less than about a chunk for each worker, the pass runs on one thread in short steps.
const LEAST_UNIT_BYTES: usize = 16 << 10;
/// A larger unit would gain nothing: its round already dwarfs the cost of waking the threads.
const MOST_UNIT_BYTES: usize = 1 << 20;
/// The steps in such a pass.
const SHORT_STEPS: usize = 128;
/// A unit holds at most one column for this many bytes of window, which bounds a round's results.
const BYTES_PER_COLUMN: usize = 64;

/// Work that reads columns against a shared state and then changes that state.
pub trait Sweep: Send + Sync {
    /// One worker's scratch space and results.
    type Worker: Send;

    /// A worker that sees at most `columns` columns between commits.
    fn worker(&self, columns: usize) -> Result<Self::Worker>;

    /// The only columns that need decoding, if not all do.
    fn wanted(&self) -> Option<&NodeSet> {
        None
    }

    /// Reads some pieces of a chunk. The pieces of one column reach one worker, in order.
    fn visit(&self, worker: &mut Self::Worker, chunk: &Chunk, pieces: Range<usize>) -> Result<()>;

    /// Applies what `worker` has found since its last commit.
    fn commit(&mut self, worker: &mut Self::Worker);
}

/// A pass over a file's columns, before it runs.
pub struct Sweeper<'a> {
    /// The file.
    pub file: &'a ColumnFile,
    /// The pass takes the chunks whose first column has its number in this range.
    pub columns: Range<u32>,
    /// Filled in by a pass over the whole file.
    pub audit: Option<&'a mut Audit>,
}

/// Aligned so that no two workers write to one cache line.
#[repr(align(128))]
struct Slot<W> {
    worker: W,
    unit: Unit,
    copy: Vec<u8>,
    decoded: Decoded,
}

/// A worker's current chunk, and what it has noted for the audit.
#[derive(Default)]
struct Decoded {
    chunk: Chunk,
    linked: Vec<Node>,
    imbalance: u64,
}

impl Decoded {
    fn read(
        &mut self,
        record: Record<'_>,
        wanted: Option<&NodeSet>,
        auditing: bool,
    ) -> Result<&Chunk> {
        let resumed = self.chunk.continues;
        record.decode(wanted.filter(|_| !auditing), &mut self.chunk)?;
        if auditing {
            self.imbalance = self.imbalance.wrapping_add(audit::imbalance(&self.chunk));
            let fresh = self.chunk.pieces().skip(resumed.into());
            self.linked.extend(
                fresh
                    .filter(|piece| !piece.rows.is_empty() || !piece.last)
                    .map(|piece| piece.node),
            );
        }
        Ok(&self.chunk)
    }
}

impl<'a> Sweeper<'a> {
    /// A pass over all of `file`.
    pub fn new(file: &'a ColumnFile) -> Self {
        Self {
            file,
            columns: 0..u32::MAX,
            audit: None,
        }
    }

    /// Runs the pass, and returns the workers in a fixed order.
    pub fn run<S: Sweep>(mut self, sweep: &mut S) -> Result<Vec<S::Worker>> {
        let (file, context) = (self.file, &self.file.context);
        let share = file.chunk_bytes() as usize / LEAST_ROUNDS;
        let parallel = share >= 2 * LEAST_UNIT_BYTES;
        let slots = if parallel {
            context.split.slots.min(share / LEAST_UNIT_BYTES / 2 * 2)
        } else {
            1
        };
        let unit_bytes = MOST_UNIT_BYTES.min(share / slots);
        let unit_columns = (context.split.window / BYTES_PER_COLUMN).max(CHUNK_COLUMNS);
        let step = file.nodes().div_ceil(SHORT_STEPS).clamp(1, CHUNK_COLUMNS);
        let auditing = self.audit.is_some();
        let slot = |worker| Slot {
            worker,
            unit: Unit::default(),
            copy: Vec::new(),
            decoded: Decoded::default(),
        };
        let workers = (0..slots).map(|_| {
            sweep
                .worker(if parallel { unit_columns } else { step })
                .map(slot)
        });
        let mut slots = workers.collect::<Result<Vec<_>>>()?;

        let (mut place, mut entries) = (file.seek(self.columns.start)?, 0);
        let mut round = || -> Result<bool> {
            let mut busy = 0;
            while busy < slots.len()
                && let Some(unit) =
                    file.next_unit(&mut place, self.columns.end, unit_bytes, unit_columns)?
            {
                entries += unit.entries;
                slots[busy].unit = unit;
                busy += 1;
            }
            if parallel {
                let frozen = &*sweep;
                context.each(
                    &mut slots[..busy],
                    |Slot {
                         worker,
                         unit,
                         copy,
                         decoded,
                     }| {
                        file.records(unit, copy, |record| {
                            let chunk = decoded.read(record, frozen.wanted(), auditing)?;
                            frozen.visit(worker, chunk, 0..chunk.len())
                        })
                    },
                )?;
                slots[..busy]
                    .iter_mut()
                    .for_each(|slot| sweep.commit(&mut slot.worker));
            } else if let [
                Slot {
                    worker,
                    unit,
                    copy,
                    decoded,
                },
            ] = &mut slots[..busy]
            {
                file.records(unit, copy, |record| {
                    let chunk = decoded.read(record, sweep.wanted(), auditing)?;
                    (0..chunk.len()).step_by(step).try_for_each(|start| {
                        sweep.visit(worker, chunk, start..chunk.len().min(start + step))?;
                        sweep.commit(worker);
                        Ok(())
                    })
                })?;
            }
            if let Some(audit) = &mut self.audit {
                for Slot { decoded: slot, .. } in &mut slots[..busy] {
                    audit.imbalance = audit
                        .imbalance
                        .wrapping_add(std::mem::take(&mut slot.imbalance));
                    if let Some(node) = slot
                        .linked
                        .drain(..)
                        .find(|&node| !audit.linked.insert(node))
                    {
                        return Err(Audit::repeated(&file.name, node));
                    }
                }
            }
            context.progress(place.first.into(), file.columns().into())?;
            Ok(busy > 0)
        };
        let mut rounds = || -> Result<()> {
            while round()? {}
            Ok(())
        };
        if parallel {
            context.in_busy_pool(rounds)
        } else {
            rounds()
        }?;

        if let Some(audit) = self.audit {
            file.check_entries(entries)?;
            if audit.imbalance != 0 && file.is_complete() {
                return Err(audit::asymmetric(&file.name));
            }
        }
        Ok(slots.into_iter().map(|slot| slot.worker).collect())
    }
}
