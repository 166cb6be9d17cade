//! Lines that end in LF, CRLF, CR or CR CR LF, lent from one buffer.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{ErrorKind, Read};
use std::ops::Range;

use super::Bytes;
use super::weights::{self, Comma, Unreadable};
use crate::budget::KIB;
use crate::columns::NAME_BYTES;
use crate::context::Context;
use crate::error::{Error, Result};

/// The longest line, except in formats that are read word by word.
pub const LINE_BYTES: usize = 256 * KIB;
/// A message shows this many fields of a row.
pub const SHOWN_FIELDS: usize = 24;
pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The words of `text`, between ASCII spaces.
pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    text.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

/// A number that may have a decimal comma, or a Fortran exponent.
pub fn number(text: &[u8]) -> Option<f64> {
    let text = str::from_utf8(text).ok()?;
    text.parse()
        .or_else(|_| text.replace(',', ".").replace(['d', 'D'], "e").parse())
        .ok()
}

/// The start of `text`, fit to show in a message.
pub fn quoted(text: &[u8]) -> String {
    let shown: String = String::from_utf8_lossy(text)
        .chars()
        .take(60)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    format!(
        "`{shown}{}`",
        if text.len() > shown.len() + 3 {
            "…"
        } else {
            ""
        }
    )
}

/// The start of a row with these `fields`, fit to show in a message.
pub fn shown_row<'a>(fields: impl Iterator<Item = &'a [u8]>) -> String {
    Vec::from_iter(fields.take(SHOWN_FIELDS).map(quoted)).join(", ")
}

/// The length of the line at the start of `text`, and of its ending.
fn line_end(text: &[u8]) -> Option<(usize, usize)> {
    let end = memchr::memchr2(b'\n', b'\r', text)?;
    let ending = [&b"\r\r\n"[..], b"\r\n"]
        .into_iter()
        .find(|ending| text[end..].starts_with(ending));
    Some((end, ending.map_or(1, <[u8]>::len)))
}

/// A message that says what a file with this `start` is and how to convert it, if it is in a binary format
/// that cannot be read.
fn foreign_binary(start: &[u8]) -> Option<&'static str> {
    Some(match start {
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..]
        | [b'F', b'E', b'A', b'1', 0, ..]
        | [0xff, 0xff, 0xff, 0xff, ..] => {
            "this is an Arrow or Feather table; save it as Parquet, for example with \
             pandas.read_feather(…).to_parquet(…)"
        }
        [0x89, b'H', b'D', b'F', ..] => {
            "this is HDF5; save the matrix in it with scipy.sparse.save_npz"
        }
        [
            b'M',
            b'A',
            b'T',
            b'L',
            b'A',
            b'B',
            b' ',
            b'5' | b'7',
            b'.',
            ..,
        ] => {
            "this is a MATLAB file; load it with scipy.io.loadmat, and save the matrix with \
             scipy.sparse.save_npz"
        }
        [0x80, 2..=5, 0x95 | b'c' | b'(' | b']' | b'}', ..] => {
            "this is a Python pickle; load it, and pass the graph to the Python package or save it as Parquet"
        }
        [b'7', b'z', 0xbc, 0xaf, ..] | [b'R', b'a', b'r', b'!', 0x1a, ..] => {
            "this is a 7z or RAR archive; extract the graph from it"
        }
        _ => return None,
    })
}

/// A text file, read front to back.
pub struct Lines {
    /// What messages call the file.
    pub name: String,
    /// The number of the line that was read last, from 1.
    pub number: u64,
    /// The run's context.
    pub context: Context,
    reader: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    current: Range<usize>,
    exhausted: bool,
    mid_line: bool,
    /// What a comma in a weight is, if the file has shown that.
    comma: Option<Comma>,
    /// Whether files like this one usually have decimal commas.
    is_comma_usual: bool,
    /// The first line with an id in UTF-8 beyond ASCII, and the first with one that is not UTF-8.
    evidence: std::cell::Cell<[Option<u64>; 2]>,
}

