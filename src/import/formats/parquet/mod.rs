//! Parquet tables of edges or of labels, read a few rows at a time.

mod chunk;
mod pages;
mod rows;
mod runs;
mod snappy;
mod strings;
mod values;

use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::SortOrder;
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, RowGroupMetaData};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::statistics::Statistics;
use serde::Deserialize;

use self::chunk::Chunk;
use self::pages::{Account, Guarded};
use self::rows::{IntegerEdges, RowResult, edge, id};
use self::values::{FEW_ROWS, Values, rows_at_once};
use super::notes::warn_of_signs;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::ends::{Columns, Layout, Profile, Sample};
use crate::import::label_column::{LabelColumns, node_column};
use crate::import::part::Part;
use crate::import::partition::{self, Key};
use crate::import::{Collector, Input};
use crate::text::{SHOWN_FIELDS, find_column, is_row_name, number, shown_row, usual_pair};

/// The ends are judged from about this many rows, and this many bytes of each value.
const SAMPLE_ROWS: usize = 400;
const SAMPLE_BYTES: usize = 64;

type Reader = SerializedFileReader<Guarded>;

pub fn is_recognised(start: &[u8]) -> bool {
    matches!(start, [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..])
}

/// The places among `names` of a pandas index of two levels, which is what `groupby` makes of the ends.
fn index_pair(metadata: &FileMetaData, names: &[String]) -> Option<[usize; 2]> {
    #[derive(Deserialize)]
    struct Pandas {
        index_columns: [String; 2],
    }
    let entry = metadata
        .key_value_metadata()?
        .iter()
        .find(|entry| entry.key == "pandas")?;
    let pandas: Pandas = serde_json::from_str(entry.value.as_ref()?).ok()?;
    let [first, second] = pandas.index_columns.map(|level| {
        let place = names.iter().position(|name| *name == level);
        place.filter(|_| !is_row_name(&level))
    });
    Some([first?, second?])
}

/// Reads one Parquet table of edges. `earlier` is the layout of the table before it. With `is_part`, this
/// table should continue that one, and is skipped unless it has the columns that are read.
pub fn read(
    context: &Context,
    part: Part,
    input: &Input<'_>,
    earlier: &mut Option<Layout>,
    is_part: bool,
    collector: &mut Collector,
) -> Result<()> {
    with_table(context, part, |table, reader| {
        let keys = partition::keys(table.name);
        let sample = Sampled::of(table, reader, &keys);
        let names = sample.names();
        let layout = match earlier
            .as_ref()
            .map(|earlier| earlier.of_part(names.len(), &names))
        {
            Some(Some(layout)) => layout,
            // Text without a header has no names by which to know its parts.
            Some(None)
                if is_part
                    && earlier
                        .as_ref()
                        .is_some_and(|earlier| !earlier.names.is_empty()) =>
            {
                Layout::warn_of_stranger(context, table.name);
                return Ok(());
            }
            _ => sample.layout(input, collector.has_sides())?,
        };
        let chosen: Vec<usize> = layout.ends.into_iter().chain(layout.weight).collect();
        collector.note_layout(&layout);
        if layout
            .unused_weight
            .is_some_and(|column| table.has_negative(reader, column))
        {
            warn_of_signs(context, table.name);
        }
        *earlier = Some(layout);
        let mut edges = IntegerEdges::default();
        table.batches(reader, &keys, &chosen, |values, done| {
            match edges.fill(values) {
                true => collector.integer_pairs(edges.ends.as_flattened(), &edges.weights),
                false => table.each_row(values, done, |values, row| edge(values, row, collector)),
            }
        })
    })
}

