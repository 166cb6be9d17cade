//! External merge sort of integers. All runs share one temporary file.

use std::ops::Range;

use bytemuck::Pod;

use super::{Spool, SpoolReader};
use crate::budget::{Buffer, KIB};
use crate::context::Context;
use crate::error::Result;

/// The least that a merge reads from a run at once; below it, system calls dominate.
pub(super) const LEAST_READ: usize = 16 * KIB;
/// The most that a merge reads from a run at once; above it, the buffers leave the cache.
pub(super) const MOST_READ: usize = 256 * KIB;
/// Fewer items than this are not worth handing to another thread.
const LEAST_PARALLEL: usize = 1 << 15;

/// An unsigned integer whose largest value is never sorted, and so can mark the end of a run.
pub trait Key: Pod + Ord + Send + Sync {
    /// The largest value.
    const END: Self;

    /// The key's leading 64 bits.
    fn lead(self) -> u64;
}

impl Key for u64 {
    const END: Self = u64::MAX;

    #[inline(always)]
    fn lead(self) -> u64 {
        self
    }
}

impl Key for u128 {
    const END: Self = u128::MAX;

    #[inline(always)]
    fn lead(self) -> u64 {
        (self >> 64) as u64
    }
}

/// Collects keys, in at most the memory it was given.
pub struct Sorter<T> {
    context: Context,
    memory: usize,
    pending: Buffer<T>,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

impl<T: Key> Sorter<T> {
    /// A sorter that holds at most `memory` bytes, and only as much as its keys need.
    pub fn new(context: &Context, memory: usize) -> Self {
        Self {
            context: context.clone(),
            memory: memory.max(4 * LEAST_READ),
            pending: Buffer::new(&context.ledger, "sort"),
            spool: Spool::new(context, "sort", 0),
            runs: Vec::new(),
        }
    }

    /// A sorter for `count` keys, all in memory.
    pub fn exact(context: &Context, count: usize) -> Result<Self> {
        let mut sorter = Self::new(context, count * size_of::<T>());
        sorter.pending.set_capacity(count).map(|()| sorter)
    }

    /// Adds a key.
    #[inline]
    pub fn push(&mut self, key: T) -> Result<()> {
        if self.pending.len() == self.pending.capacity() {
            self.make_room()?;
        }
        self.pending.push(key)
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        let most = self.memory / size_of::<T>();
        if self.pending.len() < most {
            self.pending
                .set_capacity((2 * self.pending.len()).max(1024).min(most))
        } else {
            self.write_run()
        }
    }

    fn write_run(&mut self) -> Result<()> {
        sort(&self.context, &mut self.pending, self.context.threads)?;
        let start = self.spool.len();
        self.spool.append(&self.pending)?;
        self.runs.push(start..self.spool.len());
        self.pending.clear();
        Ok(())
    }

    /// Visits the keys in ascending batches. The next batch is merged while one is visited.
    pub fn drain(self, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        let context = self.context.clone();
        let memory = self.memory;
        let (mut merge, spool) = match self.finish()?.0 {
            Order::Memory(keys, _) => {
                return keys
                    .chunks(MOST_READ)
                    .try_for_each(|keys| context.check().and_then(|()| visit(keys)));
            }
            Order::Disk(merge, spool) => (merge, spool),
        };
        // The merge leaves a quarter of the memory.
        let len = (memory / 8).min(4 * MOST_READ) / size_of::<T>();
        let mut ready = Buffer::new(&context.ledger, "sort");
        let mut next = Buffer::new(&context.ledger, "sort");
        loop {
            next.set_capacity(len)?;
            next.resize(len, T::END)?;
            let fill = || {
                next.iter_mut().try_for_each(|key| {
                    merge
                        .next(&spool)
                        .map(|least| *key = least.unwrap_or(T::END))
                })?;
                let filled = next.partition_point(|&key| key < T::END);
                next.truncate(filled);
                Ok(())
            };
            context.beside(fill, || visit(&ready))?;
            std::mem::swap(&mut ready, &mut next);
            if ready.is_empty() {
                return Ok(());
            }
        }
    }

