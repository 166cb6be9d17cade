//! A graph whose columns are on the workers.

use std::ffi::OsString;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::broadcast::{Baseline, Broadcast};
use super::{ClusterClient, Inbox, MOVING_WAVES, Order, Outbox, RemoteBlob};
use crate::error::Result;
use crate::random::hash;
use crate::weighing::Weighing;

/// A shard has at least this many entries, if the graph has enough. A sweep of them takes a tenth of a second,
/// which dwarfs the few milliseconds that a task costs Dask.
const SHARD_ENTRIES: u64 = 8_000_000;
/// The fewest shards of a graph. With fewer, a wave would have one task.
const FEWEST_SHARDS: usize = 2 * MOVING_WAVES;
/// The most shards of a graph. A shuffle takes the square of this many transfers.
const MOST_SHARDS: usize = 1024;

/// What a task must know of the graph that its shard belongs to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Whole {
    /// One more than the largest node.
    pub nodes: usize,
    /// The number of columns in all the shards.
    pub columns: usize,
    /// The number of entries in all the shards.
    pub entries: u64,
    /// Whether the entries have weights.
    pub weighted: bool,
    /// How the weights of a column file are read.
    pub weighing: Weighing,
    /// The mean of the weights as they are read.
    pub mean_weight: f64,
}

/// Where a shard's columns are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Holding {
    /// The columns are in a column file that every worker sees.
    Shared {
        /// The path of the column file.
        path: OsString,
        /// The length of the column file, by which a worker notices that it sees another file of that name.
        bytes: u64,
        /// The shard has the chunks whose first column has its number in this range.
        columns: Range<u32>,
    },
    /// The columns are in the task's input, which is a column file with just the columns of this range.
    Columns(Range<u32>),
    /// The columns are in the task's input, which is a packed store.
    Store {
        /// The number of columns in the store.
        columns: usize,
        /// The number of entries in the store.
        entries: u64,
    },
}

/// Some of a graph's columns.
#[derive(Clone)]
pub struct Shard {
    /// Where the shard's columns are.
    pub holding: Holding,
    /// The task's input that has the columns, unless they are in a shared file.
    pub blob: Option<RemoteBlob>,
}

/// All of a graph's columns.
pub struct Shards {
    /// The client of the workers that hold the shards.
    pub client: ClusterClient,
    /// The totals of the graph that the shards make up.
    pub whole: Whole,
    /// The shards.
    pub list: Vec<Shard>,
    sweeps: AtomicU64,
    baseline: Mutex<Baseline>,
}

impl Shards {
    /// The number of shards for so many `entries`. It depends on the graph and never on the cluster, so
    /// that the labels do not depend on the cluster either.
    pub fn count_for(entries: u64) -> usize {
        let each_wave = (entries / SHARD_ENTRIES) as usize / MOVING_WAVES;
        (each_wave * MOVING_WAVES).clamp(FEWEST_SHARDS, MOST_SHARDS)
    }

    /// The graph that has this `list` of shards.
    pub fn new(client: &ClusterClient, whole: Whole, list: Vec<Shard>) -> Self {
        Self {
            client: client.clone(),
            whole,
            list,
            sweeps: AtomicU64::new(0),
            baseline: Mutex::default(),
        }
    }

    /// Sends out the state that `write` writes.
    pub fn broadcast(
        &self,
        write: impl FnOnce(&mut Outbox<'_>) -> Result<()>,
    ) -> Result<Broadcast> {
        let mut baseline = self.baseline.lock().unwrap_or_else(PoisonError::into_inner);
        baseline.broadcast(&self.client, write)
    }

    /// The order to run `errand` on one `shard`, under a `state` that has been sent out.
    pub fn order(&self, errand: &'static str, shard: usize, state: &Broadcast) -> Result<Order> {
        let Shard { holding, blob } = &self.list[shard];
        Ok(Order {
            state: state.blobs.clone(),
            ..Order::new(errand, &(self.whole, holding, state.patches))?.on(blob.clone())
        })
    }

    /// Runs `errand` on every shard at once, under the state that `pack` writes. See [`ClusterClient::run`].
    pub fn each(
        &self,
        errand: &'static str,
        pack: impl FnOnce(&mut Outbox<'_>) -> Result<()>,
        merge: impl FnMut(&mut Inbox<'_>) -> Result<()>,
    ) -> Result<Vec<RemoteBlob>> {
        let state = self.broadcast(pack)?;
        let orders = (0..self.list.len()).map(|shard| self.order(errand, shard, &state));
        self.client.run(orders.collect::<Result<_>>()?, merge)
    }

    /// The shards of each wave of the next sweep, which has at most `count` waves.
    pub fn waves(&self, count: usize) -> Vec<Vec<usize>> {
        // Two neighbours that move in one wave may swap places, so the next sweep has other waves.
        let sweep = self.sweeps.fetch_add(1, Relaxed);
        let mut shards: Vec<usize> = (0..self.list.len()).collect();
        shards.sort_by_key(|&shard| hash(sweep, shard as u64));
        let waves = shards.chunks(shards.len().div_ceil(count));
        waves.map(Vec::from).collect()
    }

    /// Runs `errand` on every shard, in several `waves`. Each wave gets the `state` as `pack` writes it
    /// once `merge` has read the replies of the waves before.
    pub fn in_waves<S>(
        &self,
        errand: &'static str,
        waves: usize,
        state: &mut S,
        pack: impl Fn(&S, &mut Outbox<'_>) -> Result<()>,
        mut merge: impl FnMut(&mut S, &mut Inbox<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        for wave in self.waves(waves) {
            let sent = self.broadcast(|out| pack(state, out))?;
            let orders = wave.iter().map(|&shard| self.order(errand, shard, &sent));
            for reply in self.client.submit(orders.collect::<Result<_>>()?)? {
                merge(state, &mut Inbox::new(self.client.reader(&reply)))?;
                done += 1;
                self.client.context.progress(done, self.list.len() as u64)?;
            }
        }
        Ok(())
    }
}
