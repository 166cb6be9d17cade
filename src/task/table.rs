//! A community for each node, in memory if it fits and on disk if it does not.

mod derived;
mod reader;

pub use reader::TableReader;

use std::ops::Range;

use crate::budget::KIB;
use crate::context::Context;
use crate::error::Result;
use crate::remote::{Inbox, Outbox};
use crate::sets::{Community, Packed};
use crate::spill::Spool;

/// Labels are handed out and written this many at a time: whole words at any width.
pub const STRIP: usize = 4096;

/// The bytes that the final labels leave free, for the buffers through which they are written.
pub(super) const WRITING_BYTES: usize = 256 * KIB;
/// Labels move to disk before a stage unless this many times their bytes are free.
const WAY_FACTOR: usize = 4;

/// Packed labels. A node without a community has the label `k`.
pub struct LabelTable {
    context: Context,
    /// The number of nodes.
    pub nodes: usize,
    /// One more than the largest community.
    pub k: usize,
    /// The labels are stored wide enough for any value below this.
    values: u64,
    storage: Storage,
}

enum Storage {
    Memory(Packed),
    Disk(Spool),
}

/// Makes a table from labels that come in the order of the nodes.
pub struct TableWriter {
    table: LabelTable,
    pending: Vec<Community>,
    written: usize,
}

impl LabelTable {
    /// Takes over labels that are in memory.
    pub fn from_packed(context: &Context, of: Packed, nodes: usize, k: usize) -> Self {
        let values = 1 << of.width();
        Self {
            context: context.clone(),
            nodes,
            k,
            values,
            storage: Storage::Memory(of),
        }
    }

    /// The label of a node that has no community.
    pub fn none(&self) -> Community {
        Community::at(self.k)
    }

    /// The bytes that the labels take when they are in memory.
    pub fn bytes(&self) -> usize {
        Packed::bytes(self.nodes, self.values)
    }

    /// The bytes of memory that the labels take now, which are 0 if they are on disk.
    pub fn resident_bytes(&self) -> usize {
        self.in_memory().map_or(0, |_| self.bytes())
    }

    /// The labels, if they are in memory.
    #[inline]
    pub fn in_memory(&self) -> Option<&Packed> {
        match &self.storage {
            Storage::Memory(of) => Some(of),
            Storage::Disk(_) => None,
        }
    }

    /// The labels to change, if they are in memory.
    #[inline]
    pub fn in_memory_mut(&mut self) -> Option<&mut Packed> {
        match &mut self.storage {
            Storage::Memory(of) => Some(of),
            Storage::Disk(_) => None,
        }
    }

    /// The labels to change, which are first read into memory if need be.
    pub fn load(&mut self) -> Result<&mut Packed> {
        if self.in_memory().is_none() {
            self.storage = Storage::Memory(self.tile(0..self.nodes)?);
        }
        match &mut self.storage {
            Storage::Memory(of) => Ok(of),
            Storage::Disk(_) => unreachable!("the labels were just read in"),
        }
    }

    /// The labels, which are read into memory if need be.
    pub fn into_packed(self) -> Result<Packed> {
        match self.storage {
            Storage::Memory(of) => Ok(of),
            Storage::Disk(_) => self.tile(0..self.nodes),
        }
    }

    /// Moves the labels to disk, if that is allowed.
    pub fn spill(&mut self) -> Result<()> {
        if let Some(of) = self.in_memory().filter(|_| self.context.disk_allowed()) {
            let mut spool = Spool::new(&self.context, "labels", 0);
            spool.append(of.words())?;
            self.storage = Storage::Disk(spool);
        }
        Ok(())
    }

    /// Has the labels in memory if that leaves `spare` bytes free, and on disk otherwise.
    pub fn settle(&mut self, spare: usize) -> Result<()> {
        let ledger = &self.context.ledger;
        if !ledger.fits(spare) {
            return self.spill();
        }
        if self.in_memory().is_none() && ledger.fits(self.bytes() + spare) {
            self.storage = Storage::Memory(self.tile(0..self.nodes)?);
        }
        Ok(())
    }

