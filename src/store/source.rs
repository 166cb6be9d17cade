//! Reading a store.

use super::block::{self, BLOCK_COLUMNS, BLOCK_ENTRIES, HEADER_BYTES, Header, Location};
use super::{Chain, Store};
use crate::error::Result;
use crate::executor::{Batch, Schedule, Source, Visitor};

/// A sweep has at least this many rounds, since nodes that all move at once can swap for ever.
const LEAST_ROUNDS: usize = 16;
/// A unit of this many entries takes far longer than the wait between two rounds.
const MOST_UNIT_ENTRIES: usize = 16 * BLOCK_ENTRIES;
/// The most columns in a unit, which bounds the results that a worker holds.
const MOST_UNIT_COLUMNS: usize = 4 * BLOCK_COLUMNS;
/// A sweep on one thread commits at least this many times, if it has the columns.
const LEAST_STEPS: usize = 256;
/// The most columns between two commits of a sweep on one thread: enough to look their neighbours up
/// together.
const MOST_STEP: usize = 64;

/// The next block to be read.
#[derive(Clone, Copy)]
pub struct Place {
    chain: usize,
    block: Location,
    entries_before: u64,
}

/// Consecutive blocks, which may span chains.
pub struct Unit {
    first: Place,
    blocks: usize,
}

impl Store {
    fn header(&self, chain: &Chain, block: Location) -> Result<Header> {
        let mut bytes = [0u8; HEADER_BYTES];
        self.spools[chain.spool].read_at(block.offset, &mut bytes)?;
        Ok(bytemuck::pod_read_unaligned(&bytes))
    }

    /// The bytes of `block`, which are copied to `copy` if they are on disk.
    fn bytes<'a>(
        &'a self,
        chain: &Chain,
        block: Location,
        copy: &'a mut Vec<u64>,
    ) -> Result<&'a [u8]> {
        let spool = &self.spools[chain.spool];
        if let Some(memory) = spool.in_memory() {
            return Ok(&memory[block.offset as usize..][..block.bytes as usize]);
        }
        let words = block.bytes as usize / size_of::<u64>();
        copy.reserve_exact(words.saturating_sub(copy.len()));
        copy.resize(copy.len().max(words), 0);
        spool.read_at(block.offset, &mut copy[..words])?;
        Ok(bytemuck::cast_slice(&copy[..words]))
    }

    fn first_place(&self) -> Place {
        let block = self
            .chains
            .first()
            .map_or_else(Location::default, |chain| chain.head);
        Place {
            chain: 0,
            block,
            entries_before: 0,
        }
    }

    /// Moves `place` past its block, which has this `header`.
    fn advance(&self, place: &mut Place, header: &Header) {
        place.entries_before += u64::from(header.entries);
        place.block = header.next;
        if place.block.bytes == 0 {
            place.chain += 1;
            place.block = self
                .chains
                .get(place.chain)
                .map_or(header.next, |chain| chain.head);
        }
    }

    fn visit_blocks(
        &self,
        unit: &Unit,
        copy: &mut Vec<u64>,
        mut visit: impl FnMut(Batch<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut place = unit.first;
        for _ in 0..unit.blocks {
            let Some(chain) = self.chains.get(place.chain) else {
                break;
            };
            let (header, batch) = block::decode(self.bytes(chain, place.block, copy)?);
            visit(batch)?;
            self.advance(&mut place, &header);
        }
        Ok(())
    }

    /// Visits every block, on this thread.
    pub fn scan(&self, visit: impl FnMut(Batch<'_>) -> Result<()>) -> Result<()> {
        let all = Unit {
            first: self.first_place(),
            blocks: usize::MAX,
        };
        self.visit_blocks(&all, &mut Vec::new(), visit)
    }
}

impl Source for Store {
    type Place = Place;
    type Unit = Unit;
    type Reader = Vec<u64>;

    fn schedule(&self, slots: usize) -> Schedule {
        let round_entries = self.size.entries as usize / LEAST_ROUNDS;
        // The slots are an even number, so that two threads share a round equally.
        let slots = slots.min(round_entries / BLOCK_ENTRIES / 2 * 2).max(1);
        Schedule {
            slots,
            unit_size: (round_entries / slots).clamp(BLOCK_ENTRIES, MOST_UNIT_ENTRIES),
            unit_columns: MOST_UNIT_COLUMNS,
            step: (self.size.columns / LEAST_STEPS).clamp(1, MOST_STEP),
        }
    }

    fn start(&self) -> Result<Place> {
        Ok(self.first_place())
    }

    fn next_unit(&self, place: &mut Place, schedule: &Schedule) -> Result<Option<Unit>> {
        let mut unit = Unit {
            first: *place,
            blocks: 0,
        };
        let mut entries = 0;
        let mut columns = 0;
        let mut may_end = false;
        while let Some(chain) = self.chains.get(place.chain) {
            let header = self.header(chain, place.block)?;
            entries += header.entries as usize;
            columns += header.columns as usize;
            let full = entries > schedule.unit_size || columns > schedule.unit_columns;
            if full && may_end {
                break;
            }
            self.advance(place, &header);
            unit.blocks += 1;
            may_end = header.continues == 0;
        }
        Ok((unit.blocks > 0).then_some(unit))
    }

    fn progress(&self, place: &Place) -> (u64, u64) {
        (place.entries_before, self.size.entries.max(1))
    }

    fn read(&self, unit: &Unit, copy: &mut Vec<u64>, visitor: &mut dyn Visitor) -> Result<()> {
        self.visit_blocks(unit, copy, |batch| visitor.visit(batch))
    }
}
