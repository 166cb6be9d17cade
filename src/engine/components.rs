//! Small components, which are set aside so that they do not hide the structure of the large ones.

use super::Graph;
use crate::budget::Buffer;
use crate::columns::{ColumnFile, ColumnWriter, Header, Piece};
use crate::error::Result;
use crate::sets::{Forest, NONE, Node, Packed};
use crate::spill::Spool;
use crate::task::Labels;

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

/// The small components of a graph.
pub struct Strays {
    /// Each of their nodes, with its component.
    members: Buffer<(Node, u32)>,
    count: usize,
}

impl Strays {
    /// Finds the small components, if there are any and at least `k` nodes lie outside them.
    pub fn find(graph: &Graph, k: usize) -> Result<Option<Self>> {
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
        let mut members = Buffer::new(ledger, "components");
        for (node, &part) in parts
            .iter()
            .enumerate()
            .filter(|&(_, &part)| part != NONE && sizes[part as usize] != NONE)
        {
            members.push((Node::at(node), sizes[part as usize]))?;
        }
        Ok((count > 0 && rest >= k).then_some(Self {
            members,
            count: count as usize,
        }))
    }

    /// The nodes in small components.
    pub fn nodes(&self) -> usize {
        self.members.len()
    }

    /// A copy of `graph` in which those nodes have no edges. It takes a pass.
    pub fn remove_from(&self, graph: &Graph) -> Result<ColumnFile> {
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
                    Ok(_) => writer.piece(Piece {
                        rows: &[],
                        weights: &[],
                        ..piece
                    }),
                    Err(_) => writer.piece(piece),
                }
            })
        })?;
        ColumnFile::from_spool(&graph.context, writer.finish()?, &graph.file.name)
    }

    /// Adds the nodes back: each component as a community if `apart`, or else all to community 0.
    pub fn restore(&self, graph: &Graph, labels: &Labels, apart: bool) -> Result<Labels> {
        let first = labels.k as u32;
        let k = labels.k + if apart { self.count } else { 0 };
        let old = |node| labels.of.get(node).min(k as u32 - 1);
        let mut of = Packed::from_fn(&graph.context.ledger, labels.nodes, k as u64, old)?;
        self.members
            .iter()
            .for_each(|&(node, part)| of.set(node, if apart { first + part } else { 0 }));
        Ok(Labels {
            of,
            k,
            nodes: labels.nodes,
        })
    }
}
