//! The stored block: the columns of the green nodes, each in its smaller encoding.

use roaring::RoaringBitmap;

use super::Thinning;
use crate::budget::{Buffer, KIB};
use crate::columns::{ColumnStream, gaps};
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::spill::{KeyShape, Spool, SpoolReader, sort_replayed};

/// The flag of a record whose rows are a roaring set. A record is the node, a word of flags with a
/// length and a width, and the rows.
const ROARING: u32 = 1 << 30;
const RESUMED: u32 = 1 << 31;
/// Records are gathered into appends of about this many words.
const STAGED_WORDS: usize = 2048;
/// A column with fewer entries than this is never a roaring set, whose containers would always outweigh
/// the entries.
const LEAST_FOR_ROARING: usize = 16;

/// Columns that can be replayed, at about log₂(n/d) + 2 bits an entry and 8 bytes a column.
pub struct Block {
    context: Context,
    /// The number of nodes in the graph.
    pub nodes: usize,
    /// The number of columns, B.
    pub columns: usize,
    /// The entries stored.
    pub entries: u64,
    spool: Spool,
    staged: Vec<u32>,
    resumes: bool,
}

/// A stored column, or a part of a long one.
pub struct Stored<'a> {
    /// The column's place in the block.
    pub index: usize,
    /// The node whose column this is.
    pub node: Node,
    /// The node's neighbours, ascending.
    pub rows: &'a [Node],
    /// Whether the column starts here.
    pub first: bool,
}

/// A piece of a column without its neighbours, which need not be decoded.
pub struct Outline {
    pub index: usize,
    pub node: Node,
    /// The number of neighbours in the piece.
    pub len: usize,
    pub first: bool,
}

/// A piece of a column as it is stored.
struct Record<'a> {
    index: usize,
    node: Node,
    /// The flags, the width, and the length: in bytes for a roaring set, and otherwise in rows.
    meta: u32,
    /// The rows, and possibly later records.
    bytes: &'a [u8],
}

impl Record<'_> {
    fn len(&self) -> usize {
        self.meta as usize & 0xf_ffff
    }

    fn width(&self) -> u32 {
        self.meta >> 20 & 63
    }

    fn is_first(&self) -> bool {
        self.meta & RESUMED == 0
    }

    fn is_roaring(&self) -> bool {
        self.meta & ROARING != 0
    }

    /// The bytes that the record's rows take, which are whole words.
    fn size(&self) -> usize {
        if self.is_roaring() {
            self.len().next_multiple_of(4)
        } else {
            4 * (self.len() * self.width() as usize).div_ceil(32)
        }
    }

    /// Decodes the record's rows into the start of `scratch`, and returns them.
    #[inline(always)]
    fn rows<'a>(&self, context: &Context, scratch: &'a mut Vec<Node>) -> Result<&'a [Node]> {
        if self.is_roaring() {
            let set = RoaringBitmap::deserialize_from(self.bytes)
                .map_err(|cause| context.temp_error(cause))?;
            scratch.clear();
            scratch.extend(set.iter().map(Node));
            return Ok(scratch);
        }
        scratch.resize(scratch.len().max(self.len() + gaps::SLACK), Node(0));
        gaps::unpack(self.bytes, 0, self.width(), self.len(), scratch);
        Ok(&scratch[..self.len()])
    }
}

/// The roaring form of `rows`, if that is shorter than `packed_bytes`.
fn smaller_roaring(rows: &[Node], packed_bytes: usize) -> Option<Vec<u8>> {
    if rows.len() < LEAST_FOR_ROARING {
        return None;
    }
    let steps = || rows.iter().zip(&rows[1..]);
    let containers = 1 + steps().filter(|(a, b)| a.0 >> 16 != b.0 >> 16).count();
    let runs = 1 + steps().filter(|(a, b)| a.0 + 1 != b.0).count();
    if 8 + 8 * containers + (2 * rows.len()).min(4 * runs).min(8 * KIB * containers) >= packed_bytes
    {
        return None;
    }
    let mut set = RoaringBitmap::from_sorted_iter(rows.iter().map(|row| row.0)).ok()?;
    let mut bytes = Vec::new();
    set.optimize();
    set.serialize_into(&mut bytes)
        .ok()
        .filter(|()| bytes.len() < packed_bytes)
        .map(|()| bytes)
}

