//! Formats with a node and its neighbours on each line: adjacency lists, and Cytoscape's SIF.

use std::collections::BTreeSet;

use super::has_ending;
use super::notes::no_weights;
use crate::dictionary::plain_number;
use crate::error::Result;
use crate::import::Collector;
use crate::text::{Lines, words};

/// An adjacency list is told from a table of edges by this many lines.
const SAMPLE_LINES: usize = 400;
/// A table of edges may have two or three fields in a row, so only a row of at least this many shows an
/// adjacency list.
const LEAST_LONGEST: usize = 4;

/// The ids of a line, between spaces or commas. The first may end in a colon.
fn ids(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    let pieces = words(line).flat_map(|word| word.split(|&byte| byte == b','));
    pieces.filter(|id| !id.is_empty() && *id != b":")
}

fn head(id: &[u8]) -> &[u8] {
    id.strip_suffix(b":").unwrap_or(id)
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
}

/// Whether the first lines hold only numbers, differ in length, and each start with a different node.
fn are_ragged(lines: &Lines) -> bool {
    let mut heads = BTreeSet::new();
    let mut lengths = Vec::new();
    for line in lines
        .preview()
        .filter(|line| !is_comment(line))
        .take(SAMPLE_LINES)
    {
        let mut ids = ids(line);
        let Some(first) = ids.next() else {
            continue;
        };
        // A table leaves an empty field where a value is missing, and a list just ends.
        let has_gap =
            line.ends_with(b",") || line.windows(2).any(|pair| pair == b",," || pair == b"\t\t");
        // A comma among spaces is a decimal one.
        let has_decimals = words(line)
            .skip(1)
            .any(|word| word[..word.len() - 1].contains(&b','));
        let is_new = plain_number(head(first)).is_some_and(|node| heads.insert(node));
        if has_gap || has_decimals || !is_new || ids.clone().any(|id| plain_number(id).is_none()) {
            return false;
        }
        lengths.push(1 + ids.count());
    }
    // The first line may hold counts.
    let later = lengths.get(1..).unwrap_or_default();
    later
        .iter()
        .max()
        .is_some_and(|&longest| longest >= LEAST_LONGEST && later.iter().any(|&len| len < longest))
}

/// Whether the file is an adjacency list, by its name, by NetworkX's heading, or by its shape.
pub fn is_adjacency(lines: &Lines) -> bool {
    let is_of_networkx = lines
        .preview()
        .nth(1)
        .is_some_and(|line| line.starts_with(b"# GMT "));
    has_ending(lines, &["adjlist"]) || is_of_networkx || are_ragged(lines)
}

/// Reads an adjacency list, whose lines may be of any length.
pub fn read_adjacency(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    if collector.is_weighted() {
        return Err(no_weights(&lines.name));
    }
    lines.context.say_once("adjacency", false, || {
        format!(
            "{}: read as an adjacency list; --input-format edges reads it as a table",
            lines.name
        )
    });
    let mut node = Vec::new();
    let mut has_neighbour = false;
    let mut in_comment = false;
    while let Some(ends) = lines.advance_part()? {
        in_comment |= node.is_empty() && is_comment(lines.line());
        for id in ids(lines.line()).filter(|_| !in_comment) {
            if id.starts_with(b"{") {
                return Err(lines
                    .error("an adjacency list with attributes is not read; use write_edgelist"));
            } else if node.is_empty() {
                node.extend(lines.id(head(id))?.iter());
            } else {
                collector.edge(&node, &lines.id(id)?, 1.0)?;
                has_neighbour = true;
            }
        }
        if ends {
            if !node.is_empty() && !has_neighbour {
                collector.node(&node)?;
            }
            node.clear();
            has_neighbour = false;
            in_comment = false;
        }
    }
    Ok(())
}

/// Reads lines of `node relation node…`. If the file has a tab, names may hold spaces.
pub fn read_sif(lines: &mut Lines, collector: &mut Collector) -> Result<()> {
    if collector.is_weighted() {
        return Err(no_weights(&lines.name));
    }
    let delimiter = if lines.buffered().contains(&b'\t') {
        b'\t'
    } else {
        b' '
    };
    while lines.advance()? {
        let fields = lines.line().split(|&byte| byte == delimiter);
        let mut fields = fields
            .map(<[u8]>::trim_ascii)
            .filter(|field| !field.is_empty());
        let Some(node) = fields.next() else {
            continue;
        };
        let node = lines.id(node)?;
        let relation = fields.next();
        let mut others = fields.peekable();
        match (relation, others.peek()) {
            (None, _) => collector.node(&node)?,
            (Some(_), None) => {
                return Err(lines
                    .error("a SIF line is `node relation node`; mend it, or set --input-format"));
            }
            _ => others.try_for_each(|other| collector.edge(&node, &lines.id(other)?, 1.0))?,
        }
    }
    Ok(())
}
