//! Copies a column file without the edges below a minimum weight, in the oldest version of the format that
//! holds the remaining edges.

use std::io::Write;

use super::join::{is_light, tell_of_light};
use crate::columns::{ColumnAssembler, ColumnFile, ColumnWriter, Header};
use crate::context::Context;
use crate::error::{Error, Result};

/// The error for `--min-weight` on the graph `name`, which has no weights.
pub fn nothing_to_weigh(name: &str) -> Error {
    Error::usage(format!(
        "{name}: --min-weight needs weights; read the edges with --weight COLUMN or --repeats count"
    ))
}

/// Writes `file` to `out` without the edges below `min_weight`, and returns the number of edges that are
/// left.
pub fn filtered(
    context: &Context,
    file: &ColumnFile,
    min_weight: Option<f64>,
    out: &mut dyn Write,
) -> Result<u64> {
    if !file.header.weighted {
        return Err(nothing_to_weigh(&file.name));
    }
    context.stage("filter");
    let stays = |weight: f32| !is_light(weight, min_weight);
    let mut signed = false;
    if file.header.signed && min_weight.is_none_or(|least| least < 0.0) {
        file.scan(|chunk| {
            let mut weights = chunk.batch().weights.iter();
            signed |= weights.any(|&weight| weight < 0.0 && stays(weight));
            Ok(())
        })?;
    }
    let header = Header {
        signed,
        ..file.header
    };
    let mut columns = ColumnAssembler::new(ColumnWriter::with_header(out, header)?);
    let mut entries = 0;
    file.scan(|chunk| {
        for piece in chunk.pieces() {
            columns.column(piece.node)?;
            for (row, weight) in piece.entries().filter(|&(_, weight)| stays(weight)) {
                columns.entry(piece.node, row, weight)?;
                entries += 1;
            }
        }
        Ok(())
    })?;
    columns.into_writer()?.finish_with_ids_of(file)?;
    tell_of_light(context, &file.name, (file.entries() - entries) / 2);
    Ok(entries / 2)
}
