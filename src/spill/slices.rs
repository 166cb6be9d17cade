//! Sorts keys that can be produced again, whether or not the disk may be used.

use super::sorter::Key;
use super::{EvenSorter, KeyShape, Sorter};
use crate::context::Context;
use crate::error::Result;

/// Groups are counted in this many ranges, from which the slices are cut.
const RANGES: usize = 1024;

/// Where [`sort_replayed`] has its keys sent. Each key starts with its group.
pub struct Keys<T> {
    shift: u32,
    counts: Vec<usize>,
    slice: std::ops::Range<usize>,
    sorter: Option<EvenSorter<T>>,
}

impl<T: Key> Keys<T> {
    /// Adds `key`, whose leading bits are `group`.
    #[inline(always)]
    pub fn push(&mut self, group: u32, key: T) -> Result<()> {
        let range = (group >> self.shift) as usize;
        match &mut self.sorter {
            Some(sorter) if self.slice.contains(&range) => return sorter.push(key),
            Some(_) => {}
            None => self.counts[range] += 1,
        }
        Ok(())
    }
}

/// Visits in order the keys that `produce` gives, which have this `shape`.
///
/// With a disk, `produce` runs once. Without, it runs once for each slice of the groups that fits
/// in `memory`.
pub fn sort_replayed<T: Key>(
    context: &Context,
    memory: usize,
    shape: KeyShape,
    mut produce: impl FnMut(&mut Keys<T>) -> Result<()>,
    mut visit: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let shift = shape
        .groups
        .div_ceil(RANGES)
        .next_power_of_two()
        .trailing_zeros();
    let mut keys = Keys {
        shift,
        counts: vec![0; RANGES],
        slice: 0..0,
        sorter: None,
    };
    if !context.disk_allowed() {
        produce(&mut keys)?;
    }
    while keys.slice.end < RANGES {
        let start = keys.slice.end;
        let mut end = start + 1;
        let mut count = keys.counts[start];
        while end < RANGES && (count + keys.counts[end]) * size_of::<T>() <= memory {
            count += keys.counts[end];
            end += 1;
        }
        let sorter = if context.disk_allowed() {
            EvenSorter::new(context, memory, shape)?
        } else {
            EvenSorter::Runs(Sorter::exact(context, count)?)
        };
        keys.slice = start..end;
        keys.sorter = Some(sorter);
        produce(&mut keys)?;
        if let Some(sorter) = keys.sorter.take() {
            sorter.drain(|keys| keys.iter().try_for_each(|&key| visit(key)))?;
        }
    }
    Ok(())
}