/// Visits the node and the community in each row of a table of labels.
pub fn read_labels(
    context: &Context,
    part: Part,
    allows_blanks: bool,
    label_column: Option<&str>,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
) -> Result<()> {
    with_table(context, part, |table, reader| {
        let sample = Sampled::of(table, reader, &[]);
        let names = sample.names();
        let columns = LabelColumns {
            names: &names,
            width: names.len(),
            told: table.place(&names, "--label-column", &label_column.map(Into::into))?,
        };
        let chosen = columns.choose(context, table.name, &sample)?;
        table.rows(reader, &chosen, |values, row| {
            let label = match values[1].get(row) {
                [] if allows_blanks => &[],
                _ => id(&values[1], row)?,
            };
            Ok(visit(id(&values[0], row)?, label))
        })
    })
}

/// The names of a table's columns.
pub fn read_names(context: &Context, part: Part) -> Result<Vec<String>> {
    let mut names = Vec::new();
    with_table(context, part, |table, reader| {
        names = Sampled::of(table, reader, &[]).names();
        Ok(())
    })?;
    Ok(names)
}

/// Visits the ids in a table of nodes: those of the column that is named like `node`, or else of the first.
pub fn read_nodes(
    context: &Context,
    part: Part,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    with_table(context, part, |table, reader| {
        let sample = Sampled::of(table, reader, &[]);
        let column = node_column(&sample.names(), &sample);
        table.rows(reader, &[column], |values, row| {
            Ok(visit(id(&values[0], row)?))
        })
    })
}

fn with_table(
    context: &Context,
    part: Part,
    work: impl FnOnce(&Table<'_>, &Reader) -> Result<()>,
) -> Result<()> {
    let name = part.bytes.name.clone();
    // The metadata is at the end, so a stream goes to disk first.
    let file = part.into_file(context)?;
    let account = Account::new(context, &name);
    let file = Guarded {
        file: file.into(),
        account,
    };
    let table = Table {
        context,
        name: &name,
        file: &file,
    };
    // The `parquet` crate panics on some corrupt files.
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let reader =
            SerializedFileReader::new(file.clone()).map_err(|cause| table.failure(cause))?;
        work(&table, &reader)
    }));
    outcome
        .unwrap_or_else(|_| Err(table.failure(ParquetError::General("a page is malformed".into()))))
}

struct Table<'a> {
    context: &'a Context,
    name: &'a str,
    file: &'a Guarded,
}

