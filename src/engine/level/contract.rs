//! Contraction: each group of nodes becomes one node, and parallel edges become one.
//!
//! One sweep sorts the entries between groups into buckets. Each bucket is then sorted by group,
//! and each group's entries are added up. Both steps take what memory there is, and use disk for
//! the rest. Edges inside a group are dropped, and live on in its volume.

pub mod remote;

use serde::{Deserialize, Serialize};

use super::graph::LevelGraph;
use super::links::{Links, STRIDE};
use super::memory_plan::MemoryPlan;
use super::scatter::{Keep, scatter};
use super::sizes::Sizes;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, Node, NodeSet};
use crate::store::{Layout, Size, Store, StoreWriter};
use crate::task::LabelTable;

/// A bucket takes this many of the level's entries, so that sorting it stays in the cache.
const BUCKET_ENTRIES: u64 = 1 << 17;
/// With more buckets than this, the blocks that are being filled would not stay in the cache.
const MOST_BUCKETS: usize = 256;

/// A contracted level.
pub struct Contraction {
    pub level: LevelGraph<'static>,
    pub totals: Totals,
}

/// Sums over a contraction, from which a resolution for its groups is fitted.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    /// The weight of the entries between groups.
    pub between: f64,
    /// The sum of the groups' squared volumes.
    pub squares: f64,
}

/// Contracts each of `groups` into one node. The groups and `level` leave memory if it is short.
pub fn contract(
    context: &Context,
    level: &mut LevelGraph<'_>,
    groups: &mut LabelTable,
) -> Result<Contraction> {
    contract_some(context, level, groups, None)
}

/// Contracts each of `groups` into one node. If `wanted` is given, it holds the members of the groups that
/// need a column, and the other groups may get none.
pub fn contract_some(
    context: &Context,
    level: &mut LevelGraph<'_>,
    groups: &mut LabelTable,
    wanted: Option<&NodeSet>,
) -> Result<Contraction> {
    let mut contraction = match level.shards() {
        Some(shards) => remote::contract(context, shards, groups, wanted)?,
        None => contract_here(context, level, groups, wanted)?,
    };
    contraction.level.noise = level.noise;
    contraction.level.sizes = Some(Sizes::of(context, groups, level.sizes.as_ref())?);
    Ok(contraction)
}

fn contract_here(
    context: &Context,
    level: &mut LevelGraph<'_>,
    groups: &mut LabelTable,
    wanted: Option<&NodeSet>,
) -> Result<Contraction> {
    let keep = Keep::Between(wanted);
    let size = Size {
        nodes: groups.k,
        ..level.size
    };
    let slots = context.split.slots;
    let mut room = MemoryPlan::of(context);
    if room.free < room.least_for_contraction() {
        level.evict()?;
        room = MemoryPlan::of(context);
    }
    let spare = room.free.saturating_sub(room.scratch()) / slots;
    let buckets = bucket_count(size, spare).next_multiple_of(slots);
    let layout = Layout::single(size, spare / 3)
        .staged_in(buckets, spare / 3)
        .expecting(size.bytes() / 2 / level.workers(context));
    let buckets = scatter(context, level, groups, keep, layout)?;

    if context.ledger.free() < groups.resident_bytes() {
        groups.spill()?;
    }
    let room = MemoryPlan::of(context);
    let lanes = room.lanes(buckets.len());
    let largest = buckets
        .iter()
        .map(|bucket| bucket.size.entries)
        .max()
        .unwrap_or(0);
    // A lane has the same buckets on any number of threads, so the columns come in one order.
    let outputs = context.jobs((0..lanes).collect(), lanes, usize::MAX, |_, lane| {
        let mut collapser = Collapser::new(context, size, buckets.len(), room.free / lanes)?;
        collapser.prepare(largest as usize, size.weighted)?;
        for number in (lane..buckets.len()).step_by(lanes) {
            collapser.collapse(&buckets[number], number)?;
            context.check()?;
        }
        Ok((collapser.output.writer.finish()?, collapser.output.totals))
    })?;

    let mut totals = Totals::default();
    let mut stores = Vec::new();
    for (store, share) in outputs {
        totals.add(share);
        stores.extend(store);
    }
    Ok(Contraction {
        level: LevelGraph::of_store(Store::join(stores)),
        totals,
    })
}

