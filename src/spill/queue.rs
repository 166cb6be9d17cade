//! Items that are written once and then read in the same order.

use bytemuck::Pod;

use super::{Spool, SpoolReader};
use crate::budget::KIB;
use crate::context::Context;
use crate::error::Result;

/// The size of one write or read.
const PIECE_BYTES: usize = 32 * KIB;

/// The writing end of a queue of items, which are later read in the same order.
pub struct Queue<T> {
    context: Context,
    spool: Spool,
    staged: Vec<T>,
}

/// The reading end of a `Queue`.
pub struct Replay<T> {
    context: Context,
    spool: Spool,
    reader: SpoolReader<T>,
}

impl<T: Pod> Queue<T> {
    /// A queue that moves to disk once it outgrows `memory`.
    pub fn new(context: &Context, name: &'static str, memory: usize) -> Self {
        Self {
            context: context.clone(),
            spool: Spool::new(context, name, memory),
            staged: Vec::new(),
        }
    }

    /// The number of items so far.
    pub fn len(&self) -> u64 {
        self.spool.len() / size_of::<T>() as u64 + self.staged.len() as u64
    }

    /// Adds items.
    #[inline]
    pub fn extend(&mut self, items: &[T]) -> Result<()> {
        if size_of_val(&self.staged[..]) + size_of_val(items) > PIECE_BYTES {
            self.flush()?;
        }
        self.staged.extend_from_slice(items);
        Ok(())
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        self.spool.append(&self.staged)?;
        self.staged.clear();
        self.context.check()
    }

    /// Moves the items to disk if they take more than `memory` bytes.
    pub fn keep_within(&mut self, memory: usize) -> Result<()> {
        match self.spool.len() > memory as u64 {
            true => self.spool.spill(),
            false => Ok(()),
        }
    }

    /// The items as bytes, for reading in any order.
    pub fn into_spool(mut self) -> Result<Spool> {
        self.flush()?;
        self.spool.shrink();
        Ok(self.spool)
    }

    /// Ends the writing, and returns a reader at the first item.
    pub fn replay(self) -> Result<Replay<T>> {
        let context = self.context.clone();
        let spool = self.into_spool()?;
        Ok(Replay {
            reader: SpoolReader::new(&context, 0..spool.len(), PIECE_BYTES)?,
            context,
            spool,
        })
    }
}

impl<T: Pod> Replay<T> {
    /// The next `count` items, or as many as are left.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&[T]> {
        self.reader.take(&self.spool, count)
    }

    /// The `count` items that were taken last, in one call.
    #[inline]
    pub fn last(&self, count: usize) -> &[T] {
        self.reader.last(count)
    }

    /// The next item.
    #[inline]
    pub fn next(&mut self) -> Result<Option<T>> {
        self.reader.next(&self.spool)
    }

    /// Goes back to the first item.
    pub fn rewind(&mut self) -> Result<()> {
        self.reader = SpoolReader::new(&self.context, 0..0, 0)?;
        self.reader = SpoolReader::new(&self.context, 0..self.spool.len(), PIECE_BYTES)?;
        Ok(())
    }
}
