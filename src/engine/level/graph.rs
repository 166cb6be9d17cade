//! One graph of the hierarchy: the user's, a part of it, or a contraction.

use std::sync::OnceLock;

use super::blocks::InBlocks;
use super::memory_plan::{MemoryPath, MemoryPlan};
use super::sizes::Sizes;
use crate::context::Context;
use crate::engine::Graph;
use crate::error::Result;
use crate::executor::{self, Batch, Kernel, Source};
use crate::random::hash;
use crate::remote::{
    self, ClusterClient, Holding, Inbox, Portable, RemoteBlob, Shard, Shards, Task, Whole,
};
use crate::store::{Layout, Size, Store, StoreWriter};

/// A copy deals its columns into this many heaps. Neighbours often have consecutive ids, and they
/// settle sooner if they do not all move in the same round.
const HEAPS: usize = 8;

/// The graph at one level, as columns with volumes. A kernel gets the columns a block at a time, with weights
/// whose mean in the user's graph is 1. A node with a volume has a column, even if it has no entries at this
/// level.
pub struct LevelGraph<'a> {
    /// The level's numbers of nodes, columns and entries, and whether it is weighted.
    pub size: Size,
    /// In a contraction, how many of the user's nodes each node stands for.
    pub sizes: Option<Sizes>,
    /// In the user's graph, the mean square of the weights.
    pub square_weight: f64,
    /// See [`crate::task::Census::noise`]. A contraction has the noise of the graph that it was made from.
    pub noise: f64,
    columns: Columns<'a>,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each level")]
