//! Dense matrices as text, bare or with names above the columns and before the rows.

use std::collections::BTreeSet;

use super::is_content;
use super::notes::{note_sign, warn_of_dense_weights};
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::text::{Fields, Lines, MOST_FIELDS, delimiter_of, number};

/// A narrower matrix cannot be told from a table of edges.
const LEAST_WIDTH: usize = 4;
/// A table of edges is seldom this wide, and all numbers, with as few rows as columns so far.
const WIDE: usize = 16;
/// The shape is judged from this many rows.
const SAMPLE_ROWS: usize = 4;
/// A matrix of 0 and 1 is told from a table by this many rows.
const INCIDENCE_ROWS: usize = 100;

/// The layout of a matrix, as its first rows show it.
struct Shape {
    delimiter: u8,
    /// The header, and how many of its fields come before the first name.
    header: Option<(Fields, usize)>,
    /// The number of values in a row.
    width: usize,
}

impl Shape {
    /// The shape of the file, and its first rows of values.
    fn of(lines: &Lines) -> Option<(Self, Vec<Fields>)> {
        let sample: Vec<&[u8]> = lines
            .preview()
            .filter(is_content)
            .take(SAMPLE_ROWS + 1)
            .collect();
        let delimiter = delimiter_of(&sample);
        let mut rows: Vec<Fields> = sample
            .iter()
            .map(|line| Fields::of(line, delimiter))
            .collect();
        let first = rows.first()?;
        let fields = rows.get(1).map_or(first.len(), Fields::len);
        let has_names =
            first.len() + 1 == fields || first.iter().any(|cell| number(cell).is_none());
        let width = fields.checked_sub(has_names.into())?;
        let corner = first.len().checked_sub(width)?;
        let header = has_names.then(|| (rows.remove(0), corner));
        Some((
            Self {
                delimiter,
                header,
                width,
            },
            rows,
        ))
    }

    fn value<'a>(&self, row: &'a Fields, column: usize) -> &'a [u8] {
        row.get(usize::from(self.header.is_some()) + column)
    }
}

/// Whether the file has names above its columns and before its rows, and otherwise only 0 and 1.
fn is_incidence(lines: &Lines) -> bool {
    let Some((shape, _)) = Shape::of(lines)
        .filter(|(shape, _)| shape.header.is_some() && shape.width >= LEAST_WIDTH - 1)
    else {
        return false;
    };
    let rows = lines
        .preview()
        .filter(is_content)
        .skip(1)
        .take(INCIDENCE_ROWS);
    let mut names = BTreeSet::new();
    let is_binary = |cell: &[u8]| matches!(cell, b"0" | b"1" | b"0.0" | b"1.0");
    let fits = |row: Fields| {
        names.insert(row.get(0).to_vec())
            && (0..shape.width).all(|column| is_binary(shape.value(&row, column)))
    };
    rows.map(|line| Fields::of(line, shape.delimiter)).all(fits) && names.len() > 1
}

/// Whether the file is a matrix of 0 and 1 with names, or a square matrix: with the same names on both sides, or with one value all along
/// its diagonal.
pub fn is_recognised(lines: &Lines) -> bool {
    if is_incidence(lines) {
        return true;
    }
    let Some((shape, rows)) =
        Shape::of(lines).filter(|(shape, rows)| shape.width >= LEAST_WIDTH && rows.len() > 1)
    else {
        return false;
    };
    let seen = lines.preview().filter(is_content).count() - usize::from(shape.header.is_some());
    let is_square = if lines.previews_all() {
        seen == shape.width
    } else {
        seen <= shape.width && shape.width >= WIDE
    };
    let is_numeric =
        |row| (0..shape.width).all(|column| number(shape.value(row, column)).is_some());
    let mut rows_in_order = rows.iter().take(shape.width).enumerate();
    let has_diagonal = match &shape.header {
        Some((header, corner)) => {
            rows_in_order.all(|(at, row)| row.get(0) == header.get(corner + at))
        }
        None => rows_in_order.all(|(at, row)| number(row.get(at)) == number(rows[0].get(0))),
    };
    is_square && has_diagonal && rows.iter().all(is_numeric)
}

/// Reads each value other than 0 as an edge. Without names, the nodes are numbered from 0.
pub fn read(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    let Some((shape, _)) = Shape::of(lines) else {
        return Err(Error::input(
            &lines.name,
            "this is no matrix; mend it, or set --input-format",
        ));
    };
    if shape.width + 1 >= MOST_FIELDS {
        let trouble = format!(
            "the matrix is wider than the limit of {} columns; save it as a sparse Matrix Market file",
            MOST_FIELDS - 2
        );
        return Err(Error::input(&lines.name, trouble));
    }
    lines.context.say_once("matrix", false, || {
        format!(
            "{}: read as an {} matrix; --input-format edges reads it as a table",
            lines.name,
            if collector.has_sides() {
                "incidence"
            } else {
                "adjacency"
            }
        )
    });
    let mut has_weights = false;
    let mut above = usize::from(shape.header.is_some());
    let mut count = 0;
    let mut row = Fields::default();
    while lines.advance()? {
        if !is_content(&lines.line()) || std::mem::take(&mut above) > 0 {
            continue;
        }
        row.split(lines.line(), shape.delimiter);
        has_weights |= read_row(lines, &shape, &row, count, collector)?;
        count += 1;
    }
    if count != shape.width && !collector.has_sides() {
        let trouble = format!(
            "the matrix has {count} rows and {} columns; it is truncated, or is an incidence matrix and needs --bipartite",
            shape.width
        );
        return Err(Error::input(&lines.name, trouble));
    }
    if let Some((header, corner)) = shape.header.as_ref().filter(|_| collector.has_sides()) {
        for name in header.iter().skip(*corner) {
            collector.node_of_either_side(&[b"right:", &*lines.id(name)?].concat())?;
        }
    }
    if has_weights && !collector.is_weighted() {
        warn_of_dense_weights(&lines.context, &lines.name);
    }
    Ok(())
}

/// Reads the `row` that has this `index`, and says whether it has values other than 0 and 1.
fn read_row(
    lines: &Lines,
    shape: &Shape,
    row: &Fields,
    index: usize,
    collector: &mut Collector,
) -> Result<bool> {
    let numbered = index.to_string();
    let node = lines.id(if shape.header.is_some() {
        row.get(0)
    } else {
        numbered.as_bytes()
    })?;
    if node.is_empty() || !shape.value(row, shape.width).is_empty() {
        return Err(lines.error("the row lacks its name, or is longer than the first; mend it"));
    }
    collector.node(&node)?;
    let mut has_weights = false;
    let mut digits = itoa::Buffer::new();
    for column in 0..shape.width {
        let cell = shape.value(row, column);
        let weight = if cell == b"0" {
            0.0
        } else {
            lines.weight(cell)?
        };
        if !collector.is_weighted() {
            note_sign(&lines.context, &lines.name, cell);
        }
        if weight != 0.0 {
            let other = match &shape.header {
                Some((header, corner)) => header.get(corner + column),
                None => digits.format(column).as_bytes(),
            };
            collector.edge(&node, &lines.id(other)?, weight)?;
            has_weights |= weight != 1.0;
        }
    }
    Ok(has_weights)
}
