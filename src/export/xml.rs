//! A graph as GraphML or GEXF, with each node's community as an attribute.

use std::fmt::{self, Write as _};
use std::io::{BufWriter, Write};

use super::selection::Selection;
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::text::quoted;

/// The first of Unicode's pictures of the control characters, which are in the order of those characters.
const CONTROL_PICTURES: u32 = 0x2400;

/// The XML formats in which a graph can be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    GraphMl,
    Gexf,
}

/// Text that may stand in an element, or between the double quotes of an attribute.
struct Escaped<'a>(&'a str);

/// What stands for `character`, if XML forbids it even as a reference.
fn substitute(character: char) -> Option<char> {
    match character {
        '\t' | '\n' | '\r' => None,
        '\0'..' ' => char::from_u32(CONTROL_PICTURES + u32::from(character)),
        '\u{fffe}' | '\u{ffff}' => Some(char::REPLACEMENT_CHARACTER),
        _ => None,
    }
}

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            // A reader would turn a tab or a line break in an attribute into a space.
            '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => {
                write!(out, "&#{};", u32::from(character))
            }
            _ => out.write_char(substitute(character).unwrap_or(character)),
        })
    }
}

impl Dialect {
    /// The text before the first node. `kind` is the XML type of the nodes' community, if they have one.
    fn opening(self, kind: Option<&str>, weighted: bool) -> String {
        let mut lines = vec![r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned()];
        if self == Self::GraphMl {
            lines.push(r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#.into());
            let key = |name, owner, kind| {
                format!(r#"<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>"#)
            };
            lines.extend(kind.map(|kind| key("community", "node", kind)));
            lines.extend(weighted.then(|| key("weight", "edge", "double")));
            lines.push(r#"<graph edgedefault="undirected">"#.into());
        } else {
            lines.push(r#"<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">"#.into());
            lines.push(r#"<graph mode="static" defaultedgetype="undirected">"#.into());
            lines.extend(kind.map(|kind| {
                format!(r#"<attributes class="node"><attribute id="community" title="community" type="{kind}"/></attributes>"#)
            }));
            lines.push("<nodes>".into());
        }
        lines.join("\n")
    }

    fn node(
        self,
        out: &mut impl Write,
        id: Escaped<'_>,
        community: Option<Escaped<'_>>,
    ) -> std::io::Result<()> {
        match (self, community) {
            (Self::GraphMl, None) => writeln!(out, r#"<node id="{id}"/>"#),
            (Self::GraphMl, Some(label)) => writeln!(
                out,
                r#"<node id="{id}"><data key="community">{label}</data></node>"#
            ),
            (Self::Gexf, None) => writeln!(out, r#"<node id="{id}" label="{id}"/>"#),
            (Self::Gexf, Some(label)) => writeln!(
                out,
                r#"<node id="{id}" label="{id}"><attvalues><attvalue for="community" value="{label}"/></attvalues></node>"#
            ),
        }
    }

    /// Ends the edge with this `number`, whose two ends have been written.
    fn close_edge(
        self,
        out: &mut impl Write,
        number: u64,
        weight: Option<f32>,
    ) -> std::io::Result<()> {
        match (self, weight) {
            (Self::GraphMl, None) => writeln!(out, "/>"),
            (Self::GraphMl, Some(weight)) => {
                writeln!(out, r#"><data key="weight">{weight}</data></edge>"#)
            }
            (Self::Gexf, None) => writeln!(out, r#" id="{number}"/>"#),
            (Self::Gexf, Some(weight)) => writeln!(out, r#" id="{number}" weight="{weight}"/>"#),
        }
    }
}

/// Writes the `selection` of `file` in this `dialect`.
pub fn write(
    context: &Context,
    file: &ColumnFile,
    mut selection: Selection,
    dialect: Dialect,
    out: &mut dyn Write,
) -> Result<()> {
    let out = &mut BufWriter::new(out);
    let mut names = selection.take_names(context, file)?;
    let mut digits = itoa::Buffer::new();
    let labels = selection.labels.as_ref();
    let kind = labels.map(|(_, vocabulary)| {
        if vocabulary.has_words() {
            "string"
        } else {
            "long"
        }
    });
    writeln!(out, "{}", dialect.opening(kind, file.header.weighted))?;
    let mut reader = labels.map(|(classes, vocabulary)| (classes.reader(), vocabulary));
    for node in Node::all(file.nodes()) {
        let mut label = None;
        if let Some((classes, vocabulary)) = &mut reader {
            label = Some(
                classes
                    .next(node)?
                    .map_or("-1".into(), |class| vocabulary.text(class.0)),
            );
        }
        if !selection.has(node) {
            continue;
        }
        let id = names.get(node)?;
        let id = id.text(&mut digits);
        let is_forbidden = |text: &&str| {
            text.chars()
                .any(|character| substitute(character).is_some())
        };
        if let Some(text) = [id].into_iter().chain(label.as_deref()).find(is_forbidden) {
            context.say_once("control character", true, || {
                format!("XML cannot hold the control character in {}, so its symbol is written; Parquet keeps it", quoted(text.as_bytes()))
            });
        }
        dialect.node(out, Escaped(id), label.as_deref().map(Escaped))?;
    }
    if dialect == Dialect::Gexf {
        writeln!(out, "</nodes>\n<edges>")?;
    }
    let mut count = 0;
    selection.edges(context, file, |ends, weight| {
        for (start, end) in ["<edge source", " target"].into_iter().zip(ends) {
            write!(
                out,
                r#"{start}="{}""#,
                Escaped(names.get(end)?.text(&mut digits))
            )?;
        }
        count += 1;
        Ok(dialect.close_edge(out, count, file.header.weighted.then_some(weight))?)
    })?;
    match dialect {
        Dialect::GraphMl => writeln!(out, "</graph>\n</graphml>")?,
        Dialect::Gexf => writeln!(out, "</edges>\n</graph>\n</gexf>")?,
    }
    Ok(out.flush()?)
}
