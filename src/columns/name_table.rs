//! Looks up the ids of single nodes.

use super::ColumnFile;
use super::format::Header;
use super::names::NodeId;
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::spill::{Queue, Spool};

/// Ids by node, in any order. Names that do not fit in `memory` are read from disk.
pub struct NameTable {
    first_id: u64,
    /// Where each name starts, and the names.
    stored: Option<(Spool, Spool)>,
    name: Vec<u8>,
}

impl NameTable {
    /// The table of a file without names.
    pub fn numbered(header: &Header) -> Self {
        Self {
            first_id: header.first_id,
            stored: None,
            name: Vec::new(),
        }
    }

    /// The table of `file`.
    pub fn new(context: &Context, file: &ColumnFile, memory: usize) -> Result<Self> {
        if !file.header.named {
            return Ok(Self::numbered(&file.header));
        }
        Self::of_names(context, memory, |push| {
            file.ids(|_, id| push(id.text(&mut itoa::Buffer::new())))
        })
    }

    /// The table of the names that `list` pushes, in the order of their nodes.
    pub fn of_names(
        context: &Context,
        memory: usize,
        list: impl FnOnce(&mut dyn FnMut(&str) -> Result<()>) -> Result<()>,
    ) -> Result<Self> {
        let mut starts = Queue::new(context, "node names", memory / 3);
        let mut names = Queue::new(context, "node names", memory / 3);
        starts.extend(&[0u64])?;
        list(&mut |name| {
            names.extend(name.as_bytes())?;
            starts.extend(&[names.len()])
        })?;
        Ok(Self {
            first_id: 0,
            stored: Some((starts.into_spool()?, names.into_spool()?)),
            name: Vec::new(),
        })
    }

    /// The id of `node`.
    #[inline]
    pub fn get(&mut self, node: Node) -> Result<NodeId<'_>> {
        let Some((starts, names)) = &self.stored else {
            return Ok(NodeId::Number(self.first_id + u64::from(node)));
        };
        let mut bounds = [0u64; 2];
        starts.read_at(8 * u64::from(node), &mut bounds)?;
        self.name.resize((bounds[1] - bounds[0]) as usize, 0);
        names.read_at(bounds[0], &mut self.name)?;
        Ok(NodeId::Name(str::from_utf8(&self.name).unwrap_or_default()))
    }
}
