//! A table of any dialect, row by row.

use std::collections::BTreeSet;

use super::dialect::{self, commonest, is_integer};
use super::fields::{Fields, SPACES};
use super::header::{self, Roles};
use super::lines::LINE_BYTES;
use super::{Lines, are_partners, quoted, usual_pair};
use crate::error::{Error, Result};

/// The dialect is judged from at most this many rows, and this many bytes of them.
const SAMPLE_ROWS: usize = 400;
const SAMPLE_BYTES: usize = 32 << 10;

/// A comment with more fields than this is not searched for a pair of names.
const MOST_CAPTIONED: usize = 64;

/// What the user has said about a table.
#[derive(Clone, Copy, Default)]
pub struct TableOptions {
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// The character between fields.
    pub delimiter: Option<u8>,
    /// Whether the table may continue an earlier file, so that a missing header is no surprise.
    pub is_later_part: bool,
}

/// The rows of a table, less its titles, header, comments and blank rows.
pub struct Table {
    /// The lines of the table's file.
    pub lines: Lines,
    /// The current row.
    pub row: Fields,
    /// The character between fields. A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// The usual number of fields in a row.
    pub width: usize,
    /// Whether the sampled rows all start with two integers.
    pub numeric: bool,
    /// The header, if there is one.
    pub header: Option<Fields>,
    /// The first rows of data.
    pub sample: Vec<Fields>,
    /// The words of the first line, if that is a `%` comment, in which KONECT says what a graph is.
    declaration: Fields,
    /// The last comment above the data, which often names the columns.
    caption: Fields,
    /// The most fields that a row may have without a sign of a stray delimiter.
    pub(super) most_fields: usize,
    /// Whether a row of data has been read.
    pub(super) has_started: bool,
    /// The number of lines skipped as comments that could have been rows, and the line number of the first.
    pub doubtful_comments: Option<(u64, u64)>,
}

fn is_comment(line: &[u8]) -> bool {
    matches!(
        line.trim_ascii_start(),
        [b'#' | b'%', ..] | [b'/', b'/', b' ', ..]
    )
}

/// Whether `line` has only empty fields, or is a rule of dashes such as databases print under a header.
fn is_blank(line: &[u8]) -> bool {
    let is_made_of = |marks: &[u8]| {
        line.iter()
            .all(|byte| byte.is_ascii_whitespace() || marks.contains(byte))
    };
    is_made_of(b",;\"\x1a")
        || (is_made_of(b"-=+|:,;") && line.windows(2).any(|pair| pair == b"--" || pair == b"=="))
}

/// The delimiter in a spreadsheet's `sep=;` line.
fn declared_delimiter(line: &[u8]) -> Option<u8> {
    line.get(4)
        .copied()
        .filter(|_| line[..4].eq_ignore_ascii_case(b"sep=") && is_blank(&line[5..]))
}

