//! Gephi's GEXF. Nodes are known by their `id`, and all the edges count, whatever their times.

use super::notes::{Alias, note_alias};
use super::xml::{Document, Element, second_graph};
use super::xml_attributes::Weights;
use crate::error::Result;
use crate::import::Collector;
use crate::text::Lines;

struct Reader<'a> {
    document: Document,
    collector: &'a mut Collector,
    weights: Weights<'a>,
    /// Whether an edge without a `type` attribute is directed.
    are_directed: bool,
}

impl Reader<'_> {
    /// Reads the inside of the graph, of a list of nodes or edges, or of a node, which may hold more.
    fn contents(&mut self) -> Result<()> {
        while let Some(child) = self.document.child()? {
            match child.name() {
                "attributes"
                    if self.document.attribute(&child, "class")?.as_deref() == Some("edge") =>
                {
                    self.edge_attributes()?;
                }
                "nodes" | "edges" => self.contents()?,
                "node" => self.node(&child)?,
                "edge" => self.edge(&child)?,
                _ => self.document.skip()?,
            }
        }
        Ok(())
    }

    fn edge_attributes(&mut self) -> Result<()> {
        let document = &mut self.document;
        while let Some(attribute) = document.child()? {
            let id = document.attribute(&attribute, "id")?.unwrap_or_default();
            let title = document.attribute(&attribute, "title")?.unwrap_or_default();
            match self.weights.keys_named(&title) {
                Some(keys) => keys.declare(document, &id)?,
                None => document.skip()?,
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &Element) -> Result<()> {
        let id = self.document.id(node, "id")?;
        if let Some(label) = self.document.attribute(node, "label")? {
            note_alias(
                self.document.lines(),
                id.as_bytes(),
                label.as_bytes(),
                Alias::Label,
            );
        }
        self.collector.node(id.as_bytes())?;
        self.contents()
    }

    fn edge(&mut self, edge: &Element) -> Result<()> {
        let source = self.document.id(edge, "source")?;
        let target = self.document.id(edge, "target")?;
        let kind = self.document.attribute(edge, "type")?;
        let is_directed = kind.map_or(self.are_directed, |kind| kind == "directed");
        let own = self.document.attribute(edge, "weight")?;
        let own = own.filter(|_| self.weights.name().eq_ignore_ascii_case("weight"));
        let declared = self.declared_value()?;
        // A weight that changes with time takes the place of the fixed one.
        let value = declared.as_deref().or(own.as_deref());
        let weight = self.weights.of_edge(self.document.lines(), value)?;
        self.collector
            .edge_if_directed(is_directed, [source.as_bytes(), target.as_bytes()], weight)
    }

    /// Leaves the current element, and returns the last value in it of the attribute that holds the weights.
    fn declared_value(&mut self) -> Result<Option<String>> {
        let mut value = None;
        while let Some(child) = self.document.child()? {
            let key = self.document.attribute(&child, "for")?.unwrap_or_default();
            if child.name() == "attvalue" && self.weights.keys().has(&key) {
                value = self.document.attribute(&child, "value")?.map(Into::into);
            }
            value = self.declared_value()?.or(value);
        }
        Ok(value)
    }
}

pub fn read(lines: Lines, weight: Option<&str>, collector: &mut Collector) -> Result<()> {
    let mut reader = Reader {
        document: Document::open(lines, "gexf")?,
        collector,
        weights: Weights::new(weight),
        are_directed: false,
    };
    let mut has_graph = false;
    while let Some(child) = reader.document.child()? {
        match child.name() {
            "graph" if has_graph => return Err(second_graph(reader.document.lines())),
            "graph" => {
                has_graph = true;
                reader.are_directed = reader
                    .document
                    .attribute(&child, "defaultedgetype")?
                    .as_deref()
                    == Some("directed");
                reader.contents()?;
            }
            _ => reader.document.skip()?,
        }
    }
    reader.document.close()?;
    reader.weights.finish(reader.document.lines())
}
