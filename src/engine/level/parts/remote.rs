//! Parts that are solved on the workers of a cluster. The driver gets only their groups.

use super::{Solved, Solver, gather, renumber};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::scatter::Keep;
use crate::engine::level::shuffle::{receive, shuffle};
use crate::error::Result;
use crate::remote::{Order, REPLY, Shards, Task};
use crate::sets::Community;
use crate::spill::Spool;
use crate::store::Size;
use crate::task::LabelTable;

/// See [`super::conquer`].
pub fn conquer<S: Solver>(
    context: &Context,
    shards: &Shards,
    labels: &mut LabelTable,
    keep: Keep<'_>,
    parts: usize,
    solver: &S,
) -> Result<LabelTable> {
    let shuffled = shuffle(shards, labels, keep, shards.whole.into(), parts)?;
    labels.spill()?;
    let order =
        |job| Ok(Order::new(S::TASK, &(solver, shuffled.stores(job)))?.on(shuffled.inputs(job)));
    let orders = (0..shuffled.jobs).map(order).collect::<Result<_>>()?;
    let mut solved = vec![Solved::default(); shuffled.sizes.len()];
    let mut results = Spool::new(context, "labels", 0);
    let mut strip = Buffer::<Community>::new(&context.ledger, "read buffers");
    shuffled.client.run(orders, |reply| {
        while let Some((number, groups)) = reply.value::<Option<(usize, usize)>>()? {
            let start = results.len();
            while reply.list(&mut strip)? {
                results.append(&strip)?;
            }
            let bytes = start..results.len();
            solved[number] = Solved { bytes, groups };
        }
        Ok(())
    })?;
    gather(context, labels, &solved, &results)
}

/// A cluster worker's share of the parts: it solves each, and replies with the groups.
pub fn serve<S: Solver>(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    let (solver, stores): (S, Vec<(usize, Size)>) = task.note()?;
    task.write(REPLY, |reply| {
        receive(task, &stores, 0, |number, store| {
            if store.size.columns == 0 {
                return Ok(());
            }
            let groups =
                solver.solve(context, &mut renumber(context, number, store)?.into_level())?;
            reply.value(&Some((number, groups.k)))?;
            groups.scan(|_, strip| reply.more(strip))?;
            reply.end_series()
        })?;
        reply.value(&None::<(usize, usize)>)
    })
}
