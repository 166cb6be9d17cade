//! Moves by rates, across machines.

use bytemuck::{Pod, Zeroable};

use super::{Move, Phase, Reassigner, Worker};
use crate::budget::Buffer;
use crate::engine::level::graph::LevelGraph;
use crate::engine::multilevel::rates::CommunityStats;
use crate::error::Result;
use crate::remote::{self, Inbox, Outbox, Portable, Task};

pub const TASK: &str = "reassign";

/// What a shard has of one community.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Share {
    community: u64,
    mass: CommunityStats,
}

/// A worker's share of a sweep.
pub fn serve(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    LevelGraph::with_shard(task, |level| {
        let mut state = task.state();
        let (phase, rates, most) = state.value()?;
        let mut labels = state.labels(&context.ledger, level.size.nodes)?;
        // No community is vacant here. Only the driver founds them, so that no two tasks found the same.
        let mut kernel = Reassigner {
            phase,
            rates,
            ..Reassigner::new(context, level, &mut labels, most, most)?
        };
        state.list(&mut kernel.sizes)?;
        if phase != Phase::Count {
            state.array(&mut kernel.accounts)?;
        }
        if phase == Phase::Active {
            state.array(kernel.active.words_mut())?;
        }
        remote::serve(task, &mut kernel, |kernel| level.sweep(context, kernel))
    })
}

impl Portable for Reassigner<'_> {
    const TASK: &'static str = TASK;
    type Change = Move;

    fn changes(worker: &mut Worker) -> &mut Buffer<Move> {
        &mut worker.moves
    }

    fn pack(&self, out: &mut Outbox<'_>) -> Result<()> {
        out.value(&(self.phase, self.rates, self.accounts.len()))?;
        out.labels(self.labels)?;
        out.list(&self.sizes)?;
        if self.phase != Phase::Count {
            out.array(&self.accounts)?;
        }
        if self.phase == Phase::Active {
            out.set(&self.active)?;
        }
        Ok(())
    }

    fn needs_waves(&self) -> bool {
        matches!(self.phase, Phase::All | Phase::Active)
    }

    fn ships_changes(&self) -> bool {
        self.needs_waves()
    }

    fn pack_totals(&self, worker: &Worker, out: &mut Outbox<'_>) -> Result<()> {
        for (community, account) in (0..).zip(self.accounts.iter()) {
            let mass = account.mass;
            if self.phase == Phase::Count && mass.size > 0.0 {
                out.list(&[Share { community, mass }])?;
            }
        }
        out.end_series()?;
        out.value(&worker.doubt)
    }

    fn merge_totals(&mut self, worker: &mut Worker, reply: &mut Inbox<'_>) -> Result<()> {
        let mut shares = Buffer::<Share>::new(&self.context.ledger, "worker tables");
        while reply.list(&mut shares)? {
            for share in shares.iter() {
                let account = &mut self.accounts[share.community as usize];
                account.mass = account.mass + share.mass;
            }
        }
        worker.doubt += reply.value::<f64>()?;
        Ok(())
    }
}
