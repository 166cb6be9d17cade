//! Checks that span chunks, cheap enough to make during the first pass of every run.

use super::ColumnFile;
use super::totals::{asymmetric, imbalance};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::executor::{self, Batch, Both, Kernel};
use crate::remote::{Inbox, Outbox, Portable};
use crate::sets::{Node, NodeSet};

/// What a whole pass learns about the graph itself.
pub struct Audit {
    /// The nodes that have an edge.
    pub linked: NodeSet,
    /// The number of nodes that have only one edge.
    pub leaves: u64,
}

/// A kernel that checks the file's symmetry, its count of entries, and that no column is repeated. It
/// takes one bit a node.
pub struct Auditor<'a> {
    file: &'a ColumnFile,
    linked: NodeSet,
}

/// What one worker of an `Auditor` has noted for its checks.
pub struct Notes {
    /// The nodes with an edge whose columns have begun since the last commit.
    linked: Buffer<Node>,
    /// Whether the last batch left its column unfinished.
    resumes: bool,
    entries: u64,
    leaves: u64,
    imbalance: u64,
}

impl<'a> Auditor<'a> {
    /// An auditor that has seen nothing of `file`.
    pub fn new(file: &'a ColumnFile) -> Result<Self> {
        let linked = NodeSet::new(&file.context.ledger, "linked nodes", file.nodes())?;
        Ok(Self { file, linked })
    }

    /// The outcome, once a sweep has ended with these `workers`.
    pub fn finish(self, workers: &[Notes]) -> Result<Audit> {
        let file = self.file;
        file.check_entries(workers.iter().map(|worker| worker.entries).sum())?;
        let imbalances = workers.iter().map(|worker| worker.imbalance);
        if imbalances.fold(0, u64::wrapping_add) != 0 && file.is_complete() {
            return Err(asymmetric(&file.name));
        }
        Ok(Audit {
            linked: self.linked,
            leaves: workers.iter().map(|worker| worker.leaves).sum(),
        })
    }
}

impl Kernel for Auditor<'_> {
    type Worker = Notes;

    fn worker(&self, columns: usize) -> Result<Notes> {
        let ledger = &self.file.context.ledger;
        Ok(Notes {
            linked: Buffer::with_capacity(ledger, "linked nodes", columns.min(self.file.nodes()))?,
            resumes: false,
            entries: 0,
            leaves: 0,
            imbalance: 0,
        })
    }

    fn visit(&self, worker: &mut Notes, batch: Batch<'_>) -> Result<()> {
        worker.imbalance = worker.imbalance.wrapping_add(imbalance(batch));
        worker.entries += batch.rows.len() as u64;
        for index in usize::from(worker.resumes)..batch.len() {
            worker.leaves += u64::from(batch.span(index).len() == 1);
            if batch.continues || !batch.span(index).is_empty() {
                worker.linked.push(batch.nodes[index])?;
            }
        }
        worker.resumes = batch.continues;
        Ok(())
    }

    fn commit(&mut self, worker: &mut Notes) -> Result<()> {
        if let Some(&node) = worker
            .linked
            .iter()
            .find(|&&node| !self.linked.insert(node))
        {
            return Err(Audit::repeated(&self.file.name, node));
        }
        worker.linked.clear();
        Ok(())
    }
}

impl Portable for Auditor<'_> {
    const TASK: &'static str = "audit";
    type Change = Node;

    fn changes(worker: &mut Notes) -> &mut Buffer<Node> {
        &mut worker.linked
    }

    fn pack(&self, _: &mut Outbox<'_>) -> Result<()> {
        Ok(())
    }

    fn needs_waves(&self) -> bool {
        false
    }

    fn pack_totals(&self, worker: &Notes, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&[worker.entries, worker.leaves, worker.imbalance])
    }

    fn merge_totals(&mut self, worker: &mut Notes, reply: &mut Inbox<'_>) -> Result<()> {
        let [entries, leaves, imbalance]: [u64; 3] = reply.value()?;
        worker.entries += entries;
        worker.leaves += leaves;
        worker.imbalance = worker.imbalance.wrapping_add(imbalance);
        Ok(())
    }
}

impl Audit {
    /// The error for a second column of `node`.
    pub fn repeated(name: &str, node: Node) -> Error {
        Error::input(
            name,
            format!("the column of node {node} is repeated; write each node's column once"),
        )
    }

    /// Runs `kernel` over all of `file`, and checks the file meanwhile. It takes one bit a node.
    pub fn sweep<K: Kernel>(
        context: &Context,
        file: &ColumnFile,
        kernel: &mut K,
    ) -> Result<(Self, Vec<K::Worker>)> {
        let mut auditor = Auditor::new(file)?;
        let workers = executor::sweep(context, &file.chunks(), &mut Both(&mut auditor, kernel))?;
        let (notes, workers): (Vec<_>, Vec<_>) = workers.into_iter().unzip();
        Ok((auditor.finish(&notes)?, workers))
    }
}
