//! Small components, which are set aside so that they do not hide the structure of the large ones.

use crate::budget::{Buffer, Ledger};
use crate::columns::{ColumnFile, ColumnWriter, Header, Piece};
use crate::engine::Graph;
use crate::engine::random_components::{MANY_STRAYS, RandomComponents};
use crate::error::Result;
use crate::sets::{Community, Forest, NONE, Node, NodeSet, Packed};
use crate::spill::Spool;
use crate::task::{Labels, ranks_by_size};

/// Each node's component, and their number. A node without any edge gets [`NONE`]. It takes a pass
/// and 4 bytes a node.
fn components(graph: &Graph) -> Result<(Buffer<u32>, usize)> {
    let mut forest = Forest::new(&graph.context.ledger, graph.file.nodes())?;
    graph.pass().scan(|chunk| {
        for Piece { node, rows, .. } in chunk.pieces() {
            for row in rows.iter().take_while(|&&row| row < node) {
                forest.join(node.0, row.0);
            }
        }
        Ok(())
    })?;
    let has_edge = |node| {
        graph
            .linked()
            .is_none_or(|linked| linked.contains(Node(node)))
    };
    Ok(forest.into_labels(has_edge))
}

/// Which small components become communities.
#[derive(Clone, Copy)]
pub enum Apart {
    /// This many, the largest first.
    Largest(usize),
    /// Those that a random graph would not have.
    Unexplained,
}

/// The small components of a graph.
pub struct SmallComponents {
    /// Each of their nodes, with its component.
    members: Buffer<(Node, u32)>,
    /// The nodes of each component, and its ends of edges.
    sizes: Buffer<u32>,
    entries: Buffer<u64>,
}

impl SmallComponents {
    /// Room for `count` components, none of which has a node yet.
    pub fn new(ledger: &Ledger, count: usize) -> Result<Self> {
        Ok(Self {
            members: Buffer::new(ledger, "components"),
            sizes: Buffer::filled(ledger, "components", count, 0)?,
            entries: Buffer::filled(ledger, "components", count, 0)?,
        })
    }

    /// Adds a `node` of this `degree` to a `component`. Nodes must come in ascending order.
    pub fn add(&mut self, node: Node, component: u32, degree: u32) -> Result<()> {
        self.sizes[component as usize] += 1;
        self.entries[component as usize] += u64::from(degree);
        self.members.push((node, component))
    }
    /// Finds the small components, if there are any and at least `k` nodes lie outside them.
    pub fn find(graph: &Graph, k: usize) -> Result<Option<Self>> {
        graph.context.stage("components");
        let ledger = &graph.context.ledger;
        let (parts, count) = components(graph)?;
        let mut sizes = Buffer::filled(ledger, "components", count, 0u32)?;
        parts
            .iter()
            .filter(|&&part| part != NONE)
            .for_each(|&part| sizes[part as usize] += 1);
        let least = Forest::least_major(&sizes);
        let mut count = 0;
        let mut rest = 0;
        // Each size gives way to the stray's number.
        for size in sizes.iter_mut() {
            if *size < least {
                *size = count;
                count += 1;
            } else {
                rest += *size as usize;
                *size = NONE;
            }
        }
        // Their edges are counted when they are removed.
        let mut strays = Self::new(ledger, count as usize)?;
        for (node, &part) in parts
            .iter()
            .enumerate()
            .filter(|&(_, &part)| part != NONE && sizes[part as usize] != NONE)
        {
            strays.add(Node::at(node), sizes[part as usize], 0)?;
        }
        Ok((count > 0 && rest >= k).then_some(strays))
    }

    /// The number of components.
    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// A copy of `graph` in which those nodes have no edges. It takes a pass.
    pub fn remove_from(&mut self, graph: &Graph) -> Result<ColumnFile> {
        let spool = Spool::new(
            &graph.context,
            "large components",
            graph.context.ledger.free() / 8,
        );
        let mut writer = ColumnWriter::with_header(
            spool,
            Header {
                named: false,
                ..graph.file.header
            },
        )?;
        graph.pass().scan(|chunk| {
            chunk.pieces().try_for_each(|piece| {
                match self
                    .members
                    .binary_search_by_key(&piece.node, |member| member.0)
                {
                    Ok(at) => {
                        self.entries[self.members[at].1 as usize] += piece.rows.len() as u64;
                        writer.piece(Piece {
                            rows: &[],
                            weights: &[],
                            ..piece
                        })
                    }
                    Err(_) => writer.piece(piece),
                }
            })
        })?;
        ColumnFile::from_spool(&graph.context, writer.finish()?, &graph.file.name)
    }

    /// Whether they hold so many of the nodes of `graph` that all of them are communities.
    pub fn are_many(&self, graph: &Graph) -> bool {
        let nodes = graph.linked().map_or(graph.file.nodes(), NodeSet::count);
        self.members.len() as f64 >= MANY_STRAYS * nodes as f64
    }

    /// Adds the nodes to `labels`. The components that are `apart` become communities, and the
    /// others join the community `largest`.
    pub fn restore(
        &self,
        graph: &Graph,
        labels: &Labels,
        largest: Community,
        apart: Apart,
    ) -> Result<Labels> {
        let ledger = &graph.context.ledger;
        let chance = RandomComponents::new(graph.file.nodes() as f64, graph.leaf_share());
        let mut k = labels.k as u32;
        let mut communities = ranks_by_size(ledger, &self.sizes)?;
        for (at, community) in communities.iter_mut().enumerate() {
            let is_apart = match apart {
                Apart::Largest(count) => (*community as usize) < count,
                Apart::Unexplained => {
                    !chance.explains(self.sizes[at].into(), self.entries[at] as f64 / 2.0)
                }
            };
            *community = if is_apart { k } else { largest.0 };
            k += u32::from(is_apart);
        }
        let old = |node| labels.of.get(node).min(k - 1);
        let mut of = Packed::from_fn(ledger, labels.nodes, k.into(), old)?;
        for &(node, component) in self.members.iter() {
            of.set(node, communities[component as usize]);
        }
        Ok(Labels {
            of,
            k: k as usize,
            nodes: labels.nodes,
        })
    }
}
