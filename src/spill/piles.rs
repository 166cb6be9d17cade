//! External sort of keys whose leading bits are spread about evenly.
//!
//! The keys are dealt into piles that fit in the cache, and each pile is then sorted alone, so nothing is
//! merged. A pile is a chain of pages in one spool, each of which ends with the place of the one before.

use std::ops::Range;

use super::radix::{self, Varying};
use super::{Key, Sorter, Spool};
use crate::budget::system::{LINE_BYTES, prefetch};
use crate::budget::{Buffer, KIB, MIB};
use crate::context::Context;
use crate::error::Result;
use crate::processor::accelerated;

/// A page is written at once. Below this size, system calls dominate.
const PAGE_BYTES: usize = 32 * KIB;
/// Pages that are being filled lie a cache line further apart, or they would all compete for a few lines.
const STRIDE_BYTES: usize = PAGE_BYTES + LINE_BYTES;
/// A pile of about this size is sorted within a core's own cache.
const PILE_BYTES: usize = 256 * KIB;
/// Piles are sorted in batches of this size, which repay handing them to another thread.
const BATCH_BYTES: usize = MIB;
/// In less memory than this, the pages and the batches would leave too few piles.
const LEAST_MEMORY: usize = 4 * MIB;

/// What is known of some keys beforehand. The high half of each key's [`Key::lead`] is its group, and
/// the low half its member.
#[derive(Clone, Copy)]
pub struct KeyShape {
    /// About how many keys there are.
    pub count: u64,
    /// Every group is below this.
    pub groups: usize,
    /// Every member is below this.
    pub members: usize,
}

/// Collects keys, in at most the memory it was given.
pub enum EvenSorter<T> {
    /// Deals the keys into piles. It needs a disk, and enough memory and keys.
    Piles(Piles<T>),
    /// Merges sorted runs, where there is no disk, or too little memory or too few keys for piles.
    Runs(Sorter<T>),
}

#[derive(Clone, Copy, Default)]
struct Pile {
    /// The number of keys in the pile's page that is being filled. Once all keys are dealt, that is the
    /// page that was written last.
    held: usize,
    /// The number of the pile's keys that are in the spool.
    written: u64,
    /// The offset in the spool of the pile's latest page.
    latest: u64,
}

/// The keys that have been dealt.
pub struct Piles<T> {
    context: Context,
    memory: usize,
    /// The bits that differ within a pile.
    varying: Varying,
    piles: Buffer<Pile>,
    pages: Buffer<T>,
    spool: Spool,
}

/// The bits of the numbers below `end`.
fn bits_below(end: usize) -> u32 {
    end.next_power_of_two().trailing_zeros()
}

impl<T: Key> EvenSorter<T> {
    /// A sorter for keys of this `shape`, that holds at most `memory` bytes.
    pub fn new(context: &Context, memory: usize, shape: KeyShape) -> Result<Self> {
        let bytes = (shape.count as usize).saturating_mul(size_of::<T>());
        if !context.disk_allowed() || memory < LEAST_MEMORY || bytes < BATCH_BYTES {
            return Ok(Self::Runs(Sorter::new(context, memory)));
        }
        let most = (bytes / PILE_BYTES).min((memory - BATCH_BYTES) / STRIDE_BYTES);
        let varying = Varying {
            high: bits_below(shape.groups.div_ceil(most)),
            low: bits_below(shape.members),
        };
        let count = shape.groups.div_ceil(1 << varying.high);
        let pages_bytes = count * STRIDE_BYTES;
        // The keys stay in memory if the pages, and later the batches, leave room for them.
        let stored = bytes + bytes / 64;
        let stays = stored + pages_bytes.max(memory / 2) < memory;
        let kept = if stays { stored } else { 0 };
        let mut spool = Spool::new(context, "sort", kept);
        spool.expect(kept)?;
        let ledger = &context.ledger;
        Ok(Self::Piles(Piles {
            context: context.clone(),
            memory: memory - kept - count * size_of::<Pile>(),
            varying,
            piles: Buffer::filled(ledger, "sort", count, Pile::default())?,
            pages: Buffer::filled(ledger, "sort", pages_bytes / size_of::<T>(), T::END)?,
            spool,
        }))
    }

