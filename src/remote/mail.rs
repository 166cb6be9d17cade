//! The messages between a driver and its workers: small values, and arrays as they lie in memory.

use std::io::{self, BufWriter, Read, Write};

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::budget::{Buffer, KIB};
use crate::error::{Error, Result};

/// Small writes are gathered into this many bytes.
const WRITE_BYTES: usize = 32 * KIB;
/// Small reads go through a buffer of this many bytes, which a task can afford for each of a thousand inputs.
const READ_BYTES: usize = 4 * KIB;

/// A message being written.
pub struct Outbox<'a>(BufWriter<Box<dyn Write + Send + Sync + 'a>>);

/// A message being read, in the order in which it was written.
pub struct Inbox<'a>(io::BufReader<Box<dyn Read + Send + 'a>>);

/// The error for a message that cannot be understood.
pub fn garbled(cause: impl std::fmt::Display) -> Error {
    Error::input(
        "a message between driver and worker",
        format!("{cause}; install the same sbm-ooc everywhere"),
    )
}

fn unwritten(cause: io::Error) -> Error {
    Error::io("cannot write a message between driver and worker", cause)
}

impl<'a> Outbox<'a> {
    /// A message that goes to `out`.
    pub fn new(out: impl Write + Send + Sync + 'a) -> Self {
        Self(BufWriter::with_capacity(WRITE_BYTES, Box::new(out)))
    }

    /// Writes `items`, whose number the reader knows.
    #[inline]
    pub fn array<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        self.0
            .write_all(bytemuck::cast_slice(items))
            .map_err(unwritten)
    }

    /// Writes `items` after their number.
    #[inline]
    pub fn list<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        self.array(&[items.len() as u32])?;
        self.array(items)
    }

    /// Writes `items` as part of a series of lists, unless there are none.
    pub fn more<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        if items.is_empty() {
            Ok(())
        } else {
            self.list(items)
        }
    }

    /// Ends a series of lists that `more` has written, with an empty list.
    pub fn end_series(&mut self) -> Result<()> {
        self.list::<u8>(&[])
    }

    /// Writes a small `value`.
    pub fn value(&mut self, value: &impl Serialize) -> Result<()> {
        self.list(&postcard::to_allocvec(value).map_err(garbled)?)
    }

    /// Ends the message.
    pub fn finish(mut self) -> Result<()> {
        self.0.flush().map_err(unwritten)
    }
}

impl Write for Outbox<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.array(bytes).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<'a> Inbox<'a> {
    /// The message in `bytes`.
    pub fn new(bytes: impl Read + Send + 'a) -> Self {
        Self(io::BufReader::with_capacity(READ_BYTES, Box::new(bytes)))
    }

    /// Fills `items` from an [`Outbox::array`].
    #[inline]
    pub fn array<T: Pod>(&mut self, items: &mut [T]) -> Result<()> {
        let read = self.0.read_exact(bytemuck::cast_slice_mut(items));
        read.map_err(|cause| match cause.kind() {
            io::ErrorKind::UnexpectedEof => garbled("it is cut short"),
            _ => Error::io("cannot read a message between driver and worker", cause),
        })
    }

    #[inline]
    fn len(&mut self) -> Result<usize> {
        let mut len = [0u32];
        self.array(&mut len)?;
        Ok(len[0] as usize)
    }

    /// Sets `items` to an [`Outbox::list`], and says whether the list has any items. An empty list ends
    /// a series.
    #[inline]
    pub fn list<T: Pod>(&mut self, items: &mut Buffer<T>) -> Result<bool> {
        let len = self.len()?;
        items.resize(len, T::zeroed())?;
        self.array(items)?;
        Ok(len > 0)
    }

    /// Reads an [`Outbox::value`].
    pub fn value<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut bytes = vec![0u8; self.len()?];
        self.array(&mut bytes)?;
        postcard::from_bytes(&bytes).map_err(garbled)
    }
}
