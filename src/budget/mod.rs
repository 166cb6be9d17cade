//! The byte budget: how it is split, who holds what, and what the kernel says.
//!
//! Everything that grows with the input is reserved from the [`Ledger`] before it is allocated.
//! The ledger does not track code, stacks, or allocations of a few kilobytes; [`Split`] sets a
//! fixed sum aside for them.

mod buffer;
mod ledger;
mod size;
mod split;
pub mod system;

pub use buffer::Buffer;
pub use ledger::{Ledger, Need, Reservation};
pub use size::ByteSize;
pub use split::Split;

/// Bytes in a kibibyte.
pub const KIB: usize = 1 << 10;
/// Bytes in a mebibyte.
pub const MIB: usize = 1 << 20;