/// The number of buckets for a contraction of at most this `size`, if each lane has `spare` bytes. A lane is
/// a job that collapses its buckets one after another.
fn bucket_count(size: Size, spare: usize) -> usize {
    // A lane has a table of its bucket's groups, which must leave it most of its memory.
    let for_groups = 4 * size.nodes * size_of::<Group>() / spare.max(1);
    let wanted = for_groups.max((size.entries / BUCKET_ENTRIES) as usize);
    wanted.min(MOST_BUCKETS)
}

impl Totals {
    fn add(&mut self, more: Self) {
        self.between += more.between;
        self.squares += more.squares;
    }
}

/// A group in its bucket.
#[derive(Clone, Copy, Default)]
struct Group {
    volume: f64,
    /// The number of the group's entries. During a sort it is the place for the group's next entry.
    entries: usize,
}

/// Turns buckets into columns.
struct Collapser {
    /// The number of buckets. Group g is number g / `buckets` in bucket g modulo `buckets`.
    buckets: u32,
    groups: Buffer<Group>,
    /// The entries of some consecutive groups, group after group.
    rows: Buffer<Node>,
    weights: Buffer<f32>,
    most_entries: usize,
    output: Output,
}

/// Adds up the parallel entries of one group after another, and writes each group's column.
struct Output {
    links: Links,
    rows: Buffer<Node>,
    weights: Buffer<f32>,
    writer: StoreWriter,
    totals: Totals,
}

impl Collapser {
    /// A collapser that takes at most `bytes`, for the `buckets` of a graph of this `size`.
    fn new(context: &Context, size: Size, buckets: usize, bytes: usize) -> Result<Self> {
        let ledger = &context.ledger;
        let groups = Buffer::filled(
            ledger,
            "contraction",
            size.nodes.div_ceil(buckets),
            Group::default(),
        )?;
        let spare = bytes.saturating_sub(size_of_val(&groups[..]) + MemoryPlan::LANE_BYTES);
        let contracted = Size {
            weighted: true,
            ..size
        };
        Ok(Self {
            buckets: buckets as u32,
            groups,
            rows: Buffer::new(ledger, "contraction"),
            weights: Buffer::new(ledger, "contraction"),
            most_entries: (spare / 3 / size.entry_bytes()).max(STRIDE),
            output: Output {
                links: Links::new(ledger, size.nodes)?,
                rows: Buffer::new(ledger, "worker tables"),
                weights: Buffer::new(ledger, "worker tables"),
                writer: StoreWriter::new(
                    context,
                    "contracted graph",
                    Layout::single(contracted, spare / 2),
                )?,
                totals: Totals::default(),
            },
        })
    }

    /// Makes room to sort buckets of up to this many `entries`.
    fn prepare(&mut self, entries: usize, weighted: bool) -> Result<()> {
        let len = entries.min(self.most_entries);
        self.rows.set_capacity(len)?;
        self.weights.set_capacity(if weighted { len } else { 0 })
    }

    /// Writes a column for each group of `bucket`, which has this `number`.
    fn collapse(&mut self, bucket: &Store, number: usize) -> Result<()> {
        self.groups.fill(Group::default());
        bucket.scan(|batch| {
            for (index, node) in batch.nodes.iter().enumerate() {
                let group = &mut self.groups[(node.0 / self.buckets) as usize];
                group.entries += batch.span(index).len();
                group.volume += batch.volumes[index];
            }
            Ok(())
        })?;

        let mut first = 0;
        while first < self.groups.len() {
            let mut entries = 0;
            let mut end = first;
            while let Some(group) = self.groups.get_mut(end)
                && entries + group.entries <= self.most_entries
            {
                entries += std::mem::replace(&mut group.entries, entries);
                end += 1;
            }
            if end == first {
                self.collapse_large(bucket, self.name(number, first), self.groups[first])?;
                end += 1;
            } else {
                self.sort(bucket, first..end, entries)?;
                self.collapse_sorted(number, first..end)?;
            }
            first = end;
        }
        Ok(())
    }

