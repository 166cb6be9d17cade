//! Runs under the Constant Potts Model, in memory that does not grow with the number of communities.

use serde::{Deserialize, Serialize};

use super::Workspace;
use super::cycle::Cycle;
use super::effort::Effort;
use crate::context::{Context, Forgone, Remedy};
use crate::engine::level::components::split_disconnected;
use crate::engine::level::local::{LocalSolver, merge_open, solve_in_parts};
use crate::engine::level::parts::{Solver, conquer};
use crate::engine::level::scatter::Keep;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::objective::{Cpm, Objective};
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{CommunityStats, LabelTable};
use crate::tuning::cpm::TINY_SIZE;
use crate::tuning::effort::USUAL_ROUNDS;

/// Finds the connected communities of a level, or of a part of one.
#[derive(Serialize, Deserialize)]
pub struct Potts {
    objective: Cpm,
    effort: Effort,
    seed: u64,
}

impl Solver for Potts {
    const TASK: &'static str = "solve by CPM";
    const NEEDS_SIZES: bool = true;

    fn solve(&self, context: &Context, level: &mut LevelGraph<'_>) -> Result<LabelTable> {
        if !level.make_room(context)?
            && let Some(labels) = solve_in_parts(context, level, self, self.seed)?
        {
            return Ok(labels);
        }
        let mut cycle = Cycle::new(self.objective, self.seed);
        let mut partition = cycle.build(context, level)?;
        let are_tiny = level.size.columns < TINY_SIZE * partition.k();
        let rounds = if are_tiny && !self.effort.is_thorough {
            1
        } else {
            self.effort.rounds
        };
        for round in 1..rounds {
            if !self
                .effort
                .goes_on(round, std::mem::take(&mut cycle.corrected))
            {
                break;
            }
            partition = cycle.improve(context, level, partition)?;
        }
        split_disconnected(context, level, { partition }.labels)
    }
}

impl LocalSolver for Potts {
    #[inline]
    fn attracts(&self, sizes: [u32; 2], weight: f32) -> bool {
        let [guest, host] = sizes.map(|size| CommunityStats::of_size(size.into()));
        self.objective.merger(guest, host, weight.into()) > 0.0
    }
}

impl Workspace<'_> {
    fn potts(&self, objective: Cpm, seed: u64) -> Potts {
        // A part fits in memory, so it gets the rounds of a graph that does.
        let rounds = if self.effort.is_thorough {
            self.effort.rounds
        } else {
            USUAL_ROUNDS
        };
        Potts {
            objective,
            effort: Effort {
                rounds,
                ..self.effort
            },
            seed,
        }
    }

    /// The connected communities of one run under `objective`.
    pub fn maximise_cpm(&mut self, objective: Cpm, seed: u64) -> Result<LabelTable> {
        let context = &self.context.clone();
        let is_whole = self.level.make_room(context)?;
        if !is_whole && !self.graph.is_spread() {
            let undivided = MemoryPlan::of(context).undivided(self.level.size.nodes);
            let budget = context.ledger.budget_for(undivided);
            context.give_way(Forgone::Undivided, Remedy::Budget(Some(budget)));
        }
        let labels = self
            .potts(objective, seed)
            .solve(context, &mut self.level)?;
        if is_whole {
            Ok(labels)
        } else {
            self.polished(objective, labels)
        }
    }

    /// The connected communities that `objective` makes of those of `start`. Each is solved on its own
    /// subgraph, as are the nodes that `start` lacks, and then the pieces merge.
    pub fn resume_cpm(&mut self, objective: Cpm, start: &LabelTable) -> Result<LabelTable> {
        let context = &self.context.clone();
        let solver = self.potts(objective, self.seed);
        let linked = self.graph.linked();
        let mut classes = start.mapped(start.k + 1, self.spare(), |node, class| {
            let has_edge = linked.is_none_or(|linked| linked.contains(node));
            Ok(if has_edge {
                class
            } else {
                Community::at(start.k + 1)
            })
        })?;
        let parts = MemoryPlan::of(context)
            .small_parts(start.nodes)
            .min(classes.k);
        let pieces = conquer(
            context,
            &self.level,
            &mut classes,
            Keep::Inside,
            parts,
            &solver,
        )?;
        drop(classes);
        match merge_open(context, &mut self.level, pieces, &solver, usize::MAX)? {
            Some(labels) => self.polished(objective, labels),
            None => self.maximise_cpm(objective, self.seed),
        }
    }

    /// `labels` once single nodes have moved across the borders of the parts. They are left as they are if
    /// the memory cannot hold a census of them. So many communities are tiny, and a border seldom cuts one.
    fn polished(&mut self, objective: Cpm, labels: LabelTable) -> Result<LabelTable> {
        if !self.holds_census(&labels) {
            return Ok(labels);
        }
        let context = &self.context;
        let partition = Partition::count(context, &self.level, labels, &objective)?;
        let labels = Cycle::new(objective, self.seed)
            .polish(context, &self.level, partition)?
            .labels;
        split_disconnected(context, &mut self.level, labels)
    }
}
