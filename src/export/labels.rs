//! Labels as lines of text.

use std::io::{self, Write};

use crate::budget::KIB;
use crate::columns::NodeId;
use crate::task::LabelSink;
use crate::text::{Style, write_field};

/// Lines are gathered into writes of about this size.
const WRITE_BYTES: usize = 32 * KIB;

/// Writes `node<TAB>community` lines, or CSV. A node without evidence gets `-1`.
pub struct LabelWriter<W> {
    out: W,
    style: Style,
    pending: Vec<u8>,
}

/// Appends a node's id.
#[inline]
pub(super) fn write_id(id: NodeId<'_>, style: Style, out: &mut Vec<u8>) {
    match id {
        NodeId::Number(number) => {
            out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes())
        }
        NodeId::Name(name) => write_field(name.as_bytes(), style, out),
    }
}

impl<W: Write> LabelWriter<W> {
    /// Tab-separated lines, without a header.
    pub fn tsv(out: W) -> Self {
        Self {
            out,
            style: Style::Tsv,
            pending: Vec::new(),
        }
    }

    /// CSV under the header `node,community`. A name that a spreadsheet would run as a formula gets
    /// an apostrophe in front.
    pub fn csv(out: W) -> Self {
        Self {
            out,
            style: Style::Csv,
            pending: b"node,community\n".into(),
        }
    }

    /// Writes what is pending, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.flush().map(|()| self.out)
    }
}

impl<W: Write> LabelSink for LabelWriter<W> {
    #[inline]
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        let separator = if self.style == Style::Csv {
            b','
        } else {
            b'\t'
        };
        write_id(node, self.style, &mut self.pending);
        match community.map_or(-1, i64::from) {
            digit @ 0..10 => {
                self.pending
                    .extend_from_slice(&[separator, b'0' + digit as u8, b'\n'])
            }
            other => {
                self.pending.push(separator);
                self.pending
                    .extend_from_slice(itoa::Buffer::new().format(other).as_bytes());
                self.pending.push(b'\n');
            }
        }
        if self.pending.len() < WRITE_BYTES {
            Ok(())
        } else {
            self.flush()
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.pending)?;
        self.pending.clear();
        self.out.flush()
    }
}