impl Block {
    /// An empty block that moves to disk, if it may, once it outgrows `memory`.
    pub fn new(context: &Context, nodes: usize, memory: usize) -> Self {
        let spool = Spool::new(context, "block", memory);
        Self {
            context: context.clone(),
            nodes,
            columns: 0,
            entries: 0,
            spool,
            staged: Vec::new(),
            resumes: false,
        }
    }

    /// About the bytes that a column of `degree` entries takes.
    pub fn column_bytes(nodes: usize, degree: f64) -> f64 {
        10.0 + degree * (libm::log2(nodes as f64 / degree.max(1.0)).max(0.0) + 2.8) / 8.0
    }

    /// Adds a column, or the next part of one.
    pub fn push(&mut self, node: Node, rows: &[Node], last: bool) -> Result<()> {
        let width = gaps::width(rows);
        let resumed = if self.resumes { RESUMED } else { 0 };
        let words = (rows.len() * width as usize).div_ceil(32);
        let roaring = smaller_roaring(rows, 4 * words);
        let start = self.staged.len() + 2;
        if let Some(bytes) = roaring {
            self.staged
                .extend([node.0, resumed | ROARING | bytes.len() as u32]);
            self.staged.resize(start + bytes.len().div_ceil(4), 0);
            bytemuck::cast_slice_mut(&mut self.staged[start..])[..bytes.len()]
                .copy_from_slice(&bytes);
        } else {
            self.staged
                .extend([node.0, resumed | width << 20 | rows.len() as u32]);
            self.staged.resize(start + words + 2, 0);
            let mut writer =
                gaps::BitWriter::new(bytemuck::cast_slice_mut(&mut self.staged[start..]));
            writer.put_gaps(rows, width);
            self.staged.truncate(start + words);
        }
        self.columns += usize::from(!self.resumes);
        self.entries += rows.len() as u64;
        self.resumes = !last;
        if self.staged.len() >= STAGED_WORDS {
            self.append_staged()
        } else {
            Ok(())
        }
    }

    /// Adds columns from `stream` until there are `columns` or no more, and seals the block.
    pub fn fill(
        &mut self,
        stream: &mut ColumnStream,
        columns: usize,
        thinning: Thinning,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        while (self.columns < columns || self.resumes)
            && let Some(piece) = stream.next()?
        {
            self.push(piece.node, thinning.apply(piece, &mut scratch), piece.last)?;
        }
        self.seal()
    }

    fn append_staged(&mut self) -> Result<()> {
        self.spool.append(&self.staged)?;
        self.staged.clear();
        Ok(())
    }

    /// Makes the columns added so far ready for replay.
    pub fn seal(&mut self) -> Result<()> {
        self.append_staged().map(|()| self.spool.shrink())
    }

    /// Moves the block to disk, if that is allowed.
    pub fn spill(&mut self) -> Result<()> {
        self.spool.spill()
    }

    /// Visits the first `columns` columns in order.
    pub fn replay(
        &self,
        columns: usize,
        mut visit: impl FnMut(Stored<'_>) -> Result<()>,
    ) -> Result<()> {
        self.replay_while(columns, |column| visit(column).map(|()| true))
    }

    /// Replays the first `columns`, for as long as `visit` says that it wants more.
    pub fn replay_while(
        &self,
        columns: usize,
        mut visit: impl FnMut(Stored<'_>) -> Result<bool>,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        self.records(columns, |record| {
            visit(Stored {
                index: record.index,
                node: record.node,
                rows: record.rows(&self.context, &mut scratch)?,
                first: record.is_first(),
            })
        })
    }

    /// Visits the outlines of the first `columns` columns, which takes far less time than a replay.
    pub fn outlines(
        &self,
        columns: usize,
        mut visit: impl FnMut(Outline) -> Result<()>,
    ) -> Result<()> {
        let mut scratch = Vec::new();
        self.records(columns, |record| {
            let len = if record.is_roaring() {
                record.rows(&self.context, &mut scratch)?.len()
            } else {
                record.len()
            };
            visit(Outline {
                index: record.index,
                node: record.node,
                len,
                first: record.is_first(),
            })?;
            Ok(true)
        })
    }

