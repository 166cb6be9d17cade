//! What the multilevel method does with the memory that it has. The `plan` command calls the same functions.

use super::links::Links;
use crate::budget::{KIB, Need};
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::sets::{NodeSet, Packed, Ranks};
use crate::store::{BLOCK_ENTRIES, Size};

/// The bytes for a node's label, and for the volume of the community that has the node's number.
const NODE_BYTES: usize = size_of::<u32>() + size_of::<f64>();
/// The bytes of a move that a worker has chosen.
pub const MOVE_BYTES: usize = 32;
/// The most bytes that a run keeps for each community: its census, its size, its rank and its labels.
pub const COMMUNITY_BYTES: usize = 40;
/// The bytes of a worker's hash table, and of its four arrays of a block's length.
const WORKER_TABLE_BYTES: usize = Links::MOST_BYTES + 4 * BLOCK_ENTRIES * size_of::<u32>();
/// The workers together take at most the free memory divided by this.
const WORKERS_DIVISOR: usize = 4;
/// Tables that are sent whole to a cluster's workers take at most the free memory divided by this.
const BROADCAST_DIVISOR: usize = 4;
/// The numbers of parts whose labels, with one for no part, fill 2, 4 and 8 bits.
const PART_COUNTS: [usize; 3] = [3, 15, 255];
/// What one worker needs to stage a block for each part.
const PART_STAGING_BYTES: usize = 6 * KIB;
/// The tables of a part with this many nodes stay in a core's own cache.
const CACHED_NODES: usize = 1 << 17;
/// The columns of a part with this many nodes stay in a core's own cache, as well as its tables.
const CACHED_COLUMNS: usize = 1 << 14;
/// The most parts that are made for the sake of the cache. Each part costs a file and a table of the level's
/// nodes, which outweighs the gain beyond this many.
const MOST_SMALL_PARTS: usize = 64;

/// How the multilevel method handles a graph, which depends on the free memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryPath {
    /// The graph is decoded once, and clustered in memory.
    InMemory,
    /// The labels are in memory, and the graph is read again for every sweep.
    Streamed,
    /// The graph is cut into parts, which are clustered one by one and then merged.
    Divided,
}

/// The memory that is free at some point of a run, and the workers that share it.
#[derive(Clone, Copy, Debug)]
pub struct MemoryPlan {
    pub free: usize,
    pub slots: usize,
    /// The most that one worker reserves for a sweep.
    pub worker: usize,
}

/// The bytes for moving `nodes` nodes that start alone.
pub fn table_bytes(nodes: usize) -> usize {
    NODE_BYTES * nodes + active_bytes(nodes)
}

/// The bytes for noting which of `nodes` nodes to visit.
pub fn active_bytes(nodes: usize) -> usize {
    2 * NodeSet::bytes(nodes)
}

impl MemoryPlan {
    /// What a lane of a contraction reserves, whatever the graph.
    pub const LANE_BYTES: usize = WORKER_TABLE_BYTES + 96 * KIB;

    /// The plan for the memory that `context` has free now. Only one thread may be reserving from the
    /// context.
    pub fn of(context: &Context) -> Self {
        // A buffer grows by an eighth at a time.
        let moves = ColumnFile::unit_columns(context.split.window) * MOVE_BYTES * 9 / 8;
        Self {
            free: context.ledger.free(),
            slots: context.split.slots,
            worker: WORKER_TABLE_BYTES + moves,
        }
    }

    /// This plan with no more workers than it can afford: one, or an even number.
    pub fn affordable(self) -> Self {
        let most = self.free / WORKERS_DIVISOR / self.worker / 2 * 2;
        Self {
            slots: most.clamp(1, self.slots),
            ..self
        }
    }

    /// The bytes that all the workers of a sweep reserve.
    pub fn scratch(&self) -> usize {
        self.slots * self.worker
    }

    /// The bytes that must stay free for sweeps. A table that would leave less goes to disk.
    pub fn spare(&self) -> usize {
        2 * self.scratch()
    }

    /// The memory below which a contraction would be slow.
    pub fn least_for_contraction(&self) -> usize {
        4 * self.scratch()
    }

    /// How many of `buckets` are collapsed at once.
    pub fn lanes(&self, buckets: usize) -> usize {
        let most = self.free / (3 * Self::LANE_BYTES) / 2 * 2;
        most.min(self.slots).min(buckets).max(1)
    }

    /// Whether `bytes` of tables fit beside the workers.
    pub fn holds(&self, bytes: usize) -> bool {
        bytes + self.scratch() <= self.free
    }

    /// The memory in which a graph of this `size` is clustered without any disk.
    pub fn ample(&self, size: Size) -> usize {
        size.bytes() * 5 / 4 + 2 * table_bytes(size.nodes) + self.least_for_contraction()
    }

    /// The memory in which a graph of `nodes` nodes is not divided, even with a few more workers.
    pub fn undivided(&self, nodes: usize) -> usize {
        table_bytes(nodes) * 9 / 8 + 2 * self.scratch()
    }