    /// Adds a key.
    #[inline(always)]
    pub fn push(&mut self, key: T) -> Result<()> {
        match self {
            Self::Piles(piles) => piles.push(key),
            Self::Runs(sorter) => sorter.push(key),
        }
    }

    /// Adds `keys`.
    pub fn extend(&mut self, keys: &[T]) -> Result<()> {
        match self {
            Self::Piles(piles) => keys.iter().try_for_each(|&key| piles.push(key)),
            Self::Runs(sorter) => keys.iter().try_for_each(|&key| sorter.push(key)),
        }
    }

    /// Visits the keys in ascending batches. The next batch is sorted while one is visited.
    pub fn drain(self, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        let visit: &mut dyn FnMut(&[T]) -> Result<()> = &mut visit;
        match self {
            Self::Piles(piles) => piles.drain(visit),
            Self::Runs(sorter) => sorter.drain(visit),
        }
    }
}

impl<T: Key> Piles<T> {
    /// The keys in a full page. The last place is for the link to the page before.
    const PAGE_KEYS: usize = PAGE_BYTES / size_of::<T>() - 1;
    const STRIDE: usize = STRIDE_BYTES / size_of::<T>();

    #[inline(always)]
    fn push(&mut self, key: T) -> Result<()> {
        let number = (key.lead() >> 32 >> self.varying.high) as usize;
        if self.piles[number].held == Self::PAGE_KEYS {
            self.write_page(number)?;
            self.piles[number].held = 0;
        }
        let held = &mut self.piles[number].held;
        let place = number * Self::STRIDE + *held;
        self.pages[place] = key;
        // The processor cannot follow so many pages by itself.
        prefetch(&self.pages, place + LINE_BYTES / size_of::<T>());
        *held += 1;
        Ok(())
    }

    #[cold]
    fn write_page(&mut self, number: usize) -> Result<()> {
        let pile = &mut self.piles[number];
        let page = &mut self.pages[number * Self::STRIDE..][..=pile.held];
        bytemuck::cast_slice_mut::<T, u64>(&mut page[pile.held..])[0] = pile.latest;
        pile.latest = self.spool.len();
        pile.written += pile.held as u64;
        self.spool.append(page)?;
        self.context.check()
    }

    /// Reads the page of `len` keys at `place` to the start of `out`, and returns the place of the one before.
    fn read_page(&self, place: u64, len: usize, out: &mut [T]) -> Result<u64> {
        self.spool.read_at(place, &mut out[..=len])?;
        Ok(bytemuck::cast_slice(&out[len..])[0])
    }

    /// The lengths of the pages of `pile`, from the latest.
    fn page_lengths(pile: Pile) -> impl Iterator<Item = usize> {
        let full = (pile.written - pile.held as u64) / Self::PAGE_KEYS as u64;
        std::iter::once(pile.held).chain((0..full).map(|_| Self::PAGE_KEYS))
    }

    /// Sorts the piles with these `numbers` into `batch`, which has a place more than their keys.
    fn sort(&self, numbers: Range<usize>, batch: &mut [T], scratch: &mut [T]) -> Result<()> {
        let mut end = 0;
        for &pile in &self.piles[numbers] {
            let start = end;
            let mut place = pile.latest;
            for len in Self::page_lengths(pile) {
                place = self.read_page(place, len, &mut batch[end..])?;
                end += len;
            }
            accelerated(
                #[inline(always)]
                || {
                    radix::sort(
                        &mut batch[start..end],
                        &mut scratch[..end - start],
                        self.varying,
                    )
                },
            );
        }
        self.context.check()
    }

