//! Sweeps that see the label of every node and neighbour, whether or not the labels fit in memory.
//!
//! Labels on disk are looked up a tile at a time. One sweep for each tile writes the labels that
//! fall in it to a tape, in the order in which they are met. The last sweep merges the tapes. A
//! worker meets the same columns in every sweep, so each has a tape of its own.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::graph::LevelGraph;
use super::memory_plan::MemoryPlan;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, Node, NodeSet, Packed};
use crate::spill::Spool;
use crate::store::{BLOCK_COLUMNS, BLOCK_ENTRIES};
use crate::task::LabelTable;

/// The most labels that a block needs.
const BLOCK_LABELS: usize = BLOCK_COLUMNS + BLOCK_ENTRIES;

/// A block with its labels.
#[derive(Clone, Copy)]
pub struct Labelled<'a> {
    pub batch: Batch<'a>,
    /// The community of each piece's node.
    pub own: &'a [Community],
    /// The community of each entry's row.
    pub seen: &'a [Community],
}

impl Labelled<'_> {
    /// The weight of the entries of the piece at `index` that stay inside its community.
    #[inline(always)]
    pub fn inside(&self, index: usize) -> f64 {
        let own = self.own[index];
        let span = self.batch.span(index);
        let seen = self.seen[span.clone()].iter();
        if !self.batch.is_weighted() {
            return seen.filter(|&&label| label == own).count() as f64;
        }
        seen.zip(&self.batch.weights[span])
            .map(|(&label, &weight)| if label == own { f64::from(weight) } else { 0.0 })
            .sum()
    }
}

/// A [`Kernel`] that needs labels, and does not change them.
pub trait LabelledKernel: Send + Sync {
    type Worker: Send;

    fn worker(&self) -> Result<Self::Worker>;

    /// See [`Kernel::wanted`].
    fn wanted(&self) -> Option<&NodeSet> {
        None
    }

    fn visit(&self, worker: &mut Self::Worker, block: Labelled<'_>) -> Result<()>;

    fn commit(&mut self, _worker: &mut Self::Worker) -> Result<()> {
        Ok(())
    }
}

/// No work, for a sweep that takes a second kernel.
impl LabelledKernel for () {
    type Worker = ();

    fn worker(&self) -> Result<()> {
        Ok(())
    }

    fn visit(&self, _: &mut (), _: Labelled<'_>) -> Result<()> {
        Ok(())
    }
}

/// Two kernels in one sweep, over all columns.
impl<A: LabelledKernel, B: LabelledKernel> LabelledKernel for (&mut A, &mut B) {
    type Worker = (A::Worker, B::Worker);

    fn worker(&self) -> Result<Self::Worker> {
        Ok((self.0.worker()?, self.1.worker()?))
    }

    fn visit(&self, worker: &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        self.0.visit(&mut worker.0, block)?;
        self.1.visit(&mut worker.1, block)
    }

    fn commit(&mut self, worker: &mut Self::Worker) -> Result<()> {
        self.0.commit(&mut worker.0)?;
        self.1.commit(&mut worker.1)
    }
}

/// Runs `kernel` over `level` under `labels`, and returns the workers in a fixed order.
pub fn sweep<K: LabelledKernel>(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
    kernel: &mut K,
) -> Result<Vec<K::Worker>> {
    let source = match labels.in_memory() {
        Some(of) => Source::Memory(of),
        None => record(context, level, labels)?,
    };
    let mut lookup = Lookup {
        context,
        inner: kernel,
        source,
        entries: level.size.entries as usize,
        columns: level.size.columns,
    };
    let workers = level.sweep(context, &mut lookup)?;
    Ok(workers.into_iter().map(|worker| worker.inner).collect())
}

enum Source<'a> {
    Memory(&'a Packed),
    Tapes { tile_len: u32, tapes: Rack },
}

/// Tapes that wait for their workers.
#[derive(Default)]
struct Rack(Mutex<std::vec::IntoIter<Tape>>);

/// One worker's labels, tile after tile.
struct Tape {
    spool: Spool,
    /// For each tile, the byte at which its unread labels start.
    places: Vec<u64>,
}

impl Rack {
    fn of(tapes: Vec<Tape>) -> Self {
        Self(Mutex::new(tapes.into_iter()))
    }

    fn next(&self) -> Option<Tape> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).next()
    }
}

fn record<'a>(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &LabelTable,
) -> Result<Source<'a>> {
    let room = MemoryPlan::of(context);
    let mut tapes = Rack::default();
    let mut tile_len = 0;
    for nodes in labels.tiles(room.free.saturating_sub(room.scratch()).max(room.free / 2)) {
        tile_len = tile_len.max(nodes.len() as u32);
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
        tapes = Rack::of(recorded);
    }
    Ok(Source::Tapes { tile_len, tapes })
}

/// Appends the labels in one tile to the tapes.
struct Record<'a> {
    context: &'a Context,
    nodes: Range<usize>,
    tile: Packed,
    tapes: Rack,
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
        let mut tape = self.tapes.next().unwrap_or_else(|| Tape {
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

/// Hands another kernel each block with its labels.
struct Lookup<'a, K> {
    context: &'a Context,
    inner: &'a mut K,
    source: Source<'a>,
    columns: usize,
    entries: usize,
}

struct Looker<W> {
    inner: W,
    /// The labels of a block's nodes, and then of its rows.
    labels: Buffer<Community>,
    player: Option<Player>,
}

/// Reads a tape back.
struct Player {
    tape: Tape,
    tile_len: u32,
    /// A block's labels, tile after tile.
    by_tile: Buffer<Community>,
    /// For each tile, how many of those it has, and then where its next one lies.
    cursors: Vec<usize>,
}

impl Player {
    fn play(&mut self, batch: Batch<'_>, labels: &mut [Community]) -> Result<()> {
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

impl<K: LabelledKernel> Kernel for Lookup<'_, K> {
    type Worker = Looker<K::Worker>;

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        let len = BLOCK_LABELS.min(self.columns + self.entries);
        let labels = || Buffer::filled(&self.context.ledger, "worker tables", len, Community(0));
        let mut player = None;
        if let Source::Tapes { tile_len, tapes } = &self.source
            && let Some(tape) = tapes.next()
        {
            player = Some(Player {
                cursors: vec![0; tape.places.len()],
                tape,
                tile_len: *tile_len,
                by_tile: labels()?,
            });
        }
        Ok(Looker {
            inner: self.inner.worker()?,
            labels: labels()?,
            player,
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        // A tape holds the labels of every column.
        let can_skip = matches!(self.source, Source::Memory(_));
        self.inner.wanted().filter(|_| can_skip)
    }

    fn visit(&self, worker: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        let labels = &mut worker.labels[..batch.len() + batch.rows.len()];
        if let Some(player) = &mut worker.player {
            player.play(batch, labels)?;
        }
        let (own, seen) = labels.split_at_mut(batch.len());
        if let Source::Memory(of) = self.source {
            of.gather(batch.nodes, own);
            of.gather(batch.rows, seen);
        }
        self.inner
            .visit(&mut worker.inner, Labelled { batch, own, seen })
    }

    fn commit(&mut self, worker: &mut Self::Worker) -> Result<()> {
        self.inner.commit(&mut worker.inner)
    }
}
