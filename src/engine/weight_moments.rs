//! A kernel that only adds up the weights, and their squares.

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::remote::{Inbox, Outbox, Portable};

pub struct WeightMoments<'a>(pub &'a Ledger);

pub struct Sums {
    pub weights: f64,
    pub squares: f64,
    /// Always empty. `Portable` asks for a buffer of changes, but this kernel makes none.
    changes: Buffer<u8>,
}

impl Kernel for WeightMoments<'_> {
    type Worker = Sums;

    fn worker(&self, _: usize) -> Result<Sums> {
        Ok(Sums {
            weights: 0.0,
            squares: 0.0,
            changes: Buffer::new(self.0, "worker tables"),
        })
    }

    fn visit(&self, sums: &mut Sums, batch: Batch<'_>) -> Result<()> {
        let square = |&weight: &f32| f64::from(weight) * f64::from(weight);
        sums.weights += batch.pieces().map(|piece| piece.volume()).sum::<f64>();
        sums.squares += batch.weights.iter().map(square).sum::<f64>();
        Ok(())
    }
}

impl Portable for WeightMoments<'_> {
    const TASK: &'static str = "weigh";
    type Change = u8;

    fn changes(sums: &mut Sums) -> &mut Buffer<u8> {
        &mut sums.changes
    }

    fn pack(&self, _: &mut Outbox<'_>) -> Result<()> {
        Ok(())
    }

    fn needs_waves(&self) -> bool {
        false
    }

    fn pack_totals(&self, sums: &Sums, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&[sums.weights, sums.squares])
    }

    fn merge_totals(&mut self, sums: &mut Sums, reply: &mut Inbox<'_>) -> Result<()> {
        let [weights, squares]: [f64; 2] = reply.value()?;
        sums.weights += weights;
        sums.squares += squares;
        Ok(())
    }
}
