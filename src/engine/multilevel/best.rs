//! The result of a run, and the best of several.

use crate::context::Context;
use crate::engine::objective::Objective;
use crate::engine::overlaps::{agreement, pairs_inside};
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::task::{Census, LabelTable, StoredCensus};
use crate::tuning::verdict::ERROR_INFLATION;

/// A stored result leaves memory unless this many times its bytes are free.
pub const PLENTY_FACTOR: usize = 16;

/// What one run has found, or the best of several. Its communities are connected.
pub struct Run<Stats = Census> {
    pub partition: Partition<Stats>,
    /// The resolution at which the run was made. It is always set under modularity, and is `None` under the
    /// block model.
    pub resolution: Option<f64>,
    /// The share of the nodes that the block model expects to be misplaced, or 0 under another objective.
    pub doubt: f64,
    /// The mean agreement of the other runs with the best, if there were any.
    pub agreement: Option<f64>,
}

/// The best of the runs so far. It waits on disk if memory is short, so that another run can be made
/// wherever the first could.
pub struct Best {
    run: Run<StoredCensus>,
    value: f64,
    /// The number of pairs of nodes that share a community in the best run.
    pairs: f64,
    nodes: f64,
    /// The number of runs that have been compared, each with the run that was then the best.
    compared: f64,
}

impl Run {
    /// A single run that has found `partition` at this `resolution`.
    pub fn of(partition: Partition, resolution: Option<f64>) -> Self {
        Self {
            partition,
            resolution,
            doubt: 0.0,
            agreement: None,
        }
    }

    /// A single run under the block model, whose last moves expected so many nodes to be `misplaced`.
    pub fn with_doubt(partition: Partition, misplaced: f64) -> Self {
        let doubt = ERROR_INFLATION * misplaced / partition.stats.nodes().max(1.0);
        Self {
            doubt,
            ..Self::of(partition, None)
        }
    }
}

impl Best {
    /// Starts with `run` as the best so far, valued by `objective`.
    pub fn new(context: &Context, run: Run, objective: &impl Objective) -> Result<Self> {
        let Run {
            partition: Partition { mut labels, stats },
            resolution,
            doubt,
            agreement,
        } = run;
        let (value, pairs, nodes) = (objective.value(&stats), pairs_inside(&stats), stats.nodes());
        let stays = context
            .ledger
            .fits(PLENTY_FACTOR * (labels.bytes() + stats.bytes()));
        if !stays {
            labels.spill()?;
        }
        let partition = Partition {
            labels,
            stats: stats.stored(context, stays)?,
        };
        let run = Run {
            partition,
            resolution,
            doubt,
            agreement,
        };
        Ok(Self {
            run,
            value,
            pairs,
            nodes,
            compared: 0.0,
        })
    }

    /// Measures how far an `other` run agrees with the best, and keeps the better by `objective`.
    pub fn offer(
        &mut self,
        context: &Context,
        other: Run,
        objective: &impl Objective,
    ) -> Result<()> {
        let other = Self::new(context, other, objective)?;
        let sum = self.run.agreement.unwrap_or(0.0) * self.compared;
        let latest = agreement(
            context,
            [self.labels(), other.labels()],
            [self.pairs, other.pairs],
            self.nodes,
        )?;
        let compared = self.compared + 1.0;
        if other.value > self.value {
            *self = other;
        }
        self.compared = compared;
        self.run.agreement = Some((sum + latest) / compared);
        Ok(())
    }

    fn labels(&self) -> &LabelTable {
        &self.run.partition.labels
    }

    /// The labels of the best run, which may be in memory or on disk.
    pub fn into_labels(self) -> LabelTable {
        self.run.partition.labels
    }

    /// The best run, with its census back in memory.
    pub fn into_run(self, context: &Context) -> Result<Run> {
        let Run {
            partition: Partition { mut labels, stats },
            resolution,
            doubt,
            agreement,
        } = self.run;
        let stats = stats.restored(&context.ledger)?;
        labels.make_way()?;
        Ok(Run {
            partition: Partition { labels, stats },
            resolution,
            doubt,
            agreement,
        })
    }
}
