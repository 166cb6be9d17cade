//! A column file as an edge list, a METIS graph or a Matrix Market matrix.

use std::io::Write;

use super::cell::write_id;
use crate::budget::KIB;
use crate::columns::{ColumnFile, NameTable, NodeId};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::random::unordered;
use crate::sets::Node;
use crate::spill::{Key, Sorter};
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
    /// A symmetric Matrix Market coordinate file, numbered in the same way.
    MatrixMarket,
}

impl GraphFormat {
    /// Each format's name on the command line.
    pub const NAMES: &[(&str, Self)] = &[
        ("columns", Self::Columns),
        ("edges", Self::Edges),
        ("metis", Self::Metis),
        ("mtx", Self::MatrixMarket),
    ];
}

struct Text<'a> {
    out: &'a mut dyn Write,
    pending: Vec<u8>,
    weighted: bool,
}

impl Text<'_> {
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

/// Writes `file` in `format`.
pub fn write_graph(
    context: &Context,
    file: &ColumnFile,
    format: GraphFormat,
    out: &mut dyn Write,
) -> Result<()> {
    context.stage("export");
    let nodes = file.nodes();
    let edges = file.entries() / 2;
    let weighted = file.header.weighted;
    let mut text = Text {
        out,
        pending: Vec::new(),
        weighted,
    };
    if matches!(format, GraphFormat::Metis | GraphFormat::MatrixMarket) {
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
    }
    match format {
        GraphFormat::Columns => {
            file.scan(|_| Ok(()))?;
            std::io::copy(&mut file.reader(), text.out)?;
        }
        GraphFormat::Edges => write_edges(context, file, &mut text)?,
        GraphFormat::MatrixMarket => {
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
        }
        GraphFormat::Metis => {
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
        }
    }
    text.drain(0)?;
    Ok(text.out.flush()?)
}

fn entries(file: &ColumnFile, mut visit: impl FnMut(Node, Node, f32) -> Result<()>) -> Result<()> {
    file.scan(|chunk| {
        chunk.pieces().try_for_each(|piece| {
            piece
                .entries()
                .try_for_each(|(row, weight)| visit(piece.node, row, weight))
        })
    })
}

/// Visits the distinct values of `pair` over the entries in order, as two nodes and a weight.
fn sorted(
    context: &Context,
    file: &ColumnFile,
    pair: impl Fn(Node, Node) -> u64,
    visit: impl FnMut(Node, Node, f32) -> Result<()>,
) -> Result<()> {
    fn by<T: Key>(
        (context, file): (&Context, &ColumnFile),
        pack: impl Fn(Node, Node, f32) -> T,
        unpack: impl Fn(T) -> (u64, f32),
        mut visit: impl FnMut(Node, Node, f32) -> Result<()>,
    ) -> Result<()> {
        let mut sorter = Sorter::new(context, context.ledger.free());
        entries(file, |node, row, weight| {
            sorter.push(pack(node, row, weight))
        })?;
        let mut sorted = sorter.finish()?;
        let mut previous = u64::MAX;
        while let Some((pair, weight)) = sorted.next()?.map(&unpack) {
            if std::mem::replace(&mut previous, pair) != pair {
                visit(Node((pair >> 32) as u32), Node(pair as u32), weight)?;
            }
        }
        Ok(())
    }
    if file.header.weighted {
        let pack = |node, row, weight: f32| {
            u128::from(pair(node, row)) << 32 | u128::from(weight.to_bits())
        };
        by(
            (context, file),
            pack,
            |key| ((key >> 32) as u64, f32::from_bits(key as u32)),
            visit,
        )
    } else {
        by(
            (context, file),
            |node, row, _| pair(node, row),
            |key| (key, 1.0),
            visit,
        )
    }
}

fn write_edges(context: &Context, file: &ColumnFile, text: &mut Text<'_>) -> Result<()> {
    let mut names = NameTable::new(context, file, context.ledger.free() / 2)?;
    let mut edge = |a: Node, b: Node, weight: f32| {
        write_id(names.get(a)?, Style::Edges, &mut text.pending);
        text.pending.push(b'\t');
        write_id(names.get(b)?, Style::Edges, &mut text.pending);
        text.close('\t', weight, b"\n")
    };
    if file.is_complete() {
        entries(file, |node, row, weight| {
            if node < row {
                edge(node, row, weight)
            } else {
                Ok(())
            }
        })
    } else {
        // An edge is in one column or in two.
        sorted(context, file, |a, b| unordered(a.0, b.0), edge)
    }
}
