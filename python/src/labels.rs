//! Collects labels into arrays.

use std::io;

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sbm_ooc::{LabelSink, NodeId};

use crate::job::Watcher;

/// Nodes and their labels. The nodes are integers as long as every id is written as one.
#[derive(Default)]
pub struct Collected {
    numbers: Vec<i64>,
    /// The names end to end, and where each one ends.
    names: Option<(String, Vec<usize>)>,
    labels: Vec<i32>,
}

impl Collected {
    /// `(nodes, labels)`: an array or a list of strings, and an array.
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
        (nodes, self.labels.into_pyarray(py)).into_py_any(py)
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
                .filter(|number| number.to_string() == name),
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
        self.labels
            .push(community.map_or(-1, |community| community as i32));
        Ok(())
    }
}

/// Hands each batch of an online run to a Python function.
pub struct Batches<'a> {
    pub pending: Collected,
    pub deliver: &'a Py<PyAny>,
    pub watcher: &'a Watcher,
}

impl LabelSink for Batches<'_> {
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        self.pending.label(node, community)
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
