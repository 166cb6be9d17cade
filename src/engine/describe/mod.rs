//! Describes final labels by further sweeps: their census, confidence, links and leading members. The labels
//! may be on disk.

mod believed;
mod links;
mod members;
mod posterior;

pub use links::Link;

use std::sync::Arc;

use crate::context::Context;
use crate::engine::Graph;
use crate::engine::level::LevelGraph;
use crate::engine::level::census;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::overview::{overview, sorted_sizes};
use crate::engine::objective::Cpm;
use crate::error::Result;
use crate::sets::{Community, Node};
use crate::task::{Beliefs, Census, LabelTable};

/// Gives the probability that a node's community is right. It must be called for nodes in ascending order.
pub type Confidence<'a> = Box<dyn FnMut(Node, Community) -> Result<f32> + 'a>;

/// Describes labels by sweeps over a graph, with as many workers as the free memory affords.
pub struct Describer<'a> {
    context: Context,
    graph: &'a Graph,
    level: LevelGraph<'a>,
}

impl<'a> Describer<'a> {
    /// Prepares to read `graph`, whatever the limit on passes was.
    pub fn new(graph: &'a Graph) -> Self {
        let slots = MemoryPlan::of(&graph.context).affordable().slots;
        Self {
            context: graph.context.with_slots(slots),
            graph,
            level: LevelGraph::of_file(graph),
        }
    }

    /// The bytes that must stay free for the describer's sweeps. A table that would leave less goes to disk.
    pub fn spare(&self) -> usize {
        MemoryPlan::of(&self.context).spare()
    }

    /// The confidence in `labels`. It comes from the `beliefs` that gave the labels, if there are any, and
    /// otherwise from a sweep. The sweep needs the labels' `census`, which is taken if it is missing.
    pub fn confidence(
        &self,
        labels: &LabelTable,
        beliefs: Option<Arc<Beliefs>>,
        census: &mut Option<Census>,
    ) -> Result<Confidence<'static>> {
        self.context.stage("confidence");
        if let Some(beliefs) = beliefs
            && let Some(confidence) = believed::confidence(labels, beliefs)?
        {
            return Ok(confidence);
        }
        if labels.k < 2 {
            return Ok(Box::new(|_, _| Ok(1.0)));
        }
        let census = match census {
            Some(census) => census,
            None => census.insert(self.census(labels)?),
        };
        posterior::confidence(&self.context, &self.level, labels, census)
    }

    /// The value of `labels` under the Constant Potts Model, and the resolution that was used: `resolution`,
    /// or else the usual one for the graph.
    pub fn cpm(&self, labels: &LabelTable, resolution: Option<f64>) -> Result<(f64, f64)> {
        let sizes = sorted_sizes(&self.context, labels)?;
        let overview = overview(
            &self.context,
            &self.level,
            labels,
            sizes,
            self.graph.mean_weight,
        )?;
        let resolution = resolution.unwrap_or_else(|| Cpm::usual_resolution(self.graph));
        Ok((overview.cpm(resolution), resolution))
    }

    /// Takes the census of `labels`, in one sweep.
    pub fn census(&self, labels: &LabelTable) -> Result<Census> {
        census::census(&self.context, &self.level, labels)
    }
}