impl Table<'_> {
    fn failure(&self, cause: ParquetError) -> Error {
        self.file.account.needs().refusal.take().unwrap_or_else(|| match cause {
            ParquetError::NYI(what) => Error::input(
                self.name,
                format!("{what} cannot be read; use integers or strings, with snappy, gzip, zstd or lz4"),
            ),
            _ if cause.to_string().contains("Disabled feature") => Error::input(
                self.name,
                "its compression cannot be read; write it with snappy, gzip, zstd or lz4",
            ),
            _ if cause.to_string().contains("CRC") => Error::input(self.name, "a page does not match its checksum, so the file is corrupt; copy or write it again"),
            _ => Error::input(
                self.name,
                format!("the Parquet file is truncated or corrupt ({cause}); write it again"),
            ),
        })
    }

    /// The column among `names` that the user has `asked` for with `flag`.
    fn place(&self, names: &[String], flag: &str, asked: &Option<String>) -> Result<Option<usize>> {
        let Some(asked) = asked else {
            return Ok(None);
        };
        let by_position = asked
            .parse::<usize>()
            .ok()
            .and_then(|position| position.checked_sub(1));
        let leaves = || {
            names
                .iter()
                .map(|name| name.rsplit('.').next().unwrap_or(name).as_bytes())
        };
        let column = by_position
            .filter(|&column| column < names.len())
            .or_else(|| names.iter().position(|name| name == asked))
            .or_else(|| find_column(names.iter().map(String::as_bytes), &[asked]))
            .or_else(|| find_column(leaves(), &[asked]));
        column.map(Some).ok_or_else(|| {
            let known = names.join(", ");
            Error::input(
                self.name,
                format!("there is no column `{asked}` for {flag}; give one of {known}"),
            )
        })
    }

    /// The first values of `column`, each cut short. There are none if they cannot be read.
    fn sample(&self, reader: &Reader, column: usize) -> Vec<Vec<u8>> {
        let schema = reader.metadata().file_metadata().schema_descr().columns();
        let mut cells = Vec::new();
        let mut read = || {
            let descriptor = schema
                .get(column)
                .filter(|column| column.max_rep_level() == 0)?;
            let group = reader.metadata().row_groups().first()?;
            let mut chunk = Chunk::open(self.context, self.file, group, column).ok()?;
            let mut values = Values::new(FEW_ROWS);
            while cells.len() < SAMPLE_ROWS {
                values
                    .read(&mut chunk, descriptor)
                    .ok()
                    .filter(|()| values.len() > 0)?;
                values.spell();
                let start = |row| values.get(row).iter().copied().take(SAMPLE_BYTES).collect();
                cells.extend((0..values.len()).map(start));
            }
            Some(())
        };
        self.file.account.needs().start(1);
        read();
        cells
    }

    /// Whether the first values of `column`, or the least one that the file states, include a negative number.
    fn has_negative(&self, reader: &Reader, column: usize) -> bool {
        let is_below_zero = |group: &RowGroupMetaData| {
            let chunk = group.columns().get(column)?;
            let is_signed = chunk.column_descr().sort_order() == SortOrder::SIGNED;
            Some(
                is_signed
                    && match chunk.statistics()? {
                        Statistics::Int32(values) => *values.min_opt()? < 0,
                        Statistics::Int64(values) => *values.min_opt()? < 0,
                        Statistics::Float(values) => *values.min_opt()? < 0.0,
                        Statistics::Double(values) => *values.min_opt()? < 0.0,
                        _ => false,
                    },
            )
        };
        let is_negative = |cell: &Vec<u8>| number(cell).is_some_and(|value| value < 0.0);
        reader
            .metadata()
            .row_groups()
            .iter()
            .any(|group| is_below_zero(group) == Some(true))
            || self.sample(reader, column).iter().any(is_negative)
    }

    /// Visits each row of the `chosen` columns as text.
    fn rows(
        &self,
        reader: &Reader,
        chosen: &[usize],
        mut visit: impl FnMut(&[Values], usize) -> RowResult,
    ) -> Result<()> {
        self.batches(reader, &[], chosen, |values, done| {
            self.each_row(values, done, &mut visit)
        })
    }

    /// Visits each row of `values` as text. `done` is the number of rows before them, for error messages.
    fn each_row(
        &self,
        values: &mut [Values],
        done: u64,
        mut visit: impl FnMut(&[Values], usize) -> RowResult,
    ) -> Result<()> {
        values.iter_mut().for_each(Values::spell);
        (0..values[0].len()).try_for_each(|row| {
            let place = || format!("{}, row {}", self.name, done + row as u64 + 1);
            visit(values, row).map_err(|trouble| Error::input(place(), trouble))?
        })
    }

    /// Visits the `chosen` columns a batch of rows at a time, with the number of rows before the batch. The
    /// partition `keys` count as columns after the stored ones.
    fn batches(
        &self,
        reader: &Reader,
        keys: &[Key],
        chosen: &[usize],
        mut visit: impl FnMut(&mut [Values], u64) -> Result<()>,
    ) -> Result<()> {
        let schema = reader.metadata().file_metadata().schema_descr().columns();
        let stored = || chosen.iter().filter_map(|&column| schema.get(column));
        if let Some(list) = stored().find(|column| column.max_rep_level() > 0) {
            let trouble = format!(
                "the column {} holds lists; give each edge its own row",
                list.path()
            );
            return Err(Error::input(self.name, trouble));
        } else if stored().count() == 0 {
            let trouble =
                "both ends are partition keys; write the table with at most one of them as a key";
            return Err(Error::input(self.name, trouble));
        }
        self.file.account.needs().start(stored().count());
        let most = rows_at_once(stored().map(AsRef::as_ref));
        let mut values = chosen.iter().map(|_| Values::new(most)).collect::<Vec<_>>();
        let mut done = 0u64;
        for (at, group) in reader.metadata().row_groups().iter().enumerate() {
            let open = |&column: &usize| {
                let chunk = (column < schema.len())
                    .then(|| Chunk::open(self.context, self.file, group, column));
                chunk.transpose().map_err(|cause| self.failure(cause))
            };
            let mut chunks = chosen.iter().map(open).collect::<Result<Vec<_>>>()?;
            loop {
                let mut rows = 0;
                for ((values, chunk), &column) in values.iter_mut().zip(&mut chunks).zip(chosen) {
                    if let Some(chunk) = chunk {
                        values
                            .read(chunk, &schema[column])
                            .map_err(|cause| self.failure(cause))?;
                        rows = values.len();
                    }
                }
                for (values, &column) in values.iter_mut().zip(chosen) {
                    if let Some(key) = column.checked_sub(schema.len()) {
                        values.repeat(&keys[key].value, rows);
                    }
                }
                if values.iter().any(|values| values.len() != rows) {
                    return Err(
                        self.failure(ParquetError::General("its columns differ in length".into()))
                    );
                } else if rows == 0 {
                    break;
                }
                visit(&mut values, done)?;
                done += rows as u64;
            }
            drop(chunks);
            self.file.account.needs().end_group();
            self.context
                .progress(at as u64 + 1, reader.num_row_groups() as u64)?;
        }
        Ok(())
    }
}

