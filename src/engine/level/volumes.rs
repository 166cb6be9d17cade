//! A sweep that notes each node's volume.

use bytemuck::{Pod, Zeroable};

use super::graph::LevelGraph;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::remote::{self, Outbox, Portable, Task};
use crate::sets::Node;

pub const TASK: &str = "volumes";

/// The volume of one piece of a column.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Share {
    node: Node,
    volume: f64,
}

struct Adder<'a> {
    context: &'a Context,
    add: &'a mut (dyn FnMut(&[Share]) + Send + Sync),
}

/// Gives `add` the volume of each node of `level`. A long column's volume comes in several shares.
pub fn each_volume(
    context: &Context,
    level: &LevelGraph<'_>,
    mut add: impl FnMut(Node, f64) + Send + Sync,
) -> Result<()> {
    let add = &mut |shares: &[Share]| {
        shares
            .iter()
            .for_each(|share| add(share.node, share.volume))
    };
    level.sweep_anywhere(context, &mut Adder { context, add }, |_| Ok(()))?;
    Ok(())
}

/// A cluster worker's share of the sweep. It only sends the volumes to the driver, which adds them up.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    let mut adder = Adder {
        context,
        add: &mut |_| {},
    };
    LevelGraph::with_shard(task, |level| {
        remote::serve(task, &mut adder, |kernel| level.sweep(context, kernel))
    })
}

impl Kernel for Adder<'_> {
    type Worker = Buffer<Share>;

    fn worker(&self, _: usize) -> Result<Self::Worker> {
        Ok(Buffer::new(&self.context.ledger, "worker tables"))
    }

    fn visit(&self, found: &mut Self::Worker, batch: Batch<'_>) -> Result<()> {
        let mut pieces = batch.nodes.iter().zip(batch.volumes);
        pieces.try_for_each(|(&node, &volume)| found.push(Share { node, volume }))
    }

    fn commit(&mut self, found: &mut Self::Worker) -> Result<()> {
        (self.add)(found);
        found.clear();
        Ok(())
    }
}

impl Portable for Adder<'_> {
    const TASK: &'static str = TASK;
    type Change = Share;

    fn changes(found: &mut Self::Worker) -> &mut Buffer<Share> {
        found
    }

    fn pack(&self, _: &mut Outbox<'_>) -> Result<()> {
        Ok(())
    }

    fn needs_waves(&self) -> bool {
        false
    }
}
