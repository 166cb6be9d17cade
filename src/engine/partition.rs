//! A partition: a table of labels, with the statistics of each community.

use super::level::census::{census, count};
use super::level::memory_plan::COMMUNITY_BYTES;
use super::level::volumes::each_volume;
use super::level::{LevelGraph, MemoryPlan};
use super::objective::Objective;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::{Community, Node, Packed, Ranks};
use crate::task::{Census, CommunityStats, LabelTable, STRIP, TableWriter};

/// What the ledger calls the statistics that an objective keeps.
pub const STATISTICS: &str = "community volumes";

/// A community for each node that has a volume. A finished partition has a whole [`Census`]. A partition that
/// is being improved has only the statistics that its objective needs, in a [`Kept`].
pub struct Partition<Stats = Census> {
    pub labels: LabelTable,
    pub stats: Stats,
}

/// The statistics that an objective keeps for each community, some of which may be empty.
pub struct Kept<O: Objective> {
    /// The statistics of each community, and then an empty entry for the nodes without a community.
    pub of: Buffer<O::Stats>,
    /// The volume of all the communities.
    pub volume: f64,
    /// The first of the communities that have never had a node.
    pub vacancy: usize,
}

impl<Stats> Partition<Stats> {
    /// The number of communities.
    pub fn k(&self) -> usize {
        self.labels.k
    }
}

impl From<Partition> for Partition<Option<Census>> {
    fn from(Partition { labels, stats }: Partition) -> Self {
        Self {
            labels,
            stats: Some(stats),
        }
    }
}

impl Partition {
    /// Numbers the communities of `labels` from the largest, drops the empty ones, and counts them.
    pub fn measure(
        context: &Context,
        level: &mut LevelGraph<'_>,
        mut labels: LabelTable,
    ) -> Result<Self> {
        context.stage("measure");
        let least = (Census::COMMUNITY_BYTES + size_of::<u32>()) * labels.k;
        let spare = MemoryPlan::of(context).scratch() + Census::COMMUNITY_BYTES * labels.k;
        if !context.ledger.fits(spare + size_of::<u32>() * labels.k) {
            level.evict()?;
        }
        if !context.ledger.fits(least) {
            labels.spill()?;
        }
        context
            .ledger
            .require_or("the communities", least, COMMUNITY_BYTES * labels.k)?;
        let mut labels = labels.ranked(spare)?.0;
        labels.settle(spare)?;
        let stats = census(context, level, &labels)?;
        Ok(Self { labels, stats })
    }

    /// A copy of the partition with the statistics that `objective` keeps, ready to be improved under it.
    pub fn for_objective<O: Objective>(
        &self,
        context: &Context,
        objective: &O,
    ) -> Result<Partition<Kept<O>>> {
        let mut stats = Kept::new(context, self.k())?;
        for (at, community) in self.stats.communities().enumerate() {
            stats.add(objective, at, community);
        }
        let labels = self.labels.duplicate(MemoryPlan::of(context).spare())?;
        Ok(Partition { labels, stats })
    }
}

impl<O: Objective> Kept<O> {
    fn new(context: &Context, k: usize) -> Result<Self> {
        let bytes = size_of::<O::Stats>() * (k + 1);
        context
            .ledger
            .require_or("the communities", bytes, COMMUNITY_BYTES * k)?;
        Ok(Self {
            of: Buffer::filled(&context.ledger, STATISTICS, k + 1, O::Stats::default())?,
            volume: 0.0,
            vacancy: k,
        })
    }

    #[inline]
    fn add(&mut self, objective: &O, community: usize, members: CommunityStats) {
        objective.add(&mut self.of[community], members);
        self.volume += members.volume;
    }
}

impl<O: Objective> Partition<Kept<O>> {
    /// Counts the communities of `labels` in a sweep.
    pub fn count(
        context: &Context,
        level: &LevelGraph<'_>,
        mut labels: LabelTable,
        objective: &O,
    ) -> Result<Self> {
        labels.settle(MemoryPlan::of(context).scratch() + size_of::<O::Stats>() * labels.k)?;
        let mut stats = Kept::new(context, labels.k)?;
        count(context, level, &labels, &mut |at, members| {
            stats.add(objective, at, members)
        })?;
        Ok(Self { labels, stats })
    }

    /// Each node alone, in the community with its own number, for an objective that does not need the
    /// edges inside. It takes a sweep, and 4 bytes a node beside the statistics.
    pub fn singletons(context: &Context, level: &LevelGraph<'_>, objective: &O) -> Result<Self> {
        let nodes = level.size.nodes;
        let mut stats = Kept::new(context, nodes)?;
        let mut of = Buffer::filled(&context.ledger, "labels", nodes, nodes as u32)?;
        each_volume(context, level, |node, volume| {
            if volume > 0.0 {
                let is_new = std::mem::replace(&mut of[node.index()], node.0) != node.0;
                let size = f64::from(is_new && level.sizes.is_none());
                stats.add(
                    objective,
                    node.index(),
                    CommunityStats {
                        size,
                        volume,
                        inside: 0.0,
                    },
                );
            }
        })?;
        let labels = LabelTable::from_packed(context, Packed::from_words(of), nodes, nodes);
        if let Some(sizes) = level.sizes.as_ref().filter(|_| O::NEEDS_SIZES) {
            sizes.each(&labels, |at, size| {
                stats.add(objective, at, CommunityStats::of_size(size.into()))
            })?;
        }
        Ok(Self { labels, stats })
    }

    /// Adds `count` empty communities, which moves may fill.
    pub fn add_vacancies(&mut self, context: &Context, count: usize) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let none = self.labels.none();
        let k = self.k() + count;
        self.stats.of.set_capacity(k + 1)?;
        self.stats.of.resize(k + 1, O::Stats::default())?;
        let widened = |_, label| {
            Ok(if label == none {
                Community::at(k)
            } else {
                label
            })
        };
        self.labels = self
            .labels
            .mapped(k, MemoryPlan::of(context).scratch(), widened)?;
        Ok(())
    }

    /// Drops the empty communities, and keeps the order of the others. The labels get as narrow as they
    /// can, and stay in memory if that leaves `spare` bytes free.
    pub fn compact(self, context: &Context, spare: usize) -> Result<Self> {
        let Self { labels, mut stats } = self;
        let mut kept = Ranks::new(&context.ledger, labels.k + 1)?;
        let mut len = 0;
        for at in 0..=labels.k {
            if at == labels.k || !O::is_empty(&stats.of[at]) {
                kept.insert(Node::at(at));
                stats.of[len] = stats.of[at];
                len += 1;
            }
        }
        stats.vacancy = len - 1;
        if kept.count() == labels.k + 1 {
            return Ok(Self { labels, stats });
        }
        stats.of.truncate(len);
        stats.of.shrink();
        let spare = spare.saturating_sub(labels.resident_bytes());
        let mut writer = TableWriter::new(context, labels.nodes, len - 1, spare)?;
        let mut ranks = Vec::with_capacity(STRIP.min(labels.nodes));
        labels.scan(|_, strip| {
            kept.of(bytemuck::cast_slice(strip), &mut ranks);
            writer.extend(bytemuck::cast_slice(&ranks))
        })?;
        Ok(Self {
            labels: writer.finish()?,
            stats,
        })
    }
}
