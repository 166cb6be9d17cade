//! The main job across a cluster: the driver's call, and the workers'.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::cluster::{check_k, check_signs, conclude, solve};
use crate::budget::{MIB, Reservation};
use crate::context::{Context, Resources};
use crate::engine::Graph;
use crate::engine::remote_tasks;
use crate::error::{Error, Result};
use crate::import::spread::{self, NameRange};
use crate::import::{Input, Source};
use crate::remote::{ClusterClient, Shards, Task, Workers, garbled};
use crate::report::Report;
use crate::task::{Options, RowSink};

/// One machine clusters a graph of fewer entries before a cluster has made a few sweeps of it.
const LEAST_ENTRIES: u64 = 1 << 20;
/// The driver leaves one part in this many of the memory to the cluster's own software, which copies the
/// messages.
const DRIVER_DIVISOR: usize = 3;
/// A task leaves a little less, since it must hold any table that the driver does.
const TASK_DIVISOR: usize = 4;
/// Messages are of a bounded size, so more than this is of no use.
const MOST_TRANSPORT_BYTES: usize = 256 * MIB;

/// Where the edges are.
pub enum Edges {
    /// In a column file that the driver and every worker see under this path.
    Shared(PathBuf),
    /// In parts that the workers can read.
    Parts {
        /// Their number.
        count: usize,
        /// Whether their weights are used.
        weighted: bool,
    },
}

/// What a run across a cluster has found.
pub struct Across {
    /// Its figures.
    pub report: Report,
    /// The shards that the workers swept. There are none if the graph was left to the driver.
    pub shards: usize,
    /// The ids of the nodes, if the workers imported the graph. Then the rows have only their numbers.
    pub names: Vec<NameRange>,
}

/// One task, as a worker is given it.
pub struct Assignment<'a> {
    /// See [`crate::remote::Order`].
    pub errand: &'a str,
    /// Its note.
    pub note: &'a [u8],
    /// The files of its state.
    pub state: &'a [PathBuf],
    /// The files of its inputs.
    pub inputs: &'a [PathBuf],
    /// Its part of the edges, if it reads one.
    pub part: Option<Input<'a>>,
    /// An output's file has this name, followed by its number.
    pub stem: &'a Path,
}

fn for_transport(context: &Context, divisor: usize) -> Result<Reservation> {
    let bytes = context.ledger.free() / divisor;
    context
        .ledger
        .reserve("messages", bytes.min(MOST_TRANSPORT_BYTES))
}

/// Clusters `edges` on `workers`, and gives `sink` the rows. With a number of `shards`, even a small graph
/// is swept by the workers.
pub fn cluster_across(
    workers: Arc<dyn Workers>,
    edges: Edges,
    shards: Option<usize>,
    options: &Options,
    resources: &Resources,
    sink: &mut dyn RowSink,
) -> Result<Across> {
    options.validate()?;
    let started = Instant::now();
    let context = Context::new(resources);
    let _transport = for_transport(&context, DRIVER_DIVISOR)?;
    let client = ClusterClient::new(&context, workers, shards.map_or(LEAST_ENTRIES, |_| 1));
    let (file, shards, names) = match edges {
        Edges::Shared(path) => {
            let file = match Source::open(&context, Input::path(&path))? {
                Source::File(file) if file.is_complete() => file,
                _ => {
                    let name = path.display();
                    return Err(Error::usage(format!(
                        "{name}: workers share only a whole column file; make one with `sbm-ooc import`"
                    )));
                }
            };
            let shards =
                file.shared_shards(&path, shards.unwrap_or(Shards::count_for(file.entries())));
            (file, shards, Vec::new())
        }
        Edges::Parts { count, weighted } => {
            let spread = spread::import(
                &client,
                count,
                weighted,
                options.counts_weights_as_given(),
                shards,
            )?;
            (spread.file, spread.shards, spread.names)
        }
    };
    check_k(options, file.header.nodes)?;
    check_signs(options, &file.header, &file.name)?;
    let count = shards.len();
    let graph = Graph::spread(&client, file, shards)?;
    if !graph.is_spread() {
        context
            .observer
            .notice("the graph is so small that the driver clusters it alone");
    }
    let (reading, finding) = solve(&graph, options, sink)?;
    sink.flush()?;
    Ok(Across {
        report: conclude(&context, options, &reading, finding, started),
        shards: if graph.is_spread() { count } else { 0 },
        names,
    })
}

/// Does a worker's `assignment`, on one thread.
pub fn perform(assignment: Assignment<'_>, resources: &Resources) -> Result<()> {
    let context = Context::new(resources).with_slots(1).on_one_thread();
    let _transport = for_transport(&context, TASK_DIVISOR)?;
    let task = Task {
        context,
        note: assignment.note,
        state: assignment.state,
        inputs: assignment.inputs,
        stem: assignment.stem,
    };
    let name = assignment.errand;
    if let Some(part) = assignment.part.filter(|_| name == spread::READ) {
        return spread::read(&task, part);
    }
    let of_import = spread::TASKS.iter().find(|errand| errand.0 == name);
    let errand = of_import
        .map(|errand| errand.1)
        .or_else(|| remote_tasks::named(name));
    errand.ok_or_else(|| garbled(format!("there is no errand `{name}`")))?(&task)
}

/// Visits the ids of a [`NameRange`], whose blob is the file at `path`.
pub fn read_names(path: PathBuf, resources: &Resources, visit: impl FnMut(&[u8])) -> Result<()> {
    spread::read_names(&Context::new(resources), path, visit)
}
