//! GraphML. Nodes are known by their `id`, and graphs inside nodes are part of the one graph.

use super::notes::{Alias, note_alias};
use super::xml::{Document, Element, second_graph};
use super::xml_attributes::{Keys, Weights};
use crate::error::Result;
use crate::import::Collector;
use crate::text::Lines;

struct Reader<'a> {
    document: Document,
    collector: &'a mut Collector,
    weights: Weights<'a>,
    /// The keys of the node attribute `name`, in which igraph keeps its nodes' names.
    names: Keys,
    labels: Keys,
}

impl Reader<'_> {
    fn key(&mut self, key: &Element) -> Result<()> {
        let document = &mut self.document;
        let id = document.attribute(key, "id")?.unwrap_or_default();
        let name = document.attribute(key, "attr.name")?.unwrap_or(id.clone());
        let owner = document.attribute(key, "for")?.unwrap_or("all".into());
        let keys = match (&*owner, &*name) {
            ("node", "name") => Some(&mut self.names),
            ("node", "label") => Some(&mut self.labels),
            ("edge" | "all", name) => self.weights.keys_named(name),
            _ => None,
        };
        match keys {
            Some(keys) => keys.declare(document, &id),
            None => document.skip(),
        }
    }

    fn graph(&mut self, graph: &Element) -> Result<()> {
        let is_directed =
            self.document.attribute(graph, "edgedefault")?.as_deref() != Some("undirected");
        while let Some(child) = self.document.child()? {
            match child.name() {
                "node" => self.node(&child)?,
                "edge" => self.edge(&child, is_directed)?,
                "hyperedge" => {
                    let trouble = "a hyperedge is not read; give each pair of its nodes an edge";
                    return Err(self.document.lines().error(trouble));
                }
                "locator" => {
                    let trouble = "this graph is kept in another file, which is not followed; put it in this one";
                    return Err(self.document.lines().error(trouble));
                }
                _ => self.document.skip()?,
            }
        }
        Ok(())
    }

    fn node(&mut self, node: &Element) -> Result<()> {
        let id = self.document.id(node, "id")?;
        self.collector.node(id.as_bytes())?;
        while let Some(child) = self.document.child()? {
            let key = self.document.attribute(&child, "key")?.unwrap_or_default();
            let alias = match child.name() {
                "data" if self.names.has(&key) => Alias::Name,
                "data" if self.labels.has(&key) => Alias::Label,
                _ => {
                    self.other(&child)?;
                    continue;
                }
            };
            let text = self.document.text()?;
            note_alias(self.document.lines(), id.as_bytes(), text.as_bytes(), alias);
        }
        Ok(())
    }

    /// Reads an `edge` of a graph whose edges `are_directed` unless they say otherwise.
    fn edge(&mut self, edge: &Element, are_directed: bool) -> Result<()> {
        let own = self.document.attribute(edge, "directed")?;
        let is_directed = own.map_or(are_directed, |own| own == "true" || own == "1");
        let source = self.document.id(edge, "source")?;
        let target = self.document.id(edge, "target")?;
        let mut value = None;
        while let Some(child) = self.document.child()? {
            let key = self.document.attribute(&child, "key")?.unwrap_or_default();
            if child.name() == "data" && self.weights.keys().has(&key) {
                value = Some(self.document.text()?);
            } else {
                self.other(&child)?;
            }
        }
        let weight = self
            .weights
            .of_edge(self.document.lines(), value.as_deref())?;
        self.collector
            .edge_if_directed(is_directed, [source.as_bytes(), target.as_bytes()], weight)
    }

    /// Reads a `child` of a node or an edge that is none of its attributes.
    fn other(&mut self, child: &Element) -> Result<()> {
        match child.name() {
            "graph" => self.graph(child),
            _ => self.document.skip(),
        }
    }
}

pub fn read(lines: Lines, weight: Option<&str>, collector: &mut Collector) -> Result<()> {
    let mut reader = Reader {
        document: Document::open(lines, "graphml")?,
        collector,
        weights: Weights::new(weight),
        names: Keys::default(),
        labels: Keys::default(),
    };
    let mut has_graph = false;
    while let Some(child) = reader.document.child()? {
        match child.name() {
            "key" => reader.key(&child)?,
            "graph" if has_graph => return Err(second_graph(reader.document.lines())),
            "graph" => {
                has_graph = true;
                reader.graph(&child)?;
            }
            _ => reader.document.skip()?,
        }
    }
    reader.document.close()?;
    reader.weights.finish(reader.document.lines())
}
