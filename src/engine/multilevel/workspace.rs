//! The user's graph, ready for the multilevel method: with its workers, its decoded copy, and the number of
//! runs and rounds that it gets.

use super::effort::Effort;
use super::merge::{MergeRule, Party, merge};
use crate::context::Context;
use crate::engine::Graph;
use crate::engine::level::components::{components, split_disconnected};
use crate::engine::level::contract::contract;
use crate::engine::level::memory_plan::COMMUNITY_BYTES;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::objective::{Modularity, Objective};
use crate::engine::partition::Partition;
use crate::error::{Result, if_it_fits};

use crate::store::Size;
use crate::task::{Census, CommunityStats, DENSE, LabelTable};

/// What all the stages of one run share.
pub struct Workspace<'a> {
    pub graph: &'a Graph,
    pub context: Context,
    pub level: LevelGraph<'a>,
    pub effort: Effort,
    pub seed: u64,
    rounds: Option<u32>,
    /// The total size of all the graphs that are being clustered, of which this may be one subgraph. The
    /// effort follows from it.
    whole: Size,
    is_prepared: bool,
}

impl<'a> Workspace<'a> {
    /// A workspace that has taken no memory and made no pass yet.
    pub fn new(graph: &'a Graph, seed: u64, rounds: Option<u32>) -> Self {
        let path = MemoryPlan::of(&graph.context).path(graph.size());
        Self {
            graph,
            context: graph.context.clone(),
            level: LevelGraph::of_file(graph),
            effort: Effort::new(graph.size(), path, rounds),
            seed,
            rounds,
            whole: graph.size(),
            is_prepared: false,
        }
    }

    /// The workspace for one of several graphs, which together have the size `whole`.
    pub fn with_effort_for(self, whole: Size) -> Self {
        Self { whole, ..self }
    }

    /// Runs one stage of `work`, with the threads kept awake. The first stage prepares the graph.
    pub fn stage<T: Send>(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> Result<T> + Send,
    ) -> Result<T> {
        let graph = self.graph;
        graph.context.stage(name);
        if !self.is_prepared {
            let room = MemoryPlan::of(&graph.context).affordable();
            graph.context.ledger.grant(room.need(graph.size()))?;
            self.effort = Effort::new(self.whole, room.path(graph.size()), self.rounds);
            self.context = graph.context.with_slots(room.slots);
            if !self.context.disk_allowed() {
                // With nowhere to spill, whether the workers' buffers fit would depend on their timing.
                self.context = self.context.on_one_thread();
            }
        }
        self.context.clone().in_busy_pool(|| {
            if !self.is_prepared {
                self.level = LevelGraph::prepared(&self.context, graph, self.seed)?;
                self.is_prepared = true;
                graph.audit()?;
            }
            work(self)
        })
    }

    /// Frees the memory that the copy of the graph takes, unless there is plenty beside it.
    pub fn make_way(&mut self) -> Result<()> {
        match self.context.ledger.fits(2 * self.level.resident_bytes()) {
            true => Ok(()),
            false => self.level.evict(),
        }
    }

    /// Modularity at this `resolution`, in the user's graph.
    pub fn modularity(&self, resolution: f64) -> Modularity {
        Modularity::new(self.level.size.entries as f64, resolution)
    }

    /// The bytes that must stay free for sweeps. A table that would leave less goes to disk.
    pub fn spare(&self) -> usize {
        MemoryPlan::of(&self.context).spare()
    }

    /// Whether the memory holds a census of `labels` with ease, once the graph and the labels have left it.
    pub fn holds_census(&self, labels: &LabelTable) -> bool {
        let freed = self.level.resident_bytes() + labels.resident_bytes();
        let needed = COMMUNITY_BYTES * labels.k + self.spare();
        self.context.ledger.fits(needed.saturating_sub(freed))
    }

    /// See [`Partition::measure`].
    pub fn measure(&mut self, labels: LabelTable) -> Result<Partition> {
        Partition::measure(&self.context, &mut self.level, labels)
    }

    /// The connected pieces of the communities of `labels`.
    pub fn connected(&mut self, labels: LabelTable) -> Result<Partition> {
        self.context.stage("connect");
        let pieces = split_disconnected(&self.context, &mut self.level, labels)?;
        self.measure(pieces)
    }

    /// The connected pieces of the communities of `labels`. If some community falls apart, pieces that are
    /// not significant by themselves join a neighbour wherever `objective`, fitted to the pieces, gains by
    /// it.
    pub fn mended<O: Objective>(
        &mut self,
        labels: LabelTable,
        objective: impl FnOnce(&Census) -> O,
    ) -> Result<Partition> {
        self.mended_around(0, labels, objective)
    }

    /// Mends `labels` as [`Self::mended`] does, but the `kept` largest pieces join no other.
    pub fn mended_around<O: Objective>(
        &mut self,
        kept: usize,
        labels: LabelTable,
        objective: impl FnOnce(&Census) -> O,
    ) -> Result<Partition> {
        let k = labels.k;
        let pieces = self.connected(labels)?;
        if pieces.k() <= k {
            return Ok(pieces);
        }
        let objective = objective(&pieces.stats);
        let is_significant = pieces.stats.significance();
        let rule = MergeRule {
            is_guest: &|party| party.tag == 0,
            merit: &|guest: Party, host: Party, weight| {
                Some(objective.merger(guest.stats(), host.stats(), weight))
                    .filter(|&gain| gain > 0.0)
            },
            count: None,
        };
        let tag = |at, piece: CommunityStats| {
            u32::from(at < kept || piece.is_separate() || is_significant(piece))
        };
        let unmerged = pieces
            .labels
            .duplicate(self.spare().max(4 * pieces.labels.bytes()))?;
        let merged = if_it_fits(merge(&self.context, &mut self.level, pieces, tag, &rule))?;
        self.measure(merged.map_or(unmerged, |merged| merged.labels))
    }

    /// The connected components of the graph.
    pub fn components(&mut self) -> Result<Partition> {
        let labels = components(&self.context, &mut self.level, self.graph.linked())?;
        self.measure(labels)
    }

    /// The graph whose nodes are the communities of `labels`, which have this `census`.
    pub fn contraction(
        &mut self,
        labels: &mut LabelTable,
        census: &Census,
    ) -> Result<LevelGraph<'static>> {
        if labels.k <= DENSE && !self.graph.file.header.signed {
            return LevelGraph::of_census(&self.context, census);
        }
        Ok(contract(&self.context, &mut self.level, labels)?.level)
    }
}
