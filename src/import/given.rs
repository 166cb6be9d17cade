//! Labels that the user gives a run, matched to the nodes of its graph.

use std::cmp::Ordering;
use std::path::Path;
use std::sync::Arc;

use super::label_file::{Purpose, read_labels, warn_of_placeholder};
use crate::columns::{ColumnFile, compare};
use crate::context::Context;
use crate::dictionary::{BATCH, Dictionary, IdList, OrderedIds};
use crate::error::{Error, Result};
use crate::sets::Community;
use crate::spill::{Queue, Sorter, TextSorter};
use crate::task::{LabelTable, TableWriter, Vocabulary};
use crate::text::{MISSING, quoted};

/// Each of the lists that are joined takes at most one part in this many of the memory.
const LIST_DIVISOR: usize = 8;
/// The bytes that a distinct label needs to be stored at all. `AMPLE_LABEL_BYTES` is enough for a run in
/// which each label is a community.
const LEAST_LABEL_BYTES: usize = 32;
const AMPLE_LABEL_BYTES: usize = 300;

/// A class for some of a graph's nodes.
pub struct Given {
    /// Each node's class, or none.
    pub classes: LabelTable,
    /// The label that the file gives each class.
    pub vocabulary: Arc<Vocabulary>,
    /// The number of nodes that the file labels, and the graph does not have.
    pub strangers: u64,
}

/// Walks the rows of a file in the order of their ids.
struct Join<'a> {
    name: &'a str,
    rows: OrderedIds,
    none: Community,
    matched: u64,
    strangers: u64,
    first_stranger: Option<String>,
}

/// Whether `label` marks a node as having no label.
fn is_missing(label: &[u8]) -> bool {
    match label {
        [b'0'..=b'9', ..] => false,
        b"" | b"-1" => true,
        _ => MISSING.iter().any(|word| word.as_bytes() == label),
    }
}

impl Join<'_> {
    fn skip_stranger(&mut self) -> Result<()> {
        if let Some((id, _)) = self.rows.current() {
            self.first_stranger.get_or_insert_with(|| quoted(id));
            self.strangers += 1;
        }
        self.rows.advance()
    }

    /// The class of the node with this `id`. Ids must be asked for in sorted order.
    #[inline]
    fn class_of(&mut self, id: &[u8]) -> Result<Community> {
        let mut found = self.none;
        while let Some((listed, class)) = self.rows.current() {
            match compare(listed, id) {
                Ordering::Less => self.skip_stranger()?,
                Ordering::Equal if found == self.none || found.0 == class => {
                    found = Community(class);
                    self.rows.advance()?;
                }
                Ordering::Equal => {
                    let trouble = format!(
                        "node {} has two different labels; give each node one",
                        quoted(id)
                    );
                    return Err(Error::input(self.name, trouble));
                }
                Ordering::Greater => break,
            }
        }
        self.matched += u64::from(found != self.none);
        Ok(found)
    }

    /// The class of each node of `graph`.
    fn classes(&mut self, context: &Context, graph: &ColumnFile) -> Result<LabelTable> {
        let memory = context.ledger.free() / LIST_DIVISOR;
        let mut table = TableWriter::new(context, graph.nodes(), self.none.index(), 4 * memory)?;
        let mut digits = itoa::Buffer::new();
        if graph.has_ordered_ids {
            graph.ids(|_, id| table.push(self.class_of(id.text(&mut digits).as_bytes())?))?;
            return table.finish();
        }
        let mut by_id = TextSorter::new(context, memory);
        graph.ids(|node, id| by_id.push(id.text(&mut digits).as_bytes(), node.into()))?;
        let mut by_node = Sorter::new(context, memory);
        by_id.finish(|id, node| by_node.push(node << 32 | u64::from(self.class_of(id)?.0)))?;
        let mut sorted = by_node.finish()?;
        while let Some(key) = sorted.next()? {
            table.push(Community(key as u32))?;
        }
        table.finish()
    }
}

