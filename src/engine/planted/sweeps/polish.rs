//! Sweeps under a fitted block model, until the labels settle.

use std::sync::Arc;

use super::beliefs::{Softening, propagate};
use super::{Mode, Model, Mover, Tally};
use crate::budget::KIB;
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::sets::NodeSet;
use crate::task::{Beliefs, Census, Labels, Saving};
use crate::tuning::sweeps::{FEW, MODEL_TOLERANCE, MOST_SWEEPS, WORTH_SOFTENING};

/// The work of soft beliefs for an edge grows as K², and pays only for a few communities.
const MOST_SOFT_COMMUNITIES: usize = 8;

/// The report's name for the state that is kept for each node, when that state is soft beliefs.
pub const SOFT_BELIEFS: &str = "soft beliefs";

/// When a polish is done.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Settled {
    /// The labels have settled.
    Labels,
    /// The labels and the fitted model have both settled, which takes sweeps over all nodes.
    Model,
    /// Either the labels have settled, or soft beliefs can take over.
    ForBeliefs,
}

/// Hard labels, and the counts of the last sweep over all nodes.
pub struct Polished {
    /// Each node's community.
    pub labels: Labels,
    /// The counts of the last sweep over all nodes.
    pub tally: Tally,
    /// Whether the limit on passes ended the polish early.
    pub cut_short: bool,
    /// The soft beliefs that gave the labels, if they were kept.
    pub beliefs: Option<Arc<Beliefs>>,
}

/// Room for one round's moves, at 8 bytes each.
fn move_bytes(context: &Context) -> usize {
    8 * context.split.slots * ColumnFile::unit_columns(context.split.window) + 16 * KIB
}

/// Whether soft beliefs would improve on hard labels in `k` communities, of which the share `doubt` are
/// expected to be wrong.
pub fn beliefs_would_help(graph: &Graph, k: usize, doubt: f64) -> bool {
    let supported = (2..=MOST_SOFT_COMMUNITIES).contains(&k) && !graph.file.header.weighted;
    supported && doubt > WORTH_SOFTENING
}

impl Polished {
    /// Labels that no sweep has seen.
    pub fn new(labels: Labels) -> Self {
        Self {
            tally: Tally::new(labels.k),
            labels,
            cut_short: false,
            beliefs: None,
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
        let workers = graph.sweep_anywhere(&mut self.mover(graph, model, mode, doubtful))?;
        Ok(Tally::of(self.labels.k, workers.iter()))
    }

    /// The kernel of one sweep over the labels, under this `model` and in this `mode`.
    pub(super) fn mover<'a>(
        &'a mut self,
        graph: &'a Graph,
        model: Model,
        mode: Mode,
        doubtful: Option<&'a mut NodeSet>,
    ) -> Mover<'a> {
        Mover {
            ledger: &graph.context.ledger,
            labels: &mut self.labels.of,
            doubtful,
            model,
            mode,
            unit: (1.0 / graph.mean_weight) as f32,
        }
    }

    /// The model that fits the last counts.
    fn model(&self, graph: &Graph) -> Model {
        let even = !graph.file.header.weighted && self.tally.has_even_degrees();
        Model::fit(&self.tally, even)
    }

    /// Counts again, exactly, moving no node.
    pub fn measure(&mut self, graph: &Graph) -> Result<()> {
        let any = Model::fit(&Tally::new(self.labels.k), false);
        self.tally = self.sweep(graph, any, Mode::Measure, None)?;
        Ok(())
    }

    /// Sweeps until the labels have gone as far as `goal` asks.
    pub fn polish(&mut self, graph: &Graph, goal: Settled) -> Result<()> {
        let context = &graph.context;
        context.stage("polish");
        if self.labels.k <= 1 {
            return Ok(());
        }
        // Skipping settled nodes only saves time, so it is dropped without a word if it does not fit.
        let mut doubtful = None;
        if goal != Settled::Model
            && context
                .ledger
                .fits(NodeSet::bytes(self.labels.nodes) + move_bytes(context))
        {
            doubtful = Some(NodeSet::new(
                &context.ledger,
                "doubtful nodes",
                self.labels.nodes,
            )?);
        }
        let tolerance = if goal == Settled::Model {
            MODEL_TOLERANCE
        } else {
            1.0
        };
        let mut mode = Mode::All;
        let mut moved_before = None;
        for _ in 0..MOST_SWEEPS {
            self.cut_short = graph.passes_left() == 0;
            if self.cut_short {
                break;
            }
            if mode == Mode::All
                && let Some(doubtful) = &mut doubtful
            {
                doubtful.clear();
            }
            let tally = self.sweep(graph, self.model(graph), mode, doubtful.as_mut())?;
            let moved = tally.moved;
            if mode == Mode::All {
                self.tally = tally;
                if goal == Settled::ForBeliefs && self.beliefs_can_take_over(graph) {
                    break;
                }
                let restless = moved.max(self.tally.doubtful);
                if doubtful.is_some() && restless < FEW * self.tally.nodes() {
                    mode = Mode::Doubtful;
                }
            }
            if self.tally.has_settled(moved, moved_before, tolerance) {
                break;
            }
            moved_before = Some(moved);
        }
        Ok(())
    }

    fn beliefs_can_take_over(&self, graph: &Graph) -> bool {
        let calm =
            self.tally.moved < FEW * self.tally.nodes() && self.tally.overdispersed().is_none();
        let bytes = self.belief_bytes() + 2 * move_bytes(&graph.context);
        calm && self.wants_beliefs(graph) && graph.context.ledger.fits(bytes)
    }

    /// Whether soft beliefs would misplace fewer nodes than these labels.
    pub fn wants_beliefs(&self, graph: &Graph) -> bool {
        let doubt = self.tally.expected_errors / self.tally.nodes();
        beliefs_would_help(graph, self.labels.k, doubt)
    }

    /// The bytes that soft beliefs take.
    pub fn belief_bytes(&self) -> usize {
        self.labels.nodes * self.labels.k
    }

    /// Improves the labels through soft beliefs, and says whether those fitted in memory.
    pub fn soften(&mut self, graph: &Graph, terms: Softening<'_>) -> Result<bool> {
        graph.context.stage("beliefs");
        let propagate = match self.labels.k {
            2 => propagate::<2>,
            3 => propagate::<3>,
            4 => propagate::<4>,
            5 => propagate::<5>,
            6 => propagate::<6>,
            7 => propagate::<7>,
            _ => propagate::<MOST_SOFT_COMMUNITIES>,
        };
        let model = self.model(graph);
        let outcome = if_it_fits(propagate(
            graph,
            &mut self.labels,
            &mut self.tally,
            model,
            terms,
        ))?;
        let Some(outcome) = outcome else {
            return Ok(false);
        };
        let k = self.labels.k;
        self.cut_short = outcome.cut_short;
        self.beliefs = outcome.steps.map(|steps| Arc::new(Beliefs { k, steps }));
        Ok(true)
    }

    /// The nats that these labels save, by the last counts.
    pub fn saving(&self, graph: &Graph) -> Result<Saving> {
        Ok(self.census(graph)?.saving())
    }

    /// The last counts, as a census.
    pub fn census(&self, graph: &Graph) -> Result<Census> {
        let mut census = self.tally.census(&graph.context.ledger)?;
        census.noise = graph.noise();
        Ok(census)
    }
}
