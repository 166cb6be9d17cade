//! Undoes gzip, bzip2, xz and zstd, with each decoder's memory reserved.

use std::io::{self, Cursor, Read};

use byteorder::{ByteOrder, LE};

use super::Bytes;
use super::members::{Bzip2, Gzip};
use super::xz::XzDecoder;
use crate::budget::{ByteSize, KIB, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};

/// What zstd's decoder takes beside its window.
const ZSTD_BYTES: usize = 640 * KIB;
/// The memory of bzip2's decoder: four bytes for each of the 900,000 in the largest block, and its tables.
const BZIP2_BYTES: usize = 3_600_000 + 128 * KIB;

/// A way to compress a stream.
#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    /// zstd that starts with skippable frames.
    SkippableZstd,
}

impl Compression {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // A first block or the end of the stream follows the level.
            [b'B', b'Z', b'h', _, 0x31, 0x41, 0x59, 0x26, ..]
            | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::SkippableZstd),
            _ => None,
        }
    }
}

/// A decoder whose failures are reworded for the user, together with its reservation of memory.
struct Decoding<R> {
    decoder: R,
    name: String,
    format: &'static str,
    _memory: Option<Reservation>,
}

impl<R: Read> Read for Decoding<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|cause| {
            let format = self.format;
            let is_ours = cause.get_ref().is_some_and(|inner| inner.is::<Error>());
            let trouble = match cause.to_string() {
                _ if is_ours || cause.raw_os_error().is_some() => return cause,
                why if why.contains("too much memory") => {
                    "a later zstd frame needs a larger window than the first; pipe it through `zstd -dc`"
                        .into()
                }
                why => format!(
                    "the {format} data is truncated or corrupt ({why}); download or compress it again"
                ),
            };
            io::Error::other(Error::input(&self.name, trouble))
        })
    }
}

/// The window that a zstd frame asks for (RFC 8878, section 3.1.1.1).
fn zstd_window(frame: &[u8]) -> Option<u64> {
    let descriptor = *frame.get(4)?;
    let next = *frame.get(5)?;
    if descriptor & 0x20 == 0 {
        return Some((8 + u64::from(next & 7)) << (7 + (next >> 3)));
    }
    let size = frame
        .get(5 + [0, 1, 2, 4][usize::from(descriptor & 3)]..)?
        .get(..1 << (descriptor >> 6))?;
    let bytes = size.iter().rev();
    let stated = bytes.fold(0u64, |sum, &byte| sum << 8 | u64::from(byte));
    // Only a field of two bytes counts from 256.
    Some(stated + if size.len() == 2 { 256 } else { 0 })
}

impl Bytes {
    /// The bytes that a `decoder` of this `format` gives. The reservation `memory` is held while they are
    /// read.
    pub fn decoded(
        name: &str,
        format: &'static str,
        decoder: impl Read + Send + 'static,
        memory: Option<Reservation>,
    ) -> Result<Self> {
        let layer = Decoding {
            decoder,
            name: name.into(),
            format,
            _memory: memory,
        };
        Self::new(name, Box::new(layer))
    }

    /// Whether [`Self::decompressed`] has anything to do.
    pub fn is_compressed(&self) -> bool {
        Compression::of(&self.start).is_some()
    }

    /// Undoes one layer of compression, if there is one.
    pub fn decompressed(self, context: &Context) -> Result<Self> {
        let name = self.name.clone();
        match Compression::of(&self.start) {
            None => Ok(self),
            Some(Compression::Gzip) => {
                Self::decoded(&name, "gzip", Gzip::new(self.into_reader()), None)
            }
            Some(Compression::Bzip2) => {
                let what = format!("the bzip2 block of {name}");
                context
                    .ledger
                    .require_or(&what, BZIP2_BYTES, 2 * BZIP2_BYTES)?;
                let memory = context.ledger.reserve("bzip2 block", BZIP2_BYTES)?;
                let decoder = Bzip2::new(self.into_reader());
                Self::decoded(&name, "bzip2", decoder, Some(memory))
            }
            Some(Compression::Xz) => {
                let decoder = XzDecoder::new(&context.ledger, &name, self.into_reader());
                Self::decoded(&name, "xz", decoder, None)
            }
            Some(Compression::Zstd) => self.without_zstd(context),
            Some(Compression::SkippableZstd) => self.past_skippable_frames()?.decompressed(context),
        }
    }

    fn without_zstd(self, context: &Context) -> Result<Self> {
        let name = self.name.clone();
        let asked = zstd_window(&self.start).unwrap_or(0);
        if asked > 1 << 31 {
            let trouble = format!(
                "this is zstd with a window of {}, above the limit of 2 GiB; pipe it through `zstd -dc`",
                ByteSize::new(asked)
            );
            return Err(Error::input(&name, trouble));
        }
        // Later frames may be larger than the first, so the usual 8 MiB is allowed if it is cheap.
        let usual = (context.ledger.free() as u64 / 4)
            .clamp(1 << 17, 8 << 20)
            .ilog2();
        let log = asked.next_power_of_two().ilog2().max(usual);
        let bytes = (1 << log) + ZSTD_BYTES;
        let what = format!("the zstd window of {name}");
        context.ledger.require_or(&what, bytes, 2 << log)?;
        let memory = context.ledger.reserve("zstd window", bytes)?;
        let failed = |cause| Error::io(&name, cause);
        let mut decoder = zstd::Decoder::new(self.into_reader()).map_err(failed)?;
        decoder.window_log_max(log).map_err(failed)?;
        Self::decoded(&name, "zstd", decoder, Some(memory))
    }

    /// What follows the skippable zstd frames at the start (RFC 8878, section 3.1.2).
    fn past_skippable_frames(mut self) -> Result<Self> {
        let name = self.name.clone();
        let mut header = [0; 8];
        while let Some(Compression::SkippableZstd) = Compression::of(&self.start) {
            let mut both = Cursor::new(self.start).chain(self.rest);
            let skipped = both.read_exact(&mut header).and_then(|()| {
                let len = u64::from(LE::read_u32(&header[4..]));
                Ok(io::copy(&mut both.by_ref().take(len), &mut io::sink())? == len)
            });
            if !skipped.unwrap_or(false) {
                let trouble = "the zstd data is truncated; download or compress it again";
                return Err(Error::input(&name, trouble));
            }
            // The peeked bytes are refilled in place, so that many frames make no chain of readers.
            self.start = Self::peek(&name, &mut both)?;
            self.rest = both.into_inner().1;
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_of_a_zstd_frame_in_one_segment_is_its_content() {
        for len in [100, 1000, 1 << 20] {
            let frame = zstd::bulk::compress(&vec![7; len], 3).unwrap();
            assert_eq!(zstd_window(&frame), Some(len as u64));
        }
    }
}
