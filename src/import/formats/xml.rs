//! An XML document, walked one element at a time.
//!
//! Nothing outside the file is ever read, and no entity that it defines is expanded.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::budget::KIB;
use crate::columns::NAME_BYTES;
use crate::error::{Error, Result};
use crate::text::{Lines, quoted};

/// The longest tag, comment or text that is held. Text that nobody reads may have any length.
const ITEM_BYTES: usize = 64 * KIB;
/// The most elements inside each other.
const MOST_DEPTH: usize = 64;
/// The longest name of an element. The names of all the open elements are held in memory.
const TAG_NAME_BYTES: usize = 256;

/// The name of the outermost element, if the text starts like XML.
pub fn root_name(lines: &Lines) -> Option<&[u8]> {
    let mut rest = lines.buffered();
    loop {
        let inside = rest.trim_ascii_start().strip_prefix(b"<")?;
        let end: &[u8] = match inside {
            [b'!', b'-', b'-', ..] => b"-->",
            [b'?', ..] => b"?>",
            [b'!', ..] if *inside.iter().find(|byte| b"[>".contains(byte))? == b'[' => b"]>",
            [b'!', ..] => b">",
            _ => {
                let ends_name = |byte: &u8| byte.is_ascii_whitespace() || b"/>".contains(byte);
                return inside
                    .split(ends_name)
                    .next()?
                    .rsplit(|&byte| byte == b':')
                    .next();
            }
        };
        rest = &inside[memchr::memmem::find(inside, end)? + end.len()..];
    }
}

/// Lends the parser a file's text, but only so much for each item, and counts its lines.
struct Feed {
    lines: Lines,
    allowance: usize,
}

impl Feed {
    /// Passes over the text before the next tag.
    fn skip_text(&mut self) -> Result<()> {
        loop {
            let text = self.lines.fill()?;
            let len = memchr::memchr(b'<', text).unwrap_or(text.len());
            if len == 0 {
                return Ok(());
            }
            self.consume(len);
        }
    }
}

impl BufRead for Feed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.allowance == 0 {
            let trouble = "a tag, comment or value is longer than the limit of 64 KiB; remove it";
            return Err(io::Error::other(self.lines.error(trouble)));
        }
        let text = self.lines.fill().map_err(io::Error::other)?;
        Ok(&text[..text.len().min(self.allowance)])
    }

    fn consume(&mut self, len: usize) {
        let passed = &self.lines.buffered()[..len];
        let breaks = passed.iter().filter(|&&byte| byte == b'\n').count();
        self.lines.skip(breaks as u64, len);
        self.allowance = self.allowance.saturating_sub(len);
    }
}

