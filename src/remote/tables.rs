//! Tables of the nodes, in messages.

use super::{Inbox, Outbox};
use crate::budget::Ledger;
use crate::error::Result;
use crate::sets::{NodeSet, Packed};

impl Outbox<'_> {
    /// Writes a table of `labels`.
    pub fn labels(&mut self, labels: &Packed) -> Result<()> {
        self.value(&(labels.width(), labels.words().len()))?;
        self.array(labels.words())
    }

    /// Writes a `set`.
    pub fn set(&mut self, set: &NodeSet) -> Result<()> {
        self.array(set.words())
    }
}

impl Inbox<'_> {
    /// Reads a table of labels.
    pub fn labels(&mut self, ledger: &Ledger) -> Result<Packed> {
        let (width, words): (u32, usize) = self.value()?;
        let len = words * (u32::BITS / width) as usize;
        let mut labels = Packed::new(ledger, "labels", len, 1 << width)?;
        self.array(labels.words_mut())?;
        Ok(labels)
    }

    /// Reads a set over so many `nodes`.
    pub fn set(&mut self, ledger: &Ledger, name: &'static str, nodes: usize) -> Result<NodeSet> {
        let mut set = NodeSet::new(ledger, name, nodes)?;
        self.array(set.words_mut())?;
        Ok(set)
    }
}
