//! Labels as a Parquet table.
//!
//! Parquet stores a column at a time, and the type of the ids is known only after the last. So the
//! two columns wait in temporary files, and are encoded once the run has given its memory back.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt, WriteBytesExt};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::budget::KIB;
use crate::columns::NodeId;
use crate::context::Context;
use crate::error::Result;

/// Readers like groups of about a million rows. Larger tables get larger groups, since the writer
/// holds each group's metadata until the end.
const LEAST_GROUP_ROWS: u64 = 1 << 20;
const MOST_GROUPS: u64 = 128;
/// A page is held a few times over while it is compressed.
const PAGE_BYTES: usize = 64 * KIB;
/// So many of the longest ids fill about one page.
const BATCH_ROWS: usize = 16;

/// The rows so far.
pub struct LabelRows {
    context: Context,
    /// Each id as text, after its length.
    ids: BufWriter<File>,
    communities: BufWriter<File>,
    rows: u64,
    /// Whether every id is an integer, written as one prints.
    are_integers: bool,
}

fn as_integer(id: &[u8]) -> Option<i64> {
    let integer: i64 = str::from_utf8(id).ok()?.parse().ok()?;
    (itoa::Buffer::new().format(integer).as_bytes() == id).then_some(integer)
}

fn replay(written: BufWriter<File>) -> io::Result<BufReader<File>> {
    let mut file = written.into_inner()?;
    file.rewind()?;
    Ok(BufReader::new(file))
}

fn read_id(ids: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut id = vec![0; ids.read_u32::<LE>()? as usize];
    ids.read_exact(&mut id)?;
    Ok(id)
}

/// Writes the next column of `group`, which has this many `rows`.
fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &File>,
    rows: u64,
    mut next: impl FnMut() -> io::Result<T::T>,
) -> std::result::Result<(), ParquetError> {
    let missing = || ParquetError::General("the schema lacks a column".into());
    let mut column = group.next_column()?.ok_or_else(missing)?;
    let mut batch = Vec::with_capacity(BATCH_ROWS);
    for row in 1..=rows {
        batch.push(next()?);
        if batch.len() == BATCH_ROWS || row == rows {
            column.typed::<T>().write_batch(&batch, None, None)?;
            batch.clear();
        }
    }
    column.close()
}

impl LabelRows {
    pub fn new(context: Context) -> Result<Self> {
        Ok(Self {
            ids: BufWriter::new(context.temp_file()?),
            communities: BufWriter::new(context.temp_file()?),
            context,
            rows: 0,
            are_integers: true,
        })
    }

    /// Adds a row.
    pub fn push(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        let mut digits = itoa::Buffer::new();
        let id = node.text(&mut digits).as_bytes();
        self.are_integers = self.are_integers && as_integer(id).is_some();
        self.rows += 1;
        let mut write = || {
            self.ids.write_u32::<LE>(id.len() as u32)?;
            self.ids.write_all(id)?;
            self.communities
                .write_i64::<LE>(community.map_or(-1, i64::from))
        };
        write().map_err(|cause| io::Error::other(self.context.temp_error(cause)))
    }

    /// Writes the whole table.
    pub fn write_to(self, out: &mut impl Write) -> io::Result<()> {
        let context = self.context.clone();
        // The encoder insists on an output that could be sent to another thread.
        let mut encoded = context.temp_file().map_err(io::Error::other)?;
        self.encode(&encoded)
            .map_err(|cause| io::Error::other(context.temp_error(cause.into())))?;
        encoded.rewind()?;
        io::copy(&mut encoded, out).map(drop)
    }

    fn encode(self, file: &File) -> std::result::Result<(), ParquetError> {
        let node = if self.are_integers {
            "int64 node"
        } else {
            "binary node (STRING)"
        };
        let schema = format!("message labels {{ required {node}; required int64 community; }}");
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_data_page_size_limit(PAGE_BYTES)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .build();
        let schema = Arc::new(parse_message_type(&schema)?);
        let mut writer = SerializedFileWriter::new(file, schema, Arc::new(properties))?;
        let mut ids = replay(self.ids)?;
        let mut communities = replay(self.communities)?;
        let group_rows = LEAST_GROUP_ROWS.max(self.rows.div_ceil(MOST_GROUPS));
        for first in (0..self.rows).step_by(group_rows as usize) {
            let rows = group_rows.min(self.rows - first);
            let mut group = writer.next_row_group()?;
            if self.are_integers {
                write_column::<Int64Type>(&mut group, rows, || {
                    as_integer(&read_id(&mut ids)?).ok_or(io::ErrorKind::InvalidData.into())
                })?;
            } else {
                write_column::<ByteArrayType>(&mut group, rows, || {
                    read_id(&mut ids).map(ByteArray::from)
                })?;
            }
            write_column::<Int64Type>(&mut group, rows, || communities.read_i64::<LE>())?;
            group.close()?;
        }
        writer.close().map(drop)
    }
}
