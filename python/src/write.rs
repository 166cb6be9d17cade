//! Writing graphs: generated ones, imported ones, exported ones, and the caller's own columns.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sbm_ooc::internals::export_renamed;
use sbm_ooc::{
    BlockModel, ColumnWriter, Contrast, ExportOptions, GraphFormat, Layout, NodeId, OutputFile,
};

use crate::graph::{Graph, named};
use crate::job::{Job, exception};

/// The arguments of `sbm_ooc.generate`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Model {
    nodes: u32,
    k: u32,
    /// The kind of contrast, which is `ratio`, `mixing` or `p`, and its two numbers.
    contrast: (String, f64, f64),
    sizes: Option<Vec<f64>>,
    power_law: Option<f64>,
    columns: Option<String>,
    seed: u64,
    format: String,
}

/// Writes a random graph to `path`, and returns each node's community.
#[pyfunction]
pub fn generate(
    py: Python<'_>,
    path: PathBuf,
    spec: Model,
    job: Job,
) -> PyResult<Bound<'_, PyArray1<i32>>> {
    let contrast = match (spec.contrast.0.as_str(), spec.contrast.1, spec.contrast.2) {
        ("ratio", degree, ratio) => Contrast::Ratio(degree, ratio),
        ("mixing", degree, mixing) => Contrast::Mixing(degree, mixing),
        (_, p, q) => Contrast::Probabilities(p, q),
    };
    let mut model = BlockModel::new(spec.nodes, spec.k, contrast);
    (model.sizes, model.power_law, model.seed) = (spec.sizes, spec.power_law, spec.seed);
    model.columns = spec
        .columns
        .as_deref()
        .map(str::parse)
        .transpose()
        .map_err(exception)?;
    let format = GraphFormat::NAMES
        .iter()
        .find(|named| named.0 == spec.format)
        .map_or(GraphFormat::Columns, |named| named.1);
    let truth = job.run(py, |resources, _| {
        let (mut out, mut truth) = (OutputFile::create(path)?, Vec::new());
        let mut keep = |_: NodeId<'_>, community: Option<u32>| {
            truth.push(community.map_or(-1, |community| community as i32))
        };
        sbm_ooc::generate(&model, format, resources, &mut out, Some(&mut keep))?;
        out.commit().map(|()| truth)
    })?;
    Ok(truth.into_pyarray(py))
}

/// What an import found.
#[derive(IntoPyObject)]
pub struct Counts {
    nodes: u64,
    edges: u64,
    added: u64,
    removed: u64,
}

/// Writes `graph`, less the edges in the files `remove`, to a column file at `path`.
#[pyfunction]
pub fn import_files(
    py: Python<'_>,
    graph: Graph,
    remove: Vec<PathBuf>,
    path: PathBuf,
    job: Job,
) -> PyResult<Counts> {
    let imported = job.run(py, |resources, watcher| {
        let mut input = graph.input(watcher);
        input.remove = remove;
        let mut out = OutputFile::create(path)?;
        let imported = sbm_ooc::import(input, resources, &mut out)?;
        out.commit().map(|()| imported)
    })?;
    Ok(Counts {
        nodes: imported.nodes,
        edges: imported.edges,
        added: imported.added,
        removed: imported.removed,
    })
}

/// The arguments of `sbm_ooc.export`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Export {
    format: String,
    labels: Option<PathBuf>,
    label_column: Option<String>,
    community: Option<String>,
    /// The caller's name for each node of a graph in memory.
    names: Option<Vec<String>>,
}

/// Writes `graph` to `path`.
#[pyfunction]
pub fn export(py: Python<'_>, graph: Graph, path: PathBuf, spec: Export, job: Job) -> PyResult<()> {
    let format = named(GraphFormat::NAMES, Some(&spec.format)).unwrap_or(GraphFormat::Edges);
    let mut options = ExportOptions::default();
    options.labels = spec.labels;
    options.label_column = spec.label_column;
    options.community = spec.community;
    job.run(py, |resources, watcher| {
        let mut out = OutputFile::create(path)?;
        export_renamed(
            graph.input(watcher),
            spec.names.as_deref(),
            format,
            &options,
            resources,
            &mut out,
        )?;
        out.commit()
    })
}

/// A column file that appears when it is closed.
#[pyclass]
pub struct Writer(Option<ColumnWriter<OutputFile>>);

#[pymethods]
impl Writer {
    #[new]
    fn new(
        path: PathBuf,
        nodes: u32,
        random_order: bool,
        weighted: bool,
        signed: bool,
    ) -> PyResult<Self> {
        let mut layout = Layout::new(nodes);
        (layout.random_order, layout.weighted) = (random_order, weighted);
        layout.signed = signed;
        OutputFile::create(path)
            .and_then(|out| ColumnWriter::new(out, layout))
            .map(|writer| Self(Some(writer)))
            .map_err(exception)
    }

    fn column(
        &mut self,
        node: u32,
        rows: PyReadonlyArray1<'_, u32>,
        weights: PyReadonlyArray1<'_, f32>,
    ) -> PyResult<()> {
        let writer = self
            .0
            .as_mut()
            .ok_or_else(|| PyValueError::new_err("the writer is closed"))?;
        writer
            .column(node, rows.as_slice()?, weights.as_slice()?)
            .map_err(exception)
    }

    fn close(&mut self, keep: bool) -> PyResult<()> {
        self.0
            .take()
            .filter(|_| keep)
            .map_or(Ok(()), |writer| writer.finish()?.commit())
            .map_err(exception)
    }
}
