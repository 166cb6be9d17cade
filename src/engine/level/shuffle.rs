//! [`scatter`] across machines. Each shard's task sorts its own columns, and the stores go straight to the
//! tasks that need them.

use serde::{Deserialize, Serialize};

use super::graph::LevelGraph;
use super::memory_plan::MemoryPlan;
use super::scatter::{Keep, scatter};
use crate::budget::Buffer;
use crate::error::Result;
use crate::remote::{ClusterClient, Inbox, Outbox, REPLY, RemoteBlob, Shards, Task};
use crate::store::{Layout, Size, Store};
use crate::task::LabelTable;

pub const TASK: &str = "scatter";

/// A task stages its stores' blocks in at most its memory divided by this.
const STAGING_DIVISOR: usize = 4;

/// [`Keep`] without its tables, which are sent separately.
#[derive(Serialize, Deserialize)]
enum Kept {
    Inside,
    InsideScaled { quantum: f64 },
    Between { has_wanted: bool },
}

/// Stores that lie in pieces on the workers. Store s belongs to job s modulo `jobs`.
pub struct Shuffled {
    pub client: ClusterClient,
    /// The size of each store.
    pub sizes: Vec<Size>,
    pub jobs: usize,
    /// The tasks that hold the pieces.
    tasks: Vec<RemoteBlob>,
}

/// Sorts the columns of `shards` into up to `stores` stores, each of which has this `size` at most.
pub fn shuffle(
    shards: &Shards,
    labels: &LabelTable,
    keep: Keep<'_>,
    size: Size,
    stores: usize,
) -> Result<Shuffled> {
    let staging = shards.client.context.split.usable / STAGING_DIVISOR;
    let layout = Layout::single(size, 0).staged_in(stores, staging);
    let jobs = layout.stores.min(shards.list.len());
    let (kept, scales, wanted) = match keep {
        Keep::Inside => (Kept::Inside, &[][..], None),
        Keep::InsideScaled { scales, quantum } => (Kept::InsideScaled { quantum }, scales, None),
        Keep::Between(wanted) => {
            let has_wanted = wanted.is_some();
            (Kept::Between { has_wanted }, &[][..], wanted)
        }
    };
    let pack = |out: &mut Outbox<'_>| {
        out.value(&(kept, layout, jobs))?;
        out.list(scales)?;
        wanted.map_or(Ok(()), |wanted| out.set(wanted))?;
        labels.pack(out)
    };
    let mut sizes = vec![Size::default(); layout.stores];
    let tasks = shards.each(TASK, pack, |reply| {
        for (size, more) in sizes.iter_mut().zip(reply.value::<Vec<Size>>()?) {
            *size = size.plus(more);
        }
        Ok(())
    })?;
    Ok(Shuffled {
        client: shards.client.clone(),
        sizes,
        jobs,
        tasks,
    })
}

/// A cluster worker's share of a shuffle: it sorts its shard's columns into stores, and writes one output for
/// each job.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state()?;
        let (kept, layout, jobs): (Kept, Layout, usize) = state.value()?;
        let mut scales = Buffer::new(&context.ledger, "communities");
        state.list(&mut scales)?;
        let wanted;
        let keep = match kept {
            Kept::Inside => Keep::Inside,
            Kept::InsideScaled { quantum } => Keep::InsideScaled {
                scales: &scales,
                quantum,
            },
            Kept::Between { has_wanted } => {
                let set = || state.set(&context.ledger, "active nodes", level.size.nodes);
                wanted = has_wanted.then(set).transpose()?;
                Keep::Between(wanted.as_ref())
            }
        };
        let spare = layout.staging_bytes() + MemoryPlan::of(context).spare();
        let labels = LabelTable::unpack(context, &mut state, spare)?;
        let stores = scatter(context, level, &labels, keep, layout)?;
        let sizes: Vec<Size> = stores.iter().map(|store| store.size).collect();
        task.write(REPLY, |reply| reply.value(&sizes))?;
        for job in 0..jobs {
            let mut own = stores.iter().skip(job).step_by(jobs);
            task.write(1 + job, |out| own.try_for_each(|store| store.pack(out)))?;
        }
        Ok(())
    })
}

impl Shuffled {
    /// The pieces of the stores of `job`.
    pub fn inputs(&self, job: usize) -> Vec<RemoteBlob> {
        self.tasks.iter().map(|task| task.beside(1 + job)).collect()
    }

    /// The number and the size of each store of `job`.
    pub fn stores(&self, job: usize) -> Vec<(usize, Size)> {
        let all = self.sizes.iter().copied().enumerate();
        all.skip(job).step_by(self.jobs).collect()
    }
}

/// Hands `visit` each of the `stores` of the job that is this `task`, with the store's number. A store stays
/// in memory if it takes no more than `memory` bytes.
pub fn receive(
    task: &Task<'_>,
    stores: &[(usize, Size)],
    memory: usize,
    mut visit: impl FnMut(usize, Store) -> Result<()>,
) -> Result<()> {
    let context = &task.context;
    let mut inputs: Vec<Inbox<'_>> = task.inputs().collect();
    for &(number, size) in stores {
        visit(number, Store::unpack(context, size, memory, &mut inputs)?)?;
    }
    Ok(())
}
