//! Graphs that a run makes for itself: decoded copies, parts and contractions.
//!
//! Unlike a column file, a [`Store`] is neither packed nor checked, so sweeping it costs next to
//! nothing, and its rows need not ascend. It is a set of chains of blocks, in memory or on disk.
//! Each block names the one written before it, so a chain of any length takes no memory, and is
//! read from its last block to its first.

mod block;
mod mail;
mod source;
mod writer;

pub use block::{BLOCK_COLUMNS, BLOCK_ENTRIES};
pub use writer::{Layout, StoreWriter};

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::block::Location;
use crate::error::Result;
use crate::remote::Whole;
use crate::spill::Spool;
use crate::weighing::Weighing;

/// How large a graph is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Size {
    /// One more than the largest node.
    pub nodes: usize,
    /// The columns that are stored.
    pub columns: usize,
    /// The entries in all the columns: two for each edge.
    pub entries: u64,
    /// Whether the entries have weights.
    pub weighted: bool,
}

/// The blocks that one writer gave to one store.
struct Chain {
    /// The index of the chain's spool among the store's spools.
    spool: usize,
    /// The block that is read first.
    head: Location,
}

/// A graph that a run has made for itself, as columns that each have a volume.
#[derive(Default)]
pub struct Store {
    /// The store's nodes, columns and entries.
    pub size: Size,
    spools: Vec<Arc<Spool>>,
    chains: Vec<Chain>,
}

impl Size {
    /// Bytes for each entry of a store: a row, and perhaps a weight.
    pub fn entry_bytes(&self) -> usize {
        if self.weighted { 8 } else { 4 }
    }

    /// The size of a graph with these columns and those of `more`, which has the same nodes.
    pub fn plus(self, more: Self) -> Self {
        Self {
            columns: self.columns + more.columns,
            entries: self.entries + more.entries,
            ..more
        }
    }

    /// The size of this `share` of the graph.
    pub fn scaled(self, share: f64) -> Self {
        Self {
            nodes: (self.nodes as f64 * share) as usize,
            columns: (self.columns as f64 * share) as usize,
            entries: (self.entries as f64 * share) as u64,
            ..self
        }
    }

    /// About the bytes of a store of this size.
    pub fn bytes(&self) -> usize {
        self.entries as usize * self.entry_bytes() + self.columns * block::COLUMN_BYTES
    }
}

impl From<Whole> for Size {
    fn from(whole: Whole) -> Self {
        Self {
            nodes: whole.nodes,
            columns: whole.columns,
            entries: whole.entries,
            weighted: whole.weighted,
        }
    }
}

impl From<Size> for Whole {
    fn from(size: Size) -> Self {
        Self {
            nodes: size.nodes,
            columns: size.columns,
            entries: size.entries,
            weighted: size.weighted,
            weighing: Weighing::AsGiven,
            mean_weight: 1.0,
        }
    }
}

impl Store {
    /// The bytes that the store holds in memory.
    pub fn resident_bytes(&self) -> usize {
        let resident = self.spools.iter().filter_map(|spool| spool.in_memory());
        resident.map(<[u8]>::len).sum()
    }

    /// Moves the store to disk, if that is allowed. A spool that it shares with another store stays
    /// where it is.
    pub fn spill(&mut self) -> Result<()> {
        let mut own = self.spools.iter_mut().filter_map(Arc::get_mut);
        own.try_for_each(Spool::spill)
    }

    /// One store with the columns of all of `stores`, which have the same nodes.
    pub fn join(stores: impl IntoIterator<Item = Self>) -> Self {
        let mut joined = Self::default();
        for store in stores {
            joined.size = joined.size.plus(store.size);
            for chain in store.chains {
                let spool = joined.adopt(&store.spools[chain.spool]);
                joined.chains.push(Chain { spool, ..chain });
            }
        }
        joined
    }

