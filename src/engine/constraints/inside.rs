//! Work inside each community, on a copy of the edges that stay there.
//!
//! The communities are dealt into parts, each of which is a job. A part's tables stay in the cache, so
//! its sweeps cost a fraction of the graph's, and the labels may be on disk meanwhile.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::parts::{Part, layout, solve_parts};
use crate::engine::level::scatter::scatter_and_count;
use crate::error::Result;
use crate::sets::{Community, Node, Ranks};
use crate::store::Store;
use crate::task::{Census, LabelTable, STRIP, TableWriter};

/// The edges inside communities, on disk.
pub struct InnerEdges(Vec<Store>);

/// Some communities, as a graph of their own.
pub struct Interior {
    /// Volumes are those of the whole graph.
    pub level: LevelGraph<'static>,
    /// What each node is there.
    pub nodes: Buffer<Node>,
    /// The communities, numbered from 0.
    pub labels: LabelTable,
    pub place: Place,
}

/// Which of the parts one is.
#[derive(Clone, Copy)]
pub struct Place {
    pub number: usize,
    parts: usize,
}

impl Place {
    /// What a `community` of this part is in the whole graph.
    pub fn outer(self, community: usize) -> usize {
        community * self.parts + self.number
    }
}

/// The labels of some `members`, in their order, each after a `change`.
pub fn labels_of(
    context: &Context,
    labels: &LabelTable,
    members: &[Node],
    k: usize,
    change: impl Fn(Community) -> Community,
) -> Result<LabelTable> {
    let mut table = TableWriter::new(context, members.len(), k, 0)?;
    let mut strip = Vec::new();
    let mut own = Vec::new();
    for nodes in members.chunk_by(|a, b| a.index() / STRIP == b.index() / STRIP) {
        own.clear();
        match labels.in_memory() {
            Some(of) => own.extend(nodes.iter().map(|&node| change(Community(of.get(node))))),
            None => {
                labels.strip(nodes[0].index() / STRIP * STRIP, &mut strip)?;
                own.extend(nodes.iter().map(|node| change(strip[node.index() % STRIP])));
            }
        }
        table.extend(&own)?;
    }
    table.finish()
}

fn listed(context: &Context, members: Ranks, count: usize) -> Result<Buffer<Node>> {
    let mut nodes = Buffer::with_capacity(&context.ledger, "part", count)?;
    members.iter().try_for_each(|node| nodes.push(node))?;
    Ok(nodes)
}

impl InnerEdges {
    /// Copies those of `labels`, and counts the communities in the same sweep.
    pub fn of(
        context: &Context,
        level: &LevelGraph<'_>,
        labels: &LabelTable,
    ) -> Result<(Self, Census)> {
        let parts = MemoryPlan::of(context)
            .small_parts(labels.nodes)
            .min(labels.k);
        // The census needs its room beside the blocks that are being filled.
        let census = context
            .ledger
            .reserve("communities", 2 * Census::COMMUNITY_BYTES * labels.k)?;
        let layout = layout(context, level, parts);
        drop(census);
        let (stores, census) = scatter_and_count(context, level, labels, layout)?;
        Ok((Self(stores), census))
    }

    /// Calls `solve` on the interior of each part of `labels`. It gives each node a group, and the
    /// groups are numbered part after part.
    pub fn solve(
        self,
        context: &Context,
        labels: &mut LabelTable,
        solve: impl Fn(&Context, Interior) -> Result<LabelTable> + Sync,
    ) -> Result<LabelTable> {
        labels.make_way()?;
        let parts = self.0.len();
        let labels = &*labels;
        solve_parts(context, self.0, labels, &|job, part| {
            let Part {
                number,
                level,
                members,
            } = part;
            let nodes = listed(job, members, level.size.nodes)?;
            let k = (labels.k - number).div_ceil(parts);
            let inner = |label: Community| Community(label.0 / parts as u32);
            let interior = Interior {
                labels: labels_of(job, labels, &nodes, k, inner)?,
                level,
                nodes,
                place: Place { number, parts },
            };
            solve(job, interior)
        })
    }
}
