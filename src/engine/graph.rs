//! A complete column file, with the count of the passes over it and what the first pass learnt.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::columns::{Audit, Auditor, ColumnFile};
use crate::context::Context;
use crate::engine::weight_moments::WeightMoments;
use crate::error::Result;
use crate::executor::{self, Kernel};
use crate::remote::{self, ClusterClient, Holding, Portable, Shard, Shards, Task, Whole};
use crate::sets::NodeSet;
use crate::store::Size;
use crate::weighing::Weighing;

/// A sweep gets twice the workers only in a graph of at least this many entries. In a smaller graph, they
/// would each have too little to do in a round.
const LEAST_ENTRIES_TO_DOUBLE: u64 = 1 << 24;

/// A graph that can be replayed.
pub struct Graph {
    /// The run's context.
    pub context: Context,
    /// The columns.
    pub file: ColumnFile,
    /// The mean weight of an entry, without signs. Weights are divided by it, so their scale does not matter.
    pub mean_weight: f64,
    /// The mean square of the weights, once they are divided by their mean.
    pub square_weight: f64,
    history: Arc<History>,
    reach: Reach,
}

/// The passes over a file and the result of its first check, which all weighings of the file share.
struct History {
    passes: AtomicU32,
    most_passes: AtomicU32,
    audit: OnceLock<Audit>,
}

/// Who sweeps the columns.
#[expect(clippy::large_enum_variant, reason = "a run holds only a few")]
enum Reach {
    /// This machine's threads sweep all the columns.
    Here,
    /// The cluster's workers that hold these shards sweep the columns, if the kernel can be sent to them.
    Workers(Shards),
    /// This process is a task on a cluster's worker, and sweeps only the columns in the range.
    Shard(Range<u32>),
}

impl Graph {
    /// A graph to be read at most `most_passes` times. If it is weighted, finding its mean weight takes a
    /// pass.
    pub fn new(context: &Context, file: ColumnFile, most_passes: Option<u32>) -> Result<Self> {
        let graph = Self::unweighed(context, file, Reach::Here);
        graph
            .history
            .most_passes
            .store(most_passes.unwrap_or(u32::MAX), Relaxed);
        graph.weighed()
    }

    /// A graph whose `shards` the `client` sweeps, unless it is too small to be worth that.
    pub fn spread(client: &ClusterClient, file: ColumnFile, shards: Vec<Shard>) -> Result<Self> {
        let mut graph = Self::unweighed(&client.context, file, Reach::Here);
        if graph.file.entries() >= client.least_entries {
            client.context.stage("check");
            let shards = Shards::new(client, graph.size().into(), shards);
            let mut auditor = Auditor::new(&graph.file)?;
            let notes = remote::sweep(&shards, &mut auditor)?;
            let audit = auditor.finish(&notes)?;
            graph.history.audit.get_or_init(|| audit);
            graph.count_passes(1);
            graph.reach = Reach::Workers(shards);
        }
        graph.weighed()
    }

    /// The graph as a `task` sees it, whose sweeps cover its own shard.
    pub fn of_task(task: &Task<'_>) -> Result<Self> {
        let (whole, holding): (Whole, Holding) = task.note()?;
        let (file, columns) = ColumnFile::of_task(task, whole, holding)?;
        Ok(Self {
            mean_weight: whole.mean_weight,
            ..Self::unweighed(&task.context, file, Reach::Shard(columns))
        })
    }

    fn unweighed(context: &Context, file: ColumnFile, reach: Reach) -> Self {
        Self {
            context: context.clone(),
            file,
            mean_weight: 1.0,
            square_weight: 1.0,
            history: Arc::new(History {
                passes: AtomicU32::new(0),
                most_passes: u32::MAX.into(),
                audit: OnceLock::new(),
            }),
            reach,
        }
    }

    /// The graph with its weights replaced by this `weighing`. Unless that ignores the weights, finding their
    /// new mean takes a pass.
    pub fn reweighed(&self, weighing: Weighing) -> Result<Self> {
        self.unscaled(weighing).weighed()
    }

    /// The graph with its weights replaced by this `weighing`, and taken to have a mean of 1.
    pub fn unscaled(&self, weighing: Weighing) -> Self {
        let file = self.file.reweighed(weighing);
        let reach = match &self.reach {
            Reach::Here => Reach::Here,
            Reach::Shard(columns) => Reach::Shard(columns.clone()),
            Reach::Workers(shards) => {
                let whole = Whole {
                    weighing,
                    weighted: file.header.weighted,
                    mean_weight: 1.0,
                    ..shards.whole
                };
                Reach::Workers(Shards::new(&shards.client, whole, shards.list.clone()))
            }
        };
        Self {
            history: self.history.clone(),
            ..Self::unweighed(&self.context, file, reach)
        }
    }

    fn weighed(mut self) -> Result<Self> {
        let entries = self.file.entries() as f64;
        if self.file.header.weighted && entries > 0.0 {
            let workers = self.sweep_anywhere(&mut WeightMoments(&self.context.ledger))?;
            let weight = workers.iter().map(|sums| sums.weights).sum::<f64>() / entries;
            let square = workers.iter().map(|sums| sums.squares).sum::<f64>() / entries;
            self.mean_weight = weight;
            self.square_weight = square / (weight * weight);
        }
        if let Reach::Workers(shards) = &mut self.reach {
            shards.whole.mean_weight = self.mean_weight;
        }
        Ok(self)
    }