    /// Moves the labels to disk before a stage, unless they take little of the memory that is left.
    pub fn make_way(&mut self) -> Result<()> {
        self.settle(WAY_FACTOR * self.bytes())
    }

    /// Ranges of about equal length that cover the nodes, each with labels that fit in `bytes`.
    pub fn tiles(&self, bytes: usize) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let nodes = self.nodes;
        let strips = nodes.div_ceil(STRIP).max(1);
        let most_strips = (bytes / Packed::bytes(STRIP, self.values)).max(1);
        let len = STRIP * strips.div_ceil(strips.div_ceil(most_strips));
        (0..nodes)
            .step_by(len)
            .map(move |start| start..nodes.min(start + len))
    }

    /// A copy of the labels of some nodes, the first of which starts a strip.
    pub fn tile(&self, nodes: Range<usize>) -> Result<Packed> {
        let mut tile = Packed::new(&self.context.ledger, "labels", nodes.len(), self.values)?;
        let offset = Packed::bytes(nodes.start, self.values);
        let words = tile.words_mut();
        match &self.storage {
            Storage::Memory(of) => {
                words.copy_from_slice(&of.words()[offset / size_of::<u32>()..][..words.len()])
            }
            Storage::Disk(spool) => spool.read_at(offset as u64, words)?,
        }
        Ok(tile)
    }

    /// Sets `out` to the labels of the strip that starts at `first`.
    pub fn strip(&self, first: usize, out: &mut Vec<Community>) -> Result<()> {
        let end = self.nodes.min(first + STRIP);
        out.resize(end - first, Community(0));
        match self.in_memory() {
            Some(of) => of.read(first, out),
            None => self.tile(first..end)?.read(0, out),
        }
        Ok(())
    }

    /// Visits all the labels in order, a strip at a time, with the strip's first node.
    pub fn scan(&self, mut visit: impl FnMut(usize, &mut [Community]) -> Result<()>) -> Result<()> {
        let mut labels = Vec::new();
        for first in (0..self.nodes).step_by(STRIP) {
            self.strip(first, &mut labels)?;
            visit(first, &mut labels)?;
        }
        self.context.check()
    }

    /// Writes the table to a message.
    pub fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(self.nodes, self.k))?;
        let mut strip = Packed::new(&self.context.ledger, "labels", STRIP, self.k as u64 + 1)?;
        self.scan(|_, labels| {
            strip.write(0, labels);
            let bytes = Packed::bytes(labels.len(), self.k as u64 + 1);
            out.array(&strip.words()[..bytes / size_of::<u32>()])
        })
    }

    /// Reads a table that `pack` wrote to a message. It is kept in memory if that leaves `spare` bytes free.
    pub fn unpack(context: &Context, message: &mut Inbox<'_>, spare: usize) -> Result<Self> {
        let (nodes, k) = message.value()?;
        let mut table = TableWriter::new(context, nodes, k, spare)?.table;
        let mut words = table.bytes() / size_of::<u32>();
        match &mut table.storage {
            Storage::Memory(of) => message.array(of.words_mut())?,
            Storage::Disk(spool) => {
                let mut piece = vec![0u32; STRIP];
                while words > 0 {
                    let piece = &mut piece[..words.min(STRIP)];
                    message.array(piece)?;
                    spool.append(piece)?;
                    words -= piece.len();
                }
            }
        }
        Ok(table)
    }

    /// Visits each node's index with that of its community.
    pub fn each(&self, mut visit: impl FnMut(usize, usize)) -> Result<()> {
        self.scan(|first, strip| {
            for (node, label) in (first..).zip(strip) {
                visit(node, label.index());
            }
            Ok(())
        })
    }
}

