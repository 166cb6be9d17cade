//! Tables of the nodes, in messages.

use super::{Inbox, Outbox};
use crate::budget::Ledger;
use crate::error::Result;
use crate::sets::{NodeSet, Packed};

impl Outbox<'_> {
    /// Writes a table of `labels`.
    pub fn labels(&mut self, labels: &Packed) -> Result<()> {
        self.value(&labels.width())?;
        self.array(labels.words())
    }

    /// Writes a `set`.
    pub fn set(&mut self, set: &NodeSet) -> Result<()> {
        self.array(set.words())
    }
}

impl Inbox<'_> {
    /// Reads the labels of so many `nodes`.
    pub fn labels(&mut self, ledger: &Ledger, nodes: usize) -> Result<Packed> {
        let width: u32 = self.value()?;
        let mut labels = Packed::new(ledger, "labels", nodes, 1 << width)?;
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
