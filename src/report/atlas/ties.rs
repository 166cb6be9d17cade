//! The edges inside each community on the page, and those to the communities that it is tied to most.

use serde::Serialize;

use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::describe::{Describer, Link};
use crate::error::Result;
use crate::sets::Community;
use crate::task::LabelTable;

/// The most ties to other communities that the page has for a community. More would blacken a map.
const MOST_TIES: usize = 6;

/// A number of edges, and the sum of their weights.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Edges(u64, f32);

/// The edges of one community.
#[derive(Clone, Copy, Default)]
pub struct Ties {
    pub inside: Edges,
    /// The number of edges that leave the community.
    pub leaving: u64,
    /// Other communities, each with the edges to it. The heaviest comes first.
    strongest: [(u32, Edges); MOST_TIES],
}

impl Ties {
    /// The other communities that this one is tied to most, each with the edges between the two.
    pub fn strongest(&self) -> &[(u32, Edges)] {
        &self.strongest[..self.strongest.partition_point(|(_, edges)| edges.0 > 0)]
    }

    fn offer(&mut self, mut tie: (u32, Edges)) {
        for place in &mut self.strongest {
            if place.1.0 == 0 || (tie.1.0 > 0 && tie.1.1 > place.1.1) {
                std::mem::swap(place, &mut tie);
            }
        }
    }

    /// The ties of the first `count` communities of `labels`.
    pub fn of(graph: &Graph, labels: &LabelTable, count: usize) -> Result<Buffer<Self>> {
        let describer = Describer::new(graph);
        let mut all = Buffer::filled(&graph.context.ledger, "page", count, Self::default())?;
        let rest = Community::at(count);
        let groups = labels.mapped(count, describer.spare(), |_, label| Ok(label.min(rest)))?;
        describer.links(
            &groups,
            |Link {
                 ends: [a, b],
                 edges,
                 weight,
             }| {
                let between = Edges(edges, weight as f32);
                for (own, other) in [(a, b), (b, a)].into_iter().filter(|pair| pair.0 != rest) {
                    let ties = &mut all[own.index()];
                    if own == other {
                        ties.inside = between;
                        continue;
                    }
                    ties.leaving += edges;
                    if other != rest {
                        ties.offer((other.0, between));
                    }
                }
                Ok(())
            },
        )?;
        Ok(all)
    }
}
