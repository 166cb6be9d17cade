//! An external sort that all the workers of a sweep feed.

use std::sync::{Mutex, PoisonError};

use super::sorter::{Key, Sorted, Sorter};
use crate::context::Context;
use crate::error::Result;

/// Collects keys from several threads. Their order of arrival leaves no trace in the result.
pub struct SharedSorter<T>(Mutex<Sorter<T>>);

impl<T: Key> SharedSorter<T> {
    /// A sorter that holds at most `memory` bytes.
    pub fn new(context: &Context, memory: usize) -> Self {
        // A thread that waited for the pool while it held the lock could be handed work that needs the lock.
        Self(Mutex::new(Sorter::new(&context.on_one_thread(), memory)))
    }

    /// Adds `keys`.
    pub fn extend(&self, keys: &[T]) -> Result<()> {
        let mut sorter = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        keys.iter().try_for_each(|&key| sorter.push(key))
    }

    /// The keys, ascending.
    pub fn finish(self) -> Result<Sorted<T>> {
        self.0
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .finish()
    }
}
