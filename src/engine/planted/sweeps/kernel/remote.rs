//! The sweep over hard labels, across machines.

use super::{Mode, Move, Mover, Worker};
use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::planted::sweeps::Tally;
use crate::engine::planted::sweeps::model::Shift;
use crate::error::Result;
use crate::executor::Kernel;
use crate::remote::{self, Inbox, Outbox, Portable, Task};

impl Mover<'_> {
    /// A cluster worker's share of a sweep over hard labels.
    pub fn serve(task: &Task<'_>) -> Result<()> {
        let graph = Graph::of_task(task)?;
        let ledger = &task.context.ledger;
        let nodes = graph.file.nodes();
        let mut state = task.state()?;
        let (model, mode, unit, skips_nodes): (_, _, _, bool) = state.value()?;
        let mut labels = state.labels(ledger)?;
        let doubtful = skips_nodes.then(|| state.set(ledger, "doubtful nodes", nodes));
        let mut doubtful = doubtful.transpose()?;
        let mut mover = Mover {
            ledger,
            labels: &mut labels,
            doubtful: doubtful.as_mut(),
            model,
            mode,
            unit,
        };
        remote::serve(task, &mut mover, |kernel| graph.sweep(kernel))
    }
}

impl Portable for Mover<'_> {
    const TASK: &'static str = "sweep";
    type Change = Move;

    fn changes(worker: &mut Worker) -> &mut Buffer<Move> {
        &mut worker.moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(&self.model, self.mode, self.unit, self.wanted().is_some()))?;
        out.labels(self.labels)?;
        self.wanted().map_or(Ok(()), |doubtful| out.set(doubtful))
    }

    fn needs_waves(&self) -> bool {
        self.mode != Mode::Measure
    }

    fn pack_totals(&self, worker: &Worker, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(worker.tally(), &self.model.absorbed))
    }

    fn merge_totals(&mut self, worker: &mut Worker, reply: &mut Inbox<'_>) -> Result<()> {
        let (tally, mut shifts): (Tally, Vec<Shift>) = reply.value()?;
        self.model.absorb(&mut shifts);
        let tally = tally.plus(&worker.tally());
        worker.edges[..tally.edges.len()].copy_from_slice(&tally.edges);
        worker.moments[..tally.k()].copy_from_slice(&tally.moments);
        worker.tally = tally;
        Ok(())
    }
}
