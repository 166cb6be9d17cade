//! How many nodes of the user's graph each node of a contraction stands for.

use super::memory_plan::MemoryPlan;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Node, Ranks};
use crate::spill::{Queue, Spool};
use crate::task::{LabelTable, STRIP, TableWriter};

/// The sizes stay in memory if they take at most the free memory divided by this.
const MEMORY_DIVISOR: usize = 16;

/// A size for each node, in memory or on disk.
pub struct Sizes(Spool);

impl Sizes {
    /// The size of each of `groups`. `finer` has the sizes of the groups' members, which otherwise count as 1
    /// each.
    pub fn of(context: &Context, groups: &LabelTable, finer: Option<&Self>) -> Result<Self> {
        let ledger = &context.ledger;
        let mut spool = Spool::new(context, "group sizes", ledger.free() / MEMORY_DIVISOR);
        let tile_len = (ledger.free() / 2 / size_of::<u32>()).max(STRIP);
        let mut members = vec![1; STRIP];
        for start in (0..groups.k).step_by(tile_len) {
            let len = tile_len.min(groups.k - start);
            let mut tile = Buffer::filled(ledger, "group sizes", len, 0u32)?;
            groups.scan(|first, strip| {
                if let Some(finer) = finer {
                    finer.read(first, &mut members[..strip.len()])?;
                }
                for (group, size) in strip.iter().zip(&members) {
                    if let Some(sum) = tile.get_mut(group.index().wrapping_sub(start)) {
                        *sum += size;
                    }
                }
                Ok(())
            })?;
            spool.append(&tile)?;
        }
        spool.shrink();
        Ok(Self(spool))
    }

    /// The `sizes` of at most [`crate::task::DENSE`] groups, which stay in memory.
    pub fn given(context: &Context, sizes: &[f64]) -> Result<Self> {
        let mut spool = Spool::new(context, "group sizes", usize::MAX);
        spool.append(&sizes.iter().map(|&size| size as u32).collect::<Vec<_>>())?;
        Ok(Self(spool))
    }

    /// Visits the index of each node's community in `labels`, with the node's size.
    pub fn each(&self, labels: &LabelTable, mut visit: impl FnMut(usize, u32)) -> Result<()> {
        let mut sizes = vec![0; STRIP];
        labels.scan(|first, strip| {
            self.read(first, &mut sizes[..strip.len()])?;
            for (label, &size) in strip.iter().zip(&sizes) {
                if *label != labels.none() {
                    visit(label.index(), size);
                }
            }
            Ok(())
        })
    }

    /// Visits all the sizes in order, a strip at a time.
    pub fn scan(&self, mut visit: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        let mut sizes = vec![0; STRIP];
        for first in (0..self.len()).step_by(STRIP) {
            let strip = &mut sizes[..STRIP.min(self.len() - first)];
            self.read(first, strip)?;
            visit(strip)?;
        }
        Ok(())
    }

    fn len(&self) -> usize {
        self.0.len() as usize / size_of::<u32>()
    }

    /// The sizes of the `members`, in their order.
    pub fn of_members(&self, context: &Context, members: &Ranks) -> Result<Self> {
        let mut own = Queue::new(
            context,
            "group sizes",
            context.ledger.free() / MEMORY_DIVISOR,
        );
        let mut nodes = Node::all(self.len());
        self.scan(|strip| {
            let kept = strip
                .iter()
                .zip(&mut nodes)
                .filter(|&(_, node)| members.rank(node).is_some());
            kept.into_iter()
                .try_for_each(|(&size, _)| own.extend(&[size]))
        })?;
        own.into_spool().map(Self)
    }

    /// A table in which each node's label is its size, so that a sweep can look up its neighbours' sizes.
    pub fn as_labels(&self, context: &Context) -> Result<LabelTable> {
        let mut largest = 0;
        self.scan(|strip| {
            largest = strip.iter().copied().fold(largest, u32::max);
            Ok(())
        })?;
        let spare = MemoryPlan::of(context).spare();
        let mut table = TableWriter::new(context, self.len(), largest as usize + 1, spare)?;
        self.scan(|strip| table.extend(bytemuck::cast_slice(strip)))?;
        table.finish()
    }

    /// Fills `out` with the sizes from the node `first` on.
    pub fn read(&self, first: usize, out: &mut [u32]) -> Result<()> {
        self.0.read_at((first * size_of::<u32>()) as u64, out)
    }
}
