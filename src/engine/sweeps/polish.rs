//! Sweeps under a fitted block model, until the labels settle.

use super::{Mode, Model, Mover, Tally};
use crate::budget::KIB;
use crate::engine::Graph;
use crate::error::Result;
use crate::sets::NodeSet;
use crate::task::{Labels, Saving};

/// A bound on the sweeps of one polish, for labels that never quite settle.
const MOST_SWEEPS: usize = 30;
/// Sweeps skip settled nodes once fewer than this share move, and fewer than it are in doubt.
const FEW: f64 = 0.2;

/// When a polish is done.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// The labels have settled.
    Labels,
    /// The model has too, which takes sweeps over all nodes.
    Model,
    /// Either the labels have settled, or soft beliefs can take over.
    Beliefs,
}

/// Hard labels, and the counts of the last sweep over all nodes.
pub struct Polished {
    /// Each node's community.
    pub labels: Labels,
    /// The counts.
    pub tally: Tally,
    /// Whether the limit on passes ended the polish early.
    pub cut_short: bool,
}

impl Polished {
    /// Labels that no sweep has seen.
    pub fn new(labels: Labels) -> Self {
        Self {
            tally: Tally::new(labels.k),
            labels,
            cut_short: false,
        }
    }

    /// Makes one sweep, and returns its counts.
    pub fn sweep(
        &mut self,
        graph: &Graph,
        model: Model,
        mode: Mode,
        doubtful: Option<&mut NodeSet>,
    ) -> Result<Tally> {
        let (ledger, unit) = (
            graph.context.ledger.clone(),
            (1.0 / graph.mean_weight) as f32,
        );
        let mut mover = Mover {
            ledger: &ledger,
            labels: &mut self.labels.of,
            doubtful,
            model,
            mode,
            unit,
        };
        let workers = graph.sweep(&mut mover)?;
        Ok(workers
            .iter()
            .fold(Tally::new(self.labels.k), |sum, worker| {
                sum.plus(&worker.tally())
            }))
    }

    /// The model that fits the last counts.
    pub fn model(&self, graph: &Graph) -> Model {
        Model::fit(
            &self.tally,
            !graph.file.header.weighted && self.tally.has_even_degrees(),
        )
    }

    /// Counts again, exactly, moving no node.
    pub fn measure(&mut self, graph: &Graph) -> Result<()> {
        self.tally = self.sweep(
            graph,
            Model::fit(&Tally::new(self.labels.k), false),
            Mode::Measure,
            None,
        )?;
        Ok(())
    }

    /// Sweeps until the labels have gone as far as `goal` asks.
    pub fn polish(&mut self, graph: &Graph, goal: Goal) -> Result<()> {
        let (context, nodes) = (graph.context.clone(), self.labels.nodes);
        context.stage("polish");
        let refit = goal == Goal::Model;
        let for_moves = 8 * context.split.slots * (context.split.window / 64).max(4096) + 16 * KIB;
        let fits = !refit && NodeSet::bytes(nodes) + for_moves <= context.ledger.free();
        let mut doubtful = fits
            .then(|| NodeSet::new(&context.ledger, "doubtful nodes", nodes))
            .transpose()?;
        let (mut mode, mut before) = (Mode::All, f64::MAX);
        for _ in 0..if self.labels.k > 1 { MOST_SWEEPS } else { 0 } {
            self.cut_short = graph.passes_left() == 0;
            if self.cut_short {
                break;
            }
            if let Some(doubtful) = doubtful.as_mut().filter(|_| mode == Mode::All) {
                doubtful.clear();
            }
            let tally = self.sweep(graph, self.model(graph), mode, doubtful.as_mut())?;
            let moved = tally.moved;
            if mode == Mode::All {
                self.tally = tally;
                let ready = goal == Goal::Beliefs
                    && moved < FEW * self.tally.nodes()
                    && self.tally.overdispersed().is_none();
                if ready
                    && self.wants_beliefs(graph)
                    && self.belief_bytes() + 2 * for_moves <= context.ledger.free()
                {
                    break;
                }
                if doubtful.is_some() && moved.max(self.tally.doubtful) < FEW * self.tally.nodes() {
                    mode = Mode::Doubtful;
                }
            }
            if self
                .tally
                .has_settled(moved, before, if refit { 0.2 } else { 1.0 })
            {
                break;
            }
            before = moved;
        }
        Ok(())
    }

    /// The nats that these labels save, by the last counts.
    pub fn saving(&self, graph: &Graph) -> Result<Saving> {
        Ok(self.tally.census(&graph.context.ledger)?.saving())
    }
}