    /// Sorts and visits a `pile` that no batch can hold, such as one with a hub's column.
    fn drain_large(&self, pile: Pile, visit: &mut dyn FnMut(&[T]) -> Result<()>) -> Result<()> {
        let mut page = Buffer::filled(&self.context.ledger, "sort", Self::STRIDE, T::END)?;
        let mut sorter = Sorter::new(&self.context, self.memory - STRIDE_BYTES);
        let mut place = pile.latest;
        for len in Self::page_lengths(pile) {
            place = self.read_page(place, len, &mut page)?;
            page[..len].iter().try_for_each(|&key| sorter.push(key))?;
        }
        sorter.drain(visit)
    }

    fn drain(mut self, visit: &mut dyn FnMut(&[T]) -> Result<()>) -> Result<()> {
        (0..self.piles.len()).try_for_each(|number| self.write_page(number))?;
        self.pages = Buffer::new(&self.context.ledger, "sort");
        // Two batches and the scratch space share the memory.
        let most = (self.memory / 3 / size_of::<T>() - 1).min(u32::MAX as usize) as u64;
        let mut first = 0;
        while first < self.piles.len() {
            let rest = &self.piles[first..];
            let fitting = rest.iter().take_while(|pile| pile.written <= most).count();
            match fitting {
                0 => self.drain_large(rest[0], visit)?,
                _ => self.drain_fitting(first..first + fitting, most as usize, visit)?,
            }
            first += fitting.max(1);
        }
        Ok(())
    }

    /// Visits the piles with these `numbers`, of which none has more than the `most` keys of a batch.
    fn drain_fitting(
        &self,
        mut numbers: Range<usize>,
        most: usize,
        visit: &mut dyn FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        let size = |number: usize| self.piles[number].written as usize;
        let largest = numbers.clone().map(size).max().unwrap_or(0);
        let room = largest.max(most.min(BATCH_BYTES / size_of::<T>()));
        let buffer = |len| Buffer::filled(&self.context.ledger, "sort", len, T::END);
        let mut scratch = buffer(largest)?;
        let mut ready = buffer(room + 1)?;
        let mut next = buffer(room + 1)?;
        let mut ready_len = 0;
        while !numbers.is_empty() {
            let first = numbers.start;
            let mut len = 0;
            while !numbers.is_empty() && len + size(numbers.start) <= room {
                len += size(numbers.start);
                numbers.start += 1;
            }
            let sort = || self.sort(first..numbers.start, &mut next, &mut scratch);
            self.context.beside(sort, || visit(&ready[..ready_len]))?;
            std::mem::swap(&mut ready, &mut next);
            ready_len = len;
        }
        visit(&ready[..ready_len])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    fn check<T: Key + std::fmt::Debug>(mut keys: Vec<T>, shape: KeyShape, memory: usize) {
        let context = Context::for_test(64);
        let mut sorter = EvenSorter::new(&context, memory, shape).unwrap();
        assert!(matches!(sorter, EvenSorter::Piles(_)));
        keys.iter().for_each(|&key| sorter.push(key).unwrap());
        let mut found = Vec::<T>::new();
        sorter
            .drain(|batch| {
                found.extend(batch);
                Ok(())
            })
            .unwrap();
        keys.sort_unstable();
        assert!(found == keys);
        assert!(context.ledger.peak() <= memory);
    }

    #[test]
    fn even_lopsided_and_repeated_keys_are_sorted_within_the_memory() {
        let count = 700_000;
        let most = u32::MAX as usize;
        for (groups, members) in [(5000, 70_000), (most, most), (3, 9), (1, most)] {
            let shape = KeyShape {
                count,
                groups,
                members,
            };
            // None, half or all of the keys are in one group.
            for in_hub in [0, count / 2, count] {
                let group = |at| {
                    if at < in_hub {
                        groups as u64 / 2
                    } else {
                        hash(1, at) % groups as u64
                    }
                };
                let key = |at| (group(at) << 32) | (hash(2, at) % members as u64);
                let wide = |at| u128::from(key(at)) << 64 | u128::from(hash(3, at));
                for memory in [LEAST_MEMORY, 40 * MIB] {
                    check((0..count).map(key).collect(), shape, memory);
                }
                check((0..count).map(wide).collect(), shape, LEAST_MEMORY);
            }
        }
    }
}
