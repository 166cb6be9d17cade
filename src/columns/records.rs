//! Reads checksummed records from anything that is read front to back.

use std::io::{ErrorKind, Read};

use super::format::{self, FRAME_BYTES, Frame, HEADER_BYTES, Header, Trouble};
use crate::error::{Error, Result};

/// An error at a byte of a named input.
pub fn error_at(name: &str, offset: u64, trouble: Trouble) -> Error {
    Error::input(format!("{name}, byte {offset}"), trouble)
}

/// A cursor on one record at a time.
pub struct Records {
    reader: Box<dyn Read + Send>,
    pub name: String,
    /// Where the current record starts.
    pub offset: u64,
    record: Vec<u8>,
}

impl Records {
    /// A cursor on `reader`, which stands at the byte `offset` of the input `name`.
    pub fn new(reader: Box<dyn Read + Send>, name: &str, offset: u64) -> Self {
        Self {
            reader,
            name: name.into(),
            offset,
            record: Vec::new(),
        }
    }

    pub fn error(&self, trouble: Trouble) -> Error {
        error_at(&self.name, self.offset, trouble)
    }

    /// Reads the part of the current record from `start` to `end`.
    fn fill(&mut self, start: usize, end: usize) -> Result<()> {
        self.record
            .reserve_exact(end.saturating_sub(self.record.len()));
        self.record.resize(end, 0);
        self.reader
            .read_exact(&mut self.record[start..])
            .map_err(|cause| match cause.kind() {
                ErrorKind::UnexpectedEof if cause.get_ref().is_none() => {
                    self.error(format::truncated())
                }
                _ => Error::io(format!("cannot read {}", self.name), cause),
            })
    }

    pub fn header(&mut self) -> Result<Header> {
        self.fill(0, HEADER_BYTES)?;
        Header::parse(&std::array::from_fn(|at| self.record[at]))
            .map_err(|trouble| self.error(trouble))
    }

    /// Moves to the next record and checks it.
    pub fn advance(&mut self) -> Result<Frame> {
        self.offset += self.record.len() as u64;
        self.fill(0, FRAME_BYTES)?;
        let frame = Frame::parse(&self.record).map_err(|trouble| self.error(trouble))?;
        self.fill(FRAME_BYTES, frame.record_bytes())?;
        format::check(&self.record).map_err(|trouble| self.error(trouble))?;
        Ok(frame)
    }

    pub fn payload(&self) -> &[u8] {
        format::payload(&self.record)
    }

    /// Fails unless the input ends here.
    pub fn expect_end(&mut self) -> Result<()> {
        self.offset += self.record.len() as u64;
        self.record.clear();
        match self.reader.by_ref().take(1).read_to_end(&mut self.record) {
            Ok(0) => Ok(()),
            Ok(_) => Err(self.error(
                "bytes follow the end record; column files cannot be joined end to end".into(),
            )),
            Err(cause) => Err(Error::io(format!("cannot read {}", self.name), cause)),
        }
    }
}
