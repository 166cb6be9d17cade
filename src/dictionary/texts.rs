//! The dictionary for ids of any kind and number.
//!
//! Ids are dealt into partitions by hash, so that each partition's distinct ids fit in a table.
//! Only the distinct ids are sorted. Every step reads and writes in order, so the time for each id
//! does not grow with the input.

use std::hash::BuildHasher;

use byteorder::{ByteOrder, LE};
use foldhash::quality::FixedState;

use super::batches::{Lane, number_partitions};
use super::{BATCH, Ids, push_name};
use crate::budget::system::{LINE_BYTES, prefetch};
use crate::budget::{Buffer, KIB};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sets::NONE;
use crate::spill::{Queue, Replay, Sorter, Spool, SpoolReader};

/// A partition is written in blocks of up to this size.
const BLOCK_BYTES: usize = 32 * KIB;

pub fn checked_count(count: u64) -> Result<u32> {
    let fits = u32::try_from(count).ok().filter(|&count| count < NONE);
    fits.ok_or_else(|| {
        Error::input(
            "the input",
            format!("it has more than the limit of {} nodes", NONE - 1),
        )
    })
}

/// Takes the first of some `names`, each of which stands after its length in two bytes.
#[inline]
pub fn split_name<'a>(names: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = LE::read_u16(names.split_off(..2)?);
    names.split_off(..usize::from(len))
}

/// A written block's partition, place and length.
pub(super) type Block = (u8, u64, u32);

/// A dictionary of ids of any kind, which deals them into partitions by hash as they are pushed.
pub struct Texts {
    context: Context,
    memory: usize,
    /// For each partition: its unwritten ids, and how many it has had.
    pending: Vec<(Buffer<u8>, u64)>,
    spool: Spool,
    blocks: Buffer<Block>,
    /// Each id's partition.
    order: Queue<u8>,
}

/// The node of each pushed id, stored by partition, and the order in which to read the partitions to restore
/// the order of the ids.
pub struct Merged {
    order: Replay<u8>,
    nodes: Spool,
    readers: Vec<SpoolReader<u32>>,
}

impl Texts {
    pub fn new(context: &Context, memory: usize) -> Self {
        let partitions = (memory / 2 / BLOCK_BYTES).clamp(2, 256);
        Self {
            context: context.clone(),
            memory,
            pending: (0..partitions)
                .map(|_| (Buffer::new(&context.ledger, "node names"), 0))
                .collect(),
            spool: Spool::new(context, "node names", memory / 16),
            blocks: Buffer::new(&context.ledger, "node names"),
            order: Queue::new(context, "node names", memory / 16),
        }
    }

    #[inline]
    pub fn push(&mut self, id: &[u8]) -> Result<()> {
        let partition = (((FixedState::with_seed(1).hash_one(id) >> 32)
            * self.pending.len() as u64)
            >> 32) as usize;
        if self.pending[partition].0.len() + 2 + id.len() > BLOCK_BYTES {
            self.write_block(partition)?;
        }
        let (block, count) = &mut self.pending[partition];
        block.extend(&(id.len() as u16).to_le_bytes())?;
        block.extend(id)?;
        // The processor's own prefetcher cannot follow writes to so many blocks.
        prefetch(block, block.len() + LINE_BYTES);
        *count += 1;
        self.order.extend(&[partition as u8])
    }

    #[cold]
    fn write_block(&mut self, partition: usize) -> Result<()> {
        let block = &mut self.pending[partition].0;
        self.blocks
            .push((partition as u8, self.spool.len(), block.len() as u32))?;
        self.spool.append(block)?;
        block.clear();
        Ok(())
    }

    pub fn finish(mut self) -> Result<(Ids, Merged)> {
        (0..self.pending.len()).try_for_each(|partition| self.write_block(partition))?;
        let Self {
            context,
            memory,
            pending,
            spool,
            mut blocks,
            order,
        } = self;
        let counts: Vec<u64> = pending.into_iter().map(|partition| partition.1).collect();
        let ledger = &context.ledger;
        let kept = memory / 8;
        blocks.sort_unstable();

        let largest = counts.iter().copied().max().unwrap_or(0);
        let (distinct, lanes) = number_partitions(&context, &spool, &blocks, largest, kept)?;
        drop(blocks);

        // Sort the distinct ids. One that was in several batches comes out several times in a row.
        let mut names = Queue::new(&context, "node names", kept);
        let mut numbering = Sorter::new(&context, ledger.free() / 4);
        let mut previous = Vec::new();
        let mut count = 0;
        let visit = |name: &[u8], provisional| {
            if count == 0 || name != previous {
                name.clone_into(&mut previous);
                count = checked_count(u64::from(count) + 1)?;
                push_name(&mut names, name)?;
            }
            numbering.push(u128::from(provisional) << 32 | u128::from(count - 1))
        };
        // The system takes a while to free a large file, so another thread waits for that.
        let free_spool = || {
            drop(spool);
            Ok(())
        };
        context.beside(free_spool, || distinct.finish(visit))?;

        let mut numbering = numbering.finish()?;
        let mut nodes = Queue::new(&context, "node names", kept);
        let mut table = Buffer::new(ledger, "node names");
        for Lane { mut locals, sizes } in lanes {
            for &(ids, distinct) in sizes.iter() {
                table.clear();
                (0..distinct)
                    .try_for_each(|_| table.push(numbering.next()?.unwrap_or(0) as u32))?;
                for start in (0..ids).step_by(BATCH) {
                    let batch = locals.take((ids - start).min(BATCH as u64) as usize)?;
                    batch
                        .iter()
                        .try_for_each(|&local| nodes.extend(&[table[local as usize]]))?;
                }
            }
        }
        drop((numbering, table));
        let mut start = 0;
        let read = (kept / counts.len()).clamp(KIB, BLOCK_BYTES);
        let reader = |&count: &u64| {
            start += 4 * count;
            SpoolReader::new(&context, start - 4 * count..start, read)
        };
        let readers = counts.iter().map(reader).collect::<Result<_>>()?;
        let ids = Ids {
            count,
            first: 0,
            names: Some(names.replay()?),
        };
        Ok((
            ids,
            Merged {
                order: order.replay()?,
                nodes: nodes.into_spool()?,
                readers,
            },
        ))
    }
}

impl Merged {
    pub fn read(&mut self, count: usize, batch: &mut Vec<u32>) -> Result<()> {
        for &partition in self.order.take(count)? {
            batch.extend(self.readers[usize::from(partition)].next(&self.nodes)?);
        }
        Ok(())
    }
}
