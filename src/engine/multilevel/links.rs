//! One column's weight to each community that it touches.

use crate::budget::{Buffer, Ledger};
use crate::columns::CHUNK_ENTRIES;
use crate::error::Result;
use crate::sets::NONE;

/// A hash table of bounded size. A hub that touches more communities than it holds chooses among
/// those that it met first.
pub struct Links {
    table: Buffer<(u32, f32)>,
    used: Buffer<u32>,
    /// How far a hash is shifted to index the part of the table in use.
    shift: u32,
    len: usize,
}

impl Links {
    /// A table for a graph of `nodes` nodes.
    pub fn new(ledger: &Ledger, nodes: usize) -> Result<Self> {
        let room = nodes
            .min(CHUNK_ENTRIES)
            .min(ledger.free() / 128)
            .max(256)
            .next_power_of_two();
        let table = Buffer::filled(ledger, "neighbour table", 2 * room, (NONE, 0.0))?;
        Ok(Self {
            table,
            used: Buffer::filled(ledger, "neighbour table", room + 1, 0)?,
            shift: 31,
            len: 0,
        })
    }

    /// Empties the table for a column of `entries`. A short column uses only its start, which
    /// stays in the cache.
    #[inline]
    pub fn reset(&mut self, entries: usize) {
        self.used[..self.len]
            .iter()
            .for_each(|&at| self.table[at as usize] = (NONE, 0.0));
        self.len = 0;
        self.shift = 32
            - (8 * entries + 8)
                .next_power_of_two()
                .min(self.table.len())
                .trailing_zeros();
    }

    #[inline]
    pub fn add(&mut self, community: u32, weight: f32) {
        let mut at = (community.wrapping_mul(0x9e37_79b9) >> self.shift) as usize;
        while (self.table[at].0 != community) & (self.table[at].0 != NONE) {
            at = (at + 1) & (u32::MAX >> self.shift) as usize;
        }
        let new = self.table[at].0 == NONE;
        if self.len + 1 < self.used.len() || !new {
            self.table[at] = (community, self.table[at].1 + weight);
            self.used[self.len] = at as u32;
            self.len += usize::from(new);
        }
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (u32, f64)> + '_ {
        self.used[..self.len]
            .iter()
            .map(|&at| self.table[at as usize])
            .map(|(community, weight)| (community, weight.into()))
    }
}
