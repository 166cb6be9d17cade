//! The functions that cluster a graph, choose a frame's ends, and score labels.

use std::io;
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sbm_ooc::internals::{self, adjacency_file};
use sbm_ooc::{Input, Method, Objective, Options, Report, Resources};

use crate::graph::{CHOICES, Graph, named};
use crate::job::{Job, exception};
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
    resolutions: Vec<f64>,
    runs: Option<u32>,
    rounds: Option<u32>,
    level: Option<String>,
    levels: bool,
    confidence: bool,
    communities: bool,
    links: bool,
    changes: bool,
    page: bool,
    /// The title of the page, or else of a picture, if one is wanted.
    title: Option<String>,
    start: Option<PathBuf>,
    known: Option<PathBuf>,
    within: Option<PathBuf>,
    community: Option<String>,
    label_column: Option<String>,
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
        options.objective = named(Objective::NAMES, Some(&self.objective)).unwrap_or_default();
        options.h = self.h;
        options.resolution = self.resolution;
        options.resolutions = self.resolutions.clone();
        options.runs = self.runs;
        options.rounds = self.rounds;
        let level = self.level.as_deref().map(str::parse);
        options.level = level.transpose().map_err(exception)?;
        options.levels = self.levels;
        options.confidence = self.confidence;
        options.communities = self.communities;
        options.links = self.links;
        options.changes = self.changes;
        options.page = self.page;
        options.start = self.start.clone();
        options.known = self.known.clone();
        options.within = self.within.clone();
        options.community = self.community.clone();
        options.label_column = self.label_column.clone();
        options.min_size = self.min_size;
        options.max_size = self.max_size;
        Ok(options)
    }
}

/// The rows and the report of a finished run.
struct Outcome {
    collected: Collected,
    report: Report,
}

/// What a run returns to Python: `((nodes, labels), report, tables)`, with the report as JSON.
type Returned = (Py<PyAny>, String, Py<PyDict>);

impl Outcome {
    fn of(input: Input<'_>, options: &Options, resources: &Resources) -> sbm_ooc::Result<Self> {
        let mut collected = Collected::default();
        let report = sbm_ooc::cluster_rows(input, options, resources, &mut collected)?;
        Ok(Self { collected, report })
    }

    /// Converts the outcome for Python. With a `title`, the tables include a `plot`: the HTML page if there
    /// is one, or else an SVG picture.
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

/// Clusters a symmetric CSR or CSC `matrix` with sorted indices, which needs no sort. Returns `None` for any
/// other matrix.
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

/// The places of the ends among a frame's columns, and the place in `CHOICES` of how they were settled.
#[pyfunction]
pub fn frame_ends(
    py: Python<'_>,
    names: Vec<String>,
    samples: Vec<Vec<String>>,
    told: [Option<usize>; 3],
    bipartite: bool,
    job: Job,
) -> PyResult<([usize; 2], usize)> {
    let (ends, choice) = job.run(py, |resources, _| {
        internals::frame_ends(&names, &samples, told, bipartite, resources)
    })?;
    Ok((
        ends,
        CHOICES
            .iter()
            .position(|&listed| listed == choice)
            .unwrap_or(0),
    ))
}

/// The scores of some `labels` against a `truth`, on a `graph`, or both, as JSON.
#[pyfunction]
pub fn score(
    py: Python<'_>,
    labels: PathBuf,
    truth: Option<PathBuf>,
    graph: Option<Graph>,
    settings: Settings,
    job: Job,
) -> PyResult<String> {
    let options = settings.options()?;
    let score = job.run(py, |resources, watcher| {
        let graph = graph.as_ref().map(|graph| graph.input(watcher));
        sbm_ooc::score_under(&labels, truth.as_deref(), graph, &options, resources)
    })?;
    Ok(serde_json::to_string(&score).map_err(io::Error::from)?)
}
