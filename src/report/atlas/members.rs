//! The nodes that the page names: as many as fit, from the best connected.

use super::{Surveyor, embedded, shortened};
use crate::budget::Buffer;
use crate::engine::Graph;
use crate::error::Result;
use crate::sets::Node;
use crate::spill::Sorter;
use crate::task::LabelTable;

/// A member's entry in the JSON is seldom shorter than this.
const LEAST_MEMBER_BYTES: usize = 12;

#[derive(Clone, Copy)]
struct Member {
    node: Node,
    /// The node's place among all nodes, from the best connected.
    rank: u32,
    /// The finest of the node's communities that is on the page, or -1 if none is. The page's
    /// communities are numbered through all levels, from the coarsest.
    home: i32,
}

/// The `count` nodes of `graph` that have the most edges by weight, in the order of the nodes.
fn best_connected(graph: &Graph, count: usize) -> Result<Buffer<Member>> {
    let context = &graph.context;
    let mut sorter = Sorter::new(context, context.ledger.free() / 4);
    let mut volume = 0.0;
    graph.pass().scan(|chunk| {
        chunk.pieces().try_for_each(|piece| {
            volume += piece.volume();
            if !piece.last {
                return Ok(());
            }
            // The bits of a float that is not negative ascend with its value.
            let descending = !(std::mem::take(&mut volume) as f32).to_bits();
            sorter.push(u64::from(descending) << 32 | u64::from(piece.node))
        })
    })?;
    let mut sorted = sorter.finish()?;
    let mut members = Buffer::with_capacity(&context.ledger, "page", count)?;
    for rank in 0..count as u32 {
        let node = Node(sorted.next()?.unwrap_or_default() as u32);
        members.push(Member {
            node,
            rank,
            home: -1,
        })?;
    }
    members.sort_unstable_by_key(|member| member.node);
    Ok(members)
}

impl Surveyor<'_> {
    /// Appends the name of as many nodes as fit in `bytes`, each with its finest community on the page.
    /// `shown` has the number of communities on the page for each of the `levels`. Nodes without an
    /// edge have a community only if `labels_all`.
    pub(super) fn members(
        &mut self,
        levels: &[LabelTable],
        shown: &[usize],
        labels_all: bool,
        bytes: usize,
    ) -> Result<()> {
        let graph = self.graph;
        let mut members =
            best_connected(graph, graph.file.nodes().min(bytes / LEAST_MEMBER_BYTES))?;
        let linked = graph.linked().filter(|_| !labels_all);
        let mut first = 0;
        for (labels, &count) in levels.iter().zip(shown) {
            let mut reader = labels.reader();
            for member in members
                .iter_mut()
                .filter(|member| linked.is_none_or(|linked| linked.contains(member.node)))
            {
                if let Some(community) = reader
                    .next(member.node)?
                    .filter(|community| community.index() < count)
                {
                    member.home = (first + community.index()) as i32;
                }
            }
            first += count;
        }
        members.sort_unstable_by_key(|member| member.rank);
        let end = self.json.len() + bytes;
        for member in members.iter() {
            let name = embedded(&shortened(self.names.get(member.node)?));
            let entry = format!(
                "{}{name},{}",
                if member.rank == 0 { "" } else { "," },
                member.home
            );
            if self.json.len() + entry.len() > end {
                break;
            }
            self.json.extend(entry.as_bytes())?;
        }
        Ok(())
    }
}