    /// What the method asks for to cluster a graph of this `size`.
    pub fn need(&self, size: Size) -> Need {
        // The divided path holds the parts' labels, or later the members of one part.
        let divided = Packed::bytes(size.nodes, PART_COUNTS[0] as u64 + 1)
            .max(Ranks::bytes(size.nodes))
            + 3 * self.worker;
        // Workers' tables are never longer than the graph.
        let worker = self
            .worker
            .min(64 * KIB + 2 * size.bytes() + 48 * size.nodes);
        Need {
            what: "the multilevel method's labels",
            least: divided.min(table_bytes(size.nodes) + worker),
            wanted: self.ample(size),
        }
    }

    /// Whether all the nodes of a level can be moved at once.
    pub fn holds_level(&self, nodes: usize) -> bool {
        // Dividing a level whose tables are smaller than its workers' would save nothing.
        table_bytes(nodes) <= self.worker / 2 || self.holds(table_bytes(nodes))
    }

    /// Whether the tables of so many `nodes` are worth sending to a cluster's workers for every wave.
    pub fn broadcasts_level(&self, nodes: usize) -> bool {
        table_bytes(nodes) <= self.free / BROADCAST_DIVISOR
    }

    /// How a graph of this `size` is handled: in memory, streamed or divided.
    pub fn path(&self, size: Size) -> MemoryPath {
        if self.ample(size) <= self.free {
            MemoryPath::InMemory
        } else if self.holds_level(size.nodes) {
            MemoryPath::Streamed
        } else {
            MemoryPath::Divided
        }
    }

    /// The number of parts for `nodes` nodes: the fewest that stay in the cache, if they fit.
    pub fn parts(&self, nodes: usize) -> usize {
        let fits = |&parts: &usize| {
            let staging = self.slots * parts * PART_STAGING_BYTES;
            self.holds(Packed::bytes(nodes, parts as u64 + 1) + staging)
        };
        let mut fitting = PART_COUNTS[1..].iter().copied().filter(fits);
        let most = fitting.clone().next_back();
        let enough = fitting.find(|parts| nodes / parts <= CACHED_NODES);
        enough.or(most).unwrap_or(PART_COUNTS[0])
    }

    /// The number of parts for work that sweeps each part many times. They are small enough that a part's
    /// columns stay in the cache as well as its tables, if memory allows.
    pub fn small_parts(&self, nodes: usize) -> usize {
        let affordable = self.free / 4 / (self.slots * PART_STAGING_BYTES);
        let wanted = nodes.div_ceil(CACHED_COLUMNS).min(MOST_SMALL_PARTS);
        let least = if wanted > 1 { self.parts(nodes) } else { 1 };
        least.max(wanted.min(affordable))
    }

    /// How many parts are clustered at once, if the largest has `largest` of `nodes` nodes.
    pub fn jobs(&self, nodes: usize, largest: usize) -> usize {
        let least = Ranks::bytes(nodes) + 3 * self.worker;
        let whole = least.max(table_bytes(largest) + self.worker);
        // Two jobs are worth dividing their parts again, since that keeps a second thread busy.
        let most = (self.free / whole).max((self.free / least).min(2));
        most.clamp(1, self.slots)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room(mebibytes: u64) -> MemoryPlan {
        MemoryPlan::of(&Context::for_test(mebibytes)).affordable()
    }

    #[test]
    fn the_path_follows_from_the_graph_and_the_budget() {
        for (nodes, entries, mebibytes, expected) in [
            (34, 156, 9, MemoryPath::InMemory),
            (300_000, 5_000_000, 64, MemoryPath::InMemory),
            (300_000, 5_000_000, 16, MemoryPath::Streamed),
            (300_000, 5_000_000, 8, MemoryPath::Divided),
            (1_000_000, 15_000_000, 64, MemoryPath::Streamed),
            (10_000_000, 150_000_000, 64, MemoryPath::Divided),
            (10_000_000, 150_000_000, 2048, MemoryPath::InMemory),
        ] {
            let size = Size {
                nodes,
                columns: nodes,
                entries,
                weighted: false,
            };
            assert_eq!(
                room(mebibytes).path(size),
                expected,
                "{size:?} in {mebibytes} MiB"
            );
        }
    }

    #[test]
    fn parts_are_as_few_as_stay_in_the_cache_and_as_many_as_fit() {
        for (nodes, mebibytes, expected) in [
            (1_000_000, 16, 15),
            (10_000_000, 64, 255),
            (100_000_000, 128, 15),
            (100_000_000, 48, 3),
        ] {
            assert_eq!(
                room(mebibytes).parts(nodes),
                expected,
                "{nodes} in {mebibytes} MiB"
            );
        }
    }

    #[test]
    fn a_small_budget_gets_fewer_workers_and_jobs() {
        assert_eq!(
            [7, 12, 64].map(|mebibytes| room(mebibytes).slots),
            [1, 2, 4]
        );
        assert_eq!(room(64).jobs(10_000_000, 50_000), 4);
        assert_eq!(room(128).jobs(100_000_000, 7_000_000), 2);
        assert_eq!(room(32).jobs(100_000_000, 7_000_000), 1);
    }
}
