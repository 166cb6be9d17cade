//! Matrix Market coordinate files.

use super::notes::{no_weights, note_sides, note_sign, note_unused_weights};
use super::{declared_nodes, numbered_node, starts_with};
use crate::dictionary::plain_number;
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::sets::NONE;
use crate::text::{Lines, words};

/// This many entries are looked at, to tell whether the line before them gives the matrix's size or is an
/// entry.
const CHECKED_ENTRIES: usize = 400;

/// Whether `line` is the banner. Some collections write it with one `%`.
pub fn is_banner(line: &[u8]) -> bool {
    let marks = line.iter().take_while(|&&byte| byte == b'%').count();
    marks > 0 && starts_with(line[marks..].trim_ascii_start(), "matrixmarket")
}

/// What a file says of its matrix.
#[derive(Clone, Copy)]
struct Size {
    /// The numbers of rows and of columns.
    shape: [u32; 2],
    entries: u64,
}

impl Size {
    /// The size that `line` gives, if it is three counts.
    fn of(lines: &Lines, line: &[u8]) -> Result<Self> {
        let [rows, columns, entries] = words(line).take(4).collect::<Vec<_>>()[..] else {
            return Err(lines.error(
                "a Matrix Market file goes on with `rows columns entries`; mend it, or set --input-format",
            ));
        };
        Ok(Self {
            shape: [
                declared_nodes(lines, rows)?,
                declared_nodes(lines, columns)?,
            ],
            entries: lines.count(entries)?,
        })
    }
}

/// Moves to the next line that is neither blank nor a comment.
fn advance(lines: &mut Lines) -> Result<bool> {
    while lines.advance()? {
        if !matches!(lines.line().trim_ascii(), [] | [b'%', ..]) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Reads up to the first entry, and returns the size if the file has one. Some collections put it in
/// a comment, or leave it out.
fn size(lines: &mut Lines, is_pattern: bool) -> Result<Option<Size>> {
    let is_data = |line: &&[u8]| !matches!(line.trim_ascii(), [] | [b'%', ..]);
    let first = lines.preview().find(is_data).unwrap_or_default();
    let stated = Size::of(lines, first).ok();
    let comments = lines.preview().take_while(|line| !is_data(line));
    let commented = comments
        .filter_map(|line| Size::of(lines, line.rsplit(|&byte| byte == b'%').next()?).ok())
        .last();
    let is_entry = match stated {
        None => words(first).count() == if is_pattern { 2 } else { 3 },
        // An entry with a whole value looks like a size line, but then later entries lie outside that size.
        Some(stated) => {
            let next = lines
                .preview()
                .filter(is_data)
                .skip(1)
                .take(CHECKED_ENTRIES);
            let mut rows = next.filter_map(|line| plain_number(words(line).next()?));
            commented.is_some() && !is_pattern && rows.any(|row| row > stated.shape[0])
        }
    };
    if is_entry {
        return Ok(commented);
    }
    advance(lines)?;
    Size::of(lines, lines.line()).map(Some)
}

pub fn read(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    let banner = lines
        .preview()
        .map(<[u8]>::trim_ascii)
        .find(|line| is_banner(line));
    let banner = String::from_utf8_lossy(banner.unwrap_or_default()).to_lowercase();
    if banner.contains("array") {
        return Err(Error::input(
            &lines.name,
            "this is a dense Matrix Market array; save it in coordinate form",
        ));
    }
    let size = size(lines, banner.contains("pattern"))?;
    let [rows, columns] = size.map_or([NONE - 1; 2], |size| size.shape);
    if rows != columns {
        collector.part_sides();
        note_sides(
            &lines.context,
            &lines.name,
            &format!("the matrix is {rows} × {columns}"),
        );
    }
    let is_folded = ["symmetric", "hermitian"]
        .iter()
        .any(|word| banner.contains(word));
    if is_folded && collector.has_sides() {
        let trouble =
            "a symmetric matrix has one set of nodes; drop --bipartite, or mend the banner";
        return Err(Error::input(&lines.name, trouble));
    }
    match (banner.contains("pattern"), collector.is_weighted()) {
        (true, true) => return Err(no_weights(&lines.name)),
        (false, true) if banner.contains("complex") => {
            return Err(Error::input(
                &lines.name,
                "complex values are no weights; drop --weight",
            ));
        }
        (false, false) => note_unused_weights(&lines.context, &lines.name),
        _ => {}
    }
    let mut read = 0;
    while advance(lines)? {
        let mut words = words(lines.line());
        let mut next = |what| {
            words
                .next()
                .ok_or_else(|| lines.error(format!("the entry has no {what}; mend the line")))
        };
        let a = numbered_node(lines, next("row")?, rows)?;
        let b = numbered_node(lines, next("column")?, columns)?;
        let weight = if collector.is_weighted() {
            lines.weight(next("value")?)?
        } else {
            note_sign(
                &lines.context,
                &lines.name,
                words.next().unwrap_or_default(),
            );
            1.0
        };
        collector.pair_if_directed(!is_folded, [a, b], weight)?;
        read += 1;
    }
    let Some(Size { entries, .. }) = size else {
        return Ok(());
    };
    if read != entries {
        let trouble = format!(
            "the header declares {entries} entries and the file has {read}; it is truncated, or the header is wrong"
        );
        return Err(Error::input(&lines.name, trouble));
    }
    collector.declare_matrix(&lines.name, [1..rows + 1, 1..columns + 1])
}
