//! The column file: its layout, its writer, and its two sources.
//!
//! A [`ColumnFile`] can be replayed; a [`ColumnStream`] is read once. `formats/columns.md` is the
//! specification.

mod assembler;
mod audit;
mod chunk;
mod codec;
mod fetched;
mod file;
mod format;
pub mod gaps;
mod mapping;
mod name_table;
mod names;
mod records;
mod relay;
mod scan;
mod source;
mod spread;
mod stream;
mod totals;
mod verify;
mod writer;

pub use crate::executor::Piece;
pub use assembler::ColumnAssembler;
pub use audit::{Audit, Auditor};
pub use chunk::Chunk;
pub use file::ColumnFile;
pub use format::{CHUNK_ENTRIES, Header, MAGIC, NAME_BYTES, estimated_bytes};
pub use name_table::NameTable;
pub use names::{IdRun, NodeId, compare};
pub use relay::{Flush, relay};
pub use spread::Stretch;
pub use stream::ColumnStream;
pub use verify::verify;
pub use writer::{ColumnWriter, Layout};
