//! The members of each community that have the most edges inside it.

use std::ops::Range;

use super::Describer;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::labelled::{self, Labelled, LabelledKernel};
use crate::engine::level::memory_plan::MemoryPlan;
use crate::error::Result;
use crate::sets::{NONE, Node};
use crate::task::{CommunityRow, LabelTable};

/// A sweep finds the leaders of at least this many communities, since fewer would not be worth a sweep.
const LEAST_COMMUNITIES: usize = 1024;

/// One community's leading members, the best first.
#[derive(Clone, Copy)]
pub struct Leaders([Member; CommunityRow::MEMBERS]);

#[derive(Clone, Copy)]
struct Member {
    node: Node,
    /// The weight of its edges inside its community.
    inside: f32,
}

const NOBODY: Member = Member {
    node: Node(NONE),
    inside: -1.0,
};

impl Member {
    fn beats(self, other: Self) -> bool {
        self.inside > other.inside || (self.inside == other.inside && self.node < other.node)
    }
}

impl Leaders {
    /// The nodes of the leading members, the best first.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        let nodes = self.0.iter().map(|member| member.node);
        nodes.filter(|&node| node != NOBODY.node)
    }

    fn admits(&self, member: Member) -> bool {
        member.beats(self.0[CommunityRow::MEMBERS - 1])
    }

    fn insert(&mut self, mut member: Member) {
        for place in &mut self.0 {
            if member.beats(*place) {
                std::mem::swap(place, &mut member);
            }
        }
    }
}

struct Election<'a> {
    context: &'a Context,
    communities: Range<usize>,
    leaders: Buffer<Leaders>,
}

struct Worker {
    /// Members that may be among the leaders, each with its community's index in `Election::leaders`.
    candidates: Buffer<(usize, Member)>,
    /// The weight inside, and the volume, of the earlier pieces of a long column.
    unfinished: [f64; 2],
}

impl Describer<'_> {
    /// Visits the leaders of each of the first `count` communities of `labels`, in order. A sweep
    /// serves as many communities as fit.
    pub fn leaders(
        &self,
        labels: &LabelTable,
        count: usize,
        mut visit: impl FnMut(usize, &Leaders) -> Result<()>,
    ) -> Result<()> {
        let context = &self.context;
        let room = MemoryPlan::of(context);
        let bytes = room.free.saturating_sub(room.scratch()) / 2;
        let at_once = (bytes / size_of::<Leaders>()).max(LEAST_COMMUNITIES);
        for first in (0..count).step_by(at_once) {
            let communities = first..count.min(first + at_once);
            let nobody = Leaders([NOBODY; _]);
            let mut election = Election {
                context,
                leaders: Buffer::filled(&context.ledger, "members", communities.len(), nobody)?,
                communities,
            };
            labelled::sweep(context, &self.level, labels, &mut election)?;
            for (community, leaders) in (first..).zip(election.leaders.iter()) {
                visit(community, leaders)?;
            }
        }
        Ok(())
    }
}

impl LabelledKernel for Election<'_> {
    type Worker = Worker;

    fn worker(&self) -> Result<Worker> {
        Ok(Worker {
            candidates: Buffer::new(&self.context.ledger, "worker tables"),
            unfinished: [0.0; 2],
        })
    }

    fn visit(&self, worker: &mut Worker, block: Labelled<'_>) -> Result<()> {
        for (index, own) in block.own.iter().enumerate() {
            if !self.communities.contains(&own.index()) {
                continue;
            }
            worker.unfinished[0] += block.inside(index);
            worker.unfinished[1] += block.batch.volumes[index];
            if block.batch.continues {
                continue;
            }
            let [inside, volume] = std::mem::take(&mut worker.unfinished);
            let place = own.index() - self.communities.start;
            let member = Member {
                node: block.batch.nodes[index],
                inside: inside as f32,
            };
            if volume > 0.0 && self.leaders[place].admits(member) {
                worker.candidates.push((place, member))?;
            }
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for &(place, member) in worker.candidates.iter() {
            self.leaders[place].insert(member);
        }
        worker.candidates.clear();
        Ok(())
    }
}
