//! The main job.

use std::io::{self, Cursor};
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use sbm_ooc::internals::{self, adjacency_file};
use sbm_ooc::{Format, Input, Method, Objective, Options, Resources};

use crate::job::{Job, Watcher, exception};
use crate::labels::{Batches, Collected};

/// The Python side's `Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    k: Option<usize>,
    seed: u64,
    passes: Option<u32>,
    online: bool,
    columns: Option<String>,
    method: String,
    h: Option<f64>,
    objective: String,
    resolution: Option<f64>,
    rounds: Option<u32>,
}

impl Settings {
    pub fn options(&self) -> PyResult<Options> {
        let mut options = Options::default();
        (options.k, options.seed, options.passes, options.online) =
            (self.k, self.seed, self.passes, self.online);
        options.columns = self
            .columns
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(exception)?;
        options.method = if self.method == "paper" {
            Method::Paper
        } else {
            Method::Auto
        };
        options.objective = if self.objective == "modularity" {
            Objective::Modularity
        } else {
            Objective::Sbm
        };
        options.h = self.h;
        options.resolution = self.resolution;
        options.rounds = self.rounds;
        Ok(options)
    }
}

/// The Python side's `Files` or `Edges`.
#[derive(FromPyObject)]
pub enum Graph {
    Edges {
        count: u32,
        weighted: bool,
        chunks: Py<PyAny>,
    },
    Files {
        paths: Vec<PathBuf>,
        input_format: Option<String>,
        columns: [Option<String>; 3],
        header: Option<bool>,
        delimiter: Option<char>,
        encoding: Option<String>,
        bipartite: bool,
    },
}

/// The edges of one chunk after another, each a tuple of two or three arrays.
fn edges<'a>(
    chunks: &'a Py<PyAny>,
    watcher: &'a Watcher,
) -> impl Iterator<Item = (u32, u32, f32)> + 'a {
    type Chunk<'py> = (
        PyReadonlyArray1<'py, u32>,
        PyReadonlyArray1<'py, u32>,
        Option<PyReadonlyArray1<'py, f32>>,
    );
    let next = |py: Python<'_>| {
        let Some(chunk) = chunks.bind(py).try_iter()?.next().transpose()? else {
            return Ok(None);
        };
        let (a, b, weights): Chunk<'_> = chunk.extract()?;
        let weights = weights
            .as_ref()
            .map_or(Ok(&[][..]), PyReadonlyArray1::as_slice)?
            .iter()
            .chain(std::iter::repeat(&1.0));
        Ok(Some(
            a.as_slice()?
                .iter()
                .zip(b.as_slice()?)
                .zip(weights)
                .map(|((&a, &b), &weight)| (a, b, weight))
                .collect::<Vec<_>>(),
        ))
    };
    std::iter::from_fn(move || watcher.call(next).ok().flatten()).flatten()
}

impl Graph {
    pub fn input<'a>(&'a self, watcher: &'a Watcher) -> Input<'a> {
        match self {
            Self::Edges {
                count,
                weighted: true,
                chunks,
            } => Input::weighted_edges(*count, edges(chunks, watcher)),
            Self::Edges { count, chunks, .. } => {
                Input::edges(*count, edges(chunks, watcher).map(|(a, b, _)| (a, b)))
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
                input.format = Format::NAMES
                    .iter()
                    .find(|named| Some(named.0) == input_format.as_deref())
                    .map(|named| named.1);
                [input.source, input.target, input.weight] = columns.clone();
                input.bipartite = *bipartite;
                (input.header, input.delimiter, input.encoding) =
                    (*header, delimiter.map(|c| c as u8), encoding.clone());
                input
            }
        }
    }
}

/// A file's path, or a shard's bytes.
#[derive(FromPyObject)]
pub enum Shard {
    Bytes(pyo3::pybacked::PyBackedBytes),
    Path(PathBuf),
}

impl Shard {
    pub fn input(self) -> Input<'static> {
        match self {
            Self::Bytes(bytes) => Input::reader("a shard", Cursor::new(bytes)),
            Self::Path(path) => Input::path(path),
        }
    }
}

fn collect(
    input: Input<'_>,
    options: &Options,
    resources: &Resources,
) -> sbm_ooc::Result<(Collected, String)> {
    let mut collected = Collected::default();
    let report = sbm_ooc::cluster(input, options, resources, &mut collected)?;
    Ok((
        collected,
        serde_json::to_string(&report).map_err(io::Error::from)?,
    ))
}

/// Returns `((nodes, labels), report)`. With `deliver`, the labels go to it in batches instead.
#[pyfunction]
pub fn cluster(
    py: Python<'_>,
    graph: Graph,
    settings: Settings,
    job: Job,
    deliver: Option<Py<PyAny>>,
) -> PyResult<(Py<PyAny>, String)> {
    let options = settings.options()?;
    let (collected, report) = job.run(py, |resources, watcher| {
        let Some(deliver) = &deliver else {
            return collect(graph.input(watcher), &options, resources);
        };
        let mut batches = Batches {
            pending: Collected::default(),
            deliver,
            watcher,
        };
        let report = sbm_ooc::cluster(graph.input(watcher), &options, resources, &mut batches)?;
        Ok((
            batches.pending,
            serde_json::to_string(&report).map_err(io::Error::from)?,
        ))
    })?;
    Ok((collected.into_python(py)?, report))
}

/// The index arrays of a CSR or CSC matrix.
#[derive(FromPyObject)]
pub enum Compressed<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

/// The same for a symmetric matrix with sorted indices, which needs no sort; `None` for any other.
#[pyfunction]
pub fn cluster_matrix(
    py: Python<'_>,
    matrix: Compressed<'_>,
    settings: Settings,
    job: Job,
) -> PyResult<Option<(Py<PyAny>, String)>> {
    fn run<T: Copy + Into<i64>>(
        starts: &[T],
        rows: &[T],
        options: &Options,
        resources: &Resources,
    ) -> sbm_ooc::Result<Option<(Collected, String)>> {
        let column = |node: u32| {
            rows.get(
                starts[node as usize].into() as usize..starts[node as usize + 1].into() as usize,
            )
            .unwrap_or_default()
        };
        let file = adjacency_file(starts.len().saturating_sub(1) as u32, resources, column)?;
        file.map(|file| collect(Input::file("the matrix", file), options, resources))
            .transpose()
    }
    let options = settings.options()?;
    let outcome = match &matrix {
        Compressed::Narrow(starts, rows) => {
            let (starts, rows) = (starts.as_slice()?, rows.as_slice()?);
            job.run(py, |resources, _| run(starts, rows, &options, resources))
        }
        Compressed::Wide(starts, rows) => {
            let (starts, rows) = (starts.as_slice()?, rows.as_slice()?);
            job.run(py, |resources, _| run(starts, rows, &options, resources))
        }
    }?;
    outcome
        .map(|(collected, report)| Ok((collected.into_python(py)?, report)))
        .transpose()
}

/// The places of the ends among a frame's columns.
#[pyfunction]
pub fn frame_ends(
    py: Python<'_>,
    names: Vec<String>,
    samples: Vec<Vec<String>>,
    told: [Option<usize>; 3],
    job: Job,
) -> PyResult<[usize; 2]> {
    job.run(py, |resources, _| {
        internals::frame_ends(&names, &samples, told, resources)
    })
}