    fn records(
        &self,
        columns: usize,
        mut wants_more: impl FnMut(Record<'_>) -> Result<bool>,
    ) -> Result<()> {
        let memory = self.spool.in_memory();
        let on_disk = 0..if memory.is_some() {
            0
        } else {
            self.spool.len()
        };
        let mut reader = SpoolReader::<u8>::new(&self.context, on_disk, 32 * KIB)?;
        let mut at = 0;
        let mut started = 0;
        while at < self.spool.len() as usize {
            let head = memory.map_or_else(
                || reader.take(&self.spool, 8),
                |bytes| Ok(&bytes[at..at + 8]),
            )?;
            let [node, meta]: [u32; 2] = bytemuck::pod_read_unaligned(head);
            started += usize::from(meta & RESUMED == 0);
            if started > columns {
                break;
            }
            let mut record = Record {
                index: started - 1,
                node: Node(node),
                meta,
                bytes: &[],
            };
            let size = record.size();
            record.bytes = memory.map_or_else(
                || reader.take(&self.spool, size),
                |bytes| Ok(&bytes[at + 8..]),
            )?;
            if !wants_more(record)? {
                break;
            }
            at += 8 + size;
        }
        self.context.check()
    }

    /// Visits the rows of the first `columns` columns, ascending, each with the places of the
    /// columns that hold it. Rows with more than `longest` of them are left out.
    pub fn rows(
        &self,
        columns: usize,
        longest: usize,
        memory: usize,
        visit: impl FnMut(Node, &[u32]) -> Result<()>,
    ) -> Result<()> {
        self.rows_among(columns, |_| true, longest, memory, visit)
    }

    /// Visits the rows as `rows` does, but of only the columns whose place is `taken`.
    pub fn rows_among(
        &self,
        columns: usize,
        taken: impl Fn(usize) -> bool,
        longest: usize,
        memory: usize,
        mut visit: impl FnMut(Node, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let mut row = 0;
        let mut members = Buffer::new(&self.context.ledger, "sort");
        let mut finish = |row, members: &[u32]| match members.len() {
            len if len == 0 || len > longest => Ok(()),
            _ => visit(row, members),
        };
        let shape = KeyShape {
            count: self.entries,
            groups: self.nodes,
            members: self.columns,
        };
        sort_replayed::<u64>(
            &self.context,
            memory,
            shape,
            |keys| {
                self.replay(columns, |column| {
                    if !taken(column.index) {
                        return Ok(());
                    }
                    column.rows.iter().try_for_each(|&row| {
                        keys.push(row.0, u64::from(row) << 32 | column.index as u64)
                    })
                })
            },
            |key| {
                if (key >> 32) as u32 != row {
                    finish(Node(row), &members)?;
                    members.clear();
                    row = (key >> 32) as u32;
                }
                if members.len() <= longest {
                    members.push(key as u32)?;
                }
                Ok(())
            },
        )?;
        finish(Node(row), &members)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn columns_come_back_from_either_encoding_in_memory_and_on_disk() {
        let scattered: Vec<Node> = (0..40)
            .map(|i| Node(i * 25_000 + hash(1, i.into()) as u32 % 25_000))
            .collect();
        let clustered: Vec<Node> = (5..900).chain(900_000..901_000).map(Node).collect();
        assert!(smaller_roaring(&scattered, 40 * 2).is_none());
        let columns = [
            scattered,
            vec![],
            clustered,
            vec![Node(0)],
            Node::all(3).collect(),
        ];
        for memory in [0, 1 << 20] {
            let mut block = Block::new(&Context::for_test(16), 1_000_000, memory);
            columns
                .iter()
                .enumerate()
                .for_each(|(node, rows)| block.push(Node::at(node), rows, true).unwrap());
            block.seal().unwrap();
            assert!(
                block.spool.len() < 200,
                "the clustered column is kept as two runs"
            );
            let mut found = Vec::new();
            block
                .replay(usize::MAX, |column| {
                    found.push(column.rows.to_vec());
                    Ok(())
                })
                .unwrap();
            assert_eq!(found, columns);

            let mut outlines = Vec::new();
            let note = |column: Outline| {
                outlines.push((column.node.0, column.len));
                Ok(())
            };
            block.outlines(4, note).unwrap();
            assert_eq!(outlines, [(0, 40), (1, 0), (2, 1895), (3, 1)]);

            let mut visits = 0;
            let until_empty = |column: Stored<'_>| {
                visits += 1;
                Ok(!column.rows.is_empty())
            };
            block.replay_while(usize::MAX, until_empty).unwrap();
            assert_eq!(visits, 2);
        }
    }
}