    /// Whether the workers of a cluster hold the columns.
    pub fn is_spread(&self) -> bool {
        matches!(self.reach, Reach::Workers(_))
    }

    /// If the workers of a cluster hold the columns, counts a pass and lends their shards for it.
    pub fn pass_of_workers(&self) -> Option<&Shards> {
        let Reach::Workers(shards) = &self.reach else {
            return None;
        };
        self.count_passes(1);
        Some(shards)
    }

    /// The graph's numbers of nodes, columns and entries, and whether it is weighted.
    pub fn size(&self) -> Size {
        Size {
            nodes: self.file.nodes(),
            columns: self.file.nodes(),
            entries: self.file.entries(),
            weighted: self.file.header.weighted,
        }
    }

    /// Whether the user has limited the passes.
    pub fn limits_passes(&self) -> bool {
        self.history.most_passes.load(Relaxed) != u32::MAX
    }

    /// Ends the user's limit on passes, which applies to the search for labels and not to what follows it.
    pub fn lift_limit(&self) {
        self.history.most_passes.store(u32::MAX, Relaxed);
    }

    /// See [`crate::task::Census::noise`].
    pub fn noise(&self) -> f64 {
        if !self.file.header.weighted {
            return 1.0;
        }
        let others = (self.file.nodes() as f64 - 1.0).max(1.0);
        // The model lets a node be its own neighbour, which is an error of this size.
        (self.square_weight - self.mean_degree() / others).max(1.0 / others)
    }

    /// The mean number of entries in a node's column.
    pub fn mean_degree(&self) -> f64 {
        self.file.entries() as f64 / self.file.nodes().max(1) as f64
    }

    /// The passes made so far.
    pub fn passes(&self) -> u32 {
        self.history.passes.load(Relaxed)
    }

    /// The passes that may still be made.
    pub fn passes_left(&self) -> u32 {
        self.history
            .most_passes
            .load(Relaxed)
            .saturating_sub(self.passes())
    }

    /// Counts passes that were made over the file, or over a copy of it.
    pub fn count_passes(&self, passes: u32) {
        self.history.passes.fetch_add(passes, Relaxed);
    }

    /// Counts a pass, and lends the file for it.
    pub fn pass(&self) -> &ColumnFile {
        self.count_passes(1);
        if let Reach::Workers(shards) = &self.reach {
            shards.client.note_lone_pass();
        }
        &self.file
    }

    /// Makes a parallel pass. The first pass also checks the graph, and notes which nodes have an edge.
    pub fn sweep<K: Kernel>(&self, kernel: &mut K) -> Result<Vec<K::Worker>> {
        let ledger = &self.context.ledger;
        let is_large = self.file.entries() >= LEAST_ENTRIES_TO_DOUBLE;
        // The paper's memory bound (`--h`) has no room for extra workers, which only save time.
        let doubles = K::IS_LIGHT && is_large && ledger.bound().is_none();
        let extra = self.context.split.bytes_to_double(ledger.free());
        let Some(bytes) = extra.filter(|_| doubles) else {
            return self.sweep_in(&self.context, kernel);
        };
        let _workers = ledger.reserve("workers", bytes)?;
        self.sweep_in(&self.context.with_doubled_slots(), kernel)
    }

    /// Sweeps with `kernel` on the machines that hold the columns.
    pub fn sweep_anywhere<K: Portable>(&self, kernel: &mut K) -> Result<Vec<K::Worker>> {
        match self.pass_of_workers() {
            Some(shards) => remote::sweep(shards, kernel),
            None => self.sweep(kernel),
        }
    }

    /// Sweeps with `kernel` on this machine, with the workers of another `context`.
    pub fn sweep_in<K: Kernel>(&self, context: &Context, kernel: &mut K) -> Result<Vec<K::Worker>> {
        let file = self.pass();
        if let Reach::Shard(columns) = &self.reach {
            return executor::sweep(context, &file.chunks_in(columns.clone()), kernel);
        }
        if self.history.audit.get().is_some() {
            return executor::sweep(context, &file.chunks(), kernel);
        }
        let (audit, workers) = Audit::sweep(context, file, kernel)?;
        self.history.audit.get_or_init(|| audit);
        Ok(workers)
    }

    /// Makes the first pass, unless it has been made.
    pub fn audit(&self) -> Result<()> {
        if self.history.audit.get().is_none() {
            self.sweep(&mut WeightMoments(&self.context.ledger))?;
        }
        Ok(())
    }

    /// The nodes that have an edge, once the first pass has been made.
    pub fn linked(&self) -> Option<&NodeSet> {
        self.history.audit.get().map(|audit| &audit.linked)
    }

    /// The share of the entries that lead to a node with no other edge, once the first pass has been made.
    pub fn leaf_share(&self) -> f64 {
        let leaves = self.history.audit.get().map_or(0, |audit| audit.leaves);
        leaves as f64 / self.file.entries().max(1) as f64
    }
}
