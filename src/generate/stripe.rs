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
    rows: Buffer<Node>,
    ends: Buffer<u32>,
    /// In the order in which they are written: the id, and the part of `rows`.
    columns: Buffer<(Node, u32, u32)>,
}

impl Stripe {
    pub fn new(ledger: &Ledger, tiling: &Tiling) -> Result<Self> {
        let (entries, nodes) = (tiling.stripe_entries, tiling.len(0) as usize);
        ledger.require("one stripe of the graph", 12 * entries + 16 * nodes)?;
        Ok(Self {
            drawn: Buffer::with_capacity(ledger, "stripes", entries)?,
            rows: Buffer::with_capacity(ledger, "stripes", entries)?,
            ends: Buffer::with_capacity(ledger, "stripes", nodes)?,
            columns: Buffer::with_capacity(ledger, "stripes", nodes)?,
        })
    }

    /// Draws the stripe with this number, or none.
    pub fn draw(&mut self, tiling: &Tiling, number: Option<u32>) -> Result<()> {
        self.columns.clear();
        let Some(own) = number else { return Ok(()) };
        let hidden = |stripe: u32, place: u32| place * tiling.stripes + stripe;
        self.drawn.clear();
        let mut outcome = Ok(());
        let mut keep = |place, other| {
            if let Err(refusal) = self.drawn.push((place, other)) {
                outcome = Err(refusal);
            }
        };
        for other in 0..tiling.stripes {
            tiling.edges(own.min(other), own.max(other), |low, high| {
                if own <= other {
                    keep(low, hidden(other, high));
                }
                if own >= other {
                    keep(high, hidden(other, low));
                }
            });
        }
        outcome?;

        self.ends.clear();
        self.ends.resize(tiling.len(own) as usize, 0)?;
        self.rows.resize(self.drawn.len(), 0)?;
        self.drawn.iter().for_each(|&(place, _)| self.ends[place as usize] += 1);
        self.ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        for &(place, other) in self.drawn.iter() {
            self.rows[self.ends[place as usize] as usize] = other;
            self.ends[place as usize] += 1;
        }
        tiling.ids.apply_to_all(&mut self.rows);
        let mut start = 0;
        for (place, &end) in self.ends.iter().enumerate() {
            let rows = &mut self.rows[start as usize..end as usize];
            rows.sort_unstable();
            self.columns.push((
                tiling.ids.apply(hidden(own, place as u32)),
                start,
                start + drop_repeats(rows),
            ))?;
            start = end;
        }
        self.columns.shuffle(&mut generator(!tiling.seed, u64::from(own) << 32));
        Ok(())
    }

    /// Each node with its neighbours.
    pub fn columns(&self) -> impl Iterator<Item = (Node, &[Node])> {
        self.columns.iter().map(|&(node, start, end)| (node, &self.rows[start as usize..end as usize]))
    }
}

/// Moves the distinct values of a sorted slice to its front, and counts them.
fn drop_repeats(rows: &mut [Node]) -> u32 {
    let mut kept = rows.len().min(1);
    for at in 1..rows.len() {
        rows[kept] = rows[at];
        kept += usize::from(rows[at] != rows[kept - 1]);
    }
    kept as u32
}
