//! One reader for each format, and the choice among them.

mod dimacs;
mod edge_layout;
mod edges;
mod foreign;
mod gexf;
mod gml;
mod graphml;
mod lists;
mod matrix;
mod metis;
mod mtx;
mod notes;
mod numpy;
mod pajek;
mod parquet;
mod xml;
mod xml_attributes;

pub use self::numpy::read_arrays;
pub use self::parquet::{
    is_recognised as is_parquet, read_labels as read_parquet_labels,
    read_names as read_parquet_names, read_nodes as read_parquet_nodes,
};

pub use self::edges::plain_lines;
pub use self::notes::note_sign;
use super::ends::Layout;
use super::part::Part;
use super::{Collector, Format, Input, file_names};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sets::NONE;
use crate::text::Lines;

/// Reads one file's edges into `collector`. `earlier` is the layout of the last table that was read.
pub fn read(
    context: &Context,
    part: Part,
    input: &Input<'_>,
    earlier: &mut Option<Layout>,
    collector: &mut Collector,
) -> Result<()> {
    let is_part = part.is_found || input.is_part;
    let looks_like_parquet = parquet::is_recognised(&part.bytes.start);
    if input
        .format
        .map_or(looks_like_parquet, |format| format == Format::Parquet)
    {
        return parquet::read(context, part, input, earlier, is_part, collector);
    }
    if numpy::is_recognised(&part.bytes.start) || input.format == Some(Format::NumPy) {
        return numpy::read(context, part.bytes, input, collector);
    }
    let mut lines = Lines::new(context, part.bytes, input.encoding.as_deref())?;
    match input.format.map_or_else(|| recognise(&lines, input), Ok)? {
        Format::Metis
        | Format::Pajek
        | Format::Gml
        | Format::Dimacs
        | Format::GraphMl
        | Format::Gexf
            if collector.has_sides() =>
        {
            Err(Error::usage(format!(
                "{}: this format declares one set of nodes; drop --bipartite",
                lines.name
            )))
        }
        Format::Metis => metis::read(&mut lines, collector),
        Format::MatrixMarket => mtx::read(&mut lines, collector),
        Format::Pajek => pajek::read(&mut lines, collector),
        Format::Gml => gml::read(&mut lines, input.weight.as_deref(), collector),
        Format::GraphMl => graphml::read(lines, input.weight.as_deref(), collector),
        Format::Gexf => gexf::read(lines, input.weight.as_deref(), collector),
        Format::Adjacency => lists::read_adjacency(&mut lines, collector),
        Format::Sif => lists::read_sif(&mut lines, collector),
        Format::Matrix => matrix::read(&mut lines, collector),
        Format::Dimacs => dimacs::read(&mut lines, input.weight.as_deref(), collector),
        Format::Edges => edges::read(lines, input, earlier, is_part, collector),
        _ => Err(Error::usage("several column files cannot be one graph")),
    }
}

/// Whether `line` is neither blank nor a comment.
pub(super) fn is_content(line: &&[u8]) -> bool {
    !matches!(line.trim_ascii(), [] | [b'#' | b'%', ..])
}

fn starts_with(line: &[u8], word: &str) -> bool {
    line.get(..word.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether the file's name has one of these `endings`, last or before others such as `gz`.
fn has_ending(lines: &Lines, endings: &[&str]) -> bool {
    let own = file_names::endings(&lines.name);
    own.iter().any(|ending| endings.contains(&ending.as_str()))
}

fn recognise(lines: &Lines, input: &Input<'_>) -> Result<Format> {
    let filled = lines
        .preview()
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty());
    let mut content = filled.clone().filter(is_content).take(4);
    let is_table = input.source.is_some()
        || input.target.is_some()
        || input.header.is_some()
        || input.delimiter.is_some();
    let root = xml::root_name(lines);
    if root == Some(b"graphml") {
        Ok(Format::GraphMl)
    } else if root == Some(b"gexf") {
        Ok(Format::Gexf)
    } else if filled.take(4).any(mtx::is_banner) {
        Ok(Format::MatrixMarket)
    } else if content.any(|line| {
        ["*vertices", "*nodes", "*network"]
            .iter()
            .any(|word| starts_with(line, word))
    }) {
        Ok(Format::Pajek)
    } else if gml::is_recognised(lines) {
        Ok(Format::Gml)
    } else if is_table {
        Ok(Format::Edges)
    } else if let Some(refusal) = foreign::refusal(lines) {
        Err(refusal)
    } else if dimacs::is_recognised(lines) {
        Ok(Format::Dimacs)
    } else if has_ending(lines, &["sif"]) {
        Ok(Format::Sif)
    } else if !has_ending(lines, &["adjlist"]) && metis::is_recognised(lines) {
        Ok(Format::Metis)
    } else if matrix::is_recognised(lines) {
        Ok(Format::Matrix)
    } else if lists::is_adjacency(lines) {
        Ok(Format::Adjacency)
    } else {
        Ok(Format::Edges)
    }
}

/// The node count in a header.
fn declared_nodes(lines: &Lines, word: &[u8]) -> Result<u32> {
    let count = lines.count(word)?;
    let trouble = || {
        lines.error(format!(
            "the header declares {count} nodes, past the limit of {}; mend the header",
            NONE - 1
        ))
    };
    u32::try_from(count)
        .ok()
        .filter(|&count| count < NONE)
        .ok_or_else(trouble)
}

/// A node's number in a format that counts from 1 to `nodes`.
#[inline]
fn numbered_node(lines: &Lines, word: &[u8], nodes: u32) -> Result<u32> {
    match crate::dictionary::plain_number(word).map_or_else(|| lines.count(word), |number| Ok(number.into()))? {
        number if (1..=nodes.into()).contains(&number) => Ok(number as u32),
        number => Err(lines.error(format!("node {number} is out of range, since the header declares nodes 1 to {nodes}; mend one or the other"))),
    }
}