impl Lines {
    /// Starts reading `bytes`, which are already decompressed.
    pub fn new(context: &Context, bytes: Bytes, encoding: Option<&str>) -> Result<Self> {
        if let Some(trouble) = foreign_binary(&bytes.start) {
            return Err(Error::input(&bytes.name, trouble));
        }
        let mut lines = Self {
            name: bytes.name.clone(),
            number: 0,
            context: context.clone(),
            reader: bytes.into_utf8(encoding)?,
            buffer: vec![0; LINE_BYTES + 3],
            unread: 0..0,
            current: 0..0,
            exhausted: false,
            mid_line: false,
            comma: None,
            is_comma_usual: false,
            evidence: Default::default(),
        };
        lines.refill()?;
        if let Some(at) = lines.buffered().iter().position(|&byte| byte == 0) {
            let trouble = "a zero byte shows that this is not text, nor is it a column file; if it should be either, it is \
                           corrupt, so copy, generate or import it again";
            return Err(Error::input(format!("{}, byte {at}", lines.name), trouble));
        }
        while lines.buffered().starts_with(BYTE_ORDER_MARK) {
            lines.unread.start += BYTE_ORDER_MARK.len();
        }
        Ok(lines)
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        while !self.exhausted && self.unread.end < self.buffer.len() {
            match self.reader.read(&mut self.buffer[self.unread.end..]) {
                Ok(read) => (self.unread.end, self.exhausted) = (self.unread.end + read, read == 0),
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(Error::io(format!("cannot read {}", self.name), cause)),
            }
        }
        self.context.progress(self.number, 0)
    }

    /// The bytes that have been read in and not yet handed out.
    #[inline]
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    /// The bytes that have been read in and not yet handed out, after reading in more if there are none.
    #[inline]
    pub fn fill(&mut self) -> Result<&[u8]> {
        if self.unread.is_empty() && !self.exhausted {
            self.refill()?;
        }
        Ok(self.buffered())
    }

    /// Skips `lines` whole lines, `bytes` long in all, that the caller found in [`Self::buffered`].
    #[inline]
    pub fn skip(&mut self, lines: u64, bytes: usize) {
        self.number += lines;
        self.unread.start += bytes;
    }

    /// The coming lines that have been read in, without consuming them.
    pub fn preview(&self) -> impl Iterator<Item = &[u8]> + Clone {
        let mut rest = self.buffered();
        let mut first = true;
        std::iter::from_fn(move || {
            let last = ((self.exhausted || first) && !rest.is_empty()).then_some((rest.len(), 0));
            let (len, ending) = line_end(rest).or(last)?;
            first = false;
            rest.split_off(..len + ending).map(|line| &line[..len])
        })
    }

    /// Whether [`Self::preview`] reaches the end of the file.
    pub fn previews_all(&self) -> bool {
        self.exhausted
    }

    /// Moves to the next line, or to the next whole words of a very long one. Says whether the line
    /// ends there, or `None` at the end of the file.
    #[inline]
    pub fn advance_part(&mut self) -> Result<Option<bool>> {
        let mut found = line_end(self.buffered());
        // A line ending may have three bytes, so it is only known once the two after its first have been
        // seen.
        if !self.exhausted && found.is_none_or(|(len, _)| len + 3 > self.unread.len()) {
            self.refill()?;
            found = line_end(self.buffered())
                .filter(|(len, _)| self.exhausted || len + 3 <= self.unread.len());
        }
        let (len, ending, ends) = match found {
            Some((len, ending)) => (len, ending, true),
            None if self.unread.is_empty() && !self.mid_line => return Ok(None),
            None if self.exhausted => (self.unread.len(), 0, true),
            None => match self.buffered()[..LINE_BYTES]
                .iter()
                .rposition(u8::is_ascii_whitespace)
            {
                Some(space) => (space + 1, 0, false),
                None => {
                    self.number += u64::from(!self.mid_line);
                    return Err(self.too_long());
                }
            },
        };
        self.current = self.unread.start..self.unread.start + len;
        self.unread.start += len + ending;
        self.number += u64::from(!self.mid_line);
        self.mid_line = !ends;
        Ok(Some(ends))
    }

