//! Rows as a Parquet table.
//!
//! Parquet stores a column at a time, and the type of the ids is known only after the last. So the
//! columns wait in temporary files, and are encoded once the run has given its memory back.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt, WriteBytesExt};
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::cell::{Cell, steps, weight_text};
use crate::budget::KIB;
use crate::context::Context;
use crate::error::Result;

/// Readers like groups of about a million rows. Larger tables get larger groups, since the writer
/// holds each group's metadata until the end.
const LEAST_GROUP_ROWS: u64 = 1 << 20;
const MOST_GROUPS: u64 = 128;
/// A page is held a few times over while it is compressed.
const PAGE_BYTES: usize = 64 * KIB;
/// Values go to the encoder this many rows at a time. That many ids of the greatest length fill about one
/// page.
const BATCH_ROWS: usize = 16;
/// The length that stands for an empty cell.
const MISSING: u32 = u32::MAX;

type Encoded<T> = std::result::Result<T, ParquetError>;

/// The rows of a Parquet table, kept in a temporary file for each column until the table is written.
pub struct ParquetRows {
    context: Context,
    columns: Vec<Column>,
    rows: u64,
}

/// The type of a column. A column takes the last variant that any of its cells needs.
#[derive(Clone, Copy, PartialEq, PartialOrd, Ord, Eq)]
enum Kind {
    Integers,
    Shares,
    Weights,
    Texts,
}

struct Column {
    name: String,
    /// Each cell as text, after its length.
    cells: BufWriter<File>,
    kind: Kind,
    has_gaps: bool,
}

/// `text` as an integer, if it is written exactly as that integer prints.
fn as_integer(text: &[u8]) -> Option<i64> {
    let integer: i64 = str::from_utf8(text).ok()?.parse().ok()?;
    (itoa::Buffer::new().format(integer).as_bytes() == text).then_some(integer)
}

fn read_cell(cells: &mut impl Read) -> io::Result<Option<Vec<u8>>> {
    let len = cells.read_u32::<LE>()?;
    if len == MISSING {
        return Ok(None);
    }
    let mut text = vec![0; len as usize];
    cells.read_exact(&mut text)?;
    Ok(Some(text))
}

/// Writes the next column of `group`, which has this many `rows`.
fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &File>,
    rows: u64,
    cells: &mut impl Read,
    parse: impl Fn(Vec<u8>) -> Option<T::T>,
) -> Encoded<()> {
    let damaged = || ParquetError::General("a temporary file has changed".into());
    let mut column = group.next_column()?.ok_or_else(damaged)?;
    let mut values = Vec::with_capacity(BATCH_ROWS);
    let mut present = Vec::with_capacity(BATCH_ROWS);
    for row in 1..=rows {
        let cell = read_cell(cells)?;
        present.push(i16::from(cell.is_some()));
        if let Some(text) = cell {
            values.push(parse(text).ok_or_else(damaged)?);
        }
        if present.len() == BATCH_ROWS || row == rows {
            column
                .typed::<T>()
                .write_batch(&values, Some(&present), None)?;
            values.clear();
            present.clear();
        }
    }
    column.close()
}

impl Column {
    fn push(&mut self, cell: Cell<'_>) -> io::Result<()> {
        let mut digits = itoa::Buffer::new();
        let weight;
        let text = match &cell {
            Cell::Weight(number) => {
                weight = weight_text(*number);
                &weight
            }
            Cell::Integer(number) => digits.format(*number),
            Cell::Share(share) => digits.format(steps(*share)),
            Cell::Text(text) => text,
            Cell::Id(id) => id.text(&mut digits),
            Cell::Empty => {
                self.has_gaps = true;
                return self.cells.write_u32::<LE>(MISSING);
            }
        };
        self.kind = self.kind.max(match cell {
            Cell::Share(_) => Kind::Shares,
            Cell::Weight(_) => Kind::Weights,
            _ if as_integer(text.as_bytes()).is_some() => Kind::Integers,
            _ => Kind::Texts,
        });
        self.cells.write_u32::<LE>(text.len() as u32)?;
        self.cells.write_all(text.as_bytes())
    }

    /// The column's line in the Parquet schema.
    fn declaration(&self) -> String {
        let name = &self.name;
        let repetition = if self.has_gaps {
            "optional"
        } else {
            "required"
        };
        match self.kind {
            Kind::Integers => format!("{repetition} int64 {name};"),
            Kind::Shares | Kind::Weights => format!("{repetition} double {name};"),
            Kind::Texts => format!("{repetition} binary {name} (STRING);"),
        }
    }

    fn replay(self) -> io::Result<(Kind, BufReader<File>)> {
        let mut file = self.cells.into_inner()?;
        file.rewind()?;
        Ok((self.kind, BufReader::new(file)))
    }
}

impl ParquetRows {
    /// An empty table whose columns have these `names`.
    pub fn new<'a>(context: &Context, names: impl Iterator<Item = &'a str>) -> Result<Self> {
        let column = |name: &str| {
            Ok(Column {
                name: name.into(),
                cells: BufWriter::new(context.temp_file()?),
                kind: Kind::Integers,
                has_gaps: false,
            })
        };
        Ok(Self {
            context: context.clone(),
            columns: names.map(column).collect::<Result<_>>()?,
            rows: 0,
        })
    }

    /// Adds a row.
    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        self.rows += 1;
        let mut places = self.columns.iter_mut().zip(cells);
        places
            .try_for_each(|(column, cell)| column.push(cell))
            .map_err(|cause| io::Error::other(self.context.temp_error(cause)))
    }

    /// Writes the whole table.
    pub fn write_to(self, out: &mut impl Write) -> io::Result<()> {
        let context = self.context.clone();
        context.stage("write");
        // The encoder insists on an output that could be sent to another thread.
        let mut encoded = context.temp_file().map_err(io::Error::other)?;
        self.encode(&encoded)
            .map_err(|cause| io::Error::other(context.temp_error(cause.into())))?;
        encoded.rewind()?;
        io::copy(&mut encoded, out).map(drop)
    }

    fn encode(self, file: &File) -> Encoded<()> {
        let declarations: String = self.columns.iter().map(Column::declaration).collect();
        let schema = parse_message_type(&format!("message labels {{ {declarations} }}"))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false)
            .set_data_page_size_limit(PAGE_BYTES)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .build();
        let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties))?;
        let columns = self.columns.into_iter().map(Column::replay);
        let mut columns = columns.collect::<io::Result<Vec<_>>>()?;
        let group_rows = LEAST_GROUP_ROWS.max(self.rows.div_ceil(MOST_GROUPS));
        let integer = |text: Vec<u8>| as_integer(&text);
        let share = |text: Vec<u8>| Some(as_integer(&text)? as f64 / f64::from(steps(1.0)));
        let weight = |text: Vec<u8>| str::from_utf8(&text).ok()?.parse().ok();
        let string = |text: Vec<u8>| Some(ByteArray::from(text));
        for first in (0..self.rows).step_by(group_rows as usize) {
            let rows = group_rows.min(self.rows - first);
            let mut group = writer.next_row_group()?;
            for (kind, cells) in &mut columns {
                match kind {
                    Kind::Integers => write_column::<Int64Type>(&mut group, rows, cells, integer),
                    Kind::Shares => write_column::<DoubleType>(&mut group, rows, cells, share),
                    Kind::Weights => write_column::<DoubleType>(&mut group, rows, cells, weight),
                    Kind::Texts => write_column::<ByteArrayType>(&mut group, rows, cells, string),
                }?;
            }
            group.close()?;
        }
        writer.close().map(drop)
    }
}
