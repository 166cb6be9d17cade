//! A vector that reserves before it allocates.

use std::ops::{Deref, DerefMut};

use super::{Ledger, Reservation, system};
use crate::error::Result;

/// A `Vec` whose whole capacity is reserved from the ledger.
pub struct Buffer<T> {
    items: Vec<T>,
    reservation: Reservation,
    has_huge_pages: bool,
}

impl<T: Copy> Buffer<T> {
    /// An empty buffer that holds no memory.
    pub fn new(ledger: &Ledger, name: &'static str) -> Self {
        Self {
            items: Vec::new(),
            reservation: ledger.empty(name),
            has_huge_pages: false,
        }
    }

    /// An empty buffer with room for `capacity` items.
    pub fn with_capacity(ledger: &Ledger, name: &'static str, capacity: usize) -> Result<Self> {
        let mut buffer = Self::new(ledger, name);
        buffer.set_capacity(capacity)?;
        Ok(buffer)
    }

    /// `len` copies of `value`.
    pub fn filled(ledger: &Ledger, name: &'static str, len: usize, value: T) -> Result<Self> {
        let reservation = ledger.reserve(name, len.saturating_mul(size_of::<T>()))?;
        let mut items = Vec::with_capacity(len);
        let has_huge_pages = system::prefer_huge_pages(items.spare_capacity_mut());
        items.resize(len, value);
        Ok(Self {
            items,
            reservation,
            has_huge_pages,
        })
    }

    /// `len` items, each a function of its index.
    pub fn from_fn(
        ledger: &Ledger,
        name: &'static str,
        len: usize,
        item: impl FnMut(usize) -> T,
    ) -> Result<Self> {
        let mut buffer = Self::with_capacity(ledger, name, len)?;
        buffer.has_huge_pages = system::prefer_huge_pages(buffer.items.spare_capacity_mut());
        buffer.items.extend((0..len).map(item));
        Ok(buffer)
    }

    /// The number of items that fit without growing.
    pub fn capacity(&self) -> usize {
        self.items.capacity()
    }

    /// Grows to hold exactly `capacity` items, if it holds fewer.
    pub fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        if capacity > self.capacity() {
            let bytes = capacity.saturating_mul(size_of::<T>());
            // The system cannot move huge pages, so the items are copied, and are resident twice meanwhile.
            let copied = if self.has_huge_pages {
                self.reservation.bytes()
            } else {
                0
            };
            self.reservation.resize(bytes.saturating_add(copied))?;
            self.items.reserve_exact(capacity - self.items.len());
            self.reservation.resize(bytes)?;
            self.has_huge_pages = false;
        }
        Ok(())
    }

    /// Grows by an eighth, or less near the limit, since spare capacity is budget that nobody else can use.
    #[cold]
    fn grow(&mut self, more: usize) -> Result<()> {
        let least = self.len() + more;
        let spare =
            (self.len() / 8 + 16).min(self.reservation.ledger().free() / 8 / size_of::<T>());
        self.set_capacity(least.max(self.len() + spare))
    }

    #[inline]
    fn make_room(&mut self, more: usize) -> Result<()> {
        if self.capacity() - self.len() < more {
            self.grow(more)
        } else {
            Ok(())
        }
    }

    /// Appends one item.
    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.make_room(1)?;
        self.items.push(item);
        Ok(())
    }

    /// Appends a slice.
    #[inline]
    pub fn extend(&mut self, items: &[T]) -> Result<()> {
        self.make_room(items.len())?;
        self.items.extend_from_slice(items);
        Ok(())
    }

    /// Sets the length, filling new places with `value`.
    #[inline]
    pub fn resize(&mut self, len: usize, value: T) -> Result<()> {
        self.make_room(len.saturating_sub(self.len()))?;
        self.items.resize(len, value);
        Ok(())
    }

    /// Keeps the first `len` items, and the capacity.
    pub fn truncate(&mut self, len: usize) {
        self.items.truncate(len);
    }

    /// Empties the buffer and keeps its capacity.
    pub fn clear(&mut self) {
        self.items.clear();
    }

    /// Gives spare capacity back to the ledger.
    pub fn shrink(&mut self) {
        self.items.shrink_to_fit();
        // Shrinking is never refused.
        let _ = self.reservation.resize(self.capacity() * size_of::<T>());
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}
