//! The fast way through the rows of a table that need no unquoting, trimming or decoding.

use wide::{i8x16, u8x16};

use super::fields::{DOUBLE_COLON, SPACES};
use super::{Lines, Table};
use crate::columns::NAME_BYTES;
use crate::error::Result;

/// The text is searched in blocks of this size, with a bit for each byte.
const BLOCK: usize = 64;
/// A table with more columns than this is split by `Table::advance`, and not by the fast path.
const MOST_COLUMNS: usize = 32;

/// A row whose fields are printable ASCII, each either bare or wholly inside quotes.
pub struct SimpleRow<'a> {
    text: &'a [u8],
    spans: [[usize; 2]; MOST_COLUMNS],
    width: usize,
}

impl<'a> SimpleRow<'a> {
    /// The field at `index`, which is empty if there is none.
    #[inline(always)]
    pub fn get(&self, index: usize) -> &'a [u8] {
        let span = self.spans[..self.width].get(index);
        span.map_or(&[], |&[start, end]| &self.text[start..end])
    }
}

/// The places in a text of the bytes that may end a field: delimiters, quotes, and all but printable ASCII.
struct Marks<'a> {
    text: &'a [u8],
    delimiter: u8,
    /// The end of the block that was searched last. `bits` has a bit for each mark in it that is yet to be
    /// returned.
    end: usize,
    bits: u64,
}

impl Marks<'_> {
    /// The next mark's place and byte, unless the last whole block has been searched.
    #[inline(always)]
    fn next(&mut self) -> Option<(usize, u8)> {
        while self.bits == 0 {
            let block = self.text[self.end..].first_chunk::<BLOCK>()?;
            for (at, &bytes) in block.as_chunks::<16>().0.iter().enumerate() {
                let is = |byte| u8x16::from_array(bytes).simd_eq(u8x16::splat(byte));
                // As signed bytes, those beyond ASCII are below the space too.
                let signed: i8x16 = bytemuck::cast(bytes);
                let odd: u8x16 = bytemuck::cast(signed.simd_lt(i8x16::splat(b'!' as i8)));
                self.bits |=
                    u64::from((odd | is(b'"') | is(self.delimiter)).to_bitmask()) << (16 * at);
            }
            self.end += BLOCK;
        }
        let at = self.end - BLOCK + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some((at, self.text[at]))
    }

    /// The span of the simple field at `start`, and the mark that follows it.
    #[inline(always)]
    fn field(&mut self, start: usize) -> Option<([usize; 2], (usize, u8))> {
        let mut mark = self.next()?;
        if mark == (start, b'"') {
            mark = self.next()?;
            while mark.1 == b' ' || mark.1 == self.delimiter {
                mark = self.next()?;
            }
            let after = self.next()?;
            return (mark.1 == b'"' && after.0 == mark.0 + 1)
                .then_some(([start + 1, mark.0], after));
        }
        // A space is part of a bare field if it lies between two plain bytes.
        while mark.1 == b' ' && self.delimiter != SPACES {
            let space = mark.0;
            mark = self
                .next()
                .filter(|next| space > start && next.0 > space + 1)?;
        }
        Some(([start, mark.0], mark))
    }

    /// Splits the line at `start` into `row`, if it is simple and has the row's width. Returns where the next starts.
    #[inline(always)]
    fn line(&mut self, mut start: usize, row: &mut SimpleRow<'_>) -> Option<usize> {
        let first = start;
        for column in 1..=row.width {
            let (span, (mut at, mut byte)) = self.field(start)?;
            if byte == b'\r' {
                (at, byte) = self.next().filter(|&next| next == (at + 1, b'\n'))?;
            }
            let is_right = match column == row.width {
                true => byte == b'\n',
                false => byte == self.delimiter || (self.delimiter == SPACES && byte == b'\t'),
            };
            // Several spaces in a row are one delimiter.
            if !is_right || (self.delimiter == SPACES && span[0] == span[1]) {
                return None;
            }
            row.spans[column - 1] = span;
            start = at + 1;
        }
        (start - first <= NAME_BYTES).then_some(start)
    }
}

