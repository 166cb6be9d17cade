//! Which character separates a table's fields.

use super::fields::{DOUBLE_COLON, Fields, SPACES};
use super::words;

/// Control-A, which Hive puts between fields.
const HIVE: u8 = 1;

pub fn is_integer(word: &[u8]) -> bool {
    let digits = word.strip_prefix(b"-").unwrap_or(word);
    !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)
}

/// The commonest of `values`, the largest among equals.
pub fn commonest(values: impl Iterator<Item = usize>) -> usize {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    values
        .chunk_by(|a, b| a == b)
        .max_by_key(|run| run.len())
        .map_or(0, |run| run[0])
}

/// Whether a line that `delimiter` splits is better read as words: the delimiter only turns up
/// after two ids, in a decimal number or a dictionary of attributes.
fn is_words(line: &[u8], delimiter: u8) -> bool {
    let fields = Fields::of(line, delimiter);
    let first: Vec<&[u8]> = words(fields.get(0)).take(4).collect();
    match first[..] {
        _ if line.trim_ascii_start().starts_with(b"\"")
            && fields.get(0).len() + 2
                >= line.iter().position(|&b| b == delimiter).unwrap_or(0) =>
        {
            false
        }
        [a, b, ..] if is_integer(a) && is_integer(b) => true,
        [_, _, third, ..] => {
            let are_decimals =
                is_integer(third) && fields.iter().skip(1).flat_map(words).all(is_integer);
            third.starts_with(b"{") || (delimiter == b',' && fields.len() > 1 && are_decimals)
        }
        _ => false,
    }
}

/// The delimiter of some lines that are neither comments nor blank.
pub fn delimiter(lines: &[&[u8]]) -> u8 {
    let splits = |delimiter: u8| {
        let has_two = |line: &&&[u8]| {
            Fields::of(line, delimiter)
                .iter()
                .filter(|field| !field.is_empty())
                .count()
                > 1
        };
        lines.iter().filter(has_two).count()
    };
    // In a tie the later candidate wins: a tab or a semicolon is rarely part of a field, and a comma often
    // is.
    let (count, best) = [b'|', b',', b';', b'\t', HIVE]
        .map(|d| (splits(d), d))
        .into_iter()
        .max_by_key(|c| c.0)
        .unwrap_or((0, SPACES));
    let wordy = lines
        .iter()
        .filter(|line| line.contains(&best) && is_words(line, best))
        .count();
    // A title may stand above a short table.
    let ends_the_table = lines.last().is_some_and(|line| line.contains(&best)) && count >= 2;
    if (2 * count > lines.len() || (ends_the_table && lines.len() <= count + 3))
        && 2 * wordy <= count
    {
        best
    } else if 2 * splits(DOUBLE_COLON) > lines.len() && 2 * splits(SPACES) <= lines.len() {
        DOUBLE_COLON
    } else {
        SPACES
    }
}
