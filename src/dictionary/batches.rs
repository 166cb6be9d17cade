//! Gives provisional numbers to the ids of each partition, on several threads.

use std::hash::BuildHasher;
use std::sync::{Mutex, PoisonError};

use byteorder::{ByteOrder, LE};
use foldhash::quality::FixedState;
use hashbrown::HashTable;

use super::texts::{Block, split_name};
use crate::budget::{Buffer, MIB, Reservation};
use crate::context::Context;
use crate::error::Result;
use crate::spill::{Queue, Replay, Spool, TextSorter};

/// The bytes that a name costs in the hash table, including the peak while the table doubles.
const TABLE_BYTES_PER_NAME: usize = 18;
/// Before each name in a table's arena: its number in the batch, and its length.
const ARENA_HEAD: usize = 6;
/// There is a lane for each thread, as long as each lane has this much free memory.
const LEAST_LANE_BYTES: usize = 16 * MIB;
/// More lanes would only wait for the sorter that they share.
const MOST_LANES: usize = 4;

/// The result for some consecutive partitions, which one thread has numbered. A batch is a run of ids from
/// one partition, with as many distinct ones as a table holds.
pub struct Lane {
    /// Each id's number in its batch.
    pub locals: Replay<u32>,
    /// For each batch, the number of ids and the number of distinct ones.
    pub sizes: Buffer<(u64, u32)>,
}

/// Numbers the ids in `spool`, whose `blocks` are sorted by partition. No partition has more than `largest`
/// ids, and the lanes keep `kept` bytes in memory. The sorter gets each batch's distinct ids, with
/// provisional numbers that ascend through the lanes and their batches.
pub fn number_partitions(
    context: &Context,
    spool: &Spool,
    blocks: &[Block],
    largest: u64,
    kept: usize,
) -> Result<(TextSorter, Vec<Lane>)> {
    let free = context.ledger.free();
    let share = (free / 6).min(1 << 30);
    let count = context
        .threads
        .min(free / LEAST_LANE_BYTES)
        .clamp(1, MOST_LANES);
    let distinct = Mutex::new(TextSorter::new(context, 2 * share));
    let partitions = Vec::from_iter(blocks.chunk_by(|a, b| a.0 == b.0));
    let mut lanes = Vec::new();
    for (lane, own) in (0..).zip(partitions.chunks(partitions.len().div_ceil(count).max(1))) {
        let mut batches = Batches::new(context, share / count, kept / count, largest, &distinct)?;
        batches.provisional = lane * (u64::MAX / MOST_LANES as u64);
        lanes.push((lane, batches, own));
    }
    context.each(&mut lanes, |(lane, batches, own)| {
        for (done, partition) in (1..).zip(own.iter()) {
            batches.number(spool, partition)?;
            match lane {
                0 => context.progress(done, own.len() as u64)?,
                _ => context.check()?,
            }
        }
        Ok(())
    })?;
    let lanes = lanes.into_iter().map(|(_, batches, _)| batches.finish());
    let lanes = lanes.collect::<Result<_>>()?;
    let distinct = distinct.into_inner();
    Ok((distinct.unwrap_or_else(PoisonError::into_inner), lanes))
}

/// One lane's table, and the batches that it has numbered.
struct Batches<'a> {
    table: HashTable<u32>,
    arena: Buffer<u8>,
    most_names: usize,
    most_bytes: usize,
    _table_room: Reservation,
    sizes: Buffer<(u64, u32)>,
    pushed: u64,
    /// The provisional number of the batch's first name.
    provisional: u64,
    locals: Queue<u32>,
    /// The names of all the lanes' batches, each with its provisional number.
    distinct: &'a Mutex<TextSorter>,
}

fn name_at(arena: &[u8], at: u32) -> &[u8] {
    let record = &arena[at as usize..];
    &record[ARENA_HEAD..][..usize::from(LE::read_u16(&record[4..]))]
}

impl<'a> Batches<'a> {
    /// Batches whose table and names each take `share` bytes, and whose result keeps `kept` bytes in memory.
    fn new(
        context: &Context,
        share: usize,
        kept: usize,
        largest_partition: u64,
        distinct: &'a Mutex<TextSorter>,
    ) -> Result<Self> {
        let ledger = &context.ledger;
        let most_names = (share / TABLE_BYTES_PER_NAME)
            .min(largest_partition as usize)
            .max(1);
        Ok(Self {
            table: HashTable::new(),
            arena: Buffer::new(ledger, "node names"),
            most_names,
            most_bytes: share,
            _table_room: ledger.reserve("node names", most_names * TABLE_BYTES_PER_NAME)?,
            sizes: Buffer::new(ledger, "node names"),
            pushed: 0,
            provisional: 0,
            locals: Queue::new(context, "node names", kept),
            distinct,
        })
    }

    /// Numbers the ids of a `partition`, whose blocks are in `spool`.
    fn number(&mut self, spool: &Spool, partition: &[Block]) -> Result<()> {
        let mut bytes = Vec::new();
        for &(_, offset, len) in partition {
            bytes.resize(len as usize, 0);
            spool.read_at(offset, &mut bytes)?;
            let mut rest = &bytes[..];
            while let Some(id) = split_name(&mut rest) {
                self.push(id)?;
            }
        }
        self.close()
    }

    #[inline]
    fn push(&mut self, id: &[u8]) -> Result<()> {
        let hash = |name: &[u8]| FixedState::with_seed(2).hash_one(name);
        let local = match self
            .table
            .find(hash(id), |&at| name_at(&self.arena, at) == id)
        {
            Some(&at) => LE::read_u32(&self.arena[at as usize..]),
            None => {
                if self.table.len() == self.most_names || self.arena.len() > self.most_bytes {
                    self.close()?;
                }
                let at = self.arena.len() as u32;
                let local = self.table.len() as u32;
                for part in [
                    &local.to_le_bytes()[..],
                    &(id.len() as u16).to_le_bytes(),
                    id,
                ] {
                    self.arena.extend(part)?;
                }
                self.table
                    .insert_unique(hash(id), at, |&at| hash(name_at(&self.arena, at)));
                local
            }
        };
        self.pushed += 1;
        self.locals.extend(&[local])
    }

    fn close(&mut self) -> Result<()> {
        let mut distinct = self.distinct.lock().unwrap_or_else(PoisonError::into_inner);
        let mut at = 0;
        while at < self.arena.len() {
            let name = name_at(&self.arena, at as u32);
            distinct.push(name, self.provisional)?;
            self.provisional += 1;
            at += ARENA_HEAD + name.len();
        }
        self.sizes
            .push((std::mem::take(&mut self.pushed), self.table.len() as u32))?;
        self.table.clear();
        self.arena.clear();
        Ok(())
    }

    fn finish(self) -> Result<Lane> {
        Ok(Lane {
            locals: self.locals.replay()?,
            sizes: self.sizes,
        })
    }
}
