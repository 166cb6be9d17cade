//! Collects labels into arrays.

use std::collections::BTreeMap;
use std::io;

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sbm_ooc::{ChangeRow, CommunityRow, LabelSink, LinkRow, NodeId, NodeRow, RowSink};

use crate::job::Watcher;

/// Nodes and their labels. The nodes are integers as long as every id is written as one.
#[derive(Default)]
pub struct Collected {
    numbers: Vec<i64>,
    /// The names end to end, and where each one ends.
    names: Option<(String, Vec<usize>)>,
    labels: Vec<i32>,
    confidence: Vec<f32>,
    levels: Columns,
    sweep: Columns,
    communities: Vec<Community>,
    links: Vec<Link>,
    changes: Vec<Change>,
}

/// Several labels for each node: one for each level, or for each resolution of a sweep.
#[derive(Default)]
struct Columns {
    /// The labels, node after node.
    numbers: Vec<i32>,
    /// For each column whose labels are words, the word for each label number.
    words: BTreeMap<usize, BTreeMap<u32, String>>,
}

impl Columns {
    fn push(&mut self, numbers: &[Option<u32>], words: &[Option<String>]) {
        self.numbers.extend(numbers.iter().copied().map(signed));
        for (column, (number, word)) in numbers.iter().zip(words).enumerate() {
            if let Some((number, word)) = number.zip(word.as_ref()) {
                let words = self.words.entry(column).or_default();
                words.entry(number).or_insert_with(|| word.clone());
            }
        }
    }
}

/// A label as it was given.
#[derive(IntoPyObject)]
enum Label {
    Number(i32),
    Word(String),
}

impl Label {
    fn of(number: Option<u32>, word: Option<&str>) -> Self {
        word.map_or(Self::Number(signed(number)), |word| Self::Word(word.into()))
    }
}

/// A row of the table of links.
#[derive(IntoPyObject)]
struct Link {
    source: Label,
    target: Label,
    edges: u64,
    weight: f64,
}

/// A row of the table of changes.
#[derive(IntoPyObject)]
struct Change {
    old: Label,
    new: Label,
    nodes: u32,
}

/// A row of the table of communities.
#[derive(IntoPyObject)]
struct Community {
    community: u32,
    parent: Option<Label>,
    size: u32,
    internal_share: f32,
    conductance: f32,
    members: Vec<String>,
}

fn signed(community: Option<u32>) -> i32 {
    community.map_or(-1, |community| community as i32)
}

/// The integer that is printed as `name`, if there is one. No integer is printed as `007`, `+7` or `-0`.
fn integer(name: &str) -> Option<i64> {
    match name.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => name.parse().ok(),
        _ => None,
    }
}

impl Collected {
    /// Takes the tables beside the labels. The `levels` and the `sweep` are each one array, with their words.
    pub fn take_tables<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let tables = PyDict::new(py);
        for (name, columns) in [("levels", &mut self.levels), ("sweep", &mut self.sweep)] {
            let Columns { numbers, words } = std::mem::take(columns);
            tables.set_item(name, (numbers.into_pyarray(py), words))?;
        }
        tables.set_item("links", std::mem::take(&mut self.links))?;
        tables.set_item("changes", std::mem::take(&mut self.changes))?;
        tables.set_item("communities", std::mem::take(&mut self.communities))?;
        Ok(tables)
    }

    /// `(nodes, labels)`: an array or a list of strings, and an array. The confidence follows, if
    /// there is any.
    pub fn into_python(self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let nodes = match &self.names {
            Some((text, ends)) => {
                let names = ends.iter().enumerate().map(|(at, &end)| {
                    &text[at.checked_sub(1).map_or(0, |before| ends[before])..end]
                });
                pyo3::types::PyList::new(py, names)?.into_any()
            }
            None => self.numbers.into_pyarray(py).into_any(),
        };
        let labels = self.labels.into_pyarray(py);
        if self.confidence.is_empty() {
            return (nodes, labels).into_py_any(py);
        }
        (nodes, labels, self.confidence.into_pyarray(py)).into_py_any(py)
    }

    /// About how many bytes the collected rows take, once they are on the Python side.
    fn bytes(&self) -> usize {
        /// The bytes of a Python string object, and of its place in a list.
        const STRING_BYTES: usize = 64;
        let names = self
            .names
            .as_ref()
            .map_or(0, |(text, ends)| text.len() + STRING_BYTES * ends.len());
        names
            + size_of_val(&self.numbers[..])
            + size_of_val(&self.labels[..])
            + size_of_val(&self.levels.numbers[..])
    }

    fn push_name(&mut self, name: &str) {
        let (text, ends) = self.names.get_or_insert_default();
        text.push_str(name);
        ends.push(text.len());
    }
}

