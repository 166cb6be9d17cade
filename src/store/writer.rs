//! One worker's way to write several stores at once.

use std::sync::Arc;

use bytemuck::zeroed_vec;
use serde::{Deserialize, Serialize};

use super::block::{self, BLOCK_ENTRIES, COLUMN_BYTES, ENTRIES_PER_COLUMN, Location};
use super::{Chain, Size, Store};
use crate::budget::Reservation;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Piece};
use crate::sets::Node;
use crate::spill::Spool;

/// The fewest entries that a staged block has room for. With smaller blocks, system calls would take
/// most of the time.
const LEAST_BLOCK_ENTRIES: usize = 512;

/// What a writer will write.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Layout {
    /// The nodes of each store.
    pub nodes: usize,
    /// Whether the entries have weights.
    pub weighted: bool,
    /// The number of stores.
    pub stores: usize,
    /// The most entries in a block.
    pub block_entries: usize,
    /// The stores move to disk once they outgrow this many bytes together.
    pub memory: usize,
    /// About the bytes that will be written, or 0 if that is not known.
    pub expected: usize,
}

/// One store's progress.
#[derive(Clone, Copy)]
struct Draft {
    /// The number of columns in the block that is being filled. `entries` counts their entries.
    columns: usize,
    entries: usize,
    /// The last block that was written.
    last: Location,
    size: Size,
}

/// The blocks that are being filled, one for each store, end to end. A few large allocations go
/// back to the system when they are freed, where many small ones might stay resident.
struct Staging {
    nodes: Vec<Node>,
    /// Where each staged column's entries start and end. A block has one more bound than it has room
    /// for columns.
    bounds: Vec<u32>,
    rows: Vec<Node>,
    weights: Vec<f32>,
    volumes: Vec<f64>,
    _reservation: Reservation,
}

/// The spool that all of a writer's stores share, so that they need one file.
struct Output {
    spool: Spool,
    encoded: Vec<u8>,
}

/// Appends columns to any of several stores.
pub struct StoreWriter {
    layout: Layout,
    drafts: Vec<Draft>,
    staging: Staging,
    output: Output,
    resumes: bool,
}

impl Layout {
    /// One store for a graph of this `size`, in the largest blocks that it can fill.
    pub fn single(size: Size, memory: usize) -> Self {
        let fillable = size.entries as usize + ENTRIES_PER_COLUMN * size.columns;
        Self {
            nodes: size.nodes,
            weighted: size.weighted,
            stores: 1,
            block_entries: fillable.clamp(ENTRIES_PER_COLUMN, BLOCK_ENTRIES),
            memory,
            expected: 0,
        }
    }

    /// This layout, for a writer that will write about this many `bytes`.
    pub fn expecting(self, bytes: usize) -> Self {
        Self {
            expected: bytes,
            ..self
        }
    }

    fn block_columns(&self) -> usize {
        self.block_entries / ENTRIES_PER_COLUMN
    }

    fn bytes_per_entry(&self) -> usize {
        let size = Size {
            weighted: self.weighted,
            ..Size::default()
        };
        size.entry_bytes() + COLUMN_BYTES / ENTRIES_PER_COLUMN
    }

    /// The bytes that a writer reserves: a block for each store, and one to encode.
    pub fn staging_bytes(&self) -> usize {
        (self.stores + 1) * self.block_entries * self.bytes_per_entry()
    }

    /// Up to `stores` stores, with blocks that are small enough to be staged in `bytes`.
    pub fn staged_in(self, stores: usize, bytes: usize) -> Self {
        let entries = bytes / self.bytes_per_entry();
        let stores = stores
            .min((entries / LEAST_BLOCK_ENTRIES).saturating_sub(1))
            .max(1);
        let block_entries = (entries / (stores + 1))
            .max(LEAST_BLOCK_ENTRIES)
            .min(self.block_entries);
        Self {
            stores,
            block_entries,
            ..self
        }
    }
}

impl Output {
    /// Appends a block to the chain that ends at `last`.
    fn append(&mut self, batch: Batch<'_>, last: &mut Location) -> Result<()> {
        block::encode(batch, *last, &mut self.encoded);
        *last = Location {
            offset: self.spool.len(),
            bytes: self.encoded.len() as u64,
        };
        self.spool.append(&self.encoded)
    }
}

impl Staging {
    fn new(context: &Context, layout: &Layout) -> Result<Self> {
        let reservation = context
            .ledger
            .reserve("write buffers", layout.staging_bytes())?;
        let columns = layout.stores * layout.block_columns();
        let entries = layout.stores * layout.block_entries;
        Ok(Self {
            nodes: zeroed_vec(columns),
            bounds: zeroed_vec(columns + layout.stores),
            rows: zeroed_vec(entries),
            weights: zeroed_vec(if layout.weighted { entries } else { 0 }),
            volumes: zeroed_vec(columns),
            _reservation: reservation,
        })
    }
}