    /// The keys, ascending.
    pub fn finish(mut self) -> Result<Sorted<T>> {
        if self.runs.is_empty() {
            sort(&self.context, &mut self.pending, self.context.threads)?;
            self.pending.shrink();
            return Ok(Sorted(Order::Memory(self.pending, 0)));
        }
        self.write_run()?;
        let Self {
            context,
            memory,
            mut pending,
            mut spool,
            mut runs,
        } = self;
        pending.shrink();
        let fan_in = memory / 4 * 3 / LEAST_READ;
        while runs.len() > fan_in {
            let mut merged = Spool::new(&context, "sort", 0);
            let mut longer = Vec::new();
            pending.set_capacity(LEAST_READ / size_of::<T>())?;
            for group in runs.chunks(fan_in) {
                let mut merge = Merge::new(&context, &spool, group, LEAST_READ)?;
                let start = merged.len();
                while let Some(key) = merge.next(&spool)? {
                    if pending.len() == pending.capacity() {
                        merged.append(&pending)?;
                        pending.clear();
                    }
                    pending.push(key)?;
                }
                merged.append(&pending)?;
                pending.clear();
                longer.push(start..merged.len());
            }
            spool = merged;
            runs = longer;
        }
        let merge = Merge::new(
            &context,
            &spool,
            &runs,
            (memory / 4 * 3 / runs.len()).min(MOST_READ),
        )?;
        Ok(Sorted(Order::Disk(merge, spool)))
    }
}

/// Splits at the median until there is a part for each thread, and no part takes long to sort.
fn sort<T: Key>(context: &Context, keys: &mut [T], threads: usize) -> Result<()> {
    context.check()?;
    if keys.len() < LEAST_PARALLEL || (threads < 2 && keys.len() < LEAST_PARALLEL << 8) {
        keys.sort_unstable();
        return Ok(());
    }
    let (low, _, high) = keys.select_nth_unstable(keys.len() / 2);
    let half = threads.div_ceil(2);
    let (low, high) = context.join(|| sort(context, low, half), || sort(context, high, half));
    low.and(high)
}

/// The output of a [`Sorter`].
pub struct Sorted<T>(Order<T>);

enum Order<T> {
    Memory(Buffer<T>, usize),
    Disk(Merge<T>, Spool),
}

impl<T: Key> Sorted<T> {
    /// The next key.
    #[inline]
    pub fn next(&mut self) -> Result<Option<T>> {
        match &mut self.0 {
            Order::Memory(keys, at) => {
                *at += 1;
                Ok(keys.get(*at - 1).copied())
            }
            Order::Disk(merge, spool) => merge.next(spool),
        }
    }
}

/// A tournament of runs. Each inner place keeps the loser of its match, and place 0 the winner.
struct Merge<T> {
    readers: Vec<SpoolReader<T>>,
    keys: Vec<T>,
    runs: Vec<usize>,
}

impl<T: Key> Merge<T> {
    fn new(context: &Context, spool: &Spool, runs: &[Range<u64>], read: usize) -> Result<Self> {
        let mut readers = runs
            .iter()
            .map(|run| SpoolReader::new(context, run.clone(), read))
            .collect::<Result<Vec<_>>>()?;
        let leaves = runs.len().next_power_of_two();
        let mut winners = vec![(T::END, 0); 2 * leaves];
        for (run, reader) in readers.iter_mut().enumerate() {
            winners[leaves + run] = (reader.next(spool)?.unwrap_or(T::END), run);
        }
        let mut losers = vec![(T::END, 0); leaves];
        for place in (1..leaves).rev() {
            let a = winners[2 * place];
            let b = winners[2 * place + 1];
            winners[place] = a.min(b);
            losers[place] = a.max(b);
        }
        losers[0] = winners[1];
        let (keys, runs) = losers.into_iter().unzip();
        Ok(Self {
            readers,
            keys,
            runs,
        })
    }

    #[inline(always)]
    fn next(&mut self, spool: &Spool) -> Result<Option<T>> {
        use std::hint::select_unpredictable as select;
        let least = self.keys[0];
        let mut run = self.runs[0];
        if least == T::END {
            return Ok(None);
        }
        let mut key = self.readers[run].next(spool)?.unwrap_or(T::END);
        let mut place = (self.keys.len() + run) / 2;
        while place > 0 {
            let other = self.keys[place];
            let other_run = self.runs[place];
            let loses = other < key;
            self.keys[place] = select(loses, key, other);
            self.runs[place] = select(loses, run, other_run);
            key = select(loses, other, key);
            run = select(loses, other_run, run);
            place /= 2;
        }
        self.keys[0] = key;
        self.runs[0] = run;
        Ok(Some(least))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn sorts_in_memory_in_one_merge_and_in_several() {
        for len in [0, 1, 5000, 20_000, 300_000] {
            let context = Context::for_test(8);
            let mut expected: Vec<u64> = (0..len).map(|i| hash(1, i) % 100_000).collect();
            let mut sorter = Sorter::new(&context, 64 * KIB);
            expected.iter().for_each(|&key| sorter.push(key).unwrap());
            let mut sorted = sorter.finish().unwrap();
            expected.sort_unstable();
            assert_eq!(
                std::iter::from_fn(|| sorted.next().unwrap()).collect::<Vec<_>>(),
                expected
            );
            assert!(context.ledger.peak() <= 64 * KIB);
        }
    }
}
