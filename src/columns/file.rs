//! The source that can be replayed: a mapped file, or a spool.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::fetched::FetchedShards;
use super::format::{
    self, CHECKSUM_BYTES, FRAME_BYTES, Footer, HEADER_BYTES, Header, Kind, Mark, damaged,
};
use super::names::{IdRun, NodeId, compare, visit_ids};
use super::records::{Records, error_at};
use super::{ColumnStream, totals};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sets::Node;
use crate::spill::Spool;
use crate::weighing::Weighing;

pub(super) enum Storage {
    File(File),
    Spool(Spool),
    FetchedShards(FetchedShards),
}

/// A cursor that reads a storage without mapping it.
pub(super) struct Cursor(pub Arc<Storage>, pub u64);

impl Read for Cursor {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = match &*self.0 {
            Storage::File(file) => file.read_at(out, self.1)?,
            Storage::Spool(spool) => spool.read_some(self.1, out)?,
            Storage::FetchedShards(spread) => spread.read_at(out, self.1)?,
        };
        self.1 += read as u64;
        Ok(read)
    }
}

/// A whole column file, whose header, names and end record have been checked.
#[derive(Clone)]
pub struct ColumnFile {
    /// The file's header.
    pub header: Header,
    /// The name by which messages call the file.
    pub name: String,
    /// The length of the file, in bytes.
    pub bytes: u64,
    /// Whether the file's nodes are in the order of their ids, as an import leaves them.
    pub has_ordered_ids: bool,
    /// How the file's weights are read.
    pub weighing: Weighing,
    pub(super) context: Context,
    pub(super) storage: Arc<Storage>,
    pub(super) footer: Footer,
    pub(super) marks: Arc<[Mark]>,
}

impl ColumnFile {
    /// Opens a regular file.
    pub fn open(context: &Context, file: File, name: &str) -> Result<Self> {
        let bytes = file
            .metadata()
            .map_err(|cause| Error::io(format!("cannot read {name}"), cause))?
            .len();
        Self::new(context, Storage::File(file), bytes, name)
    }

    /// Opens a column file that was written to a spool.
    pub fn from_spool(context: &Context, mut spool: Spool, name: &str) -> Result<Self> {
        spool.shrink();
        let bytes = spool.len();
        Self::new(context, Storage::Spool(spool), bytes, name)
    }

    pub(super) fn new(context: &Context, storage: Storage, bytes: u64, name: &str) -> Result<Self> {
        let mut file = Self::unchecked(context, storage, bytes, name)?;
        file.check_totals()?;
        if file.header.named {
            file.has_ordered_ids = file.check_names()?;
        }
        Ok(file)
    }

    /// Reads the header and the end record, and no more.
    pub(super) fn unchecked(
        context: &Context,
        storage: Storage,
        bytes: u64,
        name: &str,
    ) -> Result<Self> {
        let storage = Arc::new(storage);
        let records_at =
            |offset| Records::new(Box::new(Cursor(storage.clone(), offset)), name, offset);
        let header = records_at(0).header()?;
        let mut tail = [0; 8];
        Cursor(
            storage.clone(),
            bytes.saturating_sub((8 + CHECKSUM_BYTES) as u64),
        )
        .read_exact(&mut tail)
        .map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        let offset = u64::from_le_bytes(tail).min(bytes);
        let mut records = records_at(offset);
        let end = records
            .advance()
            .ok()
            .filter(|end| end.kind == Kind::End && offset + end.record_bytes() as u64 == bytes);
        let end = end.ok_or_else(|| error_at(name, bytes, format::truncated()))?;
        let (footer, marks) =
            format::parse_end(&end, records.payload()).map_err(|trouble| records.error(trouble))?;
        if footer.columns > header.nodes {
            return Err(records.error(totals::too_many_columns()));
        }
        Ok(Self {
            header,
            name: name.into(),
            bytes,
            has_ordered_ids: true,
            weighing: Weighing::AsGiven,
            context: context.clone(),
            storage,
            footer: Footer { offset, ..footer },
            marks: marks.into(),
        })
    }

