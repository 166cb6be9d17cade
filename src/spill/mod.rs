//! Data that may outgrow memory: spools, external sorts, and output that appears only when whole.

mod descriptors;
mod output;
mod piles;
mod queue;
mod radix;
mod shared_sorter;
mod slices;
mod sorter;
mod spool;
mod text_sorter;

pub use output::OutputFile;
pub use piles::{EvenSorter, KeyShape};
pub use queue::{Queue, Replay};
pub use shared_sorter::SharedSorter;
pub use slices::sort_replayed;
pub use sorter::{Key, Sorted, Sorter};
pub use spool::{Spool, SpoolCursor, SpoolReader};
pub use text_sorter::TextSorter;
