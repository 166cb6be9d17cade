//! One stripe's columns, gathered from its tiles.

use rand::seq::SliceRandom;

use super::tile::Tiling;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::random::generator;
use crate::sets::Node;

/// A worker's memory: 12 bytes for each entry of a stripe, and 16 for each of its nodes.
pub struct Stripe {
    /// Each entry's place in the stripe, and the hidden number of its other end.
    drawn: Buffer<(u32, u32)>,
    rows: Buffer<u32>,
    ends: Buffer<u32>,
    /// The columns in the order in which they are written. Each is its node's id, and its start and end
    /// in `rows`.
    columns: Buffer<(u32, u32, u32)>,
}

impl Stripe {
    pub fn bytes(tiling: &Tiling) -> usize {
        12 * tiling.stripe_entries + 16 * tiling.weave.len(0) as usize
    }

    pub fn new(ledger: &Ledger, tiling: &Tiling) -> Result<Self> {
        let entries = tiling.stripe_entries;
        let nodes = tiling.weave.len(0) as usize;
        ledger.require("one stripe of the graph", Self::bytes(tiling))?;
        Ok(Self {
            drawn: Buffer::filled(ledger, "stripes", entries, (0, 0))?,
            rows: Buffer::with_capacity(ledger, "stripes", entries)?,
            ends: Buffer::with_capacity(ledger, "stripes", nodes)?,
            columns: Buffer::with_capacity(ledger, "stripes", nodes)?,
        })
    }

    /// Draws the stripe with this `number`. `None` leaves the stripe without columns.
    pub fn draw(&mut self, tiling: &Tiling, number: Option<u32>) -> Result<()> {
        self.columns.clear();
        let Some(own) = number else { return Ok(()) };

        let count = loop {
            let drawn = &mut self.drawn[..];
            let mut count = 0;
            let last = drawn.len() - 1;
            tiling.entries(own, |place, other, counts| {
                drawn[count.min(last)] = (place, other);
                count += usize::from(counts);
            });
            if count <= last {
                break count;
            }
            self.drawn.resize(count + 1, (0, 0))?;
        };

        self.ends.clear();
        self.ends.resize(tiling.weave.len(own) as usize, 0)?;
        self.rows.resize(count, 0)?;
        let drawn = &self.drawn[..count];
        let ends = &mut self.ends[..];
        let rows = &mut self.rows[..];
        drawn
            .iter()
            .for_each(|&(place, _)| ends[place as usize] += 1);
        ends.iter_mut()
            .fold(0, |start, count| start + std::mem::replace(count, start));
        for &(place, other) in drawn {
            let end = &mut ends[place as usize];
            rows[*end as usize] = other;
            *end += 1;
        }
        tiling.ids.apply_to_all(rows);
        let mut start = 0;
        for (place, &end) in self.ends.iter().enumerate() {
            let rows = &mut self.rows[start as usize..end as usize];
            rows.sort_unstable();
            self.columns.push((
                tiling.ids.apply(tiling.weave.hidden(own, place as u32)),
                start,
                start + drop_repeats(rows),
            ))?;
            start = end;
        }
        self.columns
            .shuffle(&mut generator(!tiling.seed, u64::from(own) << 32));
        Ok(())
    }

    /// Each node with its neighbours.
    pub fn columns(&self) -> impl Iterator<Item = (Node, &[Node])> {
        self.columns.iter().map(|&(node, start, end)| {
            (
                Node(node),
                bytemuck::cast_slice(&self.rows[start as usize..end as usize]),
            )
        })
    }
}

/// Moves the distinct values of a sorted slice to its front, and counts them.
fn drop_repeats(rows: &mut [u32]) -> u32 {
    if rows
        .iter()
        .zip(rows.iter().skip(1))
        .fold(true, |distinct, (a, b)| distinct & (a != b))
    {
        return rows.len() as u32;
    }
    let mut kept = 1;
    for at in 1..rows.len() {
        rows[kept] = rows[at];
        kept += usize::from(rows[at] != rows[kept - 1]);
    }
    kept as u32
}
