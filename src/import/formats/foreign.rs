//! Text that is recognised but not read, and what to do about it.

use super::{has_ending, is_content, starts_with};
use crate::error::Error;
use crate::text::{Fields, Lines, delimiter_of, quoted, words};

/// Two rows with this many integers each are sources above targets, and not two edges.
const LEAST_TRANSPOSED: usize = 6;

fn is_dot(first: &[u8]) -> bool {
    let opens = ["graph", "digraph", "strict "]
        .iter()
        .any(|word| starts_with(first, word));
    opens && first.ends_with(b"{")
}

fn is_markup(first: &[u8]) -> bool {
    let openings = ["<?xml", "<!doctype", "<html", "{", "["];
    openings.iter().any(|word| starts_with(first, word))
}

fn is_triple(first: &[u8]) -> bool {
    let is_predicate = |word: &[u8]| word.starts_with(b"<") && word.ends_with(b">");
    first.ends_with(b".") && words(first).nth(1).is_some_and(is_predicate)
}

/// Whether a lone `#` parts a list of nodes, each with its own id, from what follows.
fn is_trivial_graph(lines: &Lines) -> bool {
    let nodes = || lines.preview().take_while(|line| line.trim_ascii() != b"#");
    let is_numbered =
        |(at, line): (usize, &[u8])| words(line).next() == Some((at + 1).to_string().as_bytes());
    let is_parted = (2..lines.preview().count()).contains(&nodes().count());
    has_ending(lines, &["tgf"]) || (is_parted && nodes().enumerate().all(is_numbered))
}

/// Whether a node and its degree are followed by a neighbour and that edge's attributes.
fn is_multiline_adjacency(content: &[&[u8]]) -> bool {
    let has_attributes = |line: &&[u8]| {
        words(line)
            .nth(1)
            .is_some_and(|word| word.starts_with(b"{"))
    };
    content.iter().skip(1).any(has_attributes) && !content[0].contains(&b'{')
}

/// Whether the file is two long rows of integers.
fn is_transposed(lines: &Lines, content: &[&[u8]]) -> bool {
    let is_long = |line: &&[u8]| {
        let row = Fields::of(line, delimiter_of(content));
        row.len() >= LEAST_TRANSPOSED && row.iter().flatten().all(u8::is_ascii_digit)
    };
    lines.previews_all() && content.len() == 2 && content.iter().all(is_long)
}

/// The error for a file that is recognised as being in a format that cannot be read, or `None` for any other.
pub fn refusal(lines: &Lines) -> Option<Error> {
    let content: Vec<&[u8]> = lines
        .preview()
        .map(<[u8]>::trim_ascii)
        .filter(is_content)
        .take(3)
        .collect();
    let first = *content.first()?;
    let (what, mend) = if starts_with(first, "version https://git-lfs") {
        (
            "a Git LFS pointer",
            "fetch the file itself with `git lfs pull`",
        )
    } else if content.iter().any(|line| is_dot(line)) {
        ("DOT", "convert it with Graphviz's `gv2gml`")
    } else if is_markup(first) {
        (
            "JSON, HTML or unknown XML",
            "save the graph as CSV, GraphML or GML",
        )
    } else if is_triple(first) {
        (
            "N-Triples",
            "give --source 1 --target 3 if all its objects are nodes",
        )
    } else if is_trivial_graph(lines) {
        (
            "the Trivial Graph Format",
            "keep only the lines after its `#`",
        )
    } else if starts_with(first, "nodedef>") {
        (
            "Gephi's GDF",
            "export the graph as GEXF, or keep only the lines after `edgedef>`",
        )
    } else if has_ending(lines, &["lgl"]) {
        ("LGL", "convert it with igraph's `write_ncol`")
    } else if starts_with(first, "LEDA.GRAPH") {
        ("LEDA's format", "save the graph as GraphML")
    } else if starts_with(first, ">>graph6<<") || starts_with(first, ">>sparse6<<") {
        (
            "graph6 or sparse6",
            "convert it with NetworkX's `write_edgelist`",
        )
    } else if is_multiline_adjacency(&content) {
        (
            "NetworkX's multiline adjacency list",
            "write it with `write_edgelist`",
        )
    } else if is_transposed(lines, &content) {
        (
            "two rows of ends",
            "transpose it, so that each edge has a line",
        )
    } else {
        return None;
    };
    Some(lines.error(format!(
        "{} looks like {what}, which is not read; {mend}, or set --input-format",
        quoted(first)
    )))
}