    /// Refuses an end record whose totals are more than a file of this length could hold.
    fn check_totals(&self) -> Result<()> {
        let footer = self.footer;
        let most_chunks = self.bytes / (FRAME_BYTES + CHECKSUM_BYTES) as u64;
        let possible = u64::from(footer.columns) <= most_chunks * format::CHUNK_COLUMNS as u64
            && footer.entries <= most_chunks * format::CHUNK_ENTRIES as u64
            && (HEADER_BYTES as u64..=footer.offset).contains(&footer.chunks_end);
        if possible && (self.header.named || footer.chunks_end == footer.offset) {
            return Ok(());
        }
        let trouble = damaged("the end record's totals are wrong");
        Err(error_at(&self.name, footer.offset, trouble))
    }

    /// Reads the names, and says whether they are in order.
    fn check_names(&self) -> Result<bool> {
        let mut records = self.records_after_chunks();
        let mut are_ordered = true;
        let mut last = String::new();
        visit_ids(&self.header, &mut records, None, |_, run| {
            if let IdRun::Names(names @ [first, ..]) = run {
                let ascends = |a: &&str, b: &&str| compare(a.as_bytes(), b.as_bytes()).is_lt();
                are_ordered &= ascends(&&*last, first) && names.is_sorted_by(ascends);
                names[names.len() - 1].clone_into(&mut last);
            }
            Ok(())
        })?;
        if records.offset != self.footer.offset {
            return Err(records.error(damaged("a record follows the last name")));
        }
        Ok(are_ordered)
    }

    fn records_after_chunks(&self) -> Records {
        let offset = self.footer.chunks_end;
        let bytes = Cursor(self.storage.clone(), offset);
        Records::new(Box::new(bytes), &self.name, offset)
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.header.nodes as usize
    }

    /// The number of columns, which is less than the nodes in a partial file.
    pub fn columns(&self) -> u32 {
        self.footer.columns
    }

    /// The number of entries: two for each edge of a complete file.
    pub fn entries(&self) -> u64 {
        self.footer.entries
    }

    /// The number of undirected edges, which for a partial file is an estimate.
    pub fn edges(&self) -> u64 {
        self.header.edges(self.footer.columns, self.footer.entries)
    }

    /// Whether every node has its column.
    pub fn is_complete(&self) -> bool {
        self.footer.columns == self.header.nodes
    }

    /// The file's bytes, from the start.
    pub fn reader(&self) -> Box<dyn Read + Send> {
        Box::new(Cursor(self.storage.clone(), 0))
    }

    /// Reads the file as a stream.
    pub fn stream(&self) -> Result<ColumnStream> {
        let mut stream = ColumnStream::open(&self.context, self.reader(), &self.name)?;
        (stream.header, stream.weighing) = (self.header, self.weighing);
        Ok(stream)
    }

    /// A view of the file that reads its weights under `weighing`. So far the file must read them as given.
    pub fn reweighed(&self, weighing: Weighing) -> Self {
        let mut file = Self {
            weighing,
            ..self.clone()
        };
        file.header.weighted &= weighing != Weighing::Ignored;
        file
    }

    /// Visits every node's id in order.
    pub fn ids(&self, mut visit: impl FnMut(Node, NodeId<'_>) -> Result<()>) -> Result<()> {
        self.id_runs(|first, run| {
            let mut ids = (first.0..).zip(run.ids());
            ids.try_for_each(|(node, id)| visit(Node(node), id))
        })
    }

    /// Visits every node's id in order, in runs of consecutive nodes. Each run comes with its first node.
    pub fn id_runs(&self, visit: impl FnMut(Node, IdRun<'_>) -> Result<()>) -> Result<()> {
        visit_ids(&self.header, &mut self.records_after_chunks(), None, visit).map(drop)
    }
}
