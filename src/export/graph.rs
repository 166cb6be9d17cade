//! A column file in another format. METIS and Matrix Market are written here.

use std::io::Write;
use std::path::Path;

use super::cell::write_id;
use super::entries::{entries, sorted};
use super::selection::Selection;
use super::{edge_table, xml};
use crate::budget::KIB;
use crate::columns::{ColumnFile, NodeId};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sets::Node;
use crate::text::Style;

/// A format that can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// This program's column file.
    #[default]
    Columns,
    /// Each edge once, as `node<TAB>node`, and its weight if there is one.
    Edges,
    /// A METIS graph. Nodes are numbered from 1, in the order of their ids.
    Metis,
    /// A symmetric Matrix Market coordinate file. Nodes are numbered from 1, in the order of their ids.
    MatrixMarket,
    /// Each edge once, as CSV under the header `source,target`, and `weight` if there is one.
    Csv,
    /// Each edge once, as Parquet with the columns `source`, `target`, and `weight` if there is one.
    Parquet,
    /// GraphML, which can hold each node's community.
    GraphMl,
    /// Gephi's GEXF, which can hold each node's community.
    Gexf,
}

impl GraphFormat {
    /// Each format's name on the command line.
    pub const NAMES: &[(&str, Self)] = &[
        ("columns", Self::Columns),
        ("edges", Self::Edges),
        ("metis", Self::Metis),
        ("mtx", Self::MatrixMarket),
        ("csv", Self::Csv),
        ("parquet", Self::Parquet),
        ("graphml", Self::GraphMl),
        ("gexf", Self::Gexf),
    ];

    /// The format that the ending of `path` names, if it names one other than a list of edges.
    pub fn of_ending(path: &Path) -> Option<Self> {
        let ending = path.extension()?.to_ascii_lowercase();
        let named = Self::NAMES.iter().find(|named| named.0 == ending);
        named
            .map(|named| named.1)
            .filter(|format| !matches!(format, Self::Columns | Self::Edges))
    }
}

struct Text<'a> {
    out: &'a mut dyn Write,
    pending: Vec<u8>,
    weighted: bool,
}

impl<'a> Text<'a> {
    /// A writer for `file` in a format that numbers the nodes from 1 and has no ids. It refuses an incomplete
    /// file.
    fn numbered(context: &Context, file: &ColumnFile, out: &'a mut dyn Write) -> Result<Self> {
        if !file.is_complete() {
            return Err(Error::input(
                &file.name,
                "the file holds only some columns, so it can only be written as --format edges",
            ));
        } else if file.header.named || file.header.first_id != 1 {
            context
                .observer
                .notice("this format numbers the nodes from 1, in the order of their ids");
        }
        Ok(Self {
            out,
            pending: Vec::new(),
            weighted: file.header.weighted,
        })
    }

    fn finish(mut self) -> Result<()> {
        self.drain(0)?;
        Ok(self.out.flush()?)
    }

    #[inline]
    fn number(&mut self, node: Node) {
        write_id(
            NodeId::Number(u64::from(node) + 1),
            Style::Edges,
            &mut self.pending,
        );
    }

    /// Ends an entry with its weight, if the graph has weights, and then `end`.
    #[inline]
    fn close(&mut self, separator: char, weight: f32, end: &[u8]) -> Result<()> {
        if self.weighted {
            write!(self.pending, "{separator}{weight}")?;
        }
        self.pending.extend_from_slice(end);
        self.drain(32 * KIB)
    }

    #[inline]
    fn drain(&mut self, least: usize) -> Result<()> {
        if self.pending.len() >= least {
            self.out.write_all(&self.pending)?;
            self.pending.clear();
        }
        Ok(())
    }
}

/// Writes the `selection` of `file` in `format`.
pub fn write_graph(
    context: &Context,
    file: &ColumnFile,
    selection: Selection,
    format: GraphFormat,
    out: &mut dyn Write,
) -> Result<()> {
    context.stage("export");
    match format {
        GraphFormat::Columns => {
            file.scan(|_| Ok(()))?;
            std::io::copy(&mut file.reader(), out)?;
            Ok(out.flush()?)
        }
        GraphFormat::Edges | GraphFormat::Csv | GraphFormat::Parquet => {
            edge_table::write(context, file, selection, format, out)
        }
        GraphFormat::GraphMl => xml::write(context, file, selection, xml::Dialect::GraphMl, out),
        GraphFormat::Gexf => xml::write(context, file, selection, xml::Dialect::Gexf, out),
        GraphFormat::Metis => write_metis(context, file, Text::numbered(context, file, out)?),
        GraphFormat::MatrixMarket => write_matrix(file, Text::numbered(context, file, out)?),
    }
}

fn write_matrix(file: &ColumnFile, mut text: Text<'_>) -> Result<()> {
    let (nodes, edges, weighted) = (file.nodes(), file.entries() / 2, file.header.weighted);
    let field = if weighted { "real" } else { "pattern" };
    writeln!(
        text.pending,
        "%%MatrixMarket matrix coordinate {field} symmetric\n{nodes} {nodes} {edges}"
    )?;
    entries(file, |node, row, weight| {
        if row > node {
            return Ok(());
        }
        text.number(node);
        text.pending.push(b' ');
        text.number(row);
        text.close(' ', weight, b"\n")
    })?;
    text.finish()
}

fn write_metis(context: &Context, file: &ColumnFile, mut text: Text<'_>) -> Result<()> {
    let (nodes, edges, weighted) = (file.nodes(), file.entries() / 2, file.header.weighted);
    writeln!(
        text.pending,
        "{nodes} {edges}{}",
        if weighted { " 001" } else { "" }
    )?;
    let mut line = 0;
    let mut fresh = true;
    let mut reach = |text: &mut Text<'_>, node: Node| {
        while line < node.0 {
            line += 1;
            fresh = true;
            text.pending.push(b'\n');
            text.drain(32 * KIB)?;
        }
        Result::Ok(std::mem::replace(&mut fresh, false))
    };
    sorted(
        context,
        file,
        |node, row| u64::from(node) << 32 | u64::from(row),
        |node, row, weight| {
            if !reach(&mut text, node)? {
                text.pending.push(b' ');
            }
            if weight.fract() != 0.0 || weight < 0.0 {
                context.say_once("metis", true, || {
                    "METIS itself reads only positive whole weights, and this graph has others"
                        .into()
                });
            }
            text.number(row);
            text.close(' ', weight, b"")
        },
    )?;
    reach(&mut text, Node::at(nodes))?;
    text.finish()
}
