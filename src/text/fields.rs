//! One row of a table, split into fields or joined from them.

use std::ops::Range;

use super::lines::BYTE_ORDER_MARK;

/// The delimiter that stands for any run of spaces and tabs.
pub const SPACES: u8 = b' ';

/// The delimiter that stands for `::`, which MovieLens puts between fields.
pub const DOUBLE_COLON: u8 = 2;

/// The fields of a row, unquoted and trimmed.
#[derive(Clone, Default, PartialEq)]
pub struct Fields {
    text: Vec<u8>,
    spans: Vec<Range<u32>>,
}

/// Fields past this many are ignored, which bounds a row's memory.
pub const MOST_FIELDS: usize = 4096;

/// Strips spaces, and the no-break spaces that come with text copied from a web page.
fn trim(mut field: &[u8]) -> &[u8] {
    loop {
        field = field.trim_ascii();
        match field
            .strip_prefix(b"\xc2\xa0")
            .or_else(|| field.strip_suffix(b"\xc2\xa0"))
        {
            Some(shorter) => field = shorter,
            None => return field,
        }
    }
}

impl Fields {
    /// The fields of `line`. A quote that is left open ends with the line.
    pub fn of(line: &[u8], delimiter: u8) -> Self {
        let mut fields = Self::default();
        fields.split(line, delimiter);
        fields
    }

    /// Splits `line`, and says whether all its quotes were closed.
    #[inline]
    pub fn split(&mut self, line: &[u8], delimiter: u8) -> bool {
        let mut rest = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        let ends =
            |byte: &u8| *byte == delimiter || (delimiter == SPACES && byte.is_ascii_whitespace());
        let pads =
            |byte: &&u8| byte.is_ascii_whitespace() && (delimiter == SPACES || **byte != delimiter);
        self.text.clear();
        self.spans.clear();
        while self.spans.len() < MOST_FIELDS {
            rest = &rest[rest.iter().take_while(pads).count()..];
            let start = self.text.len();
            let mut closed = true;
            if rest.is_empty() && delimiter == SPACES {
                break;
            }
            let mut after = rest;
            if let Some(mut inner) = rest.strip_prefix(b"\"") {
                // Two quotes stand for one.
                loop {
                    let quote = memchr::memchr(b'"', inner);
                    self.text.extend(&inner[..quote.unwrap_or(inner.len())]);
                    closed = quote.is_some();
                    inner = &inner[quote.map_or(inner.len(), |quote| quote + 1)..];
                    let Some(more) = inner.strip_prefix(b"\"") else {
                        break;
                    };
                    self.text.push(b'"');
                    inner = more;
                }
                after = inner;
            }
            let (len, delimiter_len) = match delimiter {
                DOUBLE_COLON => (memchr::memmem::find(after, b"::"), 2),
                _ => (after.iter().position(ends), 1),
            };
            let len = len.unwrap_or(after.len());
            let tail = trim(&after[..len]);
            if !tail.is_empty() {
                // Text after a closing quote shows that the quotes are part of the field.
                self.text.truncate(start);
                self.text.extend(if after.len() == rest.len() {
                    tail
                } else {
                    trim(&rest[..rest.len() - after.len() + len])
                });
            }
            self.spans.push(start as u32..self.text.len() as u32);
            match after.get(len + delimiter_len..) {
                Some(more) => rest = more,
                None => return closed,
            }
        }
        true
    }

    /// The field at `index`, which is empty if there is none.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        self.spans.get(index).map_or(&[], |span| {
            &self.text[span.start as usize..span.end as usize]
        })
    }

    /// The number of fields up to the last that is not empty.
    #[inline]
    pub fn len(&self) -> usize {
        self.spans
            .iter()
            .rposition(|span| !span.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The number of fields, empty ones included.
    pub fn width(&self) -> usize {
        self.spans.len()
    }

    /// The fields up to the last that is not empty.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// The kinds of text that are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Labels, separated by a tab.
    Tsv,
    /// Labels for a spreadsheet.
    Csv,
    /// An edge list, in which a name must not look like a comment.
    Edges,
}

/// Whether a spreadsheet would run `name` as a formula, or it only differs from such a name by
/// leading apostrophes. In CSV these get one more apostrophe, so no two names become the same.
pub fn needs_defusing(name: &[u8]) -> bool {
    let bare = &name[name.iter().take_while(|&&byte| byte == b'\'').count()..];
    let negative = matches!(bare, [b'-', b'0'..=b'9' | b'.', ..])
        && str::from_utf8(bare).is_ok_and(|text| text.parse::<f64>().is_ok());
    matches!(bare.first(), Some(b'\t' | b'\r'))
        || (matches!(
            bare.trim_ascii_start().first(),
            Some(b'=' | b'+' | b'-' | b'@')
        ) && !negative)
}

/// Appends `name` so that it reads back as the same text.
pub fn write_field(name: &[u8], style: Style, out: &mut Vec<u8>) {
    if name.iter().all(u8::is_ascii_alphanumeric) {
        return out.extend_from_slice(name);
    }
    let special = |byte: &u8| {
        matches!(byte, b'\t' | b'\n' | b'\r')
            || (style == Style::Csv && matches!(byte, b',' | b';' | b'"'))
    };
    let quotes = name.iter().any(special)
        || trim(name).len() != name.len()
        || name.starts_with(b"\"")
        || (style == Style::Edges && matches!(name.first(), Some(b'#' | b'%')));
    out.extend(quotes.then_some(b'"'));
    out.extend((style == Style::Csv && needs_defusing(name)).then_some(b'\''));
    for part in name.split_inclusive(|&byte| byte == b'"') {
        out.extend(part);
        out.extend((quotes && part.ends_with(b"\"")).then_some(b'"'));
    }
    out.extend(quotes.then_some(b'"'));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(line: &str, delimiter: u8) -> Vec<String> {
        Fields::of(line.as_bytes(), delimiter)
            .iter()
            .map(|field| String::from_utf8(field.into()).unwrap())
            .collect()
    }

    #[test]
    fn quotes_protect_delimiters_and_padding_is_dropped() {
        assert_eq!(
            split(r#" a b , "c,""d"" " ,,e,,"#, b','),
            ["a b", "c,\"d\" ", "", "e"]
        );
        assert_eq!(
            split("  1 \t \"New York\"  3 ", SPACES),
            ["1", "New York", "3"]
        );
        assert_eq!(
            split("\"Weird Al\" Y\t5\" disk", b'\t'),
            ["\"Weird Al\" Y", "5\" disk"]
        );
    }

    #[test]
    fn written_names_read_back() {
        for name in [
            "plain",
            "a,b",
            "a\tb",
            "\"x\"",
            " padded ",
            "say \"hi\"",
            "two\nlines",
            "-5",
        ] {
            for (style, delimiter) in [(Style::Csv, b','), (Style::Tsv, b'\t')] {
                let mut line = Vec::new();
                write_field(name.as_bytes(), style, &mut line);
                assert_eq!(Fields::of(&line, delimiter).get(0), name.as_bytes());
            }
        }
    }
}