    /// The index of `spool` among this store's spools, to which it is added if it is new.
    fn adopt(&mut self, spool: &Arc<Spool>) -> usize {
        let known = self.spools.iter().position(|own| Arc::ptr_eq(own, spool));
        known.unwrap_or_else(|| {
            self.spools.push(spool.clone());
            self.spools.len() - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;
    use crate::executor::{Batch, Piece};
    use crate::remote::Outbox;
    use crate::sets::Node;

    /// Each piece of `store` in the order in which it is read: its node, its rows and whether it is the last.
    fn pieces(store: &Store) -> Vec<(Node, Vec<Node>, bool)> {
        let mut pieces = Vec::new();
        let keep = |batch: Batch<'_>| {
            pieces.extend(
                batch
                    .pieces()
                    .map(|piece| (piece.node, piece.rows.to_vec(), piece.last)),
            );
            Ok(())
        };
        store.scan(keep).unwrap();
        pieces
    }

    #[test]
    fn a_packed_store_is_read_from_its_file_in_its_own_order() {
        let context = Context::for_test(16);
        for lengths in [&[][..], &[3], &[3, 0, 9000, 64, 4096, 1]] {
            let size = Size {
                nodes: 9000,
                entries: 9000,
                ..Size::default()
            };
            let mut writer = StoreWriter::new(&context, "test", Layout::single(size, 0)).unwrap();
            for (node, &len) in lengths.iter().enumerate() {
                let piece = Piece {
                    node: Node::at(node),
                    rows: &Vec::from_iter(Node::all(len)),
                    weights: &[],
                    last: true,
                };
                writer.push(0, piece, 1.0).unwrap();
            }
            let store = Store::join(writer.finish().unwrap());
            let file = tempfile::NamedTempFile::new().unwrap();
            let mut out = Outbox::new(file.as_file());
            store.pack(&mut out).and_then(|()| out.finish()).unwrap();
            let opened = Store::open(&context, file.path(), store.size).unwrap();
            assert_eq!(pieces(&opened), pieces(&store));
            assert_eq!(
                pieces(&opened).iter().filter(|piece| piece.2).count(),
                lengths.len()
            );
        }
    }

    #[test]
    fn columns_of_any_length_come_back_whole_from_memory_and_from_disk() {
        let lengths = [3, 0, 700, 64, 65, 1, 5000, 2];
        for (memory, weighted) in [(0, false), (0, true), (1 << 20, false), (1 << 20, true)] {
            let context = Context::for_test(16);
            let layout = Layout {
                nodes: 5000,
                weighted,
                stores: 2,
                block_entries: 64,
                memory,
                expected: 0,
            };
            let mut writer = StoreWriter::new(&context, "test", layout).unwrap();
            for (node, &len) in lengths.iter().enumerate() {
                let rows: Vec<Node> = Node::all(len).collect();
                let weights: Vec<f32> = rows
                    .iter()
                    .filter(|_| weighted)
                    .map(|row| row.0 as f32)
                    .collect();
                let piece = Piece {
                    node: Node::at(node),
                    rows: &rows,
                    weights: &weights,
                    last: true,
                };
                writer.push(node % 2, piece, 0.5 + len as f64).unwrap();
            }
            for (parity, store) in writer.finish().unwrap().into_iter().enumerate() {
                assert_eq!(store.size.columns, 4);
                let mut column: Vec<Node> = Vec::new();
                let mut volume = 0.0;
                let mut seen = 0;
                store
                    .scan(|batch| {
                        for (piece, part) in batch.pieces().zip(batch.volumes) {
                            assert!(
                                piece.entries().all(|(row, weight)| weight
                                    == if weighted { row.0 as f32 } else { 1.0 })
                            );
                            column.extend(piece.rows);
                            volume += part;
                            if piece.last {
                                let len = lengths[piece.node.index()];
                                column.sort();
                                assert!(column.drain(..).eq(Node::all(len)));
                                assert_eq!(std::mem::take(&mut volume), 0.5 + len as f64);
                                assert_eq!(piece.node.index() % 2, parity);
                                seen += 1;
                            }
                        }
                        Ok(())
                    })
                    .unwrap();
                assert_eq!(seen, 4);
            }
        }
    }
}
