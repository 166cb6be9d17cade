//! One graph of the hierarchy: the user's, a part of it, or a contraction.

use std::sync::OnceLock;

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
use crate::sets::NodeSet;
use crate::store::{BLOCK_COLUMNS, BLOCK_ENTRIES, Layout, Size, Store, StoreWriter};

/// A copy deals its columns into this many heaps. Neighbours often have consecutive ids, and they
/// settle sooner if they do not all move in the same round.
const HEAPS: usize = 8;

/// Columns with volumes. A kernel gets them a block at a time, with weights whose mean in the
/// user's graph is 1. A node with a volume has a column, even if it has no entries here.
pub struct LevelGraph<'a> {
    /// How large it is.
    pub size: Size,
    /// What its nodes stand for, if they are groups and that has been counted.
    pub sizes: Option<Sizes>,
    /// In the user's graph, the mean square of the weights.
    pub square_weight: f64,
    /// See [`crate::task::Census::noise`]. A contraction has that of its graph.
    pub noise: f64,
    columns: Columns<'a>,
}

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

    /// A graph of this `size` that the `client` has made, with a packed store in each of `blobs`. It is
    /// fetched if it is too small to be worth their while, or can be clustered in memory here.
    pub fn of_blobs(
        context: &Context,
        client: &ClusterClient,
        size: Size,
        blobs: Vec<RemoteBlob>,
    ) -> Result<Self> {
        let shard = |blob| Shard {
            holding: Holding::Store,
            blob: Some(blob),
        };
        let shards = Shards::new(client, size.into(), blobs.into_iter().map(shard).collect());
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

    /// Lends `work` the level as a `task` sees it: of the whole's size, but with one shard's columns.
    pub fn with_shard<T>(
        task: &Task<'_>,
        work: impl FnOnce(&LevelGraph<'_>) -> Result<T>,
    ) -> Result<T> {
        let (whole, holding): (Whole, Holding) = task.note()?;
        if !matches!(holding, Holding::Store) {
            return work(&LevelGraph::of_file(&Graph::of_task(task)?));
        }
        let size = whole.into();
        let store = Store::unpack(&task.context, size, 0, task.inputs())?;
        work(&LevelGraph {
            size,
            ..LevelGraph::of_store(store)
        })
    }

    /// Whether the workers of a cluster hold the columns.
    pub fn is_spread(&self) -> bool {
        match &self.columns {
            Columns::File(graph) => graph.is_spread(),
            Columns::Copy(..) | Columns::Store(_) => false,
            Columns::Spread(..) => true,
        }
    }

    /// Whether they hold it as a contraction, which has few nodes for its edges.
    pub fn is_spread_contraction(&self) -> bool {
        matches!(self.columns, Columns::Spread(..))
    }

    /// From now on it is swept here, from a copy on disk.
    pub fn fetch(&mut self) -> Result<()> {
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

    /// Their shards, for one sweep.
    pub fn shards(&self) -> Option<&Shards> {
        match &self.columns {
            Columns::File(graph) => graph.pass_of_workers(),
            Columns::Copy(..) | Columns::Store(_) => None,
            Columns::Spread(shards, _) => Some(shards),
        }
    }

    /// Visits the columns in order, on this thread. Those of the user's file have no volumes.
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
    pub fn copy(&mut self, context: &Context, seed: u64, in_memory: bool) -> Result<()> {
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

    /// The workers that share a sweep.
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

    /// The same on the machines that hold the columns.
    pub fn sweep_anywhere<K: Portable>(
        &self,
        context: &Context,
        kernel: &mut K,
    ) -> Result<Vec<K::Worker>> {
        match self.shards() {
            Some(shards) => remote::sweep(shards, kernel),
            None => self.sweep(context, kernel),
        }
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

/// Hands a file's columns to another kernel as a store would.
struct InBlocks<'a, K> {
    inner: &'a mut K,
    mean_weight: f64,
    /// Volumes are multiples of this, which is so small that a double holds any sum of them exactly.
    /// A community that has lost all its nodes therefore has a volume of exactly 0.
    quantum: f64,
}

struct BlockWorker<W> {
    inner: W,
    weights: Vec<f32>,
    volumes: Vec<f64>,
}

impl<'a, K: Kernel> InBlocks<'a, K> {
    fn new(graph: &Graph, inner: &'a mut K) -> Self {
        let above_total = graph.file.entries().next_power_of_two() as f64;
        Self {
            inner,
            mean_weight: graph.mean_weight,
            quantum: above_total * f64::EPSILON,
        }
    }

    fn visit_block(&self, worker: &mut BlockWorker<K::Worker>, block: Batch<'_>) -> Result<()> {
        let scaled =
            |&weight: &f32| ((f64::from(weight) / self.mean_weight) as f32).max(f32::MIN_POSITIVE);
        worker.weights.clear();
        worker.weights.extend(block.weights.iter().map(scaled));
        let block = Batch {
            weights: &worker.weights,
            ..block
        };

        worker.volumes.clear();
        if block.is_weighted() {
            let rounded = |volume: f64| (volume / self.quantum).ceil() * self.quantum;
            worker
                .volumes
                .extend(block.pieces().map(|piece| rounded(piece.volume())));
        } else {
            let degrees = block.bounds.windows(2).map(|bounds| bounds[1] - bounds[0]);
            worker.volumes.extend(degrees.map(f64::from));
        }
        self.inner.visit(
            &mut worker.inner,
            Batch {
                volumes: &worker.volumes,
                ..block
            },
        )
    }

    /// Visits the one piece of `batch` in several blocks.
    fn visit_long(&self, worker: &mut BlockWorker<K::Worker>, batch: Batch<'_>) -> Result<()> {
        let len = batch.rows.len();
        for start in (0..len).step_by(BLOCK_ENTRIES) {
            let span = start..len.min(start + BLOCK_ENTRIES);
            let block = Batch {
                bounds: &[0, span.len() as u32],
                continues: batch.continues || span.end < len,
                weights: batch.weights.get(span.clone()).unwrap_or_default(),
                rows: &batch.rows[span],
                ..batch
            };
            self.visit_block(worker, block)?;
        }
        Ok(())
    }
}

impl<K: Kernel> Kernel for InBlocks<'_, K> {
    type Worker = BlockWorker<K::Worker>;

    fn worker(&self, columns: usize) -> Result<Self::Worker> {
        Ok(BlockWorker {
            inner: self.inner.worker(columns)?,
            weights: Vec::new(),
            volumes: Vec::new(),
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        self.inner.wanted()
    }

    fn visit(&self, worker: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        let mut start = 0;
        while start < batch.len() {
            let ends = &batch.bounds[start + 1..=batch.len().min(start + BLOCK_COLUMNS)];
            let fitting =
                ends.partition_point(|&end| (end - batch.bounds[start]) as usize <= BLOCK_ENTRIES);
            let end = start + fitting.max(1);
            if fitting == 0 {
                self.visit_long(worker, batch.slice(start..end))?;
            } else {
                self.visit_block(worker, batch.slice(start..end))?;
            }
            start = end;
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Self::Worker) -> Result<()> {
        self.inner.commit(&mut worker.inner)
    }

    fn end_round(&mut self) {
        self.inner.end_round();
    }
}
