//! Parquet tables of edges, read a few rows at a time.

use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::ConvertedType;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::parquet_pages::{Account, Guarded};
use crate::columns::NAME_BYTES;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::part::Part;
use crate::import::{Collector, Input};
use crate::text::{EDGE_ROLES, find_column, number, quoted};

/// Rows read at once. Few, so that they pin few pages.
const ROWS: usize = 32;

/// Some values of one column, as text.
#[derive(Default)]
struct Values {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Values {
    fn get(&self, row: usize) -> &[u8] {
        &self.text[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// Reads the next rows. A null becomes empty text.
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        write: impl Fn(&T::T, &mut Vec<u8>),
    ) -> std::result::Result<(), ParquetError> {
        let mut levels = Vec::with_capacity(ROWS);
        let mut values = Vec::with_capacity(ROWS);
        let (rows, ..) = reader.read_records(ROWS, Some(&mut levels), None, &mut values)?;
        let mut values = values.iter();
        self.text.clear();
        self.ends.clear();
        for row in 0..rows {
            if levels
                .get(row)
                .is_none_or(|&level| level == column.max_def_level())
            {
                values
                    .next()
                    .into_iter()
                    .for_each(|value| write(value, &mut self.text));
            }
            self.ends.push(self.text.len());
        }
        Ok(())
    }

    fn read(
        &mut self,
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
    ) -> std::result::Result<(), ParquetError> {
        fn integer(value: impl itoa::Integer, out: &mut Vec<u8>) {
            out.extend(itoa::Buffer::new().format(value).as_bytes());
        }
        let text =
            |value: &[u8], out: &mut Vec<u8>| out.extend(&value[..value.len().min(NAME_BYTES + 1)]);
        match (reader, column.converted_type()) {
            (_, ConvertedType::DECIMAL) => Err(ParquetError::NYI(format!(
                "the decimal column {}",
                column.name()
            ))),
            (ColumnReader::Int32ColumnReader(reader), ConvertedType::UINT_32) => {
                self.fill(reader, column, |&v, out| integer(v as u32, out))
            }
            (ColumnReader::Int64ColumnReader(reader), ConvertedType::UINT_64) => {
                self.fill(reader, column, |&v, out| integer(v as u64, out))
            }
            (ColumnReader::Int32ColumnReader(reader), _) => {
                self.fill(reader, column, |&v, out| integer(v, out))
            }
            (ColumnReader::Int64ColumnReader(reader), _) => {
                self.fill(reader, column, |&v, out| integer(v, out))
            }
            (ColumnReader::FloatColumnReader(reader), _) => {
                self.fill(reader, column, |v, out| out.extend(v.to_string().bytes()))
            }
            (ColumnReader::DoubleColumnReader(reader), _) => {
                self.fill(reader, column, |v, out| out.extend(v.to_string().bytes()))
            }
            (ColumnReader::ByteArrayColumnReader(reader), _) => {
                self.fill(reader, column, |v, out| text(v.data(), out))
            }
            _ => Err(ParquetError::NYI(format!(
                "the type of the column {}",
                column.name()
            ))),
        }
    }
}

pub fn read(
    context: &Context,
    part: Part,
    input: &Input<'_>,
    collector: &mut Collector,
) -> Result<()> {
    let name = part.bytes.name.clone();
    // The metadata is at the end, so a stream goes to disk first.
    let file = match part.file {
        Some(file) => file,
        None => {
            let mut file = context.temp_file()?;
            std::io::copy(&mut part.bytes.into_reader(), &mut file)
                .map_err(|cause| context.temp_error(cause))?;
            file
        }
    };
    let account = Account::new(&context.ledger, &name);
    let table = Table {
        context,
        name: &name,
        account: &account,
    };
    // The crate asserts its way out of some corrupt files.
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        table.read(
            Guarded {
                file,
                account: account.clone(),
            },
            input,
            collector,
        )
    }));
    outcome
        .unwrap_or_else(|_| Err(table.failure(ParquetError::General("a page is malformed".into()))))
}

struct Table<'a> {
    context: &'a Context,
    name: &'a str,
    account: &'a Account,
}

