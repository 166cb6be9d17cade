//! Reads a list of nodes that are in the graph even without an edge.

use std::path::Path;

use super::Collector;
use super::formats::{is_parquet, read_parquet_nodes};
use super::label_column::node_column;
use super::part::{Piece, Pieces};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::{LABEL_ROLES, Lines, Table, TableOptions, find_column, is_id, number, quoted};

/// Gives `collector` each node of the text or Parquet file at `path`, or of the parts in that folder. The
/// ids are in the column that is named like `node` or `id`, or else in the first.
pub fn read_nodes(context: &Context, path: &Path, collector: &mut Collector) -> Result<()> {
    let listed = collector.listed();
    let mut pieces = Pieces::of_paths(context, &[path.into()])?;
    while let Some(piece) = pieces.next()? {
        match piece {
            Piece::File(part) if is_parquet(&part.bytes.start) => {
                read_parquet_nodes(context, part, |id| collector.node_of_either_side(id))?
            }
            Piece::File(part) => read_text(Lines::new(context, part.bytes, None)?, collector)?,
            Piece::Arrays(name, _) => {
                return Err(Error::input(
                    name,
                    "it holds arrays; list the nodes as text or Parquet",
                ));
            }
        }
    }
    if collector.listed() == listed {
        return Err(Error::input(
            path.display(),
            "there are no nodes in it; write an id on each line",
        ));
    }
    Ok(())
}

fn read_text(lines: Lines, collector: &mut Collector) -> Result<()> {
    // Spaces part the fields only after a number. Otherwise they are inside a name.
    let has_delimiter = |line: &[u8]| line.iter().any(|byte| b",;|\t".contains(byte));
    let starts_with_number = |line: &[u8]| {
        line.split(|&byte| byte == b' ')
            .next()
            .and_then(number)
            .is_some()
    };
    let last = lines.preview().take(2).last().unwrap_or_default();
    // A list of nodes may have no column of numbers to reveal a header, so the header is known by its names.
    let first = String::from_utf8_lossy(lines.preview().next().unwrap_or_default()).to_lowercase();
    let has_header = !first.starts_with('#') && first.split([',', ';', '|', '\t']).any(is_id);
    let options = TableOptions {
        delimiter: (!has_delimiter(last) && !starts_with_number(last)).then_some(b'\x1f'),
        header: has_header.then_some(true),
        // `--header` applies to the edges, so a doubt about this file's header must not suggest it.
        is_later_part: true,
    };
    let mut table = Table::open(lines, options, LABEL_ROLES, &[])?;
    let names = table.names();
    let column = node_column(&names, &table);
    let (context, file) = (&table.lines.context, &table.lines.name);
    let first = quoted(table.sample.first().map_or(&[], |row| row.get(column)));
    let said = format!(
        "{file}: the nodes are column {}, from {first} on",
        column + 1
    );
    let is_named =
        |name: &String| find_column([name.as_bytes()].into_iter(), &["node", "id"]).is_some();
    if names
        .iter()
        .filter(|name| is_id(name) && *name != "name")
        .count()
        > 1
        && !names.get(column).is_some_and(is_named)
    {
        context.observer.warning(&format!(
            "{said}, but another column has ids too; call the right one `node`"
        ));
    } else {
        context.say_once("nodes", false, || {
            match names.get(column).is_some_and(is_named) {
                true => said,
                false => format!("{said}; a header should call that column `node`"),
            }
        });
    }
    while table.advance()? {
        if table.row.len() > 0 {
            collector.node_of_either_side(&table.lines.id(table.field(column, "node")?)?)?;
        }
    }
    Ok(())
}
