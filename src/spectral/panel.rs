//! Vectors that are multiplied together, laid out so that a product fetches one cache line for a node.

use crate::budget::system::LINE_BYTES;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// One node's value in each of `L` vectors.
pub type Lanes<const L: usize> = [f32; L];
/// One node's values in the latest vectors, and in the ones before them.
pub type Row<const L: usize> = [Lanes<L>; 2];

/// A row for each green node.
pub struct Panel<const L: usize> {
    values: Buffer<f32>,
    len: usize,
}

/// The bytes that a panel of `len` rows and so many `lanes` reserves.
pub fn panel_bytes(len: usize, lanes: usize) -> usize {
    2 * size_of::<f32>() * lanes * len + LINE_BYTES
}

impl<const L: usize> Panel<L> {
    /// `len` rows of zeros.
    pub fn new(ledger: &Ledger, len: usize) -> Result<Self> {
        let count = panel_bytes(len, L) / size_of::<f32>();
        let values = Buffer::filled(ledger, "eigenvectors", count, 0.0)?;
        Ok(Self { values, len })
    }

    /// The panel's rows. They start at the beginning of a cache line, so that none straddles two.
    pub fn rows(&mut self) -> &mut [Row<L>] {
        let skipped_bytes = self.values.as_ptr().addr().wrapping_neg() % LINE_BYTES;
        let values = &mut self.values[skipped_bytes / size_of::<f32>()..];
        bytemuck::cast_slice_mut(&mut values[..2 * L * self.len])
    }
}