/// The name of the file at `path`, its rows with their classes, and the classes' labels.
fn read_rows(
    context: &Context,
    path: &Path,
    column: Option<&str>,
    graph: &ColumnFile,
) -> Result<(String, OrderedIds, Vocabulary)> {
    let memory = context.ledger.free() / LIST_DIVISOR;
    let mut ids = IdList::new(context, memory);
    let mut labels = Dictionary::new(context, memory);
    let mut line_ids = graph.header.first_id..;
    let mut has_minus_one = false;
    let file = read_labels(
        context,
        path,
        Purpose::Run(graph),
        column,
        &mut |id, label| {
            let line_id = line_ids.next().unwrap_or(0);
            if is_missing(label) {
                has_minus_one |= label == b"-1";
                return Ok(());
            }
            match id {
                Some(id) => ids.push(id)?,
                None => ids.push(itoa::Buffer::new().format(line_id).as_bytes())?,
            }
            labels.push(label)
        },
    )?;
    let has_line_for_each = !graph.header.named && file.rows == graph.nodes() as u64;
    if !file.keyed && !has_line_for_each {
        let trouble = "it has one label a line, and the graph's ids are not its line numbers; \
                       write `node<TAB>community` on each line";
        return Err(Error::input(file.name, trouble));
    }
    let (mut distinct, mut of_rows) = labels.finish()?;
    let mut vocabulary = Vocabulary::new(&context.ledger);
    let count = distinct.count as usize;
    context.ledger.require_or(
        "the given labels",
        LEAST_LABEL_BYTES * count,
        AMPLE_LABEL_BYTES * count,
    )?;
    distinct.visit(|_, label| {
        if has_minus_one && count == 1 && matches!(label, b"1" | b"+1") {
            let trouble = "-1 means that a node has no label; if it is a class beside 1, call it something else";
            context.observer.warning(&format!("{}: {trouble}", file.name));
        }
        warn_of_placeholder(context, &file.name, label);
        vocabulary.push(label)
    })?;
    vocabulary.shrink();
    let mut classes = Queue::new(context, "given labels", memory);
    let mut batch = Vec::new();
    for _ in (0..file.rows).step_by(BATCH) {
        of_rows.read(BATCH, &mut batch)?;
        classes.extend(&batch)?;
    }
    drop((distinct, of_rows));
    Ok((file.name, ids.ordered(classes)?, vocabulary))
}

impl Given {
    /// The class that has this `label`, which the user has named with `--community`.
    pub fn class_of(&self, label: &str) -> Result<Community> {
        let vocabulary = &self.vocabulary;
        let mut classes = 0..vocabulary.len() as u32;
        let found = classes.find(|&class| vocabulary.text(class) == label);
        let (mut is_used, mut example) = (false, self.classes.none());
        self.classes.scan(|_, strip| {
            is_used |= strip.iter().any(|class| Some(class.0) == found);
            example = strip.iter().copied().fold(example, Community::min);
            Ok(())
        })?;
        found.filter(|_| is_used).map(Community).ok_or_else(|| {
            let example = quoted(vocabulary.text(example.0).as_bytes());
            let label = quoted(label.as_bytes());
            Error::usage(format!("no node has the label {label}; give --community one of the labels, such as {example}"))
        })
    }

    /// Reads the file of labels at `path` for `graph`, from the `column` with this name or position if one is given.
    pub fn read(
        context: &Context,
        path: &Path,
        column: Option<&str>,
        graph: &ColumnFile,
    ) -> Result<Self> {
        context.stage("read labels");
        let (name, rows, vocabulary) = read_rows(context, path, column, graph)?;
        let mut join = Join {
            name: &name,
            rows,
            none: Community::at(vocabulary.len()),
            matched: 0,
            strangers: 0,
            first_stranger: None,
        };
        let classes = join.classes(context, graph)?;
        while join.rows.current().is_some() {
            join.skip_stranger()?;
        }
        let strangers = join.strangers;
        match (join.matched, join.first_stranger) {
            (0, None) => Err(Error::input(
                name,
                "no node has a label in it; label at least one",
            )),
            (0, Some(example)) => Err(Error::input(
                name,
                format!(
                    "none of its nodes, such as {example}, is in the graph; check that both use the same ids"
                ),
            )),
            (_, example) => {
                if let Some(example) = example {
                    context.observer.notice(&format!(
                        "{name}: {strangers} of its nodes, such as {example}, are not in the graph, and are left out"
                    ));
                }
                Ok(Self {
                    classes,
                    vocabulary: Arc::new(vocabulary),
                    strangers,
                })
            }
        }
    }
}