/// A table, with its partition `keys` as its last columns.
struct Sampled<'a> {
    table: &'a Table<'a>,
    reader: &'a Reader,
    keys: &'a [Key],
}

impl<'a> Sampled<'a> {
    fn of(table: &'a Table<'a>, reader: &'a Reader, keys: &'a [Key]) -> Self {
        Self {
            table,
            reader,
            keys,
        }
    }

    fn names(&self) -> Vec<String> {
        let stored = self
            .reader
            .metadata()
            .file_metadata()
            .schema_descr()
            .columns();
        let paths = stored.iter().map(|column| column.path().string());
        paths
            .chain(self.keys.iter().map(|key| key.name.clone()))
            .collect()
    }

    fn cells(&self, column: usize) -> Vec<Vec<u8>> {
        let stored = self
            .reader
            .metadata()
            .file_metadata()
            .schema_descr()
            .num_columns();
        match column
            .checked_sub(stored)
            .and_then(|key| self.keys.get(key))
        {
            Some(key) => vec![key.value.clone(); self.table.sample(self.reader, 0).len()],
            None => self.table.sample(self.reader, column),
        }
    }

    /// Chooses the columns of the ends and the weights, and tells the user.
    fn layout(&self, input: &Input<'_>, has_sides: bool) -> Result<Layout> {
        let (table, names) = (self.table, self.names());
        let metadata = self.reader.metadata().file_metadata();
        let columns = Columns {
            names: &names,
            width: names.len(),
            told: [
                table.place(&names, "--source", &input.source)?,
                table.place(&names, "--target", &input.target)?,
            ],
            weight: table.place(&names, "--weight", &input.weight)?,
            has_sides,
        };
        let leaves: Vec<String> = metadata
            .schema_descr()
            .columns()
            .iter()
            .map(|column| column.name().into())
            .collect();
        let declared = usual_pair(&leaves).or_else(|| index_pair(metadata, &names));
        Ok(Layout::of(
            &columns,
            columns.choose(table.context, table.name, self, declared)?,
        ))
    }
}

impl Sample for Sampled<'_> {
    fn profile(&self, column: usize) -> Profile {
        Profile::of(self.cells(column).iter().map(Vec::as_slice))
    }

    fn first_row(&self) -> String {
        let first = |column| self.cells(column).into_iter().next().unwrap_or_default();
        let cells: Vec<Vec<u8>> = (0..self.names().len())
            .take(SHOWN_FIELDS)
            .map(first)
            .collect();
        shown_row(cells.iter().map(Vec::as_slice))
    }
}