    fn name(&self, bucket: usize, group: usize) -> Node {
        Node::at(group * self.buckets as usize + bucket)
    }

    /// Reads the `entries` of some `groups` of `bucket` into memory, sorted by group.
    fn sort(
        &mut self,
        bucket: &Store,
        groups: std::ops::Range<usize>,
        entries: usize,
    ) -> Result<()> {
        self.rows.resize(entries, Node(0))?;
        if bucket.size.weighted {
            self.weights.resize(entries, 0.0)?;
        }
        bucket.scan(|batch| {
            for piece in batch.pieces().filter(|piece| !piece.rows.is_empty()) {
                let group = (piece.node.0 / self.buckets) as usize;
                if groups.contains(&group) {
                    let start = self.groups[group].entries;
                    let end = start + piece.rows.len();
                    self.groups[group].entries = end;
                    self.rows[start..end].copy_from_slice(piece.rows);
                    if batch.is_weighted() {
                        self.weights[start..end].copy_from_slice(piece.weights);
                    }
                }
            }
            Ok(())
        })
    }

    fn collapse_sorted(&mut self, bucket: usize, groups: std::ops::Range<usize>) -> Result<()> {
        let mut start = 0;
        for at in groups {
            let group = self.groups[at];
            let span = std::mem::replace(&mut start, group.entries)..group.entries;
            if group.volume > 0.0 {
                let node = self.name(bucket, at);
                self.output.links.begin(span.len());
                let weights = self.weights.get(span.clone()).unwrap_or_default();
                self.output.add(node, &self.rows[span], weights)?;
                self.output.finish(node, group.volume)?;
            }
        }
        Ok(())
    }

    /// Collapses a group whose entries do not fit in memory. Being alone, it needs no sorting.
    fn collapse_large(&mut self, bucket: &Store, node: Node, group: Group) -> Result<()> {
        self.output.links.begin(group.entries);
        bucket.scan(|batch| {
            let mut own = batch.pieces().filter(|piece| piece.node == node);
            own.try_for_each(|piece| self.output.add(node, piece.rows, piece.weights))
        })?;
        self.output.finish(node, group.volume)
    }
}

impl Output {
    /// Adds entries to the column of `node`. If it has too many neighbours to add up at once, a row
    /// may come more than once, which no kernel minds.
    #[inline]
    fn add(&mut self, node: Node, rows: &[Node], weights: &[f32]) -> Result<()> {
        for start in (0..rows.len()).step_by(STRIDE) {
            if self.links.is_full() {
                self.write(node, 0.0, false)?;
            }
            let span = start..rows.len().min(start + STRIDE);
            let neighbours: &[Community] = bytemuck::cast_slice(&rows[span.clone()]);
            self.links
                .add(neighbours, weights.get(span).unwrap_or_default());
        }
        Ok(())
    }

    fn finish(&mut self, node: Node, volume: f64) -> Result<()> {
        self.totals.squares += volume * volume;
        self.write(node, volume, true)
    }

    fn write(&mut self, node: Node, volume: f64, last: bool) -> Result<()> {
        let len = self.links.len();
        if self.rows.len() < len {
            self.rows.resize(len, Node(0))?;
            self.weights.resize(len, 0.0)?;
        }
        let mut places = self.rows.iter_mut().zip(self.weights.iter_mut());
        let mut between = 0.0;
        self.links.drain(|neighbour, sum| {
            if let Some((row, weight)) = places.next() {
                *row = Node(neighbour.0);
                *weight = sum as f32;
            }
            between += sum;
        });
        self.totals.between += between;
        let piece = Piece {
            node,
            rows: &self.rows[..len],
            weights: &self.weights[..len],
            last,
        };
        self.writer.push(0, piece, volume)
    }
}
