//! The source that is read once, a column at a time.

use std::io::Read;

use super::format::{self, Footer, Frame, Header, damaged};
use super::names::{IdRun, visit_ids};
use super::records::Records;
use super::{Chunk, Piece, codec, totals};
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::weighing::Weighing;

/// Columns in the order in which they arrive.
pub struct ColumnStream {
    /// The stream's header.
    pub header: Header,
    /// Whole columns handed out so far.
    pub columns: u32,
    /// Entries handed out so far.
    pub entries: u64,
    pub(super) weighing: Weighing,
    context: Context,
    records: Records,
    chunk: Chunk,
    at: usize,
    limit: u32,
    imbalance: u64,
    /// The record after the last chunk, once it has been reached.
    after: Option<Frame>,
}

impl ColumnStream {
    /// Reads the header of the input `name`.
    pub fn open(context: &Context, reader: Box<dyn Read + Send>, name: &str) -> Result<Self> {
        let mut records = Records::new(reader, name, 0);
        Ok(Self {
            header: records.header()?,
            columns: 0,
            entries: 0,
            weighing: Weighing::AsGiven,
            context: context.clone(),
            records,
            chunk: Chunk::default(),
            at: 0,
            limit: u32::MAX,
            imbalance: 0,
            after: None,
        })
    }

    /// What messages call the input.
    pub fn name(&self) -> &str {
        &self.records.name
    }

    /// Makes the stream end after `columns` columns.
    pub fn stop_after(&mut self, columns: u32) {
        self.limit = columns;
    }

    /// The most columns that the stream can give in all.
    pub fn most_columns(&self) -> u32 {
        self.limit.min(self.header.nodes)
    }

    /// Whether the next column is yet to be read, which may mean waiting for it.
    pub fn would_read(&self) -> bool {
        self.at == self.chunk.len()
    }

    /// Whether there is another column. It reads ahead by at most one chunk.
    pub fn has_more(&mut self) -> Result<bool> {
        if self.columns == self.limit {
            return Ok(false);
        }
        if self.would_read() && self.after.is_none() {
            self.read_chunk()?;
        }
        Ok(!self.would_read())
    }

    fn read_chunk(&mut self) -> Result<()> {
        self.context
            .progress(self.columns.into(), self.most_columns().into())?;
        let unfinished = self.chunk.continues.then(|| self.chunk.nodes[0]);
        let frame = self.records.advance()?;
        if !frame.is_chunk() && unfinished.is_none() {
            self.after = Some(frame);
            // The end record is checked now, so that a caller that stops at the last column has still
            // read a checked, whole stream.
            return if self.header.named {
                Ok(())
            } else {
                self.check_end(frame, self.records.offset)
            };
        }
        let room = self.header.nodes - self.columns;
        if !frame.is_chunk() || frame.first != self.columns {
            return Err(self
                .records
                .error(damaged("a chunk is missing or out of place")));
        } else if frame.count > room as usize {
            return Err(self.records.error(totals::too_many_columns()));
        }
        codec::decode(
            &self.header,
            &self.weighing,
            &frame,
            self.records.payload(),
            None,
            &mut self.chunk,
        )
        .map_err(|trouble| self.records.error(trouble))?;
        if unfinished.is_some_and(|node| node != self.chunk.nodes[0]) {
            return Err(self.records.error(damaged("a long column stops half way")));
        }
        self.imbalance = self
            .imbalance
            .wrapping_add(totals::imbalance(self.chunk.batch()));
        self.at = 0;
        Ok(())
    }

    fn check_end(&mut self, frame: Frame, chunks_end: u64) -> Result<()> {
        let (footer, _) =
            format::parse_end(&frame, self.records.payload()).map_err(|t| self.records.error(t))?;
        let columns = self.columns;
        let entries = self.entries;
        let offset = self.records.offset;
        if footer
            != (Footer {
                columns,
                entries,
                chunks_end,
                offset,
            })
        {
            return Err(self
                .records
                .error(damaged("the end record's totals are wrong")));
        }
        if columns == self.header.nodes && self.imbalance != 0 {
            return Err(totals::asymmetric(self.name()));
        }
        self.records.expect_end()
    }

    /// The next column, or the next part of a long one.
    #[inline]
    pub fn next(&mut self) -> Result<Option<Piece<'_>>> {
        if !self.has_more()? {
            return Ok(None);
        }
        let piece = self.chunk.piece(self.at);
        self.at += 1;
        self.columns += u32::from(piece.last);
        self.entries += piece.rows.len() as u64;
        Ok(Some(piece))
    }

    /// The mean degree and the mean weight of the columns in the chunk at hand.
    pub fn glimpse(&mut self) -> Result<(f64, f64)> {
        if !self.has_more()? {
            return Ok((0.0, 1.0));
        }
        let entries = self.chunk.rows().len() as f64;
        let volume = self.chunk.pieces().map(|p| p.volume()).sum::<f64>();
        Ok((
            entries / self.chunk.len() as f64,
            if volume > 0.0 { volume / entries } else { 1.0 },
        ))
    }

    /// Visits every node's id in order, in runs. Names come last, so any columns left are read past.
    pub fn id_runs(mut self, visit: impl FnMut(Node, IdRun<'_>) -> Result<()>) -> Result<()> {
        let header = self.header;
        if header.named {
            self.limit = u32::MAX;
            while self.next()?.is_some() {}
        }
        let chunks_end = self.records.offset;
        match visit_ids(&header, &mut self.records, self.after, visit)? {
            Some(end) => self.check_end(end, chunks_end),
            None => Ok(()),
        }
    }
}
