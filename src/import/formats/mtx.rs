//! Matrix Market coordinate files.

use super::{declared_nodes, no_weights, note_unused_weights, numbered_node, starts_with};
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::text::{Lines, words};

/// Whether `line` is the banner. Some collections write it with one `%`.
pub fn is_banner(line: &[u8]) -> bool {
    let marks = line.iter().take_while(|&&byte| byte == b'%').count();
    marks > 0 && starts_with(line[marks..].trim_ascii_start(), "matrixmarket")
}

/// Moves to the next line that is neither blank nor a comment, noting any banner on the way.
fn advance(lines: &mut Lines, banner: &mut String) -> Result<bool> {
    while lines.advance()? {
        match lines.line().trim_ascii() {
            line if is_banner(line) => *banner = String::from_utf8_lossy(line).to_lowercase(),
            [] | [b'%', ..] => {}
            _ => return Ok(true),
        }
    }
    Ok(false)
}

pub fn read(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    let mut banner = String::new();
    let sized = advance(lines, &mut banner)?;
    if banner.contains("array") {
        return Err(Error::input(
            &lines.name,
            "this is a dense Matrix Market array; save it in coordinate form",
        ));
    }
    let size: Vec<&[u8]> = words(lines.line()).take(4).collect();
    let (&[rows, columns, entries], true) = (&size[..], sized) else {
        return Err(lines.error(
            "a Matrix Market file goes on with `rows columns entries`; mend it, or set --input-format",
        ));
    };
    let nodes = declared_nodes(lines, rows)?;
    let columns = lines.count(columns)?;
    let entries = lines.count(entries)?;
    if columns != u64::from(nodes) {
        return Err(lines.error(format!("the matrix is {nodes} × {columns}, and a graph's is square; list a bipartite graph as edges, with different ids on its two sides")));
    }
    match (banner.contains("pattern"), collector.is_weighted()) {
        (true, true) => return Err(no_weights(lines)),
        (false, true) if banner.contains("complex") => {
            return Err(Error::input(
                &lines.name,
                "complex values are no weights; drop --weight",
            ));
        }
        (false, false) => note_unused_weights(lines),
        _ => {}
    }
    let mut read = 0;
    while advance(lines, &mut banner)? {
        let mut words = words(lines.line());
        let mut next = |what| {
            words
                .next()
                .ok_or_else(|| lines.error(format!("the entry has no {what}; mend the line")))
        };
        let a = numbered_node(lines, next("row")?, nodes)?;
        let b = numbered_node(lines, next("column")?, nodes)?;
        let weight = if collector.is_weighted() {
            lines.weight(next("value")?)?
        } else {
            1.0
        };
        collector.pair(a, b, weight)?;
        read += 1;
    }
    if read != entries {
        let trouble = format!(
            "the header declares {entries} entries and the file has {read}; it is truncated, or the header is wrong"
        );
        return Err(Error::input(&lines.name, trouble));
    }
    collector.nodes_up_to(&lines.name, nodes)
}