enum Columns<'a> {
    File(&'a Graph),
    /// A decoded copy, which can be dropped.
    Copy(&'a Graph, Store),
    Store(Store),
    /// Stores on the workers of a cluster, and a copy here if a kernel has needed one.
    Spread(Shards, OnceLock<Store>),
}

impl<'a> LevelGraph<'a> {
    /// The user's graph.
    pub fn of_file(graph: &'a Graph) -> Self {
        Self {
            size: graph.size(),
            square_weight: graph.square_weight,
            noise: graph.noise(),
            sizes: None,
            columns: Columns::File(graph),
        }
    }

    /// A graph that the run has made.
    pub fn of_store(store: Store) -> Self {
        Self {
            size: store.size,
            square_weight: 1.0,
            noise: 1.0,
            sizes: None,
            columns: Columns::Store(store),
        }
    }

    /// A graph that the `client` has made, as `stores` that each have a size and are packed in a blob. It is
    /// fetched to this machine if it is too small to be worth the cluster's time, or can be clustered in
    /// memory here.
    pub(super) fn of_blobs(
        context: &Context,
        client: &ClusterClient,
        stores: Vec<(Size, RemoteBlob)>,
    ) -> Result<Self> {
        let sizes = stores.iter().map(|store| store.0);
        let size = sizes.fold(Size::default(), Size::plus);
        let shard = |(
            Size {
                columns, entries, ..
            },
            blob,
        )| Shard {
            holding: Holding::Store { columns, entries },
            blob: Some(blob),
        };
        let shards = Shards::new(client, size.into(), stores.into_iter().map(shard).collect());
        let fits = MemoryPlan::of(context).path(size) == MemoryPath::InMemory;
        if fits || size.entries < client.least_entries {
            let memory = if fits { usize::MAX } else { 0 };
            return fetch(context, &shards, memory).map(Self::of_store);
        }
        Ok(Self {
            size,
            columns: Columns::Spread(shards, OnceLock::new()),
            ..Self::of_store(Store::default())
        })
    }

    /// Lends `work` the level as a `task` sees it: with the size of the whole level, but only one shard's
    /// columns.
    pub fn with_shard<T>(
        task: &Task<'_>,
        work: impl FnOnce(&LevelGraph<'_>) -> Result<T>,
    ) -> Result<T> {
        let (whole, holding): (Whole, Holding) = task.note()?;
        let (Holding::Store { columns, entries }, [path]) = (holding, task.inputs) else {
            return work(&LevelGraph::of_file(&Graph::of_task(task)?));
        };
        let size = whole.into();
        let own = Size {
            columns,
            entries,
            ..size
        };
        let store = Store::open(&task.context, path, own)?;
        work(&LevelGraph {
            size,
            ..LevelGraph::of_store(store)
        })
    }

    /// Whether the workers of a cluster hold the columns.
    pub(super) fn is_spread(&self) -> bool {
        match &self.columns {
            Columns::File(graph) => graph.is_spread(),
            Columns::Copy(..) | Columns::Store(_) => false,
            Columns::Spread(..) => true,
        }
    }

    /// Whether a kernel can note the nodes that its next sweep should visit. Other machines cannot say
    /// cheaply whose neighbours have moved.
    pub fn can_note_neighbours(&self) -> bool {
        !self.is_spread()
    }

    /// Whether tables for all the nodes fit in memory at once. The columns are evicted if that is needed.
    pub fn make_room(&mut self, context: &Context) -> Result<bool> {
        let nodes = self.size.nodes;
        if self.is_spread() {
            // Dividing a contraction into parts would hide most of its edges, and it would shrink slowly.
            return Ok(self.sizes.is_some() && MemoryPlan::of(context).broadcasts_level(nodes));
        }
        if !MemoryPlan::of(context).holds_level(nodes) {
            self.evict()?;
        }
        Ok(MemoryPlan::of(context).holds_level(nodes))
    }

    /// The user's `graph`, decoded into memory if there is room, in an order that `seed` picks. It is
    /// copied to disk if its passes are limited.
    pub fn prepared(context: &Context, graph: &'a Graph, seed: u64) -> Result<Self> {
        let mut level = Self::of_file(graph);
        let in_memory = MemoryPlan::of(context).path(level.size) == MemoryPath::InMemory;
        if !level.is_spread() && (in_memory || graph.limits_passes()) {
            level.copy(context, seed, in_memory)?;
        }
        Ok(level)
    }

    /// From now on the level is swept on this machine, from a copy on disk.
    pub(super) fn fetch(&mut self) -> Result<()> {
        match &self.columns {
            Columns::Spread(shards, _) => {
                shards.client.note_lone_pass();
                self.columns = Columns::Store(fetch(&shards.client.context, shards, 0)?);
                Ok(())
            }
            Columns::File(graph) if graph.is_spread() => self.copy(&graph.context, 0, false),
            _ => Ok(()),
        }
    }

    /// The shards that the workers of a cluster hold, for one sweep.
    pub(super) fn shards(&self) -> Option<&Shards> {
        match &self.columns {
            Columns::File(graph) => graph.pass_of_workers(),
            Columns::Copy(..) | Columns::Store(_) => None,
            Columns::Spread(shards, _) => Some(shards),
        }
    }

    /// Visits the columns in order, on this thread. Columns read from the user's file come without volumes.
    pub fn scan(&self, mut visit: impl FnMut(Batch<'_>) -> Result<()>) -> Result<()> {
        match &self.columns {
            Columns::File(graph) => graph.pass().scan(|chunk| visit(chunk.batch())),
            Columns::Copy(_, store) | Columns::Store(store) => store.scan(visit),
            Columns::Spread(shards, copy) => fetched(shards, copy)?.scan(visit),
        }
    }

    /// The bytes that [`Self::evict`] would free.
    pub fn resident_bytes(&self) -> usize {
        match &self.columns {
            Columns::File(_) | Columns::Spread(..) => 0,
            Columns::Copy(_, store) | Columns::Store(store) => store.resident_bytes(),
        }
    }

    /// Takes the columns out of memory.
    pub fn evict(&mut self) -> Result<()> {
        match &mut self.columns {
            Columns::File(_) | Columns::Spread(..) => {}
            Columns::Copy(graph, _) => self.columns = Columns::File(graph),
            Columns::Store(store) => store.spill()?,
        }
        Ok(())
    }

    /// From now on reads a copy, `in_memory` or on disk, in an order that `seed` picks. After that a
    /// file that workers hold, or whose passes are limited, is never read again.
    fn copy(&mut self, context: &Context, seed: u64, in_memory: bool) -> Result<()> {
        let room = MemoryPlan::of(context);
        let memory = if in_memory { usize::MAX } else { 0 };
        let share = self.size.bytes() / self.workers(context) * 9 / 8;
        let layout = Layout::single(self.size, memory)
            .staged_in(HEAPS, room.worker)
            .expecting(share);
        let mut copy = Deal {
            context,
            layout,
            seed,
        };
        let writers = self.sweep(context, &mut copy)?;
        let store = Store::join(StoreWriter::finish_all(writers)?);
        self.columns = match self.columns {
            Columns::File(graph) | Columns::Copy(graph, _)
                if !graph.limits_passes() && !graph.is_spread() =>
            {
                Columns::Copy(graph, store)
            }
            _ => Columns::Store(store),
        };
        Ok(())
    }

    /// The number of workers that share a sweep.
    pub fn workers(&self, context: &Context) -> usize {
        let slots = context.split.slots;
        match &self.columns {
            Columns::Copy(_, store) | Columns::Store(store) => store.schedule(slots).slots,
            Columns::File(graph) => graph.file.chunks().schedule(slots).slots,
            Columns::Spread(..) => slots,
        }
    }

    /// Runs `kernel` over every column. Sweeps of one level in one context are all cut up alike.
    pub fn sweep<K: Kernel>(&self, context: &Context, kernel: &mut K) -> Result<Vec<K::Worker>> {
        match &self.columns {
            Columns::Copy(_, store) | Columns::Store(store) => {
                executor::sweep(context, store, kernel)
            }
            Columns::Spread(shards, copy) => {
                executor::sweep(context, fetched(shards, copy)?, kernel)
            }
            Columns::File(graph) => {
                let workers = graph.sweep_in(context, &mut InBlocks::new(graph, kernel))?;
                Ok(workers.into_iter().map(|worker| worker.inner).collect())
            }
        }
    }

    /// Runs `kernel` over every column, on the machines that hold the columns. If the sweep runs on this
    /// machine, `prepare` is called first.
    pub fn sweep_anywhere<K: Portable>(
        &self,
        context: &Context,
        kernel: &mut K,
        prepare: impl FnOnce(&mut K) -> Result<()>,
    ) -> Result<Vec<K::Worker>> {
        if let Some(shards) = self.shards() {
            return remote::sweep(shards, kernel);
        }
        prepare(kernel)?;
        self.sweep(context, kernel)
    }
}

/// The columns of `shards` in one store, which stays in memory if it takes no more than `memory`.
fn fetch(context: &Context, shards: &Shards, memory: usize) -> Result<Store> {
    let blobs = shards.list.iter().flat_map(|shard| &shard.blob);
    let messages = blobs.map(|blob| Inbox::new(shards.client.reader(blob)));
    Store::unpack(context, shards.whole.into(), memory, messages)
}

/// The `copy` of `shards` on disk, which is made if there is none.
fn fetched<'a>(shards: &Shards, copy: &'a OnceLock<Store>) -> Result<&'a Store> {
    if let Some(store) = copy.get() {
        return Ok(store);
    }
    shards.client.note_lone_pass();
    let store = fetch(&shards.client.context, shards, 0)?;
    Ok(copy.get_or_init(|| store))
}

/// Deals columns at random into several stores.
struct Deal<'a> {
    context: &'a Context,
    layout: Layout,
    seed: u64,
}

impl Kernel for Deal<'_> {
    type Worker = StoreWriter;

    fn worker(&self, _: usize) -> Result<StoreWriter> {
        StoreWriter::new(self.context, "decoded graph", self.layout)
    }

    fn visit(&self, writer: &mut StoreWriter, batch: Batch<'_>) -> Result<()> {
        for (piece, &volume) in batch.pieces().zip(batch.volumes) {
            if volume > 0.0 || writer.is_amid_column() {
                let random = hash(self.seed, piece.node.into()) >> 32;
                let heap = (random * self.layout.stores as u64) >> 32;
                writer.push(heap as usize, piece, volume)?;
            }
        }
        Ok(())
    }
}
