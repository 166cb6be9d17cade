//! Edge lists: SNAP, KONECT, TSV and CSV.

use wide::u8x16;

use super::edge_layout::{KeyedEnd, layout, repeats_header};
use super::notes::{
    SIGNS, no_such_attribute, note_sides, note_sign, warn_of_signs, weight_attribute,
};
use crate::dictionary::{BATCH, leading_number, plain_integer, plain_number};
use crate::error::Result;
use crate::import::ends::Layout;
use crate::import::{Collector, Input, partition};
use crate::processor::accelerated;
use crate::text::{EDGE_ROLES, Fields, Lines, Table, TableOptions, quoted};

/// The fast path looks at most this far past the start of a line.
const LOOKAHEAD: usize = 64;
/// Among fewer edges than this, the first could look like their count by chance.
const LEAST_COUNTED_EDGES: u32 = 5;

/// Whether each row ends in NetworkX's dictionary of attributes.
fn has_attributes(table: &Table) -> bool {
    let opens_one = |row: &Fields| row.iter().skip(2).any(|field| field.starts_with(b"{"));
    table.header.is_none() && table.sample.first().is_some_and(opens_one)
}

/// The value of `key` in the dictionary of attributes that ends `line`. A position means `weight`.
fn attribute<'a>(line: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let entry = format!("'{}':", weight_attribute(key));
    let start = memchr::memmem::find(line, entry.as_bytes())? + entry.len();
    let value = line[start..].split(|byte| b",})".contains(byte)).next()?;
    // NumPy prints its numbers as `np.float64(0.5)`.
    Some(value.rsplit(|&byte| byte == b'(').next()?.trim_ascii())
}

/// Warns if one of the lines of `text` has a negative number in this `column` of the `table`.
fn note_signs(table: &Table, text: &[u8], column: usize) {
    let starts_field = |&at: &usize| at > 0 && !text[at - 1].is_ascii_alphanumeric();
    for at in memchr::memchr_iter(b'-', text).filter(starts_field) {
        let start = memchr::memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1);
        let end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end);
        let row = Fields::of(text[start..end].trim_ascii_end(), table.delimiter);
        note_sign(&table.lines.context, &table.lines.name, row.get(column));
        if table.lines.context.has_said(SIGNS) {
            return;
        }
    }
}

/// Warns if the table's first row looks like a line of counts: of the nodes, and of the other rows. The table
/// has `rows` rows in all.
fn warn_of_counts(table: &Table, rows: u64) {
    let ends = |row: &Fields| Some([plain_number(row.get(0))?, plain_number(row.get(1))?]);
    let [first, others @ ..] = &table.sample[..] else {
        return;
    };
    let counts: Option<Vec<u32>> = first.iter().map(plain_number).collect();
    // A matrix counts its rows and its columns.
    let (nodes, edges) = match counts.as_deref().filter(|_| table.header.is_none()) {
        Some(&[rows_of_matrix, columns, edges]) if u64::from(edges) + 1 == rows => {
            (rows_of_matrix.max(columns), edges)
        }
        Some(&[nodes, edges, ..]) => (nodes, edges),
        _ => return,
    };
    let is_in_range = others
        .iter()
        .filter_map(ends)
        .flatten()
        .all(|id| id <= nodes);
    if is_in_range && edges >= LEAST_COUNTED_EDGES && u64::from(edges) + 1 == rows {
        let line = Vec::from_iter(first.iter()).join(&b' ');
        table.lines.context.observer.warning(&format!(
            "{}: the first line, {}, is read as an edge but looks like counts; --header yes skips it",
            table.lines.name,
            quoted(&line)
        ));
    }
}

