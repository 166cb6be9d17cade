//! Walks a column file's chunks, a window at a time.

use std::io::{self, Read};
use std::ops::Range;

use super::file::{Cursor, Storage};
use super::format::{self, FRAME_BYTES, Frame, HEADER_BYTES, Mark, damaged};
use super::mapping::Window;
use super::records::error_at;
use super::{Chunk, ColumnFile, codec};
use crate::budget::system;
use crate::error::{Error, Result};
use crate::sets::NodeSet;

/// A smaller window than this is copied and not mapped. Unmapping interrupts every other core, which
/// costs more than such a copy.
const LEAST_MAPPED: usize = 512 << 10;
/// The disk is asked for bytes this far ahead, so that it works while earlier ones are decoded.
const READ_AHEAD: u64 = 32 << 20;

/// Consecutive chunks that hold whole columns: one worker's share of a round.
#[derive(Clone, Default)]
pub struct Unit {
    pub bytes: Range<u64>,
    pub entries: u64,
}

impl ColumnFile {
    /// Bytes of chunks.
    pub(super) fn chunk_bytes(&self) -> u64 {
        self.footer.chunks_end - HEADER_BYTES as u64
    }

    fn shrank(&self) -> Error {
        Error::input(
            &self.name,
            "the file shrank while it was being read; run again once nothing is writing to it",
        )
    }

    fn error(&self, offset: u64, trouble: String) -> Error {
        match &*self.storage {
            Storage::File(file) if file.metadata().is_ok_and(|now| now.len() < self.bytes) => {
                self.shrank()
            }
            _ => error_at(&self.name, offset, trouble),
        }
    }

    fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        Cursor(self.storage.clone(), offset)
            .read_exact(bytes)
            .map_err(|cause| match cause.kind() {
                io::ErrorKind::UnexpectedEof => self.shrank(),
                _ => Error::io(format!("cannot read {}", self.name), cause),
            })
    }

    /// The chunk at `place`, if there is one.
    fn frame_at(&self, place: Mark) -> Result<Option<Frame>> {
        let misplaced = || self.error(place.offset, damaged("a chunk is missing or out of place"));
        if place.offset >= self.footer.chunks_end {
            return if place.first == self.footer.columns {
                Ok(None)
            } else {
                Err(misplaced())
            };
        }
        let mut bytes = [0; FRAME_BYTES];
        self.read_at(place.offset, &mut bytes)?;
        let frame = Frame::parse(&bytes).map_err(|trouble| self.error(place.offset, trouble))?;
        let inside = place.offset + frame.record_bytes() as u64 <= self.footer.chunks_end
            && u64::from(place.first) + frame.count as u64 <= self.footer.columns.into();
        if frame.is_chunk() && frame.first == place.first && inside {
            Ok(Some(frame))
        } else {
            Err(misplaced())
        }
    }

    /// The first chunk that starts with column number `column` or a later one.
    pub(super) fn seek(&self, column: u32) -> Result<Mark> {
        let mark = self
            .marks
            .iter()
            .rfind(|mark| column > 0 && mark.first <= column);
        let mut place = mark.copied().unwrap_or(Mark {
            offset: HEADER_BYTES as u64,
            first: 0,
        });
        while place.first < column && self.next_unit(&mut place, column, 0, 0)?.is_some() {}
        Ok(place)
    }

    /// Takes chunks from `place` up to `bytes` bytes and `columns` columns, but at least one, and
    /// none that starts with column number `end` or a later one.
    pub(super) fn next_unit(
        &self,
        place: &mut Mark,
        end: u32,
        bytes: usize,
        columns: usize,
    ) -> Result<Option<Unit>> {
        let start = *place;
        let mut entries = 0;
        let mut unfinished = false;
        while let Some(frame) = self.frame_at(*place)? {
            let full = (place.offset - start.offset) as usize + frame.record_bytes() > bytes
                || (place.first - start.first) as usize + frame.count > columns;
            if !unfinished && (place.first >= end || (full && place.offset > start.offset)) {
                break;
            }
            place.offset += frame.record_bytes() as u64;
            place.first += frame.whole_columns();
            entries += frame.entries as u64;
            unfinished = frame.continues;
        }
        Ok((place.offset > start.offset).then_some(Unit {
            bytes: start.offset..place.offset,
            entries,
        }))
    }

    /// Visits the records of `unit`, one window at a time. `copy` holds a window that is not mapped.
    pub(super) fn records(
        &self,
        unit: &Unit,
        copy: &mut Vec<u8>,
        mut visit: impl FnMut(Record<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut offset = unit.bytes.start;
        let mut least = 0;
        let (file, memory) = match &*self.storage {
            Storage::File(file) => (Some(file), None),
            Storage::Spool(spool) => (spool.file(), spool.in_memory()),
            Storage::FetchedShards(_) => (None, None),
        };
        if let Some(file) = file {
            let later = |offset: u64| self.bytes.min(offset + READ_AHEAD);
            system::start_reading(file, later(unit.bytes.start)..later(unit.bytes.end));
        }
        while offset < unit.bytes.end {
            let len =
                (unit.bytes.end - offset).min(self.context.split.window.max(least) as u64) as usize;
            let mapped = file.filter(|_| self.context.split.window >= LEAST_MAPPED);
            let window = mapped
                .map(|file| Window::map(file, offset, len))
                .transpose();
            let window =
                window.map_err(|cause| Error::io(format!("cannot map {}", self.name), cause))?;
            let mut rest = match (&window, memory) {
                (Some(window), _) => window.bytes(),
                (_, Some(memory)) => &memory[offset as usize..][..len],
                _ => {
                    copy.reserve_exact(len.saturating_sub(copy.len()));
                    copy.resize(copy.len().max(len), 0);
                    self.read_at(offset, &mut copy[..len])?;
                    &copy[..len]
                }
            };
            least = FRAME_BYTES;
            while rest.len() >= FRAME_BYTES {
                let frame = Frame::parse(rest).map_err(|trouble| self.error(offset, trouble))?;
                let Some(bytes) = rest.split_off(..frame.record_bytes()) else {
                    least = frame.record_bytes();
                    break;
                };
                format::check(bytes).map_err(|trouble| self.error(offset, trouble))?;
                visit(Record {
                    file: self,
                    frame,
                    bytes,
                    offset,
                })?;
                offset += bytes.len() as u64;
            }
            let overruns = offset < unit.bytes.end && offset + least as u64 > unit.bytes.end;
            if overruns || window.as_ref().is_some_and(Window::lost_pages) {
                return Err(self.shrank());
            }
        }
        Ok(())
    }

    /// Visits every chunk in order, on this thread.
    pub fn scan(&self, mut visit: impl FnMut(&Chunk) -> Result<()>) -> Result<()> {
        let mut place = self.seek(0)?;
        let mut chunk = Chunk::default();
        let mut copy = Vec::new();
        let mut entries = 0;
        while let Some(unit) =
            self.next_unit(&mut place, u32::MAX, self.context.split.window, usize::MAX)?
        {
            self.records(&unit, &mut copy, |record| {
                record.decode(None, &mut chunk)?;
                visit(&chunk)
            })?;
            entries += unit.entries;
            self.context
                .progress(place.first.into(), self.footer.columns.into())?;
        }
        self.check_entries(entries)
    }

    pub(super) fn check_entries(&self, entries: u64) -> Result<()> {
        if entries == self.footer.entries {
            return Ok(());
        }
        Err(self.error(
            self.footer.offset,
            damaged("the end record's totals are wrong"),
        ))
    }
}

/// A chunk's checked bytes.
pub(super) struct Record<'a> {
    file: &'a ColumnFile,
    frame: Frame,
    bytes: &'a [u8],
    offset: u64,
}

impl Record<'_> {
    pub fn decode(&self, wanted: Option<&NodeSet>, chunk: &mut Chunk) -> Result<()> {
        let unfinished = chunk.nodes.first().copied().filter(|_| chunk.continues);
        codec::decode(
            &self.file.header,
            &self.file.weighing,
            &self.frame,
            format::payload(self.bytes),
            wanted,
            chunk,
        )
        .map_err(|trouble| self.file.error(self.offset, trouble))?;
        if unfinished.is_some() && unfinished != chunk.nodes.first().copied() {
            return Err(self
                .file
                .error(self.offset, damaged("a long column stops half way")));
        }
        Ok(())
    }
}
