//! Writes a graph for other tools, with its communities or as one community's subgraph.

use std::io::Write;
use std::path::PathBuf;

use super::convert::open;
use crate::columns::{ColumnFile, NameTable};
use crate::context::{Context, Resources};
use crate::error::{Error, Result};
use crate::export::{GraphFormat, Selection, write_graph};
use crate::import::{Given, Input};
use crate::sets::{Node, NodeSet};

/// The labels to write with a graph. The default is none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// A file of labels. Each node gets its label as the attribute `community`, or `-1` if it has none.
    pub labels: Option<PathBuf>,
    /// The column that holds the labels: a name, or a position from 1.
    pub label_column: Option<String>,
    /// Write only the nodes that have this label, and the edges among them.
    pub community: Option<String>,
}

impl ExportOptions {
    fn validate(&self, format: GraphFormat) -> Result<()> {
        let has_attributes = matches!(format, GraphFormat::GraphMl | GraphFormat::Gexf);
        let is_table = matches!(
            format,
            GraphFormat::Edges | GraphFormat::Csv | GraphFormat::Parquet
        );
        let trouble = match (&self.labels, &self.community) {
            (None, Some(_)) => {
                "--community names one of the communities in a file of labels; give that with --labels"
            }
            (Some(_), None) if !has_attributes => {
                "only GraphML and GEXF have a place for --labels; write to a file that ends in .graphml or .gexf, \
                 or pick one subgraph with --community"
            }
            (Some(_), Some(_)) if !has_attributes && !is_table => {
                "this format has no ids by which to know the nodes of a --community; write GraphML, GEXF or a table of edges"
            }
            _ => return Ok(()),
        };
        Err(Error::usage(trouble))
    }

    fn selection(&self, context: &Context, file: &ColumnFile) -> Result<Selection> {
        let mut selection = Selection::default();
        let Some(path) = &self.labels else {
            return Ok(selection);
        };
        let mut given = Given::read(context, path, self.label_column.as_deref(), file)?;
        given.classes.make_way()?;
        if let Some(label) = &self.community {
            let chosen = given.class_of(label)?;
            let members =
                selection
                    .members
                    .insert(NodeSet::new(&context.ledger, "members", file.nodes())?);
            given
                .classes
                .each(|node, class| members.set(Node::at(node), class == chosen.index()))?;
        }
        selection.labels = Some((given.classes, given.vocabulary));
        Ok(selection)
    }
}

/// Writes `input` to `out` in `format`.
pub fn export(
    input: Input<'_>,
    format: GraphFormat,
    resources: &Resources,
    out: &mut dyn Write,
) -> Result<()> {
    export_with(input, format, &ExportOptions::default(), resources, out)
}

/// Writes `input` to `out` in `format`, with the labels that the `options` name.
pub fn export_with(
    input: Input<'_>,
    format: GraphFormat,
    options: &ExportOptions,
    resources: &Resources,
    out: &mut dyn Write,
) -> Result<()> {
    export_renamed(input, None, format, options, resources, out)
}

/// Exports as [`export_with`] does. If there are `names`, each node is written under its name in that list.
pub fn export_renamed(
    input: Input<'_>,
    names: Option<&[String]>,
    format: GraphFormat,
    options: &ExportOptions,
    resources: &Resources,
    out: &mut dyn Write,
) -> Result<()> {
    options.validate(format)?;
    let context = Context::new(resources);
    let file = open(&context, input)?;
    let mut selection = options.selection(&context, &file)?;
    if let Some(names) = names {
        let table = NameTable::of_names(&context, context.ledger.free() / 2, |push| {
            names.iter().try_for_each(|name| push(name))
        });
        selection.names = Some(table?);
    }
    write_graph(&context, &file, selection, format, out)
}
