//! The subgraph of each community, as a graph of its own.
//!
//! The nodes are lined up community after community, and one external sort puts the edges inside
//! communities in that order. Each subgraph is then a stretch of the sorted edges.

use std::ops::Range;

use super::Graph;
use super::level::labelled::{self, Labelled, LabelledKernel};
use super::level::{LevelGraph, MemoryPlan};
use crate::budget::{Buffer, Ledger};
use crate::columns::{ColumnFile, ColumnWriter, Header};
use crate::context::Context;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, Node};
use crate::spill::{SharedSorter, Sorted, Spool};
use crate::store::BLOCK_ENTRIES;
use crate::task::LabelTable;

/// The sort, and then each subgraph's file, takes at most the free memory divided by this. The rest is for
/// clustering the subgraphs.
const MEMORY_DIVISOR: usize = 6;

/// The subgraphs of some communities, which can be taken once, in order.
pub struct Subgraphs {
    /// A table in which each node's label is its place, once the nodes are lined up community after
    /// community.
    pub places: LabelTable,
    /// The place at which each community starts, and the one at which the last ends.
    pub bounds: Buffer<u32>,
    header: Header,
    name: String,
    /// The entries: the places of their column and their row, and then their weight.
    entries: Sorted<u128>,
    next: Option<u128>,
}

struct InsideEntries<'a> {
    ledger: &'a Ledger,
    bounds: &'a [u32],
    sorter: SharedSorter<u128>,
}

impl LabelledKernel for InsideEntries<'_> {
    type Worker = Buffer<u128>;

    fn worker(&self) -> Result<Self::Worker> {
        Buffer::with_capacity(self.ledger, "worker tables", BLOCK_ENTRIES)
    }

    fn visit(&self, keys: &mut Self::Worker, block: Labelled<'_>) -> Result<()> {
        keys.clear();
        for (index, &Community(own)) in block.own.iter().enumerate() {
            let community = self.bounds.partition_point(|&bound| bound <= own) - 1;
            let [start, end, ..] = self.bounds[community..] else {
                continue;
            };
            let entries = block
                .batch
                .piece(index)
                .entries()
                .zip(&block.seen[block.batch.span(index)]);
            for ((_, weight), other) in entries.filter(|(_, other)| (start..end).contains(&other.0))
            {
                keys.push(
                    u128::from(own) << 64
                        | u128::from(other.0) << 32
                        | u128::from(weight.to_bits()),
                )?;
            }
        }
        self.sorter.extend(keys)
    }
}

impl Subgraphs {
    /// The subgraphs of the communities of `labels` in `graph`, with the weights as the run reads them.
    pub fn of(graph: &Graph, labels: LabelTable) -> Result<Self> {
        let room = MemoryPlan::of(&graph.context).affordable();
        let context = &graph.context.with_slots(room.slots);
        let memory = room.free / MEMORY_DIVISOR;
        context.stage("subgraphs");
        let mut bounds = Buffer::filled(&context.ledger, "communities", labels.k + 1, 0u32)?;
        labels.each(|_, label| bounds[label] += 1)?;
        let mut place = 0;
        for bound in bounds.iter_mut() {
            place += std::mem::replace(bound, place);
        }
        let nowhere = bounds[labels.k];
        let mut next = Buffer::from_fn(&context.ledger, "communities", labels.k, |at| bounds[at])?;
        let places = { labels }.mapped(nowhere as usize, memory + room.spare(), |_, label| {
            Ok(Community(
                next.get_mut(label.index())
                    .map_or(nowhere, |next| std::mem::replace(next, *next + 1)),
            ))
        });
        drop(next);
        let mut places = places?;
        let mut kernel = InsideEntries {
            ledger: &context.ledger,
            bounds: &bounds,
            sorter: SharedSorter::new(context, memory),
        };
        let unscaled = graph.unscaled(graph.file.weighing);
        labelled::sweep(
            context,
            &LevelGraph::of_file(&unscaled),
            &places,
            &mut kernel,
        )?;
        places.make_way()?;
        let mut entries = kernel.sorter.finish()?;
        Ok(Self {
            places,
            bounds,
            header: graph.file.header,
            name: graph.file.name.clone(),
            next: entries.next()?,
            entries,
        })
    }

    /// The graph of the nodes at the next `places`, which span whole communities.
    pub fn take(&mut self, context: &Context, places: Range<u32>) -> Result<Graph> {
        let header = Header {
            nodes: places.len() as u32,
            random_order: false,
            named: false,
            first_id: 0,
            ..self.header
        };
        let spool = Spool::new(context, "graph", context.ledger.free() / MEMORY_DIVISOR);
        let mut writer = ColumnWriter::with_header(spool, header)?;
        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        let mut place = places.start;
        while place < places.end {
            let is_own = |key: &u128| (key >> 64) as u32 == place;
            rows.clear();
            weights.clear();
            while let Some(key) = self
                .next
                .filter(|key| is_own(key) && rows.len() < BLOCK_ENTRIES)
            {
                rows.push(Node((key >> 32) as u32 - places.start));
                weights.extend(header.weighted.then(|| f32::from_bits(key as u32)));
                self.next = self.entries.next()?;
            }
            let last = !self.next.as_ref().is_some_and(is_own);
            writer.piece(Piece {
                node: Node(place - places.start),
                rows: &rows,
                weights: &weights,
                last,
            })?;
            place += u32::from(last);
        }
        let graph = Graph::new(
            context,
            ColumnFile::from_spool(context, writer.finish()?, &self.name)?,
            None,
        )?;
        graph.audit()?;
        Ok(graph)
    }
}
