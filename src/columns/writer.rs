//! Writes a column file front to back.

use std::io::Write;

use super::format::*;
use super::{Chunk, ColumnFile, Piece, codec};
use crate::error::{Error, Result};
use crate::sets::Node;

/// A names record is closed once it is this long.
const NAMES_RECORD_BYTES: usize = 32 << 10;

/// What a new column file will hold.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The number of nodes. They are numbered from 0.
    pub nodes: u32,
    /// A promise that the columns come in random order, which lets a pipe be read in one pass.
    pub random_order: bool,
    /// Whether every entry has a weight.
    pub weighted: bool,
    /// Whether weights may be negative. That makes a file of version 2, which older releases refuse.
    pub signed: bool,
}

impl Layout {
    /// An unweighted graph whose columns come in any order.
    pub fn new(nodes: u32) -> Self {
        Self {
            nodes,
            random_order: false,
            weighted: false,
            signed: false,
        }
    }
}

/// Writes columns in the packed encoding, in a few hundred kilobytes of memory.
///
/// List every edge in the columns of both its ends. The file is whole only after [`Self::finish`].
pub struct ColumnWriter<W> {
    out: W,
    pub(super) header: Header,
    /// The columns that have yet to be written. It is `None` only while `with_chunk` lends it out.
    chunk: Option<Box<Chunk>>,
    /// The record being built, frame included.
    record: Vec<u8>,
    offset: u64,
    footer: Footer,
    marks: Vec<Mark>,
    /// Marks are at least this many bytes apart. The spacing doubles whenever the index is full.
    mark_spacing: u64,
    /// Whether the last chunk left its column unfinished.
    resumes: bool,
    names_written: u32,
    names_pending: usize,
}

impl<W: Write> ColumnWriter<W> {
    /// Writes the header.
    pub fn new(out: W, layout: Layout) -> Result<Self> {
        let Layout {
            nodes,
            random_order,
            weighted,
            signed,
        } = layout;
        if nodes == u32::MAX {
            return Err(Error::usage(format!(
                "a graph has at most {} nodes",
                u32::MAX - 1
            )));
        }
        Self::with_header(
            out,
            Header {
                nodes,
                random_order,
                weighted,
                signed: signed && weighted,
                named: false,
                first_id: 0,
            },
        )
    }

    pub(crate) fn with_header(mut out: W, header: Header) -> Result<Self> {
        out.write_all(&header.to_bytes())?;
        Ok(Self {
            out,
            header,
            chunk: Some(Box::new(Chunk::new())),
            record: vec![0; FRAME_BYTES],
            offset: HEADER_BYTES as u64,
            footer: Footer {
                chunks_end: HEADER_BYTES as u64,
                ..Footer::default()
            },
            marks: Vec::new(),
            mark_spacing: 1,
            resumes: false,
            names_written: 0,
            names_pending: 0,
        })
    }

    /// Makes the output a shard of a larger file, in which so many `columns` come before the shard's first.
    pub(crate) fn after(mut self, columns: u32) -> Self {
        self.footer.columns = columns;
        self
    }

    /// Writes what is pending of the columns, and returns the bytes of all their chunks.
    pub(crate) fn chunk_bytes(&mut self) -> Result<u64> {
        self.with_chunk(Self::write_chunk)?;
        Ok(self.footer.chunks_end - HEADER_BYTES as u64)
    }

    /// Writes the column of `node`. Its `neighbours` ascend, and `weights` has one number for each of
    /// them, or none in an unweighted file. A weight is positive, or in a signed file anything but 0.
    pub fn column(&mut self, node: u32, neighbours: &[u32], weights: &[f32]) -> Result<()> {
        let nodes = self.header.nodes;
        let trouble = if node >= nodes || neighbours.last().is_some_and(|&last| last >= nodes) {
            format!("nodes are numbered from 0 and there are {nodes}")
        } else if self.footer.columns as usize + self.chunk.as_ref().map_or(0, |chunk| chunk.len())
            == nodes as usize
        {
            "every node has a column already".into()
        } else if !neighbours.is_sorted_by(|a, b| a < b) || neighbours.binary_search(&node).is_ok()
        {
            "its neighbours must ascend, without repeats and without the node itself".into()
        } else if weights.len()
            != if self.header.weighted {
                neighbours.len()
            } else {
                0
            }
        {
            "give a weight for each neighbour in a weighted file, and none otherwise".into()
        } else if !weights.iter().all(|&weight| self.header.allows(weight)) {
            format!("each weight must be {}", self.header.allowed_weights())
        } else {
            return self.piece(Piece {
                node: Node(node),
                rows: bytemuck::cast_slice(neighbours),
                weights,
                last: true,
            });
        };
        Err(Error::input(format!("the column of node {node}"), trouble))
    }

