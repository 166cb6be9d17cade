//! Labels as lines of text, or as a Parquet table.

use std::io::{self, Write};

use super::table::LabelRows;
use crate::budget::KIB;
use crate::columns::NodeId;
use crate::context::{Context, Resources};
use crate::error::Result;
use crate::task::LabelSink;
use crate::text::{Style, write_field};

/// Lines are gathered into writes of about this size.
const WRITE_BYTES: usize = 32 * KIB;

/// Writes `node<TAB>community` lines, CSV or Parquet. A node without evidence gets `-1`.
pub struct LabelWriter<W> {
    out: W,
    style: Style,
    pending: Vec<u8>,
    /// The rows of a Parquet table, which is written at the end.
    table: Option<Box<LabelRows>>,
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
            table: None,
        }
    }

    /// CSV under the header `node,community`. A name that a spreadsheet would run as a formula gets
    /// an apostrophe in front.
    pub fn csv(out: W) -> Self {
        Self {
            out,
            style: Style::Csv,
            pending: b"node,community\n".into(),
            table: None,
        }
    }

    /// A Parquet table with the columns `node` and `community`. The ids are integers if they all read
    /// as such, and otherwise strings. The rows wait in the temporary folder of `resources`, until
    /// [`Self::finish`].
    pub fn parquet(out: W, resources: &Resources) -> Result<Self> {
        Ok(Self {
            table: Some(Box::new(LabelRows::new(Context::new(resources))?)),
            ..Self::tsv(out)
        })
    }

    /// Writes what is pending, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        if let Some(table) = self.table.take() {
            table.write_to(&mut self.out)?;
        }
        self.flush().map(|()| self.out)
    }
}

impl<W: Write> LabelSink for LabelWriter<W> {
    #[inline]
    fn label(&mut self, node: NodeId<'_>, community: Option<u32>) -> io::Result<()> {
        if let Some(table) = &mut self.table {
            return table.push(node, community);
        }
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
