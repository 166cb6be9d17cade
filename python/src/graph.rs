//! The Python side's graphs, as inputs of the core.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use sbm_ooc::internals::{Choice, DOUBLE_COLON, fed_edges, note_origin, precise_edges};
use sbm_ooc::{Format, Input, Repeats};

use crate::batch::Batch;
use crate::job::Watcher;

/// The ways in which the columns of the ends may have been chosen. The Python side knows each by its index
/// here.
pub const CHOICES: [Choice; 3] = [Choice::Given, Choice::Akin, Choice::Unlike];

/// A graph of the Python side, with its edits.
pub struct Graph {
    form: Form,
    origin: Origin,
    edits: Edits,
}

/// The Python side's `Origin`.
#[derive(FromPyObject)]
struct Origin {
    choice: usize,
    is_part: bool,
}

/// The Python side's `Edits`.
#[derive(FromPyObject)]
struct Edits {
    repeats: Option<String>,
    min_weight: Option<f64>,
    weight_name: Option<String>,
    nodes: Option<PathBuf>,
}

/// The Python side's `Edges`, `Stream` or `Files`.
#[derive(FromPyObject)]
enum Form {
    Edges {
        count: u32,
        weighted: bool,
        chunks: Py<PyAny>,
    },
    Stream {
        weighted: bool,
        bipartite: bool,
        batches: Py<PyAny>,
    },
    Files {
        paths: Vec<PathBuf>,
        input_format: Option<String>,
        columns: [Option<String>; 3],
        header: Option<bool>,
        delimiter: Option<String>,
        encoding: Option<String>,
        bipartite: bool,
    },
}

/// The edges of one chunk after another, each a tuple of two or three arrays.
fn edges<'a>(
    chunks: &'a Py<PyAny>,
    watcher: &'a Watcher,
) -> impl Iterator<Item = (u32, u32, f64)> + 'a {
    type Chunk<'py> = (
        PyReadonlyArray1<'py, u32>,
        PyReadonlyArray1<'py, u32>,
        Option<PyReadonlyArray1<'py, f64>>,
    );
    let next = |py: Python<'_>| {
        let Some(chunk) = chunks.bind(py).try_iter()?.next().transpose()? else {
            return Ok(None);
        };
        let (a, b, weights): Chunk<'_> = chunk.extract()?;
        let weights = weights
            .as_ref()
            .map_or(Ok(&[][..]), PyReadonlyArray1::as_slice)?;
        let weights = weights.iter().chain(std::iter::repeat(&1.0));
        let edges = a.as_slice()?.iter().zip(b.as_slice()?).zip(weights);
        Ok(Some(
            edges
                .map(|((&a, &b), &weight)| (a, b, weight))
                .collect::<Vec<_>>(),
        ))
    };
    std::iter::from_fn(move || watcher.call(next).ok().flatten()).flatten()
}

/// The edges of one batch after another.
fn stream<'a>(weighted: bool, batches: &'a Py<PyAny>, watcher: &'a Watcher) -> Input<'a> {
    fed_edges(weighted, move |feeder| {
        let batches = Arc::new(Python::attach(|py| batches.clone_ref(py)));
        let ask = || {
            let batches = batches.clone();
            watcher.ask(move |py| {
                let batch = batches.bind(py).try_iter()?.next().transpose()?;
                batch.map(|batch| Batch::copied(&batch)).transpose()
            })
        };
        // Python makes the next batch while this one is fed.
        let mut next = ask();
        while let Some(batch) = next.wait()? {
            next = ask();
            batch.feed(feeder)?;
        }
        Ok(())
    })
}

/// The value that has this `name` among `names`.
pub fn named<T: Copy>(names: &[(&str, T)], name: Option<&str>) -> Option<T> {
    let found = names.iter().find(|named| Some(named.0) == name);
    found.map(|named| named.1)
}

impl FromPyObject<'_, '_> for Graph {
    type Error = PyErr;

    fn extract(graph: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self {
            form: graph.extract()?,
            origin: graph.getattr("origin")?.extract()?,
            edits: graph.getattr("edits")?.extract()?,
        })
    }
}

impl Graph {
    pub fn input<'a>(&'a self, watcher: &'a Watcher) -> Input<'a> {
        let mut input = self.form.input(watcher);
        let choice = CHOICES.get(self.origin.choice).copied().unwrap_or_default();
        note_origin(&mut input, choice, self.origin.is_part);
        input.repeats = named(Repeats::NAMES, self.edits.repeats.as_deref());
        input.min_weight = self.edits.min_weight;
        input.nodes = self.edits.nodes.clone();
        if input.weight.is_some() && self.edits.weight_name.is_some() {
            input.weight = self.edits.weight_name.clone();
        }
        input
    }
}

impl Form {
    fn input<'a>(&'a self, watcher: &'a Watcher) -> Input<'a> {
        match self {
            Self::Edges {
                count,
                weighted: true,
                chunks,
            } => precise_edges(*count, edges(chunks, watcher)),
            Self::Edges { count, chunks, .. } => {
                Input::edges(*count, edges(chunks, watcher).map(|(a, b, _)| (a, b)))
            }
            Self::Stream {
                weighted,
                bipartite,
                batches,
            } => {
                let mut input = stream(*weighted, batches, watcher);
                input.bipartite = *bipartite;
                input
            }
            Self::Files {
                paths,
                input_format,
                columns,
                header,
                delimiter,
                encoding,
                bipartite,
            } => {
                let mut input = Input::paths(paths);
                input.format = named(Format::NAMES, input_format.as_deref());
                [input.source, input.target, input.weight] = columns.clone();
                input.bipartite = *bipartite;
                input.header = *header;
                input.delimiter = match delimiter.as_deref() {
                    Some("::") => Some(DOUBLE_COLON),
                    other => other.and_then(|text| text.bytes().next()),
                };
                input.encoding = encoding.clone();
                input
            }
        }
    }
}
