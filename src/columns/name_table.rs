//! Looks up the ids of single nodes.

use super::ColumnFile;
use super::format::{Header, NAME_BYTES};
use super::names::NodeId;
use crate::context::Context;
use crate::error::Result;
use crate::sets::Node;
use crate::spill::Spool;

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
        let [mut starts, mut names] =
            [(); 2].map(|()| Spool::new(context, "node names", memory / 3));
        let mut new_starts = vec![0u64];
        let mut new_names = Vec::<u8>::new();
        file.ids(|node, id| {
            new_names.extend(id.text(&mut itoa::Buffer::new()).as_bytes());
            new_starts.push(names.len() + new_names.len() as u64);
            if new_names.len() + 8 * new_starts.len() > 8 * NAME_BYTES
                || node.0 + 1 == file.header.nodes
            {
                starts.append(&std::mem::take(&mut new_starts))?;
                names.append(&std::mem::take(&mut new_names))?;
            }
            Ok(())
        })?;
        Ok(Self {
            stored: Some((starts, names)),
            ..Self::numbered(&file.header)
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
