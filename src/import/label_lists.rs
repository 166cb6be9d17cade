//! Files of labels that have a community on each line, as SNAP and MCL write them.

use std::collections::BTreeSet;

use super::formats::is_content;
use crate::error::Result;
use crate::text::{LABEL_ROLES, Lines, find_column, number};

/// The layout is judged from this many lines, and this many ids of each.
const SAMPLE_LINES: usize = 100;
const SAMPLE_IDS: usize = 64;

/// The character between the ids on a line. A space stands for any run of spaces.
fn delimiter(lines: &Lines) -> u8 {
    let has = |delimiter: &u8| {
        lines
            .preview()
            .filter(is_content)
            .take(SAMPLE_LINES)
            .any(|line| line.contains(delimiter))
    };
    [b'\t', b',', b';'].into_iter().find(has).unwrap_or(b' ')
}

fn ids(line: &[u8], delimiter: u8) -> impl Iterator<Item = &[u8]> {
    line.split(move |&byte| byte == delimiter)
        .map(<[u8]>::trim_ascii)
        .filter(|id| !id.is_empty())
}

/// Whether each line lists the members of a community. In a table the labels repeat and differ from the ids, and
/// the lines are equally long.
pub fn are_communities(lines: &Lines) -> bool {
    let delimiter = delimiter(lines);
    let sample = lines.preview().filter(is_content).take(SAMPLE_LINES);
    let rows: Vec<Vec<&[u8]>> = sample
        .map(|line| ids(line, delimiter).take(SAMPLE_IDS).collect())
        .collect();
    let all = || rows.iter().flatten().copied();
    let count = all().count();
    let integers = all().filter(|id| id.iter().all(u8::is_ascii_digit)).count();
    let are_alike =
        integers == count || all().all(|id| number(id).is_none() && !id.contains(&b'"'));
    let lengths = BTreeSet::from_iter(rows.iter().map(Vec::len));
    let is_ragged = lengths.len() > 2 && integers == count;
    let are_distinct = 10 * BTreeSet::from_iter(all()).len() >= 9 * count;
    let has_header = rows.first().is_some_and(|first| {
        LABEL_ROLES
            .iter()
            .any(|role| find_column(first.iter().copied(), role).is_some())
    });
    lengths.last().is_some_and(|&longest| longest > 2)
        && are_alike
        && (are_distinct || is_ragged)
        && !has_header
}

/// Visits each node with the number of its line's community, from 0. The lines may be of any length.
pub fn read_communities(
    mut lines: Lines,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
) -> Result<()> {
    lines.context.observer.notice(&format!(
        "{}: read as one community on each line; --label-column 2 reads it as a table",
        lines.name
    ));
    let delimiter = delimiter(&lines);
    let (mut community, mut digits) = (0u64, itoa::Buffer::new());
    let (mut starts, mut has_members) = (true, false);
    while let Some(ends) = lines.advance_part()? {
        if starts {
            has_members = is_content(&lines.line());
        }
        for id in ids(lines.line(), delimiter).filter(|_| has_members) {
            visit(&lines.id(id)?, digits.format(community).as_bytes())?;
        }
        community += u64::from(ends && has_members);
        starts = ends;
    }
    Ok(())
}