    /// Writes a column, or a part of one, that is known to be valid.
    pub(crate) fn piece(&mut self, piece: Piece<'_>) -> Result<()> {
        self.with_chunk(|writer, chunk| chunk.add(piece, |full| writer.write_chunk(full)))
    }

    /// Lends the chunk that is being filled to `work`.
    #[inline(always)]
    fn with_chunk(&mut self, work: impl FnOnce(&mut Self, &mut Chunk) -> Result<()>) -> Result<()> {
        let Some(mut chunk) = self.chunk.take() else {
            return Ok(());
        };
        let outcome = work(self, &mut chunk);
        self.chunk = Some(chunk);
        outcome
    }

    /// Writes and empties a `chunk`. A chunk that was filled elsewhere must not come amid this writer's
    /// own columns.
    pub(crate) fn write_chunk(&mut self, chunk: &mut Chunk) -> Result<()> {
        if chunk.len() == 0 {
            return Ok(());
        }
        if !self.resumes
            && self
                .marks
                .last()
                .is_none_or(|mark| self.offset - mark.offset >= self.mark_spacing)
        {
            if self.marks.len() == MOST_MARKS {
                self.marks = self.marks.iter().copied().step_by(2).collect();
                self.mark_spacing = 2 * self.offset / MOST_MARKS as u64;
            }
            self.marks.push(Mark {
                offset: self.offset,
                first: self.footer.columns,
            });
        }
        codec::encode(chunk, &mut self.record);
        let continues = chunk.continues;
        let count = chunk.len();
        let entries = chunk.rows.len();
        let first = self.footer.columns;
        let frame = Frame {
            kind: Kind::Packed,
            continues,
            count,
            entries,
            first,
            length: 0,
        };
        self.write_record(frame)?;
        self.footer.columns += frame.whole_columns();
        self.footer.entries += entries as u64;
        self.footer.chunks_end = self.offset;
        self.resumes = continues;
        chunk.clear();
        Ok(())
    }

    fn write_record(&mut self, frame: Frame) -> Result<()> {
        let frame = Frame {
            length: self.record.len() - FRAME_BYTES,
            ..frame
        };
        self.record[..FRAME_BYTES].copy_from_slice(&frame.to_bytes());
        self.record
            .extend(crc32fast::hash(&self.record).to_le_bytes());
        self.out.write_all(&self.record)?;
        self.offset += self.record.len() as u64;
        self.record.truncate(FRAME_BYTES);
        Ok(())
    }

    /// Writes the name of the next node. Names follow the last column.
    pub(crate) fn name(&mut self, name: &[u8]) -> Result<()> {
        self.with_chunk(Self::write_chunk)?;
        self.record.extend((name.len() as u16).to_le_bytes());
        self.record.extend(name);
        self.names_pending += 1;
        if self.names_pending == CHUNK_COLUMNS || self.record.len() >= NAMES_RECORD_BYTES {
            self.flush_names()?;
        }
        Ok(())
    }

    fn flush_names(&mut self) -> Result<()> {
        let count = std::mem::take(&mut self.names_pending);
        let first = self.names_written;
        if count > 0 {
            self.write_record(Frame {
                kind: Kind::Names,
                continues: false,
                count,
                entries: 0,
                first,
                length: 0,
            })?;
            self.names_written += count as u32;
        }
        Ok(())
    }

    /// Writes the names of `file`, if it has any, and the end record.
    pub(crate) fn finish_with_ids_of(mut self, file: &ColumnFile) -> Result<W> {
        if file.header.named {
            file.ids(|_, id| self.name(id.text(&mut itoa::Buffer::new()).as_bytes()))?;
        }
        self.finish()
    }

    /// Writes the end record, and gives the output back.
    pub fn finish(mut self) -> Result<W> {
        self.with_chunk(Self::write_chunk)?;
        self.flush_names()?;
        self.footer.offset = self.offset;
        self.out.write_all(&end_record(self.footer, &self.marks))?;
        self.out.flush()?;
        Ok(self.out)
    }
}
