//! One column of one row group, with the fastest reader that knows its compression and encodings.

use parquet::basic::Compression;
use parquet::column::page::PageReader;
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::errors::Result;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::SerializedPageReader;

use super::pages::Guarded;
use super::snappy::SnappyPages;
use super::strings::{Strings, are_usual};
use crate::context::Context;

/// The rows of a column chunk that have yet to be read.
pub enum Chunk {
    Strings(Box<Strings>),
    Other(Box<ColumnReader>),
}

impl Chunk {
    /// The chunk of this `column` in a row `group` of `file`.
    pub fn open(
        context: &Context,
        file: &Guarded,
        group: &RowGroupMetaData,
        column: usize,
    ) -> Result<Self> {
        let chunk = group.column(column);
        let rows = usize::try_from(group.num_rows())?;
        let pages = |chunk| SerializedPageReader::new(file.clone().into(), chunk, rows, None);
        let as_stored = chunk.clone().into_builder();
        let as_stored = as_stored
            .set_compression(Compression::UNCOMPRESSED)
            .build()?;
        let pages: Box<dyn PageReader> = match chunk.compression() {
            Compression::SNAPPY => Box::new(SnappyPages::new(
                context,
                pages(&as_stored)?,
                file.account.clone(),
            )),
            _ => Box::new(pages(chunk)?),
        };
        Ok(match are_usual(chunk) {
            true => Self::Strings(Strings::new(chunk, pages).into()),
            false => Self::Other(get_column_reader(chunk.column_descr_ptr(), pages).into()),
        })
    }
}