impl Table {
    /// Reads up to the first row of data. `asked` holds the columns that the user named.
    pub fn open(
        mut lines: Lines,
        options: TableOptions,
        roles: Roles,
        asked: &[&str],
    ) -> Result<Self> {
        let declared = lines.preview().next().and_then(declared_delimiter);
        if declared.is_some() {
            lines.advance()?;
        }
        let mut bytes = 0;
        let sample = lines
            .preview()
            .filter(|line| !is_comment(line) && !is_blank(line))
            .take(SAMPLE_ROWS)
            .enumerate();
        let sample = sample.take_while(|(at, line)| {
            bytes += line.len();
            *at < 3 || bytes < SAMPLE_BYTES
        });
        let sample: Vec<&[u8]> = sample
            .map(|(_, line)| &line[..line.len().min(SAMPLE_BYTES)])
            .collect();
        let delimiter = options
            .delimiter
            .or(declared)
            .unwrap_or_else(|| dialect::delimiter(&sample));
        let (rows, starts) = Self::rows_of(&sample, delimiter);
        let asked: Vec<&str> = asked
            .iter()
            .copied()
            .filter(|name| name.parse::<usize>().is_err())
            .collect();
        let caption = lines
            .preview()
            .take_while(|line| is_comment(line) || is_blank(line))
            .filter(|line| is_comment(line))
            .last();
        let caption = caption.map(|line| &line.trim_ascii_start()[1..]);
        // A remark has a space after its `#` or `%`, and a commented header has the table's delimiter.
        let is_tabular = delimiter != SPACES || caption.is_some_and(|line| !line.starts_with(b" "));
        let caption = Fields::of(caption.unwrap_or_default(), delimiter);
        let mut opening = header::opening(&rows, roles, &asked, options.header);
        let is_as_wide = rows.first().is_some_and(|row| row.len() == caption.len());
        if options.header == Some(true) && is_as_wide && is_tabular {
            // The header that the user means is the comment, unless the first row looks like one.
            opening = header::opening(&rows, roles, &asked, None);
            opening.in_doubt = false;
        }
        let skipped = rows
            .len()
            .min(opening.titles + usize::from(opening.has_header));
        let data = &rows[skipped..];
        let header = rows
            .get(opening.titles)
            .filter(|_| opening.has_header)
            .cloned();
        let width = commonest(data.iter().map(Fields::len));
        let numeric = data.iter().all(|row| row.iter().take(2).all(is_integer));
        let attributes = data.iter().any(|row| row.get(2).starts_with(b"{"));
        let most_fields = match &header {
            _ if attributes => usize::MAX,
            _ if numeric => width.max(header.as_ref().map_or(0, Fields::width)) + 2,
            Some(header) if delimiter != SPACES => header
                .width()
                .max(data.iter().map(Fields::len).min().unwrap_or(0)),
            _ => commonest(data.iter().map(Fields::width)).max(2),
        };
        let declaration = lines
            .preview()
            .next()
            .and_then(|line| line.strip_prefix(b"%"));
        let declaration = Fields::of(declaration.unwrap_or_default(), SPACES);
        let first = sample.first().map(|line| quoted(line)).unwrap_or_default();
        let shown = sample
            .get(starts.get(opening.titles).copied().unwrap_or(0))
            .map(|line| quoted(line))
            .unwrap_or_default();

        let mut left = starts.get(skipped).copied().unwrap_or(sample.len());
        while left > 0 && lines.advance()? {
            left -= usize::from(!is_comment(lines.line()) && !is_blank(lines.line()));
        }
        let name = &lines.name;
        let context = &lines.context;
        if opening.titles > 0 {
            context.say_once("title", false, || {
                format!("{name}: skipped {first} as a title; --header no reads it as data")
            });
        }
        if opening.has_header && options.header.is_none() {
            context.say_once("header", opening.in_doubt, || {
                format!("{name}: read {shown} as the header; --header no reads it as data")
            });
        } else if opening.in_doubt && !options.is_later_part {
            let doubt = "as data, since nothing marks it as a header; --header yes or --header no settles it";
            context.say_once("no header", true, || {
                format!("{name}: read {shown} {doubt}")
            });
        }
        let row = Fields::default();
        Ok(Self {
            lines,
            row,
            delimiter,
            width,
            numeric,
            header,
            sample: data.to_vec(),
            declaration,
            caption,
            most_fields,
            has_started: false,
            doubtful_comments: None,
        })
    }

    /// The rows that some `lines` make, and the place of each row's first line. A field in quotes may span lines.
    fn rows_of(lines: &[&[u8]], delimiter: u8) -> (Vec<Fields>, Vec<usize>) {
        let (mut rows, mut starts) = (Vec::new(), Vec::new());
        let mut at = 0;
        while let Some(line) = lines.get(at) {
            let mut row = Fields::default();
            starts.push(at);
            if !row.split(line, Self::delimiter_in(line, delimiter))
                && let Some(more) = lines[at + 1..]
                    .iter()
                    .position(|later| memchr::memchr_iter(b'"', later).count() % 2 == 1)
            {
                row.split(&lines[at..=at + 1 + more].join(&b'\n'), delimiter);
                at += 1 + more;
            }
            rows.push(row);
            at += 1;
        }
        (rows, starts)
    }

    /// The delimiter to split `line` by. Files of tabs often have a line or two with spaces instead.
    #[inline]
    fn delimiter_in(line: &[u8], delimiter: u8) -> u8 {
        if delimiter == b'\t'
            && !line.trim_ascii().contains(&b'\t')
            && !line.contains(&b'"')
            && super::words(line).count() == 2
            && line.first() != Some(&b'\t')
            && line.last() != Some(&b'\t')
        {
            SPACES
        } else {
            delimiter
        }
    }

    /// The number of leading columns that the header does not name, 0 or 1. R leaves the row names out of the
    /// header, which is then one field short.
    fn unnamed_columns(&self) -> usize {
        let is_short = |header: &Fields| header.width() + 1 == self.width;
        let are_all_long = self.sample.iter().all(|row| row.width() >= self.width);
        let are_distinct = || {
            BTreeSet::from_iter(self.sample.iter().map(|row| row.get(0))).len() == self.sample.len()
        };
        usize::from(self.header.as_ref().is_some_and(is_short) && are_all_long && are_distinct())
    }

    /// Whether the first line is like KONECT's `% bip signed`, and has this `word`.
    pub fn declares(&self, word: &str) -> bool {
        let is_of_konect = matches!(self.declaration.get(0), b"sym" | b"asym" | b"bip");
        is_of_konect && self.declaration.iter().any(|own| own == word.as_bytes())
    }

