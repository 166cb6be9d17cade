//! One round of Leiden: move, refine and contract, level after level.

use super::contract::contract;
use super::level::{Clustering, Level, singletons};
use super::moves::{RESERVED_PASSES, Rules};
use crate::budget::{Buffer, KIB};
use crate::engine::Graph;
use crate::error::Result;
use crate::sets::NONE;

/// Refinement needs this many more bytes for each node, until the level is contracted.
const REFINEMENT_BYTES: usize = 12;
/// Room for the tables and buffers that do not grow with the level.
pub const BUFFERS: usize = 160 * KIB;

/// A clustering of the user's graph, numbered from 0.
pub struct Partition {
    /// Each node's community, or [`NONE`] if it has no edge.
    pub of: Buffer<u32>,
    pub volumes: Buffer<u32>,
    /// The modularity that the last round gained.
    pub gain: f64,
}

/// How far a round goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// Only moves the user's nodes.
    Moves,
    /// Also contracts: refined parts if memory and passes allow, and else whole communities.
    Parts,
}

/// Replaces each of `first` by its place in `second`.
pub fn compose(first: &mut [u32], second: &[u32]) {
    first
        .iter_mut()
        .for_each(|group| *group = second.get(*group as usize).copied().unwrap_or(NONE));
}

impl Rules {
    /// Improves the clustering `of`.
    pub fn improve(
        &mut self,
        graph: &Graph,
        mut of: Buffer<u32>,
        depth: Depth,
    ) -> Result<Partition> {
        let (ledger, mut level, mut gain) = (&graph.context.ledger, Level::first(graph), 0.0);
        // Which node of the current level each of the user's nodes has become.
        let mut ancestors: Option<Buffer<u32>> = None;
        let mut descend = |groups: Buffer<u32>| match &mut ancestors {
            Some(ancestors) => compose(ancestors, &groups),
            None => ancestors = Some(groups),
        };
        let volumes = loop {
            let nodes = of.iter().filter(|&&community| community != NONE).count();
            let mut clustering = Clustering::new(&level, of)?;
            gain += self.move_nodes(&level, &mut clustering)?;
            let (communities, volumes) = clustering.compact(&level)?;
            if depth == Depth::Moves || volumes.len() == nodes || volumes.len() == 1 {
                descend(communities);
                break volumes;
            }
            let refines = depth == Depth::Parts
                && level.allows(RESERVED_PASSES + 2)
                && ledger.free() >= REFINEMENT_BYTES * level.nodes() + BUFFERS;
            let parts = refines
                .then(|| self.refine(&level, &communities)?.compact(&level))
                .transpose()?;
            if let Some((parts, volumes)) = parts.filter(|(_, volumes)| volumes.len() < nodes) {
                of = Buffer::filled(ledger, "labels", volumes.len(), NONE)?;
                for (&part, &community) in parts
                    .iter()
                    .zip(communities.iter())
                    .filter(|(part, _)| **part != NONE)
                {
                    of[part as usize] = community;
                }
                drop(communities);
                level = contract(&level, &parts, volumes)?;
                descend(parts);
            } else {
                level = contract(&level, &communities, volumes)?;
                descend(communities);
                of = singletons(&level)?;
            }
        };
        Ok(Partition {
            of: ancestors.unwrap_or_else(|| Buffer::new(ledger, "labels")),
            volumes,
            gain,
        })
    }
}
