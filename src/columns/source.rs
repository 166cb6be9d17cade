//! A column file as the source of a sweep.

use std::ops::Range;

use super::format::{CHUNK_COLUMNS, Mark};
use super::scan::Unit;
use super::{Chunk, ColumnFile};
use crate::error::Result;
use crate::executor::{Schedule, Source, Visitor};

/// A sweep has at least this many rounds, since nodes that all move at once can swap for ever.
const LEAST_ROUNDS: usize = 16;
/// With less than about a chunk for each worker, the sweep runs on one thread in short steps.
const LEAST_UNIT_BYTES: usize = 16 << 10;
/// The most bytes in a unit. A larger one would gain nothing: its round already dwarfs the cost of
/// waking the threads.
const MOST_UNIT_BYTES: usize = 1 << 20;
/// The steps in a sweep on one thread.
const SHORT_STEPS: usize = 128;
/// A unit holds at most one column for this many bytes of window, which bounds a round's results.
const BYTES_PER_COLUMN: usize = 64;

/// The chunks of a file whose first column has its number in a range.
pub struct Chunks<'a> {
    file: &'a ColumnFile,
    columns: Range<u32>,
}

/// The current chunk, and the window that it came from if that is not mapped.
#[derive(Default)]
pub struct Reader {
    chunk: Chunk,
    copy: Vec<u8>,
}

impl ColumnFile {
    /// All the chunks.
    pub fn chunks(&self) -> Chunks<'_> {
        self.chunks_in(0..u32::MAX)
    }

    /// The chunks whose first column has its number in `columns`.
    pub fn chunks_in(&self, columns: Range<u32>) -> Chunks<'_> {
        Chunks {
            file: self,
            columns,
        }
    }

    /// The most columns that a worker sees between two commits, if it reads a `window` at a time.
    pub fn unit_columns(window: usize) -> usize {
        (window / BYTES_PER_COLUMN).max(CHUNK_COLUMNS)
    }
}

impl Source for Chunks<'_> {
    type Place = Mark;
    type Unit = Unit;
    type Reader = Reader;

    fn schedule(&self, slots: usize) -> Schedule {
        let round_bytes = self.file.chunk_bytes() as usize / LEAST_ROUNDS;
        // The slots are an even number, so that two threads share a round equally.
        let slots = slots.min(round_bytes / LEAST_UNIT_BYTES / 2 * 2).max(1);
        let step = self.file.nodes().div_ceil(SHORT_STEPS);
        Schedule {
            slots,
            unit_size: MOST_UNIT_BYTES.min(round_bytes / slots),
            unit_columns: ColumnFile::unit_columns(self.file.context.split.window),
            step: step.clamp(1, CHUNK_COLUMNS),
        }
    }

    fn start(&self) -> Result<Mark> {
        self.file.seek(self.columns.start)
    }

    fn next_unit(&self, place: &mut Mark, schedule: &Schedule) -> Result<Option<Unit>> {
        let end = self.columns.end;
        self.file
            .next_unit(place, end, schedule.unit_size, schedule.unit_columns)
    }

    fn progress(&self, place: &Mark) -> (u64, u64) {
        (place.first.into(), self.file.columns().into())
    }

    fn read(&self, unit: &Unit, reader: &mut Reader, visitor: &mut dyn Visitor) -> Result<()> {
        self.file.records(unit, &mut reader.copy, |record| {
            record.decode(visitor.wanted(), &mut reader.chunk)?;
            visitor.visit(reader.chunk.batch())
        })
    }
}
