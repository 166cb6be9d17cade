//! Moves of single nodes, across machines.

use super::{Move, MoveConstraint, Mover, Worker};
use crate::budget::Buffer;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::objective::Objective;
use crate::engine::partition::{Kept, Partition, STATISTICS};
use crate::error::Result;
use crate::remote::{self, Inbox, Outbox, Portable, Task};
use crate::task::LabelTable;

/// A cluster worker's share of a sweep that moves nodes under the objective `O`.
pub fn serve<O: Objective>(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state()?;
        let (objective, may_found, k): (O, _, _) = state.value()?;
        let (leavers, tolerance, has_parents): (_, _, bool) = state.value()?;
        let parents = has_parents
            .then(|| state.labels(&context.ledger))
            .transpose()?;
        let mut quotas = Buffer::new(&context.ledger, "communities");
        let constraint = MoveConstraint {
            leavers,
            parents: parents.as_ref(),
            quotas: state.list(&mut quotas)?.then_some(&mut quotas[..]),
            tolerance,
        };
        let mut sizes = Buffer::new(&context.ledger, "group sizes");
        state.list(&mut sizes)?;
        let mut of = Buffer::new(&context.ledger, STATISTICS);
        state.list(&mut of)?;
        let mut partition = Partition {
            labels: LabelTable::unpack(context, &mut state, MemoryPlan::of(context).spare())?,
            // Only the driver founds communities, so that no two tasks found the same one.
            stats: Kept {
                of,
                volume: 0.0,
                vacancy: k,
            },
        };
        let mut mover = Mover {
            may_found,
            sizes,
            ..Mover::new(
                context,
                level.size,
                objective,
                constraint,
                &mut partition,
                false,
            )?
        };
        mover.record_tapes(level)?;
        remote::serve(task, &mut mover, |kernel| level.sweep(context, kernel))
    })
}

impl<O: Objective> Portable for Mover<'_, O> {
    const TASK: &'static str = O::TASKS[0];

    type Change = Move;

    fn changes(worker: &mut Worker) -> &mut Buffer<Move> {
        &mut worker.moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(self.objective, self.may_found, self.partition.k()))?;
        let MoveConstraint {
            leavers,
            parents,
            quotas,
            tolerance,
        } = &self.constraint;
        out.value(&(leavers, tolerance, parents.is_some()))?;
        parents.map_or(Ok(()), |parents| out.labels(parents))?;
        out.list(quotas.as_deref().unwrap_or_default())?;
        out.list(&self.sizes)?;
        out.list(&self.partition.stats.of)?;
        self.partition.labels.pack(out)
    }

    fn needs_waves(&self) -> bool {
        self.pending.is_none()
    }

    fn pack_totals(&self, worker: &Worker, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&worker.chooser.doubt)
    }

    fn merge_totals(&mut self, worker: &mut Worker, reply: &mut Inbox<'_>) -> Result<()> {
        worker.chooser.doubt += reply.value::<f64>()?;
        Ok(())
    }
}
