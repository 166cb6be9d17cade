//! A source of bytes, and its conversion to UTF-8.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

/// Enough to tell every format by. It is one header of a tar archive.
const PEEKED_BYTES: u64 = 512;

/// A source of bytes whose first few can be looked at.
pub struct Bytes {
    /// What messages call it.
    pub name: String,
    /// The first bytes: 512 of them, unless there are fewer.
    pub start: Vec<u8>,
    pub(super) rest: Box<dyn Read + Send>,
}

/// The encoding that an XML declaration at the `start` names, if it is an old one of single bytes.
fn declared_encoding(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = start
        .strip_prefix(b"<?xml")?
        .split(|&byte| byte == b'>')
        .next()?;
    let key = memchr::memmem::find(declaration, b"encoding")?;
    let label = declaration[key..]
        .split(|byte| b"\"'".contains(byte))
        .nth(1)?;
    Encoding::for_label(label)
        .filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible())
}

impl Bytes {
    /// Reads the first bytes of `reader`.
    pub fn new(name: &str, mut reader: Box<dyn Read + Send>) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            start: Self::peek(name, &mut reader)?,
            rest: reader,
        })
    }

    pub(super) fn peek(name: &str, reader: &mut dyn Read) -> Result<Vec<u8>> {
        let mut start = Vec::new();
        let read = reader.take(PEEKED_BYTES).read_to_end(&mut start);
        read.map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        Ok(start)
    }

    /// All the bytes, the first ones included.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        Box::new(Cursor::new(self.start).chain(self.rest))
    }

    /// The bytes as UTF-8, if `label` or the first bytes name another encoding.
    pub fn into_utf8(self, label: Option<&str>) -> Result<Box<dyn Read + Send>> {
        let unknown = |label| {
            Error::usage(format!(
                "the encoding `{label}` is not known; for --encoding try utf-8, windows-1252 or utf-16le"
            ))
        };
        let named = label
            .map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label)))
            .transpose()?;
        let guessed = match self.start[..] {
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => declared_encoding(&self.start),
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
