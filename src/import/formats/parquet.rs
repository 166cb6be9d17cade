//! Parquet tables of edges, read a few rows at a time.

use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::parquet_pages::{Account, Guarded};
use super::parquet_values::Values;
use crate::columns::NAME_BYTES;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::part::Part;
use crate::import::{Collector, Input};
use crate::text::{EDGE_ROLES, find_column, number, quoted};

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
                let rows = values[0].len();
                if values.iter().any(|values| values.len() != rows) {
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
