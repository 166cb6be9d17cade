//! The labels that one approach offers.

use super::Graph;
use super::decide::Approach;
use super::multilevel::Found;
use crate::error::Result;
use crate::sets::Packed;
use crate::task::{Labels, Saving};

/// A community for each node.
pub enum Solution {
    /// In memory, with the communities in any order.
    Plain(Labels),
    /// In memory or on disk, with the communities numbered and counted.
    Measured(Box<Found>),
}

/// Labels, and where they came from.
pub struct Candidate {
    pub solution: Solution,
    /// The nats that they save.
    pub saving: Saving,
    pub approach: Approach,
    pub state: &'static str,
    pub resolution: Option<f64>,
}

impl Solution {
    /// The number of communities.
    pub fn k(&self) -> usize {
        match self {
            Self::Plain(labels) => labels.k,
            Self::Measured(found) => found.labels.k,
        }
    }

    /// The labels, in memory.
    pub fn into_labels(self) -> Result<Labels> {
        match self {
            Self::Plain(labels) => Ok(labels),
            Self::Measured(found) => Ok(Labels {
                nodes: found.labels.nodes,
                k: found.labels.k,
                of: found.labels.into_packed()?,
            }),
        }
    }
}

impl Candidate {
    /// All nodes together.
    pub fn one_community(graph: &Graph) -> Result<Self> {
        let nodes = graph.file.nodes();
        let of = Packed::new(&graph.context.ledger, "labels", nodes, 1)?;
        Ok(Self {
            solution: Solution::Plain(Labels { of, nodes, k: 1 }),
            saving: Saving::default(),
            approach: Approach::Spectral,
            state: "hard labels",
            resolution: None,
        })
    }
}