/// Reads one table of edges. `earlier` is the layout of the table before it. With `is_part`, this table
/// should continue that one, and is skipped unless it has the columns that are read.
pub fn read(
    lines: Lines,
    input: &Input<'_>,
    earlier: &mut Option<Layout>,
    is_part: bool,
    collector: &mut Collector,
) -> Result<()> {
    let has_header = earlier
        .as_ref()
        .is_some_and(|earlier| repeats_header(&lines, earlier));
    let options = TableOptions {
        header: input.header.or(has_header.then_some(true)),
        delimiter: input.delimiter,
        is_later_part: earlier.is_some(),
    };
    let keys = partition::keys(&lines.name);
    let asked: Vec<&str> = [&input.source, &input.target, &input.weight]
        .into_iter()
        .filter_map(Option::as_deref)
        .filter(|name| keys.iter().all(|key| key.name != *name))
        .collect();
    let mut table = Table::open(lines, options, EDGE_ROLES, &asked)?;
    if table.declares("bip") {
        collector.part_sides();
        note_sides(&table.lines.context, &table.lines.name, "it says `% bip`");
    }
    let has_attributes = has_attributes(&table);
    // A part may hold a header and nothing else.
    if table.width == 0 && table.lines.previews_all() {
        return Ok(());
    }
    let keyed = KeyedEnd::of(&table, input);
    let as_before = earlier
        .as_ref()
        .and_then(|earlier| earlier.of_part(table.width, &table.names()));
    let layout = match (as_before, &keyed) {
        (_, Some(keyed)) => keyed.layout(&table, input)?,
        (Some(layout), _) => layout,
        _ if is_part && earlier.is_some() && !has_attributes => {
            Layout::warn_of_stranger(&table.lines.context, &table.lines.name);
            return Ok(());
        }
        _ => layout(&table, input, collector.has_sides(), has_attributes)?,
    };
    collector.note_layout(&layout);
    let Layout {
        ends: [source, target],
        weight,
        unused_weight,
        ..
    } = layout;
    // A part without a header follows the last one that had one.
    *earlier = Some(layout);
    if let Some(column) = weight {
        let samples = table.sample.iter().map(|row| row.get(column));
        // Semicolons separate the fields where commas are decimal.
        table.lines.learn_comma(samples, table.delimiter == b';');
    }
    let name = table.lines.name.clone();
    let context = table.lines.context.clone();
    let weight_key = input.weight.as_deref().filter(|_| has_attributes);
    let mut weighted_rows = 0u64;
    let listed_before = collector.listed();
    if !collector.is_weighted() && table.declares("signed") {
        warn_of_signs(&context, &name);
    }

    let is_directed = !table.declares("sym");
    let are_first = [source, target] == [0, 1] && keyed.is_none();
    let plain = table.numeric && are_first && !collector.is_weighted();
    let mut ends = Vec::with_capacity(BATCH);
    loop {
        if plain {
            let bytes = plain_lines(
                table.lines.buffered(),
                table.delimiter,
                table.width > 2,
                &mut ends,
            );
            if let Some(column) = unused_weight {
                note_signs(&table, &table.lines.buffered()[..bytes], column);
            }
            table.lines.skip(ends.len() as u64 / 2, bytes);
            collector.pairs(&ends)?;
        }
        if ends.is_empty() && keyed.is_none() && !has_attributes {
            // Whatever would call for a warning or an error is left to the general way below.
            table.simple_rows(|lines, row| {
                let [a, b] = [row.get(source), row.get(target)];
                let weight = weight.map_or(Ok(1.0), |column| lines.weight(row.get(column)));
                let (Ok(weight), [_, ..], [_, ..]) = (weight, a, b) else {
                    return Ok(false);
                };
                if let Some(column) = unused_weight {
                    note_sign(&context, &name, row.get(column));
                }
                match plain.then(|| plain_integer(a).zip(plain_integer(b))) {
                    Some(None) => return Ok(false),
                    Some(Some((a, b))) => collector.integers(a, b)?,
                    None => collector.edge_if_directed(is_directed, [a, b], weight)?,
                }
                Ok(true)
            })?;
        }
        if !table.advance()? {
            break;
        }
        if table.row.len() > 0 {
            let end = |column, what| match &keyed {
                Some(keyed) if column == table.width => Ok(&keyed.key.value[..]),
                _ => table.field(column, what),
            };
            let a = end(source, "source")?;
            let b = end(target, "target")?;
            if plain
                && let Some(odd) = [a, b]
                    .into_iter()
                    .find(|id| !id.iter().all(|byte| byte.is_ascii_digit() || *byte == b'-'))
            {
                let line = table.lines.number;
                context.say_once("name", true, || format!("{name}, line {line}: {} is not a number like the ids before it; it is read as a name", quoted(odd)));
            }
            if has_attributes && table.row.len() > 2 && !table.row.get(2).starts_with(b"{") {
                return Err(table.lines.error(
                    "an id holds a space, so the ends cannot be told apart; write the list with delimiter=\"\\t\"",
                ));
            }
            let text = match weight {
                Some(column) => Some(table.field(column, "weight")?),
                None => weight_key.and_then(|key| attribute(table.lines.line(), key)),
            };
            if let Some(column) = unused_weight {
                note_sign(&context, &name, table.row.get(column));
            } else if has_attributes && weight_key.is_none() {
                note_sign(
                    &context,
                    &name,
                    attribute(table.lines.line(), "weight").unwrap_or_default(),
                );
            }
            weighted_rows += u64::from(text.is_some());
            let weight = text.map_or(Ok(1.0), |text| table.lines.weight(text))?;
            collector.edge_if_directed(
                is_directed,
                [&table.lines.id(a)?, &table.lines.id(b)?],
                weight,
            )?;
        }
    }
    warn_of_counts(&table, collector.listed() - listed_before);
    if let Some(key) = weight_key.filter(|_| weighted_rows == 0) {
        return Err(no_such_attribute(&name, key));
    }
    if let Some((count, first)) = table.doubtful_comments {
        context.observer.warning(&format!("{name}: skipped {count} lines as comments, from line {first} on, that could be edges; quote names that start with # or %"));
    }
    Ok(())
}

