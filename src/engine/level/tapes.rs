//! Labels on disk, put in the order in which a sweep needs them.
//!
//! The labels are looked up a tile at a time, where a tile is a range of nodes whose labels fit in memory.
//! One sweep for each tile writes the tile's labels to a tape, in the order in which they are met. The sweep
//! that needs the labels then merges the tiles. A worker meets the same columns in every sweep, so each
//! worker has a tape of its own.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::graph::LevelGraph;
use super::memory_plan::MemoryPlan;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, Node, Packed};
use crate::spill::Spool;
use crate::store::{BLOCK_COLUMNS, BLOCK_ENTRIES, Size};
use crate::task::LabelTable;

/// The most labels that a block needs.
const BLOCK_LABELS: usize = BLOCK_COLUMNS + BLOCK_ENTRIES;

/// The tapes for one sweep, which wait for their workers. Labels in memory need none.
#[derive(Default)]
pub struct Tapes {
    tile_len: u32,
    waiting: Mutex<std::vec::IntoIter<Tape>>,
}

/// One worker's labels, tile after tile.
struct Tape {
    spool: Spool,
    /// For each tile, the byte at which its unread labels start.
    places: Vec<u64>,
}

/// Room for the labels of one block of a level of this `size`.
pub fn label_buffer(context: &Context, size: Size) -> Result<Buffer<Community>> {
    let len = BLOCK_LABELS.min(size.columns + size.entries as usize);
    Buffer::filled(&context.ledger, "worker tables", len, Community(0))
}

impl Tapes {
    /// Prepares one sweep of `level` under `labels`.
    pub fn record(context: &Context, level: &LevelGraph<'_>, labels: &LabelTable) -> Result<Self> {
        let mut tapes = Self::default();
        if labels.in_memory().is_some() {
            return Ok(tapes);
        }
        let room = MemoryPlan::of(context);
        for nodes in labels.tiles(room.free.saturating_sub(room.scratch()).max(room.free / 2)) {
            let tile_len = tapes.tile_len.max(nodes.len() as u32);
            let mut recorder = Record {
                context,
                tile: labels.tile(nodes.clone())?,
                nodes,
                tapes,
            };
            let mut recorded = Vec::new();
            for mut worker in level.sweep(context, &mut recorder)? {
                worker.tape.spool.append(&worker.labels)?;
                recorded.push(worker.tape);
            }
            let waiting = Mutex::new(recorded.into_iter());
            tapes = Self { tile_len, waiting };
        }
        Ok(tapes)
    }

    fn take(&self) -> Option<Tape> {
        self.waiting
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .next()
    }

    /// The player of the next worker's tape, in a level of this `size`.
    pub fn player(&self, context: &Context, size: Size) -> Result<Option<Player>> {
        let Some(tape) = self.take() else {
            return Ok(None);
        };
        Ok(Some(Player {
            cursors: vec![0; tape.places.len()],
            tape,
            tile_len: self.tile_len,
            by_tile: label_buffer(context, size)?,
        }))
    }
}

/// Appends the labels in one tile to the tapes.
struct Record<'a> {
    context: &'a Context,
    nodes: Range<usize>,
    tile: Packed,
    tapes: Tapes,
}

struct Recorder {
    tape: Tape,
    /// A block's nodes and rows that lie in the tile, counted from its start.
    inside: Buffer<Node>,
    /// Labels that have yet to be written.
    labels: Buffer<Community>,
}

impl Kernel for Record<'_> {
    type Worker = Recorder;

    fn worker(&self, _: usize) -> Result<Recorder> {
        let ledger = &self.context.ledger;
        let mut tape = self.tapes.take().unwrap_or_else(|| Tape {
            spool: Spool::new(self.context, "labels", 0),
            places: Vec::new(),
        });
        tape.places.push(tape.spool.len());
        Ok(Recorder {
            tape,
            inside: Buffer::filled(ledger, "worker tables", BLOCK_LABELS, Node(0))?,
            labels: Buffer::with_capacity(ledger, "write buffers", 4 * BLOCK_LABELS)?,
        })
    }

    fn visit(&self, worker: &mut Recorder, batch: Batch<'_>) -> Result<()> {
        let inside = &mut worker.inside[..];
        let mut count = 0;
        for nodes in [batch.nodes, batch.rows] {
            for node in nodes {
                let offset = node.index().wrapping_sub(self.nodes.start);
                inside[count] = Node::at(offset);
                count += usize::from(offset < self.nodes.len());
            }
        }
        if worker.labels.len() + count > worker.labels.capacity() {
            worker.tape.spool.append(&worker.labels)?;
            worker.labels.clear();
        }
        let start = worker.labels.len();
        worker.labels.resize(start + count, Community(0))?;
        self.tile
            .gather(&inside[..count], &mut worker.labels[start..]);
        Ok(())
    }
}

/// Reads a tape back.
pub struct Player {
    tape: Tape,
    tile_len: u32,
    /// A block's labels, tile after tile.
    by_tile: Buffer<Community>,
    /// For each tile, how many labels of the block it has, and then where its next one lies.
    cursors: Vec<usize>,
}

impl Player {
    /// Fills `labels` with the labels of the nodes of the next `batch`, and then with the labels of its rows.
    pub fn play(&mut self, batch: Batch<'_>, labels: &mut [Community]) -> Result<()> {
        let nodes = || batch.nodes.iter().chain(batch.rows);
        self.cursors.fill(0);
        for (node, tile) in nodes().zip(labels.iter_mut()) {
            *tile = Community(node.0 / self.tile_len);
            self.cursors[tile.index()] += 1;
        }
        let mut start = 0;
        for (cursor, place) in self.cursors.iter_mut().zip(&mut self.tape.places) {
            let count = std::mem::replace(cursor, start);
            self.tape
                .spool
                .read_at(*place, &mut self.by_tile[start..start + count])?;
            *place += (count * size_of::<Community>()) as u64;
            start += count;
        }
        for label in labels {
            let cursor = &mut self.cursors[label.index()];
            *label = self.by_tile[*cursor];
            *cursor += 1;
        }
        Ok(())
    }
}
