//! Soft beliefs, across machines.

use serde::{Deserialize, Serialize};

use super::{Beliefs, Change, Wide, Worker};
use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::planted::sweeps::model::Shift;
use crate::engine::planted::sweeps::{Model, Tally};
use crate::error::Result;
use crate::remote::{self, Inbox, Outbox, Portable, Task};

pub const TASK: &str = "beliefs";

/// The state of a sweep of beliefs without its tables, which are sent separately.
#[derive(Serialize, Deserialize)]
struct Terms {
    model: Model,
    correlation: f32,
    echoes: bool,
    frozen: bool,
    has_known: bool,
}

/// A cluster worker's share of a sweep of soft beliefs.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let mut state = task.state()?;
    let terms: Terms = state.value()?;
    let serve = match terms.model.k {
        2 => serve_with::<2>,
        3 => serve_with::<3>,
        4 => serve_with::<4>,
        5 => serve_with::<5>,
        6 => serve_with::<6>,
        7 => serve_with::<7>,
        _ => serve_with::<8>,
    };
    serve(task, terms, &mut state)
}

fn serve_with<const K: usize>(task: &Task<'_>, terms: Terms, state: &mut Inbox<'_>) -> Result<()> {
    let graph = Graph::of_task(task)?;
    let ledger = &task.context.ledger;
    let nodes = graph.file.nodes();
    let known = terms
        .has_known
        .then(|| state.set(ledger, "known nodes", nodes));
    let known = known.transpose()?;
    let of = Buffer::filled(ledger, "beliefs", nodes, [0; K])?;
    let mut beliefs = Beliefs {
        correlation: terms.correlation,
        echoes: terms.echoes,
        frozen: terms.frozen,
        ..Beliefs::new(ledger, of, known.as_ref(), terms.model)
    };
    state.array::<Wide>(beliefs.coupling.as_flattened_mut())?;
    state.array(&mut beliefs.shares)?;
    state.array(beliefs.of.as_flattened_mut())?;
    remote::serve(task, &mut beliefs, |kernel| graph.sweep(kernel))
}

impl<const K: usize> Portable for Beliefs<'_, K> {
    const TASK: &'static str = TASK;
    type Change = Change<K>;

    fn changes(worker: &mut Worker<K>) -> &mut Buffer<Change<K>> {
        &mut worker.moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&Terms {
            model: self.model.clone(),
            correlation: self.correlation,
            echoes: self.echoes,
            frozen: self.frozen,
            has_known: self.known.is_some(),
        })?;
        self.known.map_or(Ok(()), |known| out.set(known))?;
        out.array::<Wide>(self.coupling.as_flattened())?;
        out.array(&self.shares)?;
        out.array(self.of.as_flattened())
    }

    fn pack_totals(&self, worker: &Worker<K>, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(&worker.tally, &self.model.absorbed))
    }

    fn merge_totals(&mut self, worker: &mut Worker<K>, reply: &mut Inbox<'_>) -> Result<()> {
        let (tally, mut shifts): (Tally, Vec<Shift>) = reply.value()?;
        self.model.absorb(&mut shifts);
        worker.tally = tally.plus(&worker.tally);
        Ok(())
    }
}
