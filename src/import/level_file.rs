//! Reads the labels of `--start`, which may be a file of levels as `--levels` writes one.

use std::path::Path;

use super::Given;
use super::formats::{is_content, is_parquet, read_parquet_names};
use super::part::{Piece, Pieces};
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::task::Level;
use crate::text::{Fields, Lines};

/// The labels that a run begins from.
pub struct Start {
    /// The labels of each level, from the coarsest. A file of plain labels has one level.
    pub levels: Vec<Given>,
    /// The index in `levels` of the level to print, or `None` if the run is to choose it.
    pub printed: Option<usize>,
}

fn level_name(level: usize) -> String {
    format!("level_{level}")
}

/// The number of levels in the file at `path`, if its header is `node`, `level_0`, `level_1` and so on. A
/// pipe can be read only once, so it is never taken for a file of levels.
pub fn level_count(context: &Context, path: &Path) -> Result<Option<usize>> {
    if !path.is_file() && !path.is_dir() {
        return Ok(None);
    }
    let context = &context.muted();
    let names = match Pieces::of_paths(context, &[path.into()])?.next()? {
        Some(Piece::File(part)) if is_parquet(&part.bytes.start) => {
            read_parquet_names(context, part)?
        }
        Some(Piece::File(part)) => {
            let lines = Lines::new(context, part.bytes, None)?;
            let header = lines.preview().find(is_content).unwrap_or_default();
            let delimiter = b"\t,;".iter().find(|delimiter| header.contains(delimiter));
            let fields = Fields::of(header, *delimiter.unwrap_or(&b' '));
            fields
                .iter()
                .map(|name| String::from_utf8_lossy(name).into())
                .collect()
        }
        _ => Vec::new(),
    };
    let has_levels = names.len() > 1
        && (0..)
            .zip(&names[1..])
            .all(|(level, name)| *name == level_name(level));
    Ok(has_levels.then(|| names.len() - 1))
}

impl Start {
    /// Reads the file at `path` for `graph`. A `column` or a `level` says which labels are to be printed.
    pub fn read(
        context: &Context,
        path: &Path,
        column: Option<&str>,
        level: Option<Level>,
        graph: &ColumnFile,
    ) -> Result<Self> {
        let count = level_count(context, path)?.unwrap_or(0);
        let is_told = |level: usize| {
            column == Some(&level_name(level)) || column == Some(&(level + 2).to_string())
        };
        let told = (0..count).find(|&level| is_told(level));
        if count == 0 || told.is_some() != column.is_some() {
            if level.is_some() {
                return Err(Error::usage(
                    "--start keeps the level of its labels, so --level cannot choose another; drop one of them, \
                     or start from a file of --levels",
                ));
            }
            return Ok(Self {
                levels: vec![Given::read(context, path, column, graph)?],
                printed: Some(0),
            });
        }
        let asked = level
            .map(|level| level.height(count))
            .transpose()?
            .map(|height| count - 1 - height);
        context.stage("read labels");
        let read = |level: usize| {
            let mut given = Given::read(&context.muted(), path, Some(&level_name(level)), graph)?;
            given.classes.make_way()?;
            Ok(given)
        };
        Ok(Self {
            levels: (0..count).map(read).collect::<Result<_>>()?,
            printed: asked.or(told).or((count == 1).then_some(0)),
        })
    }

    /// The labels of the level to print, once that is known.
    pub fn printed_labels(&mut self) -> &mut Given {
        &mut self.levels[self.printed.unwrap_or_default()]
    }
}