/// Replaces `ends` by the ends of the leading lines of `text` that are two plain numbers. With `more`, other
/// fields may follow the numbers. Returns the bytes that those lines take.
pub fn plain_lines(text: &[u8], delimiter: u8, more: bool, ends: &mut Vec<u32>) -> usize {
    ends.resize(BATCH, 0);
    let mut rest = text;
    let mut lines = 0;
    accelerated(
        #[inline(always)]
        || {
            for pair in ends.as_chunks_mut().0 {
                let Some(line) = rest.first_chunk() else {
                    break;
                };
                // The line's end is found apart from its numbers, so that the next line need not wait for
                // them.
                let end = first_newline(line);
                match plain_line(line, end, delimiter, more) {
                    Some(found) => *pair = found,
                    None => break,
                }
                rest = &rest[end + 1..];
                lines += 1;
            }
        },
    );
    ends.truncate(2 * lines);
    text.len() - rest.len()
}

/// Where the first line feed in `line` is, or its length if it has none.
#[inline(always)]
fn first_newline(line: &[u8; LOOKAHEAD]) -> usize {
    let is_newline = |bytes: [u8; 16]| {
        u64::from(
            u8x16::from_array(bytes)
                .simd_eq(u8x16::splat(b'\n'))
                .to_bitmask(),
        )
    };
    let sixteens = line.as_chunks().0;
    let near = is_newline(sixteens[0]) | is_newline(sixteens[1]) << 16;
    match near {
        0 => (is_newline(sixteens[2]) << 32 | is_newline(sixteens[3]) << 48).trailing_zeros()
            as usize,
        _ => near.trailing_zeros() as usize,
    }
}

/// The two numbers of a `line` that has its line feed at `end`, if it is plain.
#[inline(always)]
fn plain_line(line: &[u8; LOOKAHEAD], end: usize, delimiter: u8, more: bool) -> Option<[u32; 2]> {
    let parts = |byte: u8| (byte == delimiter) | ((delimiter == b' ') & (byte == b'\t'));
    let (a, first) = leading_number(line).filter(|&(_, len)| parts(line[len]))?;
    let (b, second) = leading_number(&line[first + 1..])?;
    let mut read = first + 1 + second;
    if more && parts(line[read]) {
        read += memchr::memchr3(b'\n', b'\r', b'"', &line[read..LOOKAHEAD - 1])?;
    }
    let is_whole = read >= end || (read + 1 == end && line[read] == b'\r');
    (is_whole && end < LOOKAHEAD).then_some([a, b])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_takes_plain_numbers_and_stops_at_anything_else() {
        for odd in [
            "007 1",
            "1 1234567890",
            "1 2x",
            "1  2",
            "-1 2",
            "1 2 3",
            "1 2\r\r",
            "1,2",
            "é 1",
        ] {
            let text = format!("0 7\n12345678\t987654321\r\n{odd}\n{:99}", "");
            let mut ends = Vec::new();
            assert_eq!(
                plain_lines(text.as_bytes(), b' ', false, &mut ends),
                24,
                "{odd}"
            );
            assert_eq!(ends, [0, 7, 12_345_678, 987_654_321]);
        }
    }
}