impl StoreWriter {
    /// A writer whose memory is booked to `name`.
    pub fn new(context: &Context, name: &'static str, layout: Layout) -> Result<Self> {
        let empty = Draft {
            columns: 0,
            entries: 0,
            last: Location::default(),
            size: Size {
                nodes: layout.nodes,
                weighted: layout.weighted,
                ..Size::default()
            },
        };
        let mut spool = Spool::new(context, name, layout.memory);
        spool.expect(layout.expected)?;
        let block_bytes = layout.block_entries * layout.bytes_per_entry() + 2 * block::HEADER_BYTES;
        Ok(Self {
            layout,
            drafts: vec![empty; layout.stores],
            staging: Staging::new(context, &layout)?,
            output: Output {
                spool,
                encoded: Vec::with_capacity(block_bytes),
            },
            resumes: false,
        })
    }

    /// Whether the last piece left its column unfinished.
    pub fn is_amid_column(&self) -> bool {
        self.resumes
    }

    /// Adds a piece with its share of the column's `volume`. All the pieces of a column go to one
    /// store, with no other column between them.
    #[inline]
    pub fn push(&mut self, store: usize, piece: Piece<'_>, volume: f64) -> Result<()> {
        let most_entries = self.layout.block_entries;
        let most_columns = self.layout.block_columns();
        let len = piece.rows.len();
        let draft = &mut self.drafts[store];
        draft.size.columns += usize::from(piece.last);
        draft.size.entries += len as u64;
        let is_whole = piece.last && !self.resumes;
        if !is_whole || len > most_entries {
            return self.push_long(store, piece, volume);
        }
        if draft.entries + len > most_entries || draft.columns == most_columns {
            self.flush(store)?;
        }

        let draft = &mut self.drafts[store];
        let staging = &mut self.staging;
        let column = store * most_columns + draft.columns;
        let entry = store * most_entries + draft.entries;
        draft.columns += 1;
        draft.entries += len;
        staging.nodes[column] = piece.node;
        staging.volumes[column] = volume;
        staging.bounds[column + store + 1] = draft.entries as u32;
        staging.rows[entry..entry + len].copy_from_slice(piece.rows);
        if self.layout.weighted {
            staging.weights[entry..entry + len].copy_from_slice(piece.weights);
        }
        Ok(())
    }

    /// Writes the block that is being filled for `store`.
    #[inline(never)]
    fn flush(&mut self, store: usize) -> Result<()> {
        let draft = &mut self.drafts[store];
        if draft.columns == 0 {
            return Ok(());
        }
        let column = store * self.layout.block_columns();
        let entry = store * self.layout.block_entries;
        let columns = column..column + std::mem::take(&mut draft.columns);
        let entries = entry..entry + std::mem::take(&mut draft.entries);
        let staging = &self.staging;
        let batch = Batch {
            nodes: &staging.nodes[columns.clone()],
            bounds: &staging.bounds[columns.start + store..=columns.end + store],
            rows: &staging.rows[entries.clone()],
            weights: staging.weights.get(entries).unwrap_or_default(),
            volumes: &staging.volumes[columns],
            continues: false,
        };
        self.output.append(batch, &mut draft.last)
    }

    /// Gives a piece of a long column blocks of its own.
    #[cold]
    fn push_long(&mut self, store: usize, piece: Piece<'_>, mut volume: f64) -> Result<()> {
        let most = self.layout.block_entries;
        for start in (0..piece.rows.len().max(1)).step_by(most) {
            let span = start..piece.rows.len().min(start + most);
            let batch = Batch {
                nodes: &[piece.node],
                bounds: &[0, span.len() as u32],
                weights: piece.weights.get(span.clone()).unwrap_or_default(),
                rows: &piece.rows[span],
                volumes: &[std::mem::take(&mut volume)],
                // Chains are read backwards, so it is the first block written that ends the column.
                continues: self.resumes,
            };
            self.output.append(batch, &mut self.drafts[store].last)?;
            self.resumes = true;
        }
        self.resumes = !piece.last;
        Ok(())
    }

    /// The stores, in order.
    pub fn finish(mut self) -> Result<Vec<Store>> {
        for store in 0..self.layout.stores {
            self.flush(store)?;
        }
        self.output.spool.shrink();
        let spool = Arc::new(self.output.spool);
        let store = |draft: &Draft| {
            let chain = Chain {
                spool: 0,
                head: draft.last,
            };
            Store {
                size: draft.size,
                spools: vec![spool.clone()],
                chains: Vec::from_iter((draft.last.bytes > 0).then_some(chain)),
            }
        };
        Ok(self.drafts.iter().map(store).collect())
    }

    /// The stores of several workers' `writers`, joined by their number.
    pub fn finish_all(writers: impl IntoIterator<Item = Self>) -> Result<Vec<Store>> {
        let mut shares = Vec::new();
        for writer in writers {
            shares.push(writer.finish()?.into_iter());
        }
        let count = shares.first().map_or(0, ExactSizeIterator::len);
        let join_next = |_| Store::join(shares.iter_mut().filter_map(Iterator::next));
        Ok((0..count).map(join_next).collect())
    }
}
