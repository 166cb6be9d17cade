//! The entries that are added to and removed from each column, to be read in any order of columns.

use std::ops::Range;

use super::ids::Numbering;
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{NONE, Node, Ranks};
use crate::spill::{Queue, Sorter, Spool};

/// The weight that removes an entry. No entry of a file has it.
const REMOVAL: f32 = 0.0;
/// The edits of a hub are read this many at a time.
const READ_EDITS: u64 = 2048;

/// A row, and the bits of its weight.
type Stored = [u32; 2];

/// The edits of all columns, by node and then by row.
pub struct Edits {
    /// The nodes whose columns have any.
    edited: Ranks,
    /// Where the edits of each edited node start in `edits`, and where the last node's end.
    starts: Spool,
    edits: Spool,
    /// The places in `edits` of the open column's unread edits. `ready` holds edits that have been read, last
    /// first.
    unread: Range<u64>,
    ready: Vec<Stored>,
}

/// What happens to one entry.
#[derive(Clone, Copy)]
pub struct Edit {
    pub row: Node,
    /// The weight that is added, or 0.
    pub weight: f32,
    pub removes: bool,
}

/// Adds a key for each entry of `file` whose ends have `numbers`.
fn sort_entries(
    file: &ColumnFile,
    numbers: &Spool,
    weigh: impl Fn(f32) -> f32,
    sorter: &mut Sorter<u128>,
) -> Result<()> {
    let number = |node: Node| {
        let mut number = [0u32];
        numbers
            .read_at(u64::from(node) * size_of::<u32>() as u64, &mut number)
            .map(|()| number[0])
    };
    file.scan(|chunk| {
        for piece in chunk.pieces() {
            let node = number(piece.node)?;
            for (row, weight) in piece.entries() {
                let row = number(row)?;
                if node != NONE && row != NONE {
                    let entry = u128::from(node) << 32 | u128::from(row);
                    sorter.push(entry << 32 | u128::from(weigh(weight).to_bits()))?;
                }
            }
        }
        Ok(())
    })
}

impl Edits {
    /// Sorts the entries of `added` and `removed`, under their numbers in the merged graph.
    pub fn new(
        context: &Context,
        numbering: &Numbering,
        added: Option<&ColumnFile>,
        removed: Option<&ColumnFile>,
    ) -> Result<Self> {
        let mut edited = Ranks::new(&context.ledger, numbering.header.nodes as usize)?;
        let memory = context.ledger.free() / 8;
        let mut sorter = Sorter::new(context, 3 * memory);
        if let Some(added) = added {
            sort_entries(added, &numbering.of_added, |weight| weight, &mut sorter)?;
        }
        if let Some(removed) = removed {
            sort_entries(removed, &numbering.of_removed, |_| REMOVAL, &mut sorter)?;
        }
        let mut starts = Queue::new(context, "edits", memory);
        let mut edits = Queue::<Stored>::new(context, "edits", 2 * memory);
        let mut sorted = sorter.finish()?;
        let mut last = None;
        while let Some(key) = sorted.next()? {
            let node = Node((key >> 64) as u32);
            if last.replace(node) != Some(node) {
                edited.insert(node);
                starts.extend(&[edits.len()])?;
            }
            edits.extend(&[[(key >> 32) as u32, key as u32]])?;
        }
        starts.extend(&[edits.len()])?;
        edited.count();
        Ok(Self {
            unread: 0..0,
            ready: Vec::new(),
            edited,
            starts: starts.into_spool()?,
            edits: edits.into_spool()?,
        })
    }

    /// Turns to the column of `node`, and says whether it has any edits.
    #[inline]
    pub fn open(&mut self, node: Node) -> Result<bool> {
        let Some(rank) = self.edited.rank(node) else {
            return Ok(false);
        };
        let mut bounds = [0u64; 2];
        self.starts
            .read_at((rank * size_of::<u64>()) as u64, &mut bounds)?;
        self.unread = bounds[0]..bounds[1];
        Ok(true)
    }

    #[inline]
    fn peek(&mut self) -> Result<Option<Stored>> {
        if self.ready.is_empty() && !self.unread.is_empty() {
            let count = READ_EDITS.min(self.unread.end - self.unread.start);
            self.ready.resize(count as usize, [0; 2]);
            self.edits.read_at(
                self.unread.start * size_of::<Stored>() as u64,
                &mut self.ready,
            )?;
            self.ready.reverse();
            self.unread.start += count;
        }
        Ok(self.ready.last().copied())
    }

    /// Takes the edit of the open column's next edited row, unless that row comes after `last`.
    #[inline]
    pub fn up_to(&mut self, last: Node) -> Result<Option<Edit>> {
        let Some([row, _]) = self.peek()?.filter(|&[row, _]| row <= last.0) else {
            return Ok(None);
        };
        let mut edit = Edit {
            row: Node(row),
            weight: 0.0,
            removes: false,
        };
        while let Some([_, bits]) = self.peek()?.filter(|&[other, _]| other == row) {
            let weight = f32::from_bits(bits);
            edit.removes |= weight == REMOVAL;
            edit.weight += weight;
            self.ready.pop();
        }
        Ok(Some(edit))
    }
}
