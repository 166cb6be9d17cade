//! Reads a list of nodes that are in the graph even without an edge.

use std::path::Path;

use super::Collector;
use super::formats::{is_parquet, read_parquet_nodes};
use super::part::{Piece, Pieces};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::{LABEL_ROLES, Lines, Table, TableOptions, is_id, number, quoted};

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
    // No column of numbers may mark a header, so its names do. One that says `id` wins over a `name`.
    let first = String::from_utf8_lossy(lines.preview().next().unwrap_or_default()).to_lowercase();
    let names = first.split([',', ';', '|', '\t']).enumerate();
    let ids = names.filter(|(_, name)| is_id(name) && !name.starts_with('#'));
    let named = ids
        .min_by_key(|(_, name)| name.contains("name"))
        .map(|(place, _)| place);
    if named.is_some() {
        let notice = format!(
            "{}: read {} as the header",
            lines.name,
            quoted(first.as_bytes())
        );
        lines.context.observer.notice(&notice);
    }
    let options = TableOptions {
        delimiter: (!has_delimiter(last) && !starts_with_number(last)).then_some(b'\x1f'),
        header: named.map(|_| true),
        ..TableOptions::default()
    };
    let mut table = Table::open(lines, options, LABEL_ROLES, &[])?;
    let column = match named {
        Some(place) => place,
        None if table.width > 1 => table.columns(LABEL_ROLES)[0],
        None => 0,
    };
    while table.advance()? {
        if table.row.len() > 0 {
            collector.node_of_either_side(&table.lines.id(table.field(column, "node")?)?)?;
        }
    }
    Ok(())
}
