//! The driver's and the workers' parts of a run across a cluster.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use sbm_ooc::internals::{self, Assignment, Edges, Order, RemoteBlob, Workers};

use crate::cluster::Settings;
use crate::graph::Graph;
use crate::job::{Job, Watcher};
use crate::labels::Blocks;

/// The Python side's `ClusterClient`.
struct ClusterClient {
    client: Arc<Py<PyAny>>,
    watcher: Arc<Watcher>,
}

/// A blob as the Python side has it: its owner, and the number of the output.
type Named = (Py<PyAny>, usize);

fn blob(owner: Py<PyAny>) -> RemoteBlob {
    RemoteBlob {
        owner: Arc::new(owner),
        output: 0,
    }
}

fn named(py: Python<'_>, blob: &RemoteBlob) -> Named {
    let owner = blob.owner.downcast_ref::<Py<PyAny>>();
    (
        owner.map_or_else(|| py.None(), |owner| owner.clone_ref(py)),
        blob.output,
    )
}

impl ClusterClient {
    /// Runs `code` with the Python side's client.
    fn with<T: Send + 'static>(
        &self,
        code: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T> + Send + 'static,
    ) -> io::Result<T> {
        let client = self.client.clone();
        self.watcher.ask(move |py| code(client.bind(py))).wait()
    }
}

/// The fields of the Python side's `Order`.
type Fields<'py> = (
    &'static str,
    Bound<'py, PyBytes>,
    Vec<Named>,
    Vec<Named>,
    Option<usize>,
);

fn fields<'py>(py: Python<'py>, order: &Order) -> Fields<'py> {
    let all = |blobs: &[RemoteBlob]| blobs.iter().map(|blob| named(py, blob)).collect();
    let note = PyBytes::new(py, &order.note);
    (
        order.errand,
        note,
        all(&order.state),
        all(&order.inputs),
        order.part,
    )
}

impl Workers for ClusterClient {
    fn send(&self, bytes: &[u8]) -> io::Result<RemoteBlob> {
        let bytes = Python::attach(|py| PyBytes::new(py, bytes).unbind());
        self.with(|client| Ok(blob(client.call_method1("send", (bytes,))?.unbind())))
    }

    fn submit(&self, orders: Vec<Order>) -> io::Result<Vec<RemoteBlob>> {
        self.with(move |client| {
            let orders: Vec<_> = orders
                .iter()
                .map(|order| fields(client.py(), order))
                .collect();
            let owners: Vec<Py<PyAny>> = client.call_method1("submit", (orders,))?.extract()?;
            Ok(owners.into_iter().map(blob).collect())
        })
    }

    fn read(&self, blob: &RemoteBlob, offset: u64) -> io::Result<Option<Vec<u8>>> {
        let blob = blob.clone();
        self.with(move |client| {
            let read = client.call_method1("read", (named(client.py(), &blob), offset))?;
            let bytes: Option<PyBackedBytes> = read.extract()?;
            Ok(bytes.map(|bytes| bytes.to_vec()))
        })
    }
}

/// A shared file's path, or the number of parts and whether they are weighted.
#[derive(FromPyObject)]
pub enum Origin {
    Parts(usize, bool),
    Shared(PathBuf),
}

/// What `cluster_across` returns: the report as JSON; the number of shards; and for each range of ids its
/// count, whether all are integers, and its blob.
type Returned = (String, usize, Vec<(u32, bool, Named)>);

/// Clusters a graph on the workers of `client`. The rows go to `deliver`, a block at a time.
#[pyfunction]
pub fn cluster_across(
    py: Python<'_>,
    client: Py<PyAny>,
    origin: Origin,
    shards: Option<usize>,
    settings: Settings,
    job: Job,
    deliver: Py<PyAny>,
) -> PyResult<Returned> {
    let options = settings.options()?;
    let edges = match origin {
        Origin::Parts(count, weighted) => Edges::Parts { count, weighted },
        Origin::Shared(path) => Edges::Shared(path),
    };
    let across = job.run(py, |resources, watcher| {
        let client = Arc::new(ClusterClient {
            client: Arc::new(client),
            watcher: watcher.clone(),
        });
        let mut blocks = Blocks::new(&deliver, watcher);
        internals::cluster_across(client, edges, shards, &options, resources, &mut blocks)
    })?;
    let report = serde_json::to_string(&across.report).map_err(io::Error::from)?;
    let names = across.names.iter();
    let names = names.map(|range| (range.count, range.are_integers, named(py, &range.blob)));
    Ok((report, across.shards, names.collect()))
}

/// The Python side's `Assignment`.
#[derive(FromPyObject)]
pub struct Given {
    errand: String,
    note: PyBackedBytes,
    state: Vec<PathBuf>,
    inputs: Vec<PathBuf>,
    part: Option<Graph>,
    stem: PathBuf,
}

/// Runs one task of a run across a cluster, on a worker.
#[pyfunction]
pub fn perform(py: Python<'_>, given: Given, job: Job) -> PyResult<()> {
    job.run(py, |resources, watcher| {
        let assignment = Assignment {
            errand: &given.errand,
            note: &given.note,
            state: &given.state,
            inputs: &given.inputs,
            part: given.part.as_ref().map(|graph| graph.input(watcher)),
            stem: &given.stem,
        };
        internals::perform(assignment, resources)
    })
}

/// Where each of some texts starts, then where the last one ends; and their bytes.
type Texts<'py> = (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<u8>>);

/// The ids of a range, whose blob is the file at `path`.
#[pyfunction]
pub fn read_names(py: Python<'_>, path: PathBuf, job: Job) -> PyResult<Texts<'_>> {
    let mut offsets = vec![0];
    let mut bytes = Vec::new();
    job.run(py, |resources, _| {
        internals::read_names(path, resources, |id| {
            bytes.extend_from_slice(id);
            offsets.push(bytes.len() as i64);
        })
    })?;
    Ok((offsets.into_pyarray(py), bytes.into_pyarray(py)))
}

/// The files that `paths` stand for, each of which may be a folder of parts.
#[pyfunction]
pub fn files_in(py: Python<'_>, paths: Vec<PathBuf>, job: Job) -> PyResult<Vec<PathBuf>> {
    job.run(py, |resources, _| internals::files_in(&paths, resources))
}