impl Table {
    /// Gives `take` the coming rows and moves past them, for as long as they are simple, are already
    /// buffered, and `take` returns `true`. [`Self::advance`] would split each of them alike.
    #[inline]
    pub fn simple_rows(
        &mut self,
        mut take: impl FnMut(&Lines, &SimpleRow<'_>) -> Result<bool>,
    ) -> Result<()> {
        let width = self.width;
        if !self.has_started
            || self.delimiter == DOUBLE_COLON
            || !(2..=MOST_COLUMNS.min(self.most_fields)).contains(&width)
        {
            return Ok(());
        }
        let text = self.lines.buffered();
        let mut marks = Marks {
            text,
            delimiter: self.delimiter,
            end: 0,
            bits: 0,
        };
        let mut row = SimpleRow {
            text,
            spans: [[0; 2]; MOST_COLUMNS],
            width,
        };
        let title = self.header.as_ref().map_or(&[][..], |header| header.get(0));
        let (mut lines, mut start) = (0, 0);
        while let Some(next) = marks.line(start, &mut row) {
            // A comment, a rule of dashes and a repeated header all start differently from a row of data.
            let first = row.get(0);
            let lead = first.get(usize::from(first.first() == Some(&b'-')));
            let is_data = lead.is_some_and(u8::is_ascii_alphanumeric) && first != title;
            if !is_data || !take(&self.lines, &row)? {
                break;
            }
            (lines, start) = (lines + 1, next);
        }
        self.lines.skip(lines, start);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;
    use crate::random::hash;
    use crate::text::{Bytes, EDGE_ROLES, TableOptions};

    /// The line and the fields of each row of `text`, and how many rows were simple.
    fn rows(text: &str, delimiter: u8, is_fast: bool) -> (Vec<String>, usize) {
        let bytes = Bytes::new("t", Box::new(std::io::Cursor::new(text.to_owned()))).unwrap();
        let lines = Lines::new(&Context::for_test(8), bytes, None).unwrap();
        let options = TableOptions {
            delimiter: Some(delimiter),
            header: Some(true),
            ..TableOptions::default()
        };
        let mut table = Table::open(lines, options, EDGE_ROLES, &[]).unwrap();
        let (mut rows, mut simple) = (Vec::new(), 0);
        loop {
            let mut line = table.lines.number;
            let take = |_: &Lines, row: &SimpleRow<'_>| {
                (line, simple) = (line + 1, simple + usize::from(is_fast));
                rows.extend(
                    is_fast.then(|| format!("{line} {:?}", [0, 1, 2].map(|at| row.get(at)))),
                );
                Ok(is_fast)
            };
            table.simple_rows(take).unwrap();
            match table.advance() {
                Ok(false) => return (rows, simple),
                Ok(true) => {
                    let fields = [0, 1, 2].map(|at| table.row.get(at));
                    rows.push(format!("{} {fields:?}", table.lines.number));
                }
                Err(error) => rows.push(error.to_string()),
            }
        }
    }

    #[test]
    fn simple_rows_are_split_as_any_row_is() {
        let odd = [
            "",
            " ",
            "a b",
            "a  b",
            " a",
            "a ",
            "\"a\"",
            "\"a, b\"",
            "\"a\"\"b\"",
            "\"a\"b",
            "a\"b\"",
            "\"\"",
            "#a",
            "-",
            "--",
            "-7",
            "é",
            "\u{a0}a",
            "a\tb",
            "a\r",
            "\r",
            "src",
            "\" a \"",
            "a,",
            ";",
        ];
        for delimiter in [",", "\t", " ", ";"] {
            let mut text = ["src", "dst", "w\n"].join(delimiter);
            for line in 0..6000 {
                let field = |column| match hash(column, line) as usize % (5 * odd.len()) {
                    at if at < odd.len() && line > 1000 => odd[at].to_owned(),
                    at => format!("n{at}"),
                };
                text += &[0, 1, 2].map(field).join(delimiter);
                text += ["\n", "\r\n"][usize::from(line % 5 == 0)];
            }
            let (fast, simple) = rows(&text, delimiter.as_bytes()[0], true);
            assert!(simple > 3000, "{delimiter:?} {simple}");
            assert_eq!(fast, rows(&text, delimiter.as_bytes()[0], false).0);
        }
    }
}
