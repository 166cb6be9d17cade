//! A column of strings in the encodings that most writers use, read straight from its pages.
//!
//! The `parquet` crate makes each string a counted reference, which takes longer than numbering it.

use byteorder::{ByteOrder, LE};
use bytes::{Buf, Bytes};
use parquet::basic::{ConvertedType, Encoding, Type};
use parquet::column::page::{Page, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;

use super::runs::Runs;

/// The strings of one column in one row group.
pub struct Strings {
    pages: Box<dyn PageReader>,
    /// The definition level of a row that is not null.
    defined: u32,
    /// The dictionary page. `starts` has the offset in it of each string's length, which the string follows.
    dictionary: Bytes,
    starts: Vec<u32>,
    /// The number of rows left in the current page. `levels` has their definition levels.
    rows: u32,
    levels: Runs,
    source: Source,
}

/// Where the strings of a page are.
enum Source {
    /// In the page, from this place on.
    Plain(Bytes, usize),
    /// At these places in the dictionary.
    Dictionary(Runs),
}

/// Whether [`Strings`] can read `chunk`.
pub fn are_usual(chunk: &ColumnChunkMetaData) -> bool {
    use Encoding::{PLAIN, PLAIN_DICTIONARY, RLE, RLE_DICTIONARY};
    let column = chunk.column_descr();
    let has_runs = column.max_def_level() == 0 || chunk.encodings().any(|listed| listed == RLE);
    // Spark lists the old encoding of levels for the repetition levels that a flat column does not have.
    #[expect(deprecated, reason = "files still name the encoding")]
    let is_usual = |encoding| match encoding {
        Encoding::BIT_PACKED => has_runs,
        _ => matches!(encoding, PLAIN | PLAIN_DICTIONARY | RLE | RLE_DICTIONARY),
    };
    column.physical_type() == Type::BYTE_ARRAY
        && column.converted_type() != ConvertedType::DECIMAL
        && column.max_rep_level() == 0
        && chunk.encodings().all(is_usual)
}

fn malformed() -> ParquetError {
    ParquetError::General("a page of strings is malformed".into())
}

/// The string whose length stands `at` this place in `bytes`.
#[inline]
fn string_at(bytes: &[u8], at: usize) -> Option<&[u8]> {
    let (len, rest) = bytes.get(at..)?.split_at_checked(4)?;
    rest.get(..LE::read_u32(len) as usize)
}

/// Takes the first `len` of some `bytes`.
fn split(bytes: &mut Bytes, len: u32) -> Option<Bytes> {
    (len as usize <= bytes.len()).then(|| bytes.split_to(len as usize))
}

impl Strings {
    /// The strings in the `pages` of `chunk`.
    pub fn new(chunk: &ColumnChunkMetaData, pages: Box<dyn PageReader>) -> Self {
        Self {
            pages,
            defined: chunk.column_descr().max_def_level() as u32,
            dictionary: Bytes::new(),
            starts: Vec::new(),
            rows: 0,
            levels: Runs::default(),
            source: Source::Plain(Bytes::new(), 0),
        }
    }

    /// Visits the string in each of the next rows, `most` at most. A null is empty.
    #[inline]
    pub fn read(&mut self, most: usize, mut visit: impl FnMut(&[u8])) -> Result<()> {
        for _ in 0..most {
            while self.rows == 0 {
                let Some(page) = self.pages.get_next_page()? else {
                    return Ok(());
                };
                self.open(page).ok_or_else(malformed)?;
            }
            self.rows -= 1;
            visit(self.next().ok_or_else(malformed)?);
        }
        Ok(())
    }

    #[inline]
    fn next(&mut self) -> Option<&[u8]> {
        if self.defined > 0 && self.levels.next()? != self.defined {
            return Some(&[]);
        }
        match &mut self.source {
            Source::Plain(bytes, at) => string_at(bytes, *at).inspect(|text| *at += 4 + text.len()),
            Source::Dictionary(places) => {
                let start = self.starts.get(places.next()? as usize)?;
                string_at(&self.dictionary, *start as usize)
            }
        }
    }

    /// Makes `page` the current one, or the dictionary.
    fn open(&mut self, page: Page) -> Option<()> {
        let mut bytes = page.buffer().clone();
        let levels = match page {
            Page::DictionaryPage { num_values, .. } => {
                return self.open_dictionary(bytes, num_values);
            }
            Page::DataPage { .. } if self.defined == 0 => Bytes::new(),
            Page::DataPage {
                def_level_encoding: Encoding::RLE,
                ..
            } => {
                let len = bytes.try_get_u32_le().ok()?;
                split(&mut bytes, len)?
            }
            Page::DataPage { .. } => return None,
            Page::DataPageV2 {
                def_levels_byte_len,
                rep_levels_byte_len,
                ..
            } => {
                split(&mut bytes, rep_levels_byte_len)?;
                split(&mut bytes, def_levels_byte_len)?
            }
        };
        self.levels = Runs::new(levels, (u32::BITS - self.defined.leading_zeros()) as u8)?;
        self.source = match page.encoding() {
            Encoding::PLAIN => Source::Plain(bytes, 0),
            Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY => {
                Source::Dictionary(Runs::of_places(bytes)?)
            }
            _ => return None,
        };
        self.rows = page.num_values();
        Some(())
    }

    fn open_dictionary(&mut self, bytes: Bytes, count: u32) -> Option<()> {
        self.starts.clear();
        let mut at = 0;
        for _ in 0..count {
            self.starts.push(at as u32);
            at += 4 + string_at(&bytes, at)?.len();
        }
        self.dictionary = bytes;
        Some(())
    }
}