    /// The columns' names: from the header, or from a comment above the data that names the ends of
    /// edges. There are none otherwise.
    pub fn names(&self) -> Vec<String> {
        let texts = |fields: &Fields| {
            let unnamed = vec![String::new(); self.unnamed_columns()];
            let named = fields
                .iter()
                .map(|name| String::from_utf8_lossy(name).into());
            unnamed.into_iter().chain(named).collect::<Vec<String>>()
        };
        let has_ends = |names: &Vec<String>| {
            let mut pairs = names
                .iter()
                .enumerate()
                .flat_map(|(at, a)| names[at + 1..].iter().map(move |b| (a, b)));
            usual_pair(names).is_some()
                || (names.len() <= MOST_CAPTIONED && pairs.any(|(a, b)| are_partners(a, b)))
        };
        let caption =
            Some(texts(&self.caption)).filter(|names| names.len() == self.width && has_ends(names));
        self.header
            .as_ref()
            .map(texts)
            .or(caption)
            .unwrap_or_default()
    }

    /// The column that `name` means: a name, or a position from 1.
    pub fn column(&self, flag: &str, name: &str) -> Result<usize> {
        let names = self.header.as_ref().unwrap_or(&self.caption);
        let exact = names.iter().position(|field| field == name.as_bytes());
        let column = match name.parse::<usize>() {
            Ok(position) => position
                .checked_sub(1)
                .filter(|&column| column < self.most_fields || self.width == 0),
            Err(_) => exact
                .or_else(|| header::find(names.iter(), &[name]))
                .map(|column| column + self.unnamed_columns()),
        };
        column.ok_or_else(|| {
            let known = self.header.as_ref().map(|header| {
                header
                    .iter()
                    .take(12)
                    .map(quoted)
                    .collect::<Vec<_>>()
                    .join(", ")
            });
            let known = known.map_or_else(String::new, |known| format!(", or one of {known}"));
            Error::input(
                &self.lines.name,
                format!(
                    "there is no column `{name}` for {flag}; give a position from 1 to {}{known}",
                    self.width
                ),
            )
        })
    }

    /// Moves to the next row, and says whether there is one. A comment, a blank line or a repeated header
    /// leaves `row` empty.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if !self.lines.advance()? {
            return Ok(false);
        }
        let line = self.lines.line();
        let comment = is_comment(line);
        let blank = is_blank(line);
        let closed = self
            .row
            .split(line, Self::delimiter_in(line, self.delimiter));
        if comment {
            // A hashtag is a name, where names are the rule and a delimiter shows the fields.
            let fits = !self.numeric
                && self.row.len() == self.width
                && self.row.get(0).len() > 1
                && !line.trim_ascii_start()[1].is_ascii_whitespace();
            // Above the first row of a table without a header, a comment is more likely to be the header.
            let is_caption =
                self.header.is_none() && !self.has_started && !is_integer(self.row.get(1));
            if !fits || self.delimiter == SPACES || is_caption {
                if fits && (!is_caption || self.names().is_empty()) {
                    self.doubtful_comments
                        .get_or_insert((0, self.lines.number))
                        .0 += 1;
                }
                self.row.split(b"", SPACES);
            }
        } else if blank || self.header.as_ref() == Some(&self.row) {
            self.row.split(b"", SPACES);
        } else if !closed {
            self.join_lines()?;
        }
        self.has_started |= self.row.len() > 0;
        if self.row.len() > self.most_fields && !self.row.get(self.width).starts_with(b"#") {
            let found = self.row.len();
            let usual = self.width.min(self.most_fields);
            return Err(self.lines.error(format!(
                "the row has {found} fields where the others have {usual}; quote names that hold the delimiter, \
                 or set --delimiter or --input-format"
            )));
        }
        Ok(true)
    }

    /// Reads on until the row's open quote is closed.
    #[cold]
    fn join_lines(&mut self) -> Result<()> {
        let unclosed = self
            .lines
            .error("a quote opens here and is never closed; close it, or double it");
        let mut joined = self.lines.line().to_vec();
        while joined.len() < LINE_BYTES / 4 && self.lines.advance()? {
            joined.push(b'\n');
            joined.extend(self.lines.line());
            if self.lines.line().contains(&b'"') && self.row.split(&joined, self.delimiter) {
                // Had the opening quote been a stray one, text after the next quote would have left it in the
                // field.
                return if self
                    .row
                    .iter()
                    .any(|field| field.starts_with(b"\"") && field.contains(&b'\n'))
                {
                    Err(unclosed)
                } else {
                    Ok(())
                };
            }
        }
        Err(unclosed)
    }

    /// The field at `column` of the current row, which must not be empty.
    #[inline]
    pub fn field(&self, column: usize, what: &str) -> Result<&[u8]> {
        match self.row.get(column) {
            [] => Err(self.lines.error(format!(
                "{} has no {what} in column {}; mend or remove the row, or set --delimiter or --input-format",
                quoted(self.lines.line()),
                column + 1
            ))),
            field => Ok(field),
        }
    }
}
