//! Finds a small community inside a large one, where no eigenvector shows it.
//!
//! Its nodes have fewer edges into the union than the others do. They are moved to a new community,
//! sweeps sort the two out, and the description length decides.

use super::{Goal, Mode, Model, Polished};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::sets::Packed;
use crate::task::Labels;

/// Each half must favour itself over the other by this factor. Otherwise the two are a core and
/// its periphery, which is one community.
const APART: f64 = 1.5;
/// A split needs about this many passes to show its worth.
const LEAST_PASSES: u32 = 4;

impl Polished {
    /// Splits overdispersed communities while that pays, up to `most` communities.
    pub fn split(&mut self, graph: &Graph, most: usize) -> Result<()> {
        while let Some(parent) = self.tally.overdispersed().filter(|_| self.labels.k < most) {
            let (nodes, child) = (self.labels.nodes, self.labels.k);
            self.cut_short = graph.passes_left() < LEAST_PASSES;
            if self.cut_short {
                break;
            }
            let attempt = || -> Result<Self> {
                let of = Packed::from_fn(&graph.context.ledger, nodes, child as u64 + 1, |node| {
                    self.labels.of.get(node)
                })?;
                let mut trial = Self::new(Labels {
                    of,
                    nodes,
                    k: child + 1,
                });
                trial.tally = trial.sweep(
                    graph,
                    Model::with_child(&self.tally, parent),
                    Mode::All,
                    None,
                )?;
                trial.polish(graph, Goal::Model).map(|()| trial)
            };
            let Some(trial) = if_it_fits(attempt())? else {
                break;
            };
            let model = Model::fit(&trial.tally, false);
            let rate = |a: usize, b: usize| model.rate[a * model.k + b];
            let apart = rate(parent, parent).min(rate(child, child)) > APART * rate(parent, child);
            if !apart || trial.saving(graph)?.best <= self.saving(graph)?.best {
                break;
            }
            *self = trial;
        }
        Ok(())
    }
}
