//! Clustering on several machines: the function that the driver calls, and the one that the workers call.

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

/// A graph with fewer entries than this is left to the driver. One machine clusters such a graph before
/// the workers have made a few sweeps of it.
const LEAST_ENTRIES: u64 = 1 << 20;
/// The driver leaves one part in this many of the memory to the cluster's own software, which copies the
/// messages.
const DRIVER_DIVISOR: usize = 3;
/// A task leaves one part in this many of its memory for messages. That is a little less than the
/// driver leaves, since a task must hold any table that the driver does.
const TASK_DIVISOR: usize = 4;
/// The most memory that is set aside for messages. They are of a bounded size, so more is of no use.
const MOST_TRANSPORT_BYTES: usize = 256 * MIB;

/// Where the edges are.
pub enum Edges {
    /// The edges are in a column file that the driver and every worker see under this path.
    Shared(PathBuf),
    /// The edges are in parts that the workers can read.
    Parts {
        /// The number of parts.
        count: usize,
        /// Whether the edges' weights are used.
        weighted: bool,
    },
}

/// What a run across a cluster has found.
pub struct Across {
    /// The run's figures.
    pub report: Report,
    /// The number of shards that the workers swept. It is 0 if the graph was left to the driver.
    pub shards: usize,
    /// The ids of the nodes, if the workers imported the graph. The rows of the result then have node
    /// numbers in place of ids.
    pub names: Vec<NameRange>,
}

/// One task, as a worker is given it.
pub struct Assignment<'a> {
    /// The name of the function to run. See [`crate::remote::Order`].
    pub errand: &'a str,
    /// The serialised arguments that tell this task from the others of its kind.
    pub note: &'a [u8],
    /// The files of the state that all the tasks of a step share.
    pub state: &'a [PathBuf],
    /// The files of the task's own inputs.
    pub inputs: &'a [PathBuf],
    /// The task's part of the user's edges, if it reads one.
    pub part: Option<Input<'a>>,
    /// The start of the path of each output file. The output's number is appended to it.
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
