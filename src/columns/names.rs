//! The ids that the user's file gave to the nodes.

use std::cmp::Ordering;

use byteorder::{ByteOrder, LE};

use super::format::{Frame, Header, Kind, NAME_BYTES, damaged};
use super::records::Records;
use crate::error::Result;
use crate::sets::Node;

/// A node, as the user's file wrote it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeId<'a> {
    /// One of a run of consecutive numbers.
    Number(u64),
    /// Any other id, numbers with gaps included.
    Name(&'a str),
}

impl NodeId<'_> {
    /// The id as text, using `digits` if it is a number.
    pub(crate) fn text<'a>(&'a self, digits: &'a mut itoa::Buffer) -> &'a str {
        match *self {
            Self::Number(number) => digits.format(number),
            Self::Name(name) => name,
        }
    }
}

impl std::fmt::Display for NodeId<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(self.text(&mut itoa::Buffer::new()))
    }
}

/// The order in which an import numbers ids: by length, and then by bytes.
#[inline]
pub fn compare(a: &[u8], b: &[u8]) -> Ordering {
    // Ids are short, and a loop is faster than a call of `memcmp`.
    a.len().cmp(&b.len()).then_with(|| a.iter().cmp(b))
}

/// The ids of consecutive nodes.
#[derive(Clone, Copy, Debug)]
pub enum IdRun<'a> {
    /// Consecutive numbers, from the first to before the second.
    Numbers(u64, u64),
    Names(&'a [&'a str]),
}

impl<'a> IdRun<'a> {
    /// The most ids in a run: enough to hide the cost of a call, and few enough for the stack.
    pub const MOST: usize = 256;

    /// The number of ids.
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Numbers(first, end) => (end - first) as usize,
            Self::Names(names) => names.len(),
        }
    }

    /// The ids, in order.
    #[inline]
    pub fn ids(self) -> impl Iterator<Item = NodeId<'a>> {
        (0..self.len()).map(move |at| match self {
            Self::Numbers(first, _) => NodeId::Number(first + at as u64),
            Self::Names(names) => NodeId::Name(names[at]),
        })
    }
}

/// Visits every node's id in order, in runs that each come with their first node. `current` is the
/// record after the last chunk, if `records` has read it. The record after the last name is returned,
/// if there are names.
pub(super) fn visit_ids(
    header: &Header,
    records: &mut Records,
    current: Option<Frame>,
    mut visit: impl FnMut(Node, IdRun<'_>) -> Result<()>,
) -> Result<Option<Frame>> {
    if !header.named {
        let end = header.first_id + u64::from(header.nodes);
        for node in (0..header.nodes).step_by(IdRun::MOST) {
            let first = header.first_id + u64::from(node);
            let count = (end - first).min(IdRun::MOST as u64);
            visit(Node(node), IdRun::Numbers(first, first + count))?;
        }
        return Ok(None);
    }
    let mut node = 0;
    let mut frame = current.map_or_else(|| records.advance(), Ok)?;
    while node < header.nodes {
        let malformed = || records.error(damaged("the node names are missing or malformed"));
        if frame.kind != Kind::Names
            || frame.first != node
            || frame.count > (header.nodes - node) as usize
        {
            return Err(malformed());
        }
        let mut payload = NamePayload::new(records.payload());
        let mut names = [""; IdRun::MOST];
        for before in (0..frame.count).step_by(IdRun::MOST) {
            let names = &mut names[..IdRun::MOST.min(frame.count - before)];
            for name in names.iter_mut() {
                *name = payload.next().ok_or_else(malformed)?;
            }
            visit(Node(node), IdRun::Names(names))?;
            node += names.len() as u32;
        }
        if payload.at != payload.bytes.len() {
            return Err(malformed());
        }
        frame = records.advance()?;
    }
    Ok(Some(frame))
}

/// A cursor on the names of one record.
struct NamePayload<'a> {
    bytes: &'a [u8],
    /// `bytes` as text if they are valid UTF-8, and otherwise empty. The prefix with a short name's length is
    /// valid UTF-8 too, and one check of a whole record is far quicker than one for each name.
    text: &'a str,
    at: usize,
}

impl<'a> NamePayload<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            text: str::from_utf8(bytes).unwrap_or_default(),
            at: 0,
        }
    }

    /// The next name, unless it is malformed.
    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let start = self.at + 2;
        let length = usize::from(LE::read_u16(self.bytes.get(self.at..start)?));
        if length > NAME_BYTES {
            return None;
        }
        self.at = start + length;
        let checked = self.text.get(start..self.at);
        checked.or_else(|| str::from_utf8(self.bytes.get(start..self.at)?).ok())
    }
}
