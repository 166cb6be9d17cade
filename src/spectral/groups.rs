//! A symmetric matrix on the green nodes, as a list of groups whose members are all joined.
//!
//! An edge is a group of two, and a row of the block is a group of the columns that hold it.
//! Groups of one length are stored together, so that the product's inner loops are predictable.

use crate::budget::KIB;
use crate::context::Context;
use crate::error::Result;
use crate::spill::{Spool, SpoolReader};

/// Groups up to this length are gathered into pages; a longer one is its own page.
const SHORT: usize = 24;
/// A page is closed at about this many members.
const PAGE_WORDS: usize = 256;
/// Pages are gathered into appends of about this many words.
const STAGED_WORDS: usize = 4096;
/// The bytes that one reader of groups on disk reserves.
pub const READ_BYTES: usize = 32 * KIB;

/// Pages of `[length, members in all, members…]`, at four bytes a member.
pub struct Groups {
    context: Context,
    spool: Spool,
    /// Groups longer than this are passed over.
    pub longest: usize,
}

/// Collects groups.
pub struct GroupsBuilder {
    groups: Groups,
    pages: [Vec<u32>; SHORT + 1],
    staged: Vec<u32>,
}

fn stage(staged: &mut Vec<u32>, len: usize, members: &[u32]) {
    staged.extend([len as u32, members.len() as u32]);
    staged.extend(members);
}

impl GroupsBuilder {
    /// Groups that move to disk, if they may, once they outgrow `memory`.
    pub fn new(context: &Context, memory: usize) -> Self {
        let groups = Groups {
            context: context.clone(),
            spool: Spool::new(context, "block by rows", memory),
            longest: usize::MAX,
        };
        Self {
            groups,
            pages: Default::default(),
            staged: Vec::new(),
        }
    }

    /// Adds a group of two or more.
    #[inline]
    pub fn push(&mut self, members: &[u32]) -> Result<()> {
        match self.pages.get_mut(members.len()) {
            Some(page) => {
                page.extend(members);
                if page.len() + SHORT <= PAGE_WORDS {
                    return Ok(());
                }
                stage(&mut self.staged, members.len(), page);
                page.clear();
            }
            None => stage(&mut self.staged, members.len(), members),
        }
        if self.staged.len() >= STAGED_WORDS {
            self.groups.spool.append(&self.staged)?;
            self.staged.clear();
        }
        Ok(())
    }

    /// The groups.
    pub fn finish(mut self) -> Result<Groups> {
        for (len, page) in self
            .pages
            .iter()
            .enumerate()
            .filter(|(_, page)| !page.is_empty())
        {
            stage(&mut self.staged, len, page);
        }
        self.groups.spool.append(&self.staged)?;
        self.groups.spool.shrink();
        Ok(self.groups)
    }
}

impl Groups {
    /// Whether the groups are in memory, and not on disk.
    pub fn is_in_memory(&self) -> bool {
        self.spool.in_memory().is_some()
    }

    /// The bytes that a call of [`Self::pages`] reserves.
    pub fn read_bytes(&self) -> usize {
        if self.is_in_memory() { 0 } else { READ_BYTES }
    }

    /// Visits each page: the length of its groups, and their members end to end.
    #[inline]
    pub fn pages(&self, mut visit: impl FnMut(usize, &[u32])) -> Result<()> {
        self.try_pages(|len, members| {
            visit(len, members);
            Ok(())
        })
    }

    /// Visits each page, until a `visit` fails.
    #[inline]
    pub fn try_pages(&self, mut visit: impl FnMut(usize, &[u32]) -> Result<()>) -> Result<()> {
        if let Some(bytes) = self.spool.in_memory() {
            let mut words: &[u32] = bytemuck::cast_slice(bytes);
            while let [len, count, rest @ ..] = words {
                let (members, later) = rest.split_at(*count as usize);
                if *len as usize <= self.longest {
                    visit(*len as usize, members)?;
                }
                words = later;
            }
        } else {
            let mut reader =
                SpoolReader::<u32>::new(&self.context, 0..self.spool.len(), READ_BYTES)?;
            while let &[len, count] = reader.take(&self.spool, 2)? {
                let members = reader.take(&self.spool, count as usize)?;
                if len as usize <= self.longest {
                    visit(len as usize, members)?;
                }
            }
        }
        self.context.check()
    }
}