impl Read for Feed {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

/// An element's opening tag.
pub struct Element(BytesStart<'static>);

impl Element {
    /// The element's name, without a namespace.
    pub fn name(&self) -> &str {
        self.0.local_name().into_inner()
    }
}

/// What comes next in an element.
enum Item {
    Child(Element),
    End,
    Other,
}

pub struct Document {
    reader: Reader<Feed>,
    buffer: Vec<u8>,
    depth: usize,
}

fn malformed(lines: &Lines, why: impl std::fmt::Display) -> Error {
    lines.error(format!(
        "the XML is malformed ({why}); mend it, or export the graph again"
    ))
}

impl Document {
    /// Reads the file up to the inside of its outermost element, which must be called `root`.
    pub fn open(mut lines: Lines, root: &str) -> Result<Self> {
        lines.skip(1, 0);
        let mut reader = Reader::from_reader(Feed {
            lines,
            allowance: 0,
        });
        reader.config_mut().expand_empty_elements = true;
        let mut document = Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
        };
        match document.child()? {
            Some(element) if element.name() == root => Ok(document),
            _ => Err(document.lines().error(format!(
                "the outermost element is not `{root}`; mend it, or set --input-format"
            ))),
        }
    }

    /// The document's text, which knows the file's name and the current line for messages.
    pub fn lines(&self) -> &Lines {
        &self.reader.get_ref().lines
    }

    /// Reads the next XML event, and appends any characters in it to `text`, if that is given.
    fn advance(&mut self, text: Option<&mut String>) -> Result<Item> {
        self.buffer.clear();
        self.reader.get_mut().allowance = ITEM_BYTES;
        let event = self.reader.read_event_into(&mut self.buffer);
        let lines = &self.reader.get_ref().lines;
        let event = event.map_err(|cause| match cause {
            quick_xml::Error::Io(cause) => match std::sync::Arc::try_unwrap(cause) {
                Ok(cause) => Error::io(&lines.name, cause),
                Err(shared) => malformed(lines, shared),
            },
            other => malformed(lines, other),
        })?;
        match (event, text) {
            (Event::Start(tag), _) => {
                self.depth += 1;
                if self.depth > MOST_DEPTH || tag.name().as_ref().len() > TAG_NAME_BYTES {
                    return Err(lines.error(format!(
                        "elements are nested past the limit of {MOST_DEPTH}, or a name is longer than the \
                         limit of {TAG_NAME_BYTES} bytes; export the graph without them"
                    )));
                }
                return Ok(Item::Child(Element(tag.into_owned())));
            }
            (Event::End(_), _) => {
                self.depth -= 1;
                return Ok(Item::End);
            }
            (Event::Eof, _) if self.depth == 0 => return Ok(Item::End),
            (Event::Eof, _) => {
                return Err(lines
                    .error("the file ends inside an element, so it is truncated; copy it again"));
            }
            (Event::Text(more), Some(text)) => text.push_str(&more),
            (Event::CData(more), Some(text)) => text.push_str(&more),
            (Event::GeneralRef(entity), Some(text)) => {
                match (
                    entity.resolve_char_ref(),
                    resolve_predefined_entity(&entity),
                ) {
                    (Ok(Some(letter)), _) => text.push(letter),
                    (_, Some(more)) => text.push_str(more),
                    _ => return Err(unknown_entity(lines, &entity)),
                }
            }
            _ => {}
        }
        Ok(Item::Other)
    }

    /// Enters the next child of the current element, or leaves that element if it has no more.
    pub fn child(&mut self) -> Result<Option<Element>> {
        loop {
            self.reader.get_mut().skip_text()?;
            match self.advance(None)? {
                Item::Child(element) => return Ok(Some(element)),
                Item::End => return Ok(None),
                Item::Other => {}
            }
        }
    }

    /// Leaves the current element, whatever else it holds.
    pub fn skip(&mut self) -> Result<()> {
        while self.child()?.is_some() {
            self.skip()?;
        }
        Ok(())
    }

    /// Leaves the current element, and returns the start of its own text.
    pub fn text(&mut self) -> Result<String> {
        let mut text = String::new();
        while text.len() <= NAME_BYTES {
            match self.advance(Some(&mut text))? {
                Item::Child(_) => self.skip()?,
                Item::End => return Ok(text.trim().into()),
                Item::Other => {}
            }
        }
        self.skip().map(|()| text)
    }

    /// Fails if an element follows the outermost one, which has been left.
    pub fn close(&mut self) -> Result<()> {
        match self.child()? {
            Some(_) => Err(second_graph(self.lines())),
            None => Ok(()),
        }
    }

    /// The value of the attribute `key`.
    pub fn attribute<'a>(&self, element: &'a Element, key: &str) -> Result<Option<Cow<'a, str>>> {
        let lines = self.lines();
        let found = element.0.try_get_attribute(key);
        let Some(attribute) = found.map_err(|why| malformed(lines, why))? else {
            return Ok(None);
        };
        let value = attribute.normalized_value(XmlVersion::Implicit1_0);
        value
            .map(Some)
            .map_err(|_| unknown_entity(lines, &attribute.value))
    }

    /// The value of the attribute `key`, which must be there and be a valid id of a node.
    pub fn id<'a>(&self, element: &'a Element, key: &str) -> Result<Cow<'a, str>> {
        let id = self.attribute(element, key)?.filter(|id| !id.is_empty());
        let name = element.name();
        let missing = || {
            self.lines()
                .error(format!("the {name} has no {key}; give it one"))
        };
        let id = id.ok_or_else(missing)?;
        self.lines().id(id.as_bytes())?;
        Ok(id)
    }
}

fn unknown_entity(lines: &Lines, text: &str) -> Error {
    lines.error(format!(
        "{} has an entity that is not one of XML's own, and those are not expanded; write it out",
        quoted(text.as_bytes())
    ))
}

pub fn second_graph(lines: &Lines) -> Error {
    lines.error("a second graph starts here; save each in its own file")
}