impl LabelSink for Collected {
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        let number = match node {
            NodeId::Number(number) => number.try_into().ok(),
            NodeId::Name(name) => integer(name),
            _ => None,
        };
        match number.filter(|_| self.names.is_none()) {
            Some(number) => self.numbers.push(number),
            None => {
                std::mem::take(&mut self.numbers)
                    .iter()
                    .for_each(|number| self.push_name(&number.to_string()));
                self.push_name(&node.to_string());
            }
        }
        self.labels.push(signed(community));
        Ok(())
    }
}

impl RowSink for Collected {
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        self.confidence.extend(row.confidence);
        if !(row.levels.is_empty() && row.sweep.is_empty()) {
            self.levels.push(row.levels, row.level_words);
            self.sweep.push(row.sweep, row.sweep_words);
        }
        self.label(row.node, row.community)
    }

    fn link(&mut self, row: &LinkRow<'_>) -> io::Result<()> {
        let [source, target] = [0, 1].map(|end| Label::of(row.communities[end], row.words[end]));
        self.links.push(Link {
            source,
            target,
            edges: row.edges,
            weight: row.weight,
        });
        Ok(())
    }

    fn change(&mut self, row: &ChangeRow<'_>) -> io::Result<()> {
        let [old, new] = [0, 1].map(|side| Label::of(Some(row.communities[side]), row.words[side]));
        self.changes.push(Change {
            old,
            new,
            nodes: row.nodes,
        });
        Ok(())
    }

    fn community(&mut self, row: &CommunityRow<'_>) -> io::Result<()> {
        self.communities.push(Community {
            community: row.community,
            parent: row
                .parent
                .map(|parent| Label::of(Some(parent), row.parent_word)),
            size: row.size,
            internal_share: row.internal_share,
            conductance: row.conductance,
            members: row.members.into(),
        });
        Ok(())
    }
}

/// Hands each batch of an online run to a Python function.
pub struct Batches<'a> {
    pub pending: Collected,
    pub deliver: &'a Py<PyAny>,
    pub watcher: &'a Watcher,
}

impl RowSink for Batches<'_> {
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        self.pending.node(row)
    }

    fn flush(&mut self) -> io::Result<()> {
        let batch = std::mem::take(&mut self.pending);
        if batch.labels.is_empty() {
            return Ok(());
        }
        self.watcher
            .call(|py| self.deliver.call1(py, (batch.into_python(py)?,)).map(drop))
    }
}

/// Hands the rows to a Python function, a bounded number at a time.
pub struct Blocks<'a> {
    pending: Collected,
    deliver: &'a Py<PyAny>,
    watcher: &'a Watcher,
}

impl<'a> Blocks<'a> {
    /// A block of rows is delivered once it has about this many bytes.
    const BYTES: usize = 1 << 20;

    /// A sink that calls `deliver` with `(nodes, labels)` and the levels of each block.
    pub fn new(deliver: &'a Py<PyAny>, watcher: &'a Watcher) -> Self {
        Self {
            pending: Collected::default(),
            deliver,
            watcher,
        }
    }
}

impl RowSink for Blocks<'_> {
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        self.pending.node(row)?;
        if self.pending.bytes() < Self::BYTES {
            Ok(())
        } else {
            self.flush()
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut block = std::mem::take(&mut self.pending);
        if block.labels.is_empty() {
            return Ok(());
        }
        self.watcher.call(|py| {
            let levels = std::mem::take(&mut block.levels.numbers).into_pyarray(py);
            self.deliver
                .call1(py, (block.into_python(py)?, levels))
                .map(drop)
        })
    }
}
