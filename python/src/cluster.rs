//! The main job.

use std::io::{self, Cursor};
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sbm_ooc::internals::{self, adjacency_file};
use sbm_ooc::{Format, Input, Method, Objective, Options, Report, Resources};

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
    level: Option<String>,
    levels: bool,
    confidence: bool,
    communities: bool,
    page: bool,
    /// The title of the page, or else of a picture, if one is wanted.
    title: Option<String>,
    start: Option<PathBuf>,
    known: Option<PathBuf>,
    min_size: Option<u32>,
    max_size: Option<u32>,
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
        let level = self.level.as_deref().map(str::parse);
        options.level = level.transpose().map_err(exception)?;
        options.levels = self.levels;
        options.confidence = self.confidence;
        options.communities = self.communities;
        options.page = self.page;
        options.start = self.start.clone();
        options.known = self.known.clone();
        options.min_size = self.min_size;
        options.max_size = self.max_size;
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

/// What a run has given.
struct Outcome {
    collected: Collected,
    report: Report,
}

/// `((nodes, labels), report, tables)`.
type Returned = (Py<PyAny>, String, Py<PyDict>);

impl Outcome {
    fn of(input: Input<'_>, options: &Options, resources: &Resources) -> sbm_ooc::Result<Self> {
        let mut collected = Collected::default();
        let report = sbm_ooc::cluster_rows(input, options, resources, &mut collected)?;
        Ok(Self { collected, report })
    }

    /// The tables include a `plot` if it has a `title`.
    fn into_python(mut self, py: Python<'_>, title: Option<&str>) -> PyResult<Returned> {
        let report = &self.report;
        let tables = self.collected.take_tables(py)?;
        let plot = title.map(|title| {
            report
                .to_html(title)
                .unwrap_or_else(|| report.to_svg(title))
        });
        tables.set_item("plot", plot)?;
        let json = serde_json::to_string(report).map_err(io::Error::from)?;
        Ok((self.collected.into_python(py)?, json, tables.unbind()))
    }
}

/// Clusters `graph`. With `deliver`, the labels go to it in batches.
#[pyfunction]
pub fn cluster(
    py: Python<'_>,
    graph: Graph,
    settings: Settings,
    job: Job,
    deliver: Option<Py<PyAny>>,
) -> PyResult<Returned> {
    let options = settings.options()?;
    let outcome = job.run(py, |resources, watcher| {
        let Some(deliver) = &deliver else {
            return Outcome::of(graph.input(watcher), &options, resources);
        };
        let mut batches = Batches {
            pending: Collected::default(),
            deliver,
            watcher,
        };
        let report =
            sbm_ooc::cluster_rows(graph.input(watcher), &options, resources, &mut batches)?;
        Ok(Outcome {
            collected: batches.pending,
            report,
        })
    })?;
    outcome.into_python(py, settings.title.as_deref())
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
) -> PyResult<Option<Returned>> {
    fn run<T: Copy + Into<i64>>(
        starts: &[T],
        rows: &[T],
        options: &Options,
        resources: &Resources,
    ) -> sbm_ooc::Result<Option<Outcome>> {
        let column = |node: u32| {
            rows.get(
                starts[node as usize].into() as usize..starts[node as usize + 1].into() as usize,
            )
            .unwrap_or_default()
        };
        let file = adjacency_file(starts.len().saturating_sub(1) as u32, resources, column)?;
        file.map(|file| Outcome::of(Input::file("the matrix", file), options, resources))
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
        .map(|outcome| outcome.into_python(py, settings.title.as_deref()))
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
