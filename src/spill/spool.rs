//! Bytes that stay in memory while they fit, and move to a temporary file when they do not.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use bytemuck::Pod;

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;

/// An append-only store with random reads. Writes are not buffered, so append in large pieces.
pub struct Spool {
    context: Context,
    /// The contents while they are in memory. They are stored in words, so that any part can be viewed
    /// as `u32`s.
    memory: Buffer<u64>,
    memory_limit: usize,
    file: Option<File>,
    len: u64,
}

impl Spool {
    /// A spool that holds at most `memory_limit` bytes in memory, or any amount if disk is forbidden.
    pub fn new(context: &Context, name: &'static str, memory_limit: usize) -> Self {
        let memory = Buffer::new(&context.ledger, name);
        Self {
            context: context.clone(),
            memory,
            memory_limit,
            file: None,
            len: 0,
        }
    }

    /// A spool with the contents of `file`.
    pub fn of_file(context: &Context, file: File) -> Result<Self> {
        let metadata = file.metadata().map_err(|cause| context.temp_error(cause))?;
        Ok(Self {
            len: metadata.len(),
            file: Some(file),
            ..Self::new(context, "read buffers", 0)
        })
    }

    /// Sets memory aside for the `bytes` that are expected, within the limit. Growing step by step
    /// is slow, and slower still when several threads do it.
    pub fn expect(&mut self, bytes: usize) -> Result<()> {
        self.memory
            .set_capacity(bytes.min(self.memory_limit) / size_of::<u64>())
    }

    /// Bytes appended so far.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Appends `items`.
    pub fn append<T: Pod>(&mut self, items: &[T]) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        if self.file.is_none() {
            let start = self.len as usize;
            let end = self.len as usize + bytes.len();
            let stays = if self.context.disk_allowed() {
                end <= self.memory_limit && self.memory.resize(end.div_ceil(8), 0).is_ok()
            } else {
                self.memory.resize(end.div_ceil(8), 0).map(|()| true)?
            };
            if stays {
                bytemuck::cast_slice_mut(&mut self.memory)[start..end].copy_from_slice(bytes);
            } else {
                self.spill()?;
            }
        }
        if let Some(file) = &self.file {
            file.write_all_at(bytes, self.len)
                .map_err(|cause| self.context.temp_error(cause))?;
        }
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Moves the contents to disk, if that is allowed, and frees their memory.
    pub fn spill(&mut self) -> Result<()> {
        if let Some(bytes) = self.in_memory().filter(|_| self.context.disk_allowed()) {
            let file = self.context.temp_file()?;
            file.write_all_at(bytes, 0)
                .map_err(|cause| self.context.temp_error(cause))?;
            self.file = Some(file);
            self.memory.clear();
        }
        self.shrink();
        Ok(())
    }

    /// Gives back the memory that was set aside for further appends.
    pub fn shrink(&mut self) {
        self.memory.shrink();
    }

    /// The contents, unless they are on disk.
    pub fn in_memory(&self) -> Option<&[u8]> {
        self.file
            .is_none()
            .then(|| &bytemuck::cast_slice(&self.memory)[..self.len as usize])
    }

    /// The file, if the contents are on disk.
    pub fn file(&self) -> Option<&File> {
        self.file.as_ref()
    }

    /// Reads from the byte `offset` as many bytes as there are and `out` can take.
    pub fn read_some(&self, offset: u64, out: &mut [u8]) -> io::Result<usize> {
        let read = self.len.saturating_sub(offset).min(out.len() as u64) as usize;
        self.read_at(offset.min(self.len), &mut out[..read])
            .map(|()| read)
            .map_err(io::Error::other)
    }

    /// Fills `items` from the byte `offset`.
    pub fn read_at<T: Pod>(&self, offset: u64, items: &mut [T]) -> Result<()> {
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(items);
        match &self.file {
            Some(file) => file
                .read_exact_at(bytes, offset)
                .map_err(|cause| self.context.temp_error(cause)),
            None => {
                bytes.copy_from_slice(
                    &bytemuck::cast_slice(&self.memory)[offset as usize..][..bytes.len()],
                );
                Ok(())
            }
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes)
            .map(|()| bytes.len())
            .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads a spool once, and frees it as soon as its last byte is out.
pub struct SpoolCursor(Option<Spool>, u64);

impl SpoolCursor {
    /// A cursor at the start.
    pub fn new(mut spool: Spool) -> Self {
        spool.shrink();
        Self(Some(spool), 0)
    }
}

impl Read for SpoolCursor {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self
            .0
            .as_ref()
            .map_or(Ok(0), |spool| spool.read_some(self.1, out))?;
        self.1 += read as u64;
        self.0.take_if(|spool| spool.len == self.1);
        Ok(read)
    }
}

/// A buffered cursor over a range of a spool's bytes. It is handed the spool on each call, so many
/// cursors can live beside the spool that they read.
pub struct SpoolReader<T> {
    buffer: Buffer<T>,
    at: usize,
    rest: Range<u64>,
}

impl<T: Pod> SpoolReader<T> {
    /// A cursor over `range` that buffers at most `bytes`.
    pub fn new(context: &Context, range: Range<u64>, bytes: usize) -> Result<Self> {
        let capacity = (bytes as u64).min(range.end - range.start) as usize / size_of::<T>();
        Ok(Self {
            buffer: Buffer::with_capacity(&context.ledger, "read buffers", capacity)?,
            at: 0,
            rest: range,
        })
    }

    /// Moves the unread items to the front and tops the buffer up, to `least` items if it is smaller.
    #[cold]
    fn refill(&mut self, spool: &Spool, least: usize) -> Result<()> {
        let kept = self.buffer.len() - self.at;
        self.buffer.copy_within(self.at.., 0);
        let left = (self.rest.end - self.rest.start) / size_of::<T>() as u64;
        let more = left.min((self.buffer.capacity().max(least) - kept) as u64) as usize;
        self.buffer.resize(kept + more, T::zeroed())?;
        spool.read_at(self.rest.start, &mut self.buffer[kept..])?;
        self.rest.start += (more * size_of::<T>()) as u64;
        self.at = 0;
        spool.context.check()
    }

    /// The next `count` items, or as many as are left.
    #[inline]
    pub fn take(&mut self, spool: &Spool, count: usize) -> Result<&[T]> {
        if self.buffer.len() - self.at < count {
            self.refill(spool, count)?;
        }
        let start = self.at;
        self.at = self.buffer.len().min(start + count);
        Ok(&self.buffer[start..self.at])
    }

    /// The `count` items that were taken last, in one call.
    #[inline]
    pub fn last(&self, count: usize) -> &[T] {
        &self.buffer[self.at - count..self.at]
    }

    /// The next item.
    #[inline]
    pub fn next(&mut self, spool: &Spool) -> Result<Option<T>> {
        if self.at == self.buffer.len() {
            self.refill(spool, 1)?;
        }
        let item = self.buffer.get(self.at).copied();
        self.at += usize::from(item.is_some());
        Ok(item)
    }
}
