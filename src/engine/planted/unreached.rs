//! Finds small components beside a sweep, at one bit a node.
//!
//! Nearly every node of a large component is within two steps of one that a seed has placed. The
//! columns of the few others are kept, and those that lead only to each other are the small components.

use super::seed::Seed;
use super::small_components::SmallComponents;
use crate::budget::{Buffer, KIB};
use crate::context::Context;
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::executor::{Batch, Kernel};
use crate::remote::{self, Outbox, Portable, Task};
use crate::sets::{Forest, NONE, Node, NodeSet};
use crate::spill::{Spool, SpoolReader};

/// The columns that are kept may take the free memory divided by this, and then go to disk.
const MEMORY_DIVISOR: usize = 8;
/// The kept columns are read back this many bytes at a time.
const READ_BYTES: usize = 16 * KIB;
/// How many columns ahead the rows' bits are prefetched: about one memory latency.
const AHEAD: usize = 12;
/// The number of rows at the start of a column among which a reached row is usually found.
const USUAL_LOOKS: usize = 3;

/// A column's node, and one of its rows.
type Entry = [Node; 2];

/// A kernel that keeps the columns that are far from a seed.
pub struct Unreached {
    context: Context,
    /// The placed green nodes, and their neighbours.
    reached: NodeSet,
    entries: Spool,
    /// Whether entries were lost for lack of room.
    is_full: bool,
}

/// The entries that a worker has kept, and whether its last batch left a column unfinished.
pub struct Worker(Buffer<Entry>, bool);

impl Unreached {
    /// A kernel for the graph of `seed`.
    pub fn new(context: &Context, seed: &Seed) -> Result<Self> {
        let mut reached = NodeSet::new(&context.ledger, "components", seed.block.nodes)?;
        seed.placed(|node, rows, _| {
            reached.prefetch(rows);
            reached.set(node, true);
            rows.iter().for_each(|&row| reached.set(row, true));
        })?;
        Ok(Self::beyond(context, reached))
    }

    fn beyond(context: &Context, reached: NodeSet) -> Self {
        let memory = context.ledger.free() / MEMORY_DIVISOR;
        Self {
            context: context.clone(),
            reached,
            entries: Spool::new(context, "components", memory),
            is_full: false,
        }
    }

    /// A cluster worker's share of the sweep that finds the columns far from the seed.
    pub fn serve(task: &Task<'_>) -> Result<()> {
        let graph = Graph::of_task(task)?;
        let reached = task
            .state()?
            .set(&task.context.ledger, "components", graph.file.nodes())?;
        remote::serve(task, &mut Self::beyond(&task.context, reached), |kernel| {
            graph.sweep(kernel)
        })
    }

    /// The small components, once a sweep has been made, unless they did not fit.
    pub fn into_components(self) -> Result<Option<SmallComponents>> {
        if self.is_full {
            return Ok(None);
        }
        drop(self.reached);
        let ledger = &self.context.ledger;
        let each_entry = |visit: &mut dyn FnMut(Entry) -> Result<()>| {
            let mut reader = SpoolReader::new(&self.context, 0..self.entries.len(), READ_BYTES)?;
            while let Some(entry) = reader.next(&self.entries)? {
                visit(entry)?;
            }
            Result::Ok(())
        };
        // Each node, and its degree.
        let mut nodes = Buffer::<(Node, u32)>::new(ledger, "components");
        each_entry(&mut |[node, _]| match nodes.last_mut() {
            Some((last, degree)) if *last == node => {
                *degree += 1;
                Ok(())
            }
            _ => nodes.push((node, 1)),
        })?;
        nodes.sort_unstable();

        // Member 0 of the forest stands for all the nodes that were not kept.
        let member = |node| {
            nodes
                .binary_search_by_key(&node, |kept| kept.0)
                .map_or(0, |at| at as u32 + 1)
        };
        let mut forest = Forest::new(ledger, nodes.len() + 1)?;
        each_entry(&mut |[node, row]| {
            forest.join(member(node), member(row));
            Ok(())
        })?;
        let (components, count) = forest.into_labels(|root| root != 0);
        let mut small_components = SmallComponents::new(ledger, count)?;
        for (&(node, degree), &component) in nodes.iter().zip(&components[1..]) {
            if component != NONE {
                small_components.add(node, component, degree)?;
            }
        }
        Ok(Some(small_components))
    }
}

impl Kernel for Unreached {
    const IS_LIGHT: bool = true;

    type Worker = Worker;

    fn worker(&self, _: usize) -> Result<Worker> {
        Ok(Worker(
            Buffer::new(&self.context.ledger, "components"),
            false,
        ))
    }

    fn visit(&self, Worker(entries, resumes): &mut Worker, batch: Batch<'_>) -> Result<()> {
        // A column in several pieces has too many neighbours to be far from the seed.
        let skipped = usize::from(std::mem::replace(resumes, batch.continues));
        if batch.continues || self.is_full {
            return Ok(());
        }
        for index in skipped..batch.len() {
            if index + AHEAD < batch.len() {
                let later = batch.piece(index + AHEAD).rows;
                self.reached
                    .prefetch(&later[..later.len().min(USUAL_LOOKS)]);
            }
            let piece = batch.piece(index);
            let is_reached = |&row: &Node| self.reached.contains(row);
            // The processor cannot predict which of the first rows is reached, so they share one branch.
            let first = piece.rows.first_chunk::<USUAL_LOOKS>();
            let is_near =
                first.is_some_and(|rows| rows.iter().fold(false, |any, row| any | is_reached(row)));
            if !is_near && !piece.rows.iter().any(is_reached) {
                piece
                    .rows
                    .iter()
                    .try_for_each(|&row| entries.push([piece.node, row]))?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, Worker(entries, _): &mut Worker) -> Result<()> {
        if !entries.is_empty() {
            self.is_full |= if_it_fits(self.entries.append(entries))?.is_none();
            entries.clear();
        }
        Ok(())
    }
}

impl Portable for Unreached {
    const TASK: &'static str = "unreached";
    type Change = Entry;

    fn changes(Worker(entries, _): &mut Worker) -> &mut Buffer<Entry> {
        entries
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.set(&self.reached)
    }

    fn needs_waves(&self) -> bool {
        false
    }
}
