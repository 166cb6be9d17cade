//! The driver's and the workers' parts of a run across a cluster.

use std::ops::Range;
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use sbm_ooc::{Input, internals};

use crate::cluster::{Settings, Shard};
use crate::job::{Job, exception};
use crate::labels::Collected;

#[pyclass]
pub struct Driver(internals::Driver);

#[pymethods]
impl Driver {
    #[staticmethod]
    fn from_file(py: Python<'_>, path: PathBuf, settings: Settings, job: Job) -> PyResult<Self> {
        let options = settings.options()?;
        job.run(py, |resources, _| {
            internals::Driver::from_file(Input::path(path), &options, resources)
        })
        .map(Self)
    }

    /// `shape` is the nodes, columns and entries. `fetch(start, end)` iterates over samples.
    #[staticmethod]
    fn from_shards(
        py: Python<'_>,
        shape: (usize, usize, u64),
        fetch: Py<PyAny>,
        settings: Settings,
        job: Job,
    ) -> PyResult<Self> {
        let options = settings.options()?;
        let driver = job.run(py, |resources, watcher| {
            let mut fetch =
                |places: Range<u32>, visit: &mut dyn FnMut(Vec<u8>) -> sbm_ooc::Result<()>| {
                    let samples = watcher.call(|py| fetch.call1(py, (places.start, places.end)))?;
                    let next = |py: Python<'_>| {
                        samples
                            .bind(py)
                            .try_iter()?
                            .next()
                            .map(|bytes| Ok(bytes?.extract::<PyBackedBytes>()?.to_vec()))
                            .transpose()
                    };
                    while let Some(bytes) = watcher.call(next)? {
                        visit(bytes)?;
                    }
                    Ok(())
                };
            internals::Driver::from_shards(shape, &mut fetch, &options, resources)
        });
        driver.map(Self)
    }

    /// The nodes, the entries, and the columns in the seed.
    fn shape(&self) -> (usize, u64, usize) {
        (self.0.nodes(), self.0.entries, self.0.block_columns)
    }

    fn broadcast<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>, String)> {
        self.0
            .broadcast()
            .map(|(labels, rule)| (PyBytes::new(py, labels), rule))
            .map_err(exception)
    }

    fn merge(&mut self, py: Python<'_>, reply: &[u8]) -> PyResult<()> {
        py.detach(|| self.0.merge(reply)).map_err(exception)
    }

    fn end_round(&mut self) -> bool {
        self.0.end_round()
    }

    /// `((nodes, labels), k, verdict, whether the model fits)`.
    fn finish(&mut self, py: Python<'_>) -> PyResult<(Py<PyAny>, usize, String, bool)> {
        let mut collected = Collected::default();
        let (k, verdict, fits) = py
            .detach(|| self.0.finish(&mut collected))
            .map_err(exception)?;
        Ok((collected.into_python(py)?, k, verdict.to_string(), fits))
    }
}

#[pyfunction]
pub fn sweep_shard<'py>(
    py: Python<'py>,
    shard: Shard,
    columns: (u32, u32),
    labels: &[u8],
    rule: &str,
    job: Job,
) -> PyResult<Bound<'py, PyBytes>> {
    let reply = job.run(py, |resources, _| {
        internals::sweep_shard(shard.input(), columns.0..columns.1, labels, rule, resources)
    })?;
    Ok(PyBytes::new(py, &reply))
}

#[pyfunction]
pub fn sample_shard(
    py: Python<'_>,
    shard: Shard,
    places: (u32, u32),
    job: Job,
) -> PyResult<Bound<'_, PyBytes>> {
    let sample = job.run(py, |resources, _| {
        internals::sample_shard(shard.input(), places.0..places.1, resources)
    })?;
    Ok(PyBytes::new(py, &sample))
}

/// The shard, and its columns and entries.
#[pyfunction]
pub fn write_shard<'py>(
    py: Python<'py>,
    count: u32,
    nodes: PyReadonlyArray1<'_, u32>,
    rows: PyReadonlyArray1<'_, u32>,
    job: Job,
) -> PyResult<(Bound<'py, PyBytes>, usize, u64)> {
    let entries = nodes
        .as_slice()?
        .iter()
        .copied()
        .zip(rows.as_slice()?.iter().copied());
    let (bytes, columns, entries) = job.run(py, |resources, _| {
        internals::write_shard(count, entries, resources)
    })?;
    Ok((PyBytes::new(py, &bytes), columns, entries))
}
