//! A graph as a table with a row for each edge.

use std::io::Write;

use super::GraphFormat;
use super::cell::Cell;
use super::selection::Selection;
use super::table::Table;
use crate::columns::{ColumnFile, NodeId};
use crate::context::Context;
use crate::error::Result;
use crate::text::Style;

const COLUMNS: [&str; 3] = ["source", "target", "weight"];

/// Writes the `selection` of `file` as CSV or Parquet if that is the `format`, and else as plain lines.
pub fn write(
    context: &Context,
    file: &ColumnFile,
    mut selection: Selection,
    format: GraphFormat,
    out: &mut dyn Write,
) -> Result<()> {
    let width = 2 + usize::from(file.header.weighted);
    let (mut table, named) = match format {
        GraphFormat::Csv => (Table::text(out, Style::Csv), width),
        GraphFormat::Parquet => (Table::parquet(out, context.clone()), width),
        _ => (Table::text(out, Style::Edges), 0),
    };
    table.start(&COLUMNS[..named])?;
    let mut names = selection.take_names(context, file)?;
    let mut source_name = String::new();
    selection.edges(context, file, |[source, target], weight| {
        let source = match names.get(source)? {
            NodeId::Number(number) => NodeId::Number(number),
            NodeId::Name(name) => {
                name.clone_into(&mut source_name);
                NodeId::Name(&source_name)
            }
        };
        let cells = [
            Cell::Id(source),
            Cell::Id(names.get(target)?),
            Cell::Weight(weight.into()),
        ];
        Ok(table.row(cells.into_iter().take(width))?)
    })?;
    if table.guarded > 0 {
        context.observer.warning("some names got an apostrophe in front, since a spreadsheet would run them; every other format keeps them unchanged");
    }
    drop((names, selection));
    Ok(table.finish().map(drop)?)
}