impl TableWriter {
    /// A writer for `nodes` nodes in `k` communities. The table is kept in memory if that leaves
    /// `spare` bytes free.
    pub fn new(context: &Context, nodes: usize, k: usize, spare: usize) -> Result<Self> {
        let values = k as u64 + 1;
        let bytes = Packed::bytes(nodes, values);
        // A table no larger than its own buffers gains nothing from a file.
        let stays = bytes <= STRIP || context.ledger.fits(bytes.saturating_add(spare));
        let storage = if stays || !context.disk_allowed() {
            Storage::Memory(Packed::new(&context.ledger, "labels", nodes, values)?)
        } else {
            Storage::Disk(Spool::new(context, "labels", 0))
        };
        let table = LabelTable {
            context: context.clone(),
            nodes,
            k,
            values,
            storage,
        };
        Ok(Self {
            table,
            pending: Vec::new(),
            written: 0,
        })
    }

    /// Adds the label of the next node.
    #[inline]
    pub fn push(&mut self, label: Community) -> Result<()> {
        self.pending.push(label);
        if self.pending.len() == STRIP {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Adds the labels of the next nodes.
    pub fn extend(&mut self, mut labels: &[Community]) -> Result<()> {
        while !labels.is_empty() {
            let (now, later) = labels.split_at(labels.len().min(STRIP - self.pending.len()));
            self.pending.extend_from_slice(now);
            if self.pending.len() == STRIP {
                self.flush()?;
            }
            labels = later;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let table = &mut self.table;
        match &mut table.storage {
            Storage::Memory(of) => of.write(self.written, &self.pending),
            Storage::Disk(spool) => {
                let mut strip = Packed::new(
                    &table.context.ledger,
                    "labels",
                    self.pending.len(),
                    table.values,
                )?;
                strip.write(0, &self.pending);
                spool.append(strip.words())?;
            }
        }
        self.written += self.pending.len();
        self.pending.clear();
        Ok(())
    }

    /// The table, once every node has its label.
    pub fn finish(mut self) -> Result<LabelTable> {
        self.flush()?;
        Ok(self.table)
    }
}

#[cfg(test)]
impl LabelTable {
    /// A table of these `labels`, in `k` communities.
    pub fn of(context: &Context, labels: &[u32], k: usize) -> Self {
        let mut writer = TableWriter::new(context, labels.len(), k, 0).unwrap();
        writer.extend(bytemuck::cast_slice(labels)).unwrap();
        writer.finish().unwrap()
    }

    /// All the labels.
    pub fn to_vec(&self) -> Vec<u32> {
        let mut all = Vec::new();
        self.scan(|_, labels| {
            all.extend(labels.iter().map(|label| label.0));
            Ok(())
        })
        .unwrap();
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    fn random_labels(nodes: u64, k: usize) -> Vec<u32> {
        (0..nodes)
            .map(|node| (hash(k as u64, node) % (k as u64 + 1)) as u32)
            .collect()
    }

    #[test]
    fn labels_of_every_width_survive_the_disk() {
        let context = Context::for_test(16);
        for k in [1, 3, 15, 255, 256, 70_000] {
            let labels = random_labels(10_001, k);
            let mut table = LabelTable::of(&context, &labels, k);
            table.spill().unwrap();
            assert!(table.in_memory().is_none());
            assert_eq!(table.to_vec(), labels);
            table.settle(0).unwrap();
            assert!(table.in_memory().is_some());
            assert_eq!(table.to_vec(), labels);
        }
    }

    #[test]
    fn composing_in_tiles_gives_what_composing_in_memory_does() {
        let context = Context::for_test(16);
        let groups = random_labels(150_000, 100_000);
        let above = random_labels(100_000, 300);
        let expected: Vec<u32> = groups
            .iter()
            .map(|&group| *above.get(group as usize).unwrap_or(&300))
            .collect();
        let groups = LabelTable::of(&context, &groups, 100_000);
        let mut above = LabelTable::of(&context, &above, 300);
        assert_eq!(groups.compose(&above, 0).unwrap().to_vec(), expected);
        above.spill().unwrap();
        let _nearly_all = context
            .ledger
            .reserve("test", context.ledger.free() - 200_000)
            .unwrap();
        assert_eq!(groups.compose(&above, 0).unwrap().to_vec(), expected);
    }
}
