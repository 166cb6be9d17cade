//! The layers between a file and its UTF-8 text: compression, and then encoding.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use byteorder::{ByteOrder, LE};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_16BE, UTF_16LE};

use super::gzip::Members;
use crate::budget::{ByteSize, KIB, Reservation};
use crate::context::Context;
use crate::error::{Error, Result};

/// Enough to tell every format by, and to hold a zstd frame's header.
const PEEKED_BYTES: u64 = 32;
/// What zstd's decoder takes beside its window.
const ZSTD_BYTES: usize = 640 * KIB;

/// A source of bytes whose first few can be looked at.
pub struct Bytes {
    /// What messages call it.
    pub name: String,
    /// The first bytes: 32 of them, unless there are fewer.
    pub start: Vec<u8>,
    rest: Box<dyn Read + Send>,
}

/// Words a decoder's failures for the user, and holds its memory.
struct Decoding<R> {
    decoder: R,
    name: String,
    format: &'static str,
    _memory: Reservation,
}

impl<R: Read> Read for Decoding<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(out).map_err(|cause| {
            let format = self.format;
            let trouble = match cause.to_string() {
                _ if cause.raw_os_error().is_some() => return cause,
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
    Some(
        size.iter()
            .rev()
            .fold(0u64, |sum, &byte| sum << 8 | u64::from(byte))
            .saturating_add(256),
    )
}

impl Bytes {
    /// Reads the first bytes of `reader`.
    pub fn new(name: &str, mut reader: Box<dyn Read + Send>) -> Result<Self> {
        let mut start = Vec::new();
        let read = reader.by_ref().take(PEEKED_BYTES).read_to_end(&mut start);
        read.map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        Ok(Self {
            name: name.into(),
            start,
            rest: reader,
        })
    }

    /// All the bytes, the first ones included.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        Box::new(Cursor::new(self.start).chain(self.rest))
    }

    /// Whether [`Self::decompressed`] has anything to do.
    pub fn is_compressed(&self) -> bool {
        matches!(
            self.start[..],
            [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]
        )
    }

    /// What follows the skippable zstd frames at the start (RFC 8878, section 3.1.2).
    fn past_skippable_frames(mut self) -> Result<Self> {
        let name = self.name.clone();
        let mut header = [0; 8];
        while let [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] = self.start[..] {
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
            self.start = Vec::new();
            let read = both
                .by_ref()
                .take(PEEKED_BYTES)
                .read_to_end(&mut self.start);
            read.map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
            self.rest = both.into_inner().1;
        }
        Ok(self)
    }

    /// Undoes gzip or zstd, and refuses other archives by name.
    pub fn decompressed(self, context: &Context) -> Result<Self> {
        let name = self.name.clone();
        let refuse =
            |what: &str, mend: &str| Err(Error::input(&name, format!("this is {what}; {mend}")));
        match self.start[..] {
            [0x1f, 0x8b, ..] => {
                let decoder = Members::new(self.into_reader());
                let layer = Decoding {
                    decoder,
                    name: name.clone(),
                    format: "gzip",
                    _memory: context.ledger.empty("gzip"),
                };
                Self::new(&name, Box::new(layer))
            }
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                self.past_skippable_frames()?.decompressed(context)
            }
            _ if self.is_compressed() => {
                // Later frames may be larger than the first, so the usual 8 MiB is allowed if it is cheap.
                let asked = zstd_window(&self.start).unwrap_or(0);
                let usual = (context.ledger.free() as u64 / 4)
                    .clamp(1 << 17, 8 << 20)
                    .ilog2();
                if asked > 1 << 31 {
                    return refuse(
                        &format!(
                            "zstd with a window of {}, above the limit of 2 GiB",
                            ByteSize::new(asked)
                        ),
                        "pipe it through `zstd -dc`",
                    );
                }
                let log = asked.next_power_of_two().ilog2().max(usual);
                context.ledger.require_or(
                    &format!("the zstd window of {name}"),
                    (1 << log) + ZSTD_BYTES,
                    2 << log,
                )?;
                let _memory = context
                    .ledger
                    .reserve("zstd window", (1 << log) + ZSTD_BYTES)?;
                let mut decoder = zstd::Decoder::new(self.into_reader())
                    .map_err(|cause| Error::io(&name, cause))?;
                decoder
                    .window_log_max(log)
                    .map_err(|cause| Error::io(&name, cause))?;
                Self::new(
                    &name,
                    Box::new(Decoding {
                        decoder,
                        name: name.clone(),
                        format: "zstd",
                        _memory,
                    }),
                )
            }
            [b'P', b'K', 3, 4, ..] => refuse(
                "a zip archive or a spreadsheet",
                "extract the graph, or save it as CSV",
            ),
            [b'B', b'Z', b'h', _, 0x31, 0x41, ..] => {
                refuse("compressed with bzip2", "pipe it through `bzip2 -dc`")
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => {
                refuse("compressed with xz", "pipe it through `xz -dc`")
            }
            [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..]
            | [b'F', b'E', b'A', b'1', 0, ..]
            | [0xff, 0xff, 0xff, 0xff, ..] => refuse(
                "an Arrow or Feather table",
                "save it as Parquet, for example with pandas.read_feather(…).to_parquet(…)",
            ),
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => refuse(
                "a NumPy array",
                "save it as text with numpy.savetxt(…, fmt=\"%d\"), or pass it to the Python package",
            ),
            _ => Ok(self),
        }
    }

    /// The bytes as UTF-8, if `label` or the first bytes name another encoding.
    pub fn into_utf8(self, label: Option<&str>) -> Result<Box<dyn Read + Send>> {
        let unknown = |label| {
            Error::usage(format!(
                "--encoding {label} is not known; try utf-8, windows-1252 or utf-16le"
            ))
        };
        let named = label
            .map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label)))
            .transpose()?;
        let guessed = match self.start[..] {
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let Some(encoding) = named.or(guessed) else {
            return Ok(self.into_reader());
        };
        let name = self.name.clone();
        let decoder = encoding.new_decoder();
        Ok(Box::new(Transcoding {
            input: BufReader::new(self.into_reader()),
            decoder,
            name,
            offset: 0,
            ready: Cursor::default(),
            ended: false,
        }))
    }
}

/// Converts to UTF-8, and fails where a lossy decoder would substitute a character.
struct Transcoding {
    input: BufReader<Box<dyn Read + Send>>,
    decoder: Decoder,
    name: String,
    offset: usize,
    ready: Cursor<Vec<u8>>,
    ended: bool,
}

impl Read for Transcoding {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() && !self.ended {
            let input = self.input.fill_buf()?;
            let mut text = std::mem::take(&mut self.ready).into_inner();
            self.ended = input.is_empty();
            text.resize(3 * input.len() + 16, 0);
            let (result, read, written) = self
                .decoder
                .decode_to_utf8_without_replacement(input, &mut text, self.ended);
            self.input.consume(read);
            self.offset += read;
            if let DecoderResult::Malformed(..) = result {
                let trouble = format!(
                    "this is not valid {}; name the right one with --encoding",
                    self.decoder.encoding().name()
                );
                return Err(io::Error::other(Error::input(
                    format!("{}, byte {}", self.name, self.offset),
                    trouble,
                )));
            }
            text.truncate(written);
            self.ready = Cursor::new(text);
        }
        self.ready.read(out)
    }
}
