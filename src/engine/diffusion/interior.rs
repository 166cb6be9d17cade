//! Work inside each community, on a copy of the edges that stay there.
//!
//! The communities are dealt into parts, each of which is a job. A part's tables stay in the cache, so
//! its sweeps cost a fraction of the graph's, and the labels may be on disk meanwhile.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::parts::{Part, layout, visit_parts};
use crate::engine::level::scatter::{Keep, scatter};
use crate::error::Result;
use crate::sets::{Community, Node, Ranks};
use crate::task::{LabelTable, STRIP, TableWriter};

/// Some communities, as a graph of their own.
pub struct Interior {
    /// The edges inside the communities. Each node keeps the volume that it has in the whole graph.
    pub level: LevelGraph<'static>,
    /// Each node's number in the whole graph.
    pub nodes: Buffer<Node>,
    /// The communities, numbered from 0.
    pub labels: LabelTable,
    pub place: Place,
}

/// A part's number, and how many parts there are.
#[derive(Clone, Copy)]
pub struct Place {
    pub number: usize,
    parts: usize,
}

impl Place {
    /// The number in the whole graph of a `community` of this part.
    pub fn outer(self, community: usize) -> usize {
        community * self.parts + self.number
    }
}

/// A table of `k` communities that holds the `labels` of some `members`, in the members' order. Each label is
/// mapped by `change`.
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

/// Calls `visit` on the interior of each part of the communities of `labels`, several parts at once.
pub fn in_each_part(
    context: &Context,
    level: &LevelGraph<'_>,
    labels: &mut LabelTable,
    visit: impl Fn(&Context, Interior) -> Result<()> + Sync,
) -> Result<()> {
    let parts = MemoryPlan::of(context)
        .small_parts(labels.nodes)
        .min(labels.k);
    let stores = scatter(
        context,
        level,
        labels,
        Keep::Inside,
        layout(context, level, parts),
    )?;
    labels.make_way()?;
    let parts = stores.len();
    let labels = &*labels;
    visit_parts(context, stores, &|job, part| {
        let Part {
            number,
            level,
            members,
        } = part;
        let nodes = listed(job, members, level.size.nodes)?;
        let k = (labels.k - number).div_ceil(parts);
        let inner = |label: Community| Community(label.0 / parts as u32);
        let labels = labels_of(job, labels, &nodes, k, inner)?;
        visit(
            job,
            Interior {
                labels,
                level,
                nodes,
                place: Place { number, parts },
            },
        )
    })?;
    Ok(())
}