impl Table<'_> {
    fn failure(&self, cause: ParquetError) -> Error {
        self.account.needs().refusal.take().unwrap_or_else(|| match cause {
            ParquetError::NYI(what) => Error::input(
                self.name,
                format!("{what} cannot be read; use integers or strings, with snappy, gzip, zstd or lz4"),
            ),
            _ if cause.to_string().contains("Disabled feature") => Error::input(
                self.name,
                "its compression cannot be read; write it with snappy, gzip, zstd or lz4",
            ),
            _ => Error::input(
                self.name,
                format!("the Parquet file is truncated or corrupt ({cause}); write it again"),
            ),
        })
    }

    /// The source, the target and perhaps the weight, among the columns called `names`.
    fn choose(&self, names: &[&str], input: &Input<'_>) -> Result<Vec<usize>> {
        let asked = |flag: &str, asked: &String| {
            let by_position = asked
                .parse::<usize>()
                .ok()
                .filter(|position| (1..=names.len()).contains(position))
                .map(|position| position - 1);
            let by_name = names
                .iter()
                .position(|name| name == asked)
                .or_else(|| find_column(names.iter().map(|name| name.as_bytes()), &[asked]));
            by_position.or(by_name).ok_or_else(|| {
                Error::input(
                    self.name,
                    format!(
                        "there is no column `{asked}` for {flag}; give one of {}",
                        names.join(", ")
                    ),
                )
            })
        };
        let weight = input
            .weight
            .as_ref()
            .map(|name| asked("--weight", name))
            .transpose()?;
        let mut ends = [
            input
                .source
                .as_ref()
                .map(|name| asked("--source", name))
                .transpose()?,
            input
                .target
                .as_ref()
                .map(|name| asked("--target", name))
                .transpose()?,
        ];
        for role in 0..2 {
            let usual = find_column(names.iter().map(|name| name.as_bytes()), EDGE_ROLES[role]);
            ends[role] = ends[role].or(usual.filter(|&column| Some(column) != ends[1 - role]));
        }
        let is_spare = |column: &usize| {
            !ends.contains(&Some(*column))
                && weight != Some(*column)
                && !names[*column].starts_with("__")
        };
        let mut spare = (0..names.len()).filter(is_spare);
        let [Some(source), Some(target)] = ends.map(|end| end.or_else(|| spare.next())) else {
            return Err(Error::input(
                self.name,
                "a table of edges needs two columns; choose them with --source and --target",
            ));
        };
        let unused: Vec<&str> = spare.take(6).map(|column| names[column]).collect();
        if !unused.is_empty() {
            let from = names[source];
            let to = names[target];
            let unused = unused.join(", ");
            self.context.say_once("unused", false, || format!("{}: edges run from {from} to {to}; not used: {unused}; --weight COLUMN reads one as edge weights", self.name));
        }
        Ok([source, target].into_iter().chain(weight).collect())
    }

    fn read(&self, file: Guarded, input: &Input<'_>, collector: &mut Collector) -> Result<()> {
        let reader = SerializedFileReader::new(file).map_err(|cause| self.failure(cause))?;
        let schema = reader.metadata().file_metadata().schema_descr().columns();
        let chosen = self.choose(
            &schema
                .iter()
                .map(|column| column.name())
                .collect::<Vec<_>>(),
            input,
        )?;
        if let Some(&list) = chosen
            .iter()
            .find(|&&column| schema[column].max_rep_level() > 0)
        {
            return Err(Error::input(
                self.name,
                format!(
                    "the column {} holds lists; give each edge its own row",
                    schema[list].path()
                ),
            ));
        }
        self.account.needs().columns = chosen.len();
        let mut values = chosen.iter().map(|_| Values::default()).collect::<Vec<_>>();
        let mut done = 0u64;
        for group in 0..reader.num_row_groups() {
            let open = |group| {
                let group = reader.get_row_group(group)?;
                chosen
                    .iter()
                    .map(|&column| group.get_column_reader(column))
                    .collect::<std::result::Result<Vec<_>, _>>()
            };
            let mut readers = open(group).map_err(|cause| self.failure(cause))?;
            loop {
                for ((values, reader), &column) in values.iter_mut().zip(&mut readers).zip(&chosen)
                {
                    values
                        .read(reader, &schema[column])
                        .map_err(|cause| self.failure(cause))?;
                }
                let rows = values[0].ends.len();
                if values.iter().any(|values| values.ends.len() != rows) {
                    return Err(
                        self.failure(ParquetError::General("its columns differ in length".into()))
                    );
                } else if rows == 0 {
                    break;
                }
                for row in 0..rows {
                    done += 1;
                    self.edge(&values, row, collector).map_err(|trouble| {
                        Error::input(format!("{}, row {done}", self.name), trouble)
                    })??;
                }
            }
            self.context
                .progress(group as u64 + 1, reader.num_row_groups() as u64)?;
        }
        Ok(())
    }

    /// The outer error is what is wrong with the row.
    fn edge(
        &self,
        values: &[Values],
        row: usize,
        collector: &mut Collector,
    ) -> std::result::Result<Result<()>, String> {
        let [a, b] = [0, 1].map(|end| values[end].get(row));
        if [a, b]
            .iter()
            .any(|id| id.is_empty() || id.len() > NAME_BYTES || str::from_utf8(id).is_err())
        {
            return Err(format!(
                "an id is null, empty, not text, or longer than the limit of {NAME_BYTES} bytes; mend or drop the row"
            ));
        }
        let text = values.get(2).map_or(&b"1"[..], |weights| weights.get(row));
        let weight = if values.len() > 2 {
            number(text)
        } else {
            Some(1.0)
        };
        let weight = weight.filter(|weight| *weight >= 0.0 && weight.is_finite());
        let weight = weight.ok_or_else(|| {
            format!(
                "the weight {} is not a finite number of 0 or more; mend it, or drop --weight",
                quoted(text)
            )
        })?;
        Ok(collector.edge(a, b, weight))
    }
}
