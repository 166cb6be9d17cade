//! A worker's side: one task, whose inputs and outputs are files on the worker's own disk.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::broadcast::Patched;
use super::{Holding, Inbox, Outbox, Whole, garbled};
use crate::context::Context;
use crate::error::Result;

/// The output that the driver reads. Every task writes it.
pub const REPLY: usize = 0;

/// A worker's share of some step.
pub type RemoteTask = fn(&Task<'_>) -> Result<()>;

/// One [`super::Order`], as a worker has it.
pub struct Task<'a> {
    /// The task's own context.
    pub context: Context,
    /// The task's serialised arguments. See [`super::Order::note`].
    pub note: &'a [u8],
    /// The files of the shared message.
    pub state: &'a [PathBuf],
    /// The files of the task's own inputs.
    pub inputs: &'a [PathBuf],
    /// The start of the path of each output file. The output's number is appended to it.
    pub stem: &'a Path,
}

/// Files end to end. None stays open, since a task may read from a thousand in turn.
struct Joined<'a> {
    paths: &'a [PathBuf],
    /// The offset of the next byte in the first of `paths`.
    offset: u64,
}

impl<'a> Task<'a> {
    /// Deserialises the task's arguments from its note.
    pub fn note<T: DeserializeOwned>(&self) -> Result<T> {
        postcard::from_bytes(self.note).map_err(garbled)
    }

    /// The message that a task on a shard shares with the others of its step.
    pub fn state(&self) -> Result<Inbox<'a>> {
        let (_, _, patches): (Whole, Holding, usize) = self.note()?;
        let parts = self
            .state
            .split_at(self.state.len().saturating_sub(patches));
        let [pieces, patches] = [parts.0, parts.1].map(|paths| Joined { paths, offset: 0 });
        Ok(Inbox::new(Patched::new(pieces, patches)))
    }

    /// A reader for each of the task's inputs.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = Inbox<'a>> + use<'a> {
        self.inputs.chunks(1).map(inbox)
    }

    /// A reader for the task's first input.
    pub fn input(&self) -> Inbox<'a> {
        inbox(&self.inputs[..self.inputs.len().min(1)])
    }

    /// Begins the output with this `number`. The outputs with lower numbers must be written too.
    pub fn output(&self, number: usize) -> Result<Outbox<'static>> {
        let mut path = self.stem.as_os_str().to_owned();
        path.push(number.to_string());
        let file = File::create(path).map_err(|cause| self.context.temp_error(cause))?;
        Ok(Outbox::new(file))
    }

    /// Begins the output with this `number`, has `write` fill it, and ends it.
    pub fn write(
        &self,
        number: usize,
        write: impl FnOnce(&mut Outbox<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut out = self.output(number)?;
        write(&mut out)?;
        out.finish()
    }
}

fn inbox(paths: &[PathBuf]) -> Inbox<'_> {
    Inbox::new(Joined { paths, offset: 0 })
}

impl Read for Joined<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let [path, later @ ..] = self.paths {
            let read = File::open(path)?.read_at(out, self.offset)?;
            if read > 0 || out.is_empty() {
                self.offset += read as u64;
                return Ok(read);
            }
            self.paths = later;
            self.offset = 0;
        }
        Ok(0)
    }
}
