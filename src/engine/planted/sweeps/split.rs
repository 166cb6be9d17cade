//! Finds a small community inside a large one, where no eigenvector shows it.
//!
//! The small community's nodes have fewer edges inside the large one than its other nodes do. They are moved
//! to a new community, sweeps sort the two communities out, and the description length decides whether the
//! split stays.

use super::{Mode, Model, Polished, Settled};
use crate::context::{Forgone, Remedy};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::sets::Packed;
use crate::task::Labels;
use crate::tuning::sweeps::APART;

/// A split needs about this many passes to show its worth.
const LEAST_PASSES: u32 = 4;

impl Polished {
    /// Splits overdispersed communities while that pays, up to `most` communities.
    pub fn split(&mut self, graph: &Graph, most: usize) -> Result<()> {
        while self.labels.k < most
            && let Some(parent) = self.tally.overdispersed()
        {
            self.cut_short = graph.passes_left() < LEAST_PASSES;
            if self.cut_short {
                break;
            }
            let before = self.saving(graph)?.best;
            let Some(trial) = if_it_fits(self.with_child(graph, parent))? else {
                graph.context.give_way(Forgone::Split, Remedy::Budget(None));
                break;
            };
            if !trial.stand_apart(parent, self.labels.k) || trial.saving(graph)?.best <= before {
                break;
            }
            *self = trial;
        }
        Ok(())
    }

    /// A copy of the labels, polished with one more community that starts out inside `parent`.
    fn with_child(&self, graph: &Graph, parent: usize) -> Result<Self> {
        let nodes = self.labels.nodes;
        let k = self.labels.k + 1;
        let of = Packed::from_fn(&graph.context.ledger, nodes, k as u64, |node| {
            self.labels.of.get(node)
        })?;
        let mut trial = Self::new(Labels { of, nodes, k });
        let model = Model::with_child(&self.tally, parent);
        trial.tally = trial.sweep(graph, model, Mode::All, None)?;
        trial.polish(graph, Settled::Model)?;
        Ok(trial)
    }

    fn stand_apart(&self, a: usize, b: usize) -> bool {
        let model = Model::fit(&self.tally, false);
        model.rate(a, a).min(model.rate(b, b)) > APART * model.rate(a, b)
    }
}