    /// Moves to the next line, and says whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        match self.advance_part()? {
            Some(false) => Err(self.too_long()),
            ends => Ok(ends.is_some()),
        }
    }

    /// The current line, or part of one.
    #[inline]
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.current.clone()]
    }

    fn too_long(&self) -> Error {
        self.error(
            "the line is longer than the limit of 256 KiB; check that the file is a graph, with line endings",
        )
    }

    /// An error at the current line.
    pub fn error(&self, trouble: impl Display) -> Error {
        Error::input(
            format!("{}, line {}", self.name, self.number.max(1)),
            trouble,
        )
    }

    /// `word` as a count.
    pub fn count(&self, word: &[u8]) -> Result<u64> {
        let parsed = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        parsed.ok_or_else(|| {
            self.error(format!(
                "{} should be a whole number; mend the line, or set --input-format",
                quoted(word)
            ))
        })
    }

    /// Settles what a comma is, by the first of some `samples` of weights that shows it. If none does, it is
    /// a decimal comma where that is `usual`.
    pub fn learn_comma<'a>(&mut self, mut samples: impl Iterator<Item = &'a [u8]>, usual: bool) {
        self.comma = samples.find_map(weights::comma_shown_by);
        self.is_comma_usual = usual;
    }

    /// `word` as a weight.
    pub fn weight(&self, word: &[u8]) -> Result<f64> {
        let mut value = weights::value(word, self.comma);
        if value == Err(Unreadable::Ambiguous) && self.is_comma_usual {
            value = weights::value(word, Some(Comma::Decimal));
        }
        let trouble = match value {
            Ok(weight) if weight.is_finite() => return Ok(weight),
            Err(Unreadable::Ambiguous) => {
                "may have a decimal comma or a thousands separator; save the weights without either"
            }
            _ => "is not a finite number; mend it, or drop --weight",
        };
        Err(self.error(format!("the weight {} {trouble}", quoted(word))))
    }

    /// An id from the current line, in UTF-8. A file that is not UTF-8 is read as Windows-1252,
    /// which never gives two ids the same text. A mixture of the two could, so it is refused.
    #[inline]
    pub fn id<'a>(&self, id: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let plain = id
            .iter()
            .fold(true, |plain, byte| plain & (1..128).contains(byte));
        let id = if plain {
            Cow::Borrowed(id)
        } else {
            self.decode(id)?
        };
        if id.len() > NAME_BYTES {
            return Err(self.error(format!(
                "the id {} is longer than the limit of {NAME_BYTES} bytes; shorten it",
                quoted(&id)
            )));
        }
        Ok(id)
    }

    #[cold]
    fn decode<'a>(&self, id: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        if id.contains(&0) {
            return Err(
                self.error("the line holds a zero byte, so the file is corrupt; copy it again")
            );
        }
        let mut evidence = self.evidence.get();
        let foreign = str::from_utf8(id).is_err();
        if foreign && evidence == [None, None] {
            let warning = format!(
                "{}, line {}: not UTF-8, so it is read as Windows-1252; --encoding names another",
                self.name, self.number
            );
            self.context.observer.warning(&warning);
        }
        evidence[usize::from(foreign)].get_or_insert(self.number);
        self.evidence.set(evidence);
        match evidence {
            [Some(valid), Some(invalid)] => Err(self.error(format!(
                "line {valid} is UTF-8 and line {invalid} is not; save the file in one encoding, or name it with --encoding"
            ))),
            _ if foreign => Ok(encoding_rs::WINDOWS_1252.decode_without_bom_handling(id).0.into_owned().into_bytes().into()),
            _ => Ok(id.into()),
        }
    }
}
