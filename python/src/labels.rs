//! Collects labels into arrays.

use std::io;

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sbm_ooc::{CommunityRow, LabelSink, NodeId, NodeRow, RowSink};

use crate::job::Watcher;

/// Nodes and their labels. The nodes are integers as long as every id is written as one.
#[derive(Default)]
pub struct Collected {
    numbers: Vec<i64>,
    /// The names end to end, and where each one ends.
    names: Option<(String, Vec<usize>)>,
    labels: Vec<i32>,
    confidence: Vec<f32>,
    /// Each node's community at every level, node after node.
    levels: Vec<i32>,
    communities: Vec<Community>,
}

/// A row of the table of communities.
#[derive(IntoPyObject)]
struct Community {
    community: u32,
    parent: Option<u32>,
    size: u32,
    internal_share: f32,
    conductance: f32,
    members: Vec<String>,
}

fn signed(community: Option<u32>) -> i32 {
    community.map_or(-1, |community| community as i32)
}

impl Collected {
    /// Takes the `levels`, as one array, and the `communities`.
    pub fn take_tables<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let tables = PyDict::new(py);
        tables.set_item("levels", std::mem::take(&mut self.levels).into_pyarray(py))?;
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

    /// About what it takes, once it is on the Python side.
    fn bytes(&self) -> usize {
        /// A string's object, and its place in a list.
        const STRING_BYTES: usize = 64;
        let names = self
            .names
            .as_ref()
            .map_or(0, |(text, ends)| text.len() + STRING_BYTES * ends.len());
        names
            + size_of_val(&self.numbers[..])
            + size_of_val(&self.labels[..])
            + size_of_val(&self.levels[..])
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
            NodeId::Name(name) => name
                .parse::<i64>()
                .ok()
                .filter(|&number| itoa::Buffer::new().format(number) == name),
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
        self.levels.extend(row.levels.iter().copied().map(signed));
        self.label(row.node, row.community)
    }

    fn community(&mut self, row: &CommunityRow<'_>) -> io::Result<()> {
        self.communities.push(Community {
            community: row.community,
            parent: row.parent,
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
    /// A block has about this many bytes.
    const BYTES: usize = 1 << 20;

    /// `deliver` gets `(nodes, labels)` and the levels.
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
            let levels = std::mem::take(&mut block.levels).into_pyarray(py);
            self.deliver
                .call1(py, (block.into_python(py)?, levels))
                .map(drop)
        })
    }
}
