//! Rows of cells, as TSV, CSV or Parquet.

use std::io::{self, Write};

use super::cell::Cell;
use super::lines;
use super::parquet::ParquetRows;
use crate::budget::KIB;
use crate::columns::NodeId;
use crate::context::Context;
use crate::task::NodeRun;
use crate::text::{Style, needs_defusing};

/// Lines are gathered into writes of about this size.
const WRITE_BYTES: usize = 32 * KIB;
/// Writes the rows of one table to `out`, as text or as Parquet.
pub struct Table<W> {
    out: W,
    style: Style,
    pending: Vec<u8>,
    /// The context whose temporary folder holds the rows until the end. It is set only for Parquet.
    context: Option<Context>,
    parquet: Option<Box<ParquetRows>>,
    has_started: bool,
    /// The number of names that were written with an apostrophe in front, so that no spreadsheet runs them.
    pub guarded: u64,
}

impl<W: Write> Table<W> {
    /// A table of text.
    pub fn text(out: W, style: Style) -> Self {
        Self {
            out,
            style,
            pending: Vec::new(),
            context: None,
            parquet: None,
            has_started: false,
            guarded: 0,
        }
    }

    /// A Parquet table, whose rows wait in the temporary folder of `context`.
    pub fn parquet(out: W, context: Context) -> Self {
        Self {
            context: Some(context),
            ..Self::text(out, Style::Tsv)
        }
    }

    /// Whether the columns have been named.
    #[inline]
    pub fn has_started(&self) -> bool {
        self.has_started
    }

    /// Whether the table is written as tab-separated text.
    pub fn is_tsv(&self) -> bool {
        self.style == Style::Tsv && self.context.is_none()
    }

    /// Names the columns, before the first row. Text without `names` has no header.
    #[cold]
    pub fn start(&mut self, names: &[impl AsRef<str>]) -> io::Result<()> {
        self.has_started = true;
        let names = names.iter().map(AsRef::as_ref);
        if let Some(context) = &self.context {
            let rows = ParquetRows::new(context, names).map_err(io::Error::other)?;
            self.parquet = Some(Box::new(rows));
            return Ok(());
        }
        if names.len() == 0 {
            return Ok(());
        }
        self.row(names.map(Cell::Text))
    }

    /// Adds a row, which has a cell for each column.
    #[inline(always)]
    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        if let Some(parquet) = &mut self.parquet {
            return parquet.push(cells);
        }
        let separator = self.separator();
        for cell in cells {
            if let (Style::Csv, Cell::Text(name) | Cell::Id(NodeId::Name(name))) =
                (self.style, cell)
            {
                self.guarded += u64::from(needs_defusing(name.as_bytes()));
            }
            cell.write(self.style, &mut self.pending);
            self.pending.push(separator);
        }
        if let Some(last) = self.pending.last_mut() {
            *last = b'\n';
        }
        self.flush_if_full()
    }

    /// Adds a row of an id and a label for each node of `run`.
    pub fn labelled_ids(&mut self, run: NodeRun<'_>) -> io::Result<()> {
        if self.parquet.is_none() && lines::write_plain(run, self.separator(), &mut self.pending) {
            return self.flush_if_full();
        }
        run.rows().try_for_each(|row| {
            let label = row.community.map_or(-1, i64::from);
            self.row([Cell::Id(row.node), Cell::Integer(label)])
        })
    }

    fn separator(&self) -> u8 {
        if self.style == Style::Csv {
            b','
        } else {
            b'\t'
        }
    }

    #[inline(always)]
    fn flush_if_full(&mut self) -> io::Result<()> {
        if self.pending.len() < WRITE_BYTES {
            Ok(())
        } else {
            self.flush()
        }
    }

    /// Writes the lines so far.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.pending)?;
        self.pending.clear();
        self.out.flush()
    }

    /// Writes what is pending, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        if let Some(parquet) = self.parquet.take() {
            parquet.write_to(&mut self.out)?;
        }
        self.flush().map(|()| self.out)
    }
}
