//! Brings every community within limits on its size.
//!
//! Without a given K, large communities are cut where they are weakest and small ones join a neighbour.
//! Single nodes are moved only to mend the sizes that are still wrong after that, or to keep K: see
//! [`balance`].

use super::balance::{balance, stays_apart};
use super::count::split_up;
use crate::budget::Buffer;
use crate::engine::answer::Answer;
use crate::engine::goal::Goal;
use crate::engine::level::memory_plan::COMMUNITY_BYTES;
use crate::engine::multilevel::Workspace;
use crate::engine::multilevel::merge::{MergeRule, Party, merge};
use crate::engine::multilevel::nest::nest;
use crate::engine::objective::Objective;
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::sets::{Community, NONE, Node, NodeSet};
use crate::task::{Census, CommunityStats, LabelTable, SizeLimits};

/// The memory to suggest for each of the fewest communities that the maximum size allows. Cutting leaves
/// about twice as many communities, each of which is in a few tables.
const AMPLE_BYTES: usize = 400;

/// Refuses `limits` that no labels could meet, in `k` communities if that is given. Also refuses limits that
/// call for more communities than the memory holds.
pub fn check(work: &mut Workspace<'_>, k: Option<usize>, limits: SizeLimits) -> Result<()> {
    work.graph.audit()?;
    let nodes = work.graph.linked().map_or(0, NodeSet::count) as u64;
    let fewest = nodes.div_ceil(limits.most.into()) as usize;
    work.context.ledger.require_or(
        "the communities",
        COMMUNITY_BYTES * fewest,
        AMPLE_BYTES * fewest,
    )?;
    let is_loose = k.is_none() && limits.most / 2 >= limits.least;
    if is_loose || k.is_some_and(|k| limits.allows(k, nodes)) || nodes == 0 {
        return Ok(());
    }
    let sizes = work.stage("components", Workspace::components)?.stats.sizes;
    let large = sizes.partition_point(|&size| size >= limits.least.into());
    limits.check(
        k,
        sizes[..large].iter().sum::<f64>() as u64,
        sizes.len() - large,
    )
}

/// Revises `answer` to meet the `limits`. If there is a `start`, large communities are first cut along the
/// borders of its communities.
pub fn enforce(
    work: &mut Workspace<'_>,
    goal: &Goal,
    limits: SizeLimits,
    mut answer: Answer,
    start: Option<&mut LabelTable>,
) -> Result<Answer> {
    answer.finding.agreement = None;
    answer.revised(work, |work, mut partition| {
        if goal.k.is_none() {
            partition = cut_large(work, partition, limits, start.as_deref())?;
            partition = join_small(work, partition, limits)?;
        }
        balance(work, partition, limits)
    })
}

/// Whether a `community` is too small, and no whole component.
fn is_wanting(limits: SizeLimits, community: CommunityStats) -> bool {
    community.size < limits.least.into() && !community.is_separate()
}

/// Cuts the communities that are too large, and joins again those pieces of each that fit together.
fn cut_large(
    work: &mut Workspace<'_>,
    mut partition: Partition,
    limits: SizeLimits,
    start: Option<&LabelTable>,
) -> Result<Partition> {
    let too_large = |census: &Census| {
        census
            .sizes
            .partition_point(|&size| size > limits.most.into())
    };
    let large = too_large(&partition.stats);
    if large == 0 {
        return Ok(partition);
    }
    let mut origins = partition.labels.selected(|at| at < large, work.spare())?;
    origins.make_way()?;
    if let Some(start) = start {
        let earlier = nest(&work.context, &mut work.level, start, &origins)?;
        partition = work.measure({ partition }.labels.overlaid(&{ earlier }, work.spare())?)?;
    }
    let pieces = split_up(work, partition, too_large)?;

    let origins = pieces.labels.project(&{ origins }, 0)?.into_packed()?;
    let objective = work.modularity(1.0);
    let rule = MergeRule {
        is_guest: &|piece| piece.tag != NONE,
        merit: &|guest: Party, host: Party, weight| {
            let fits = guest.tag == host.tag && guest.size.saturating_add(host.size) <= limits.most;
            let (guest, host) = (guest.stats(), host.stats());
            // The densest ties come first, so that no large piece fills up with what hardly belongs to it.
            (fits && objective.merger(guest, host, weight) > 0.0)
                .then(|| weight / (guest.volume * host.volume))
        },
        count: None,
    };
    let origin = |at: usize, _| {
        Some(origins.get(Node::at(at)))
            .filter(|&origin| (origin as usize) < large)
            .unwrap_or(NONE)
    };
    let merged = merge(&work.context, &mut work.level, pieces, origin, &rule)?.labels;
    work.measure(merged)
}

/// Lets each community that is too small join the neighbour with room to which it is tied most. Small
/// communities without any neighbour that has room are packed together.
fn join_small(
    work: &mut Workspace<'_>,
    partition: Partition,
    limits: SizeLimits,
) -> Result<Partition> {
    let has_wanting = |census: &Census| {
        census
            .communities()
            .any(|community| is_wanting(limits, community))
    };
    let mut partition = partition;
    if has_wanting(&partition.stats) {
        let objective = work.modularity(1.0);
        let rule = MergeRule {
            is_guest: &|party| party.size < limits.least && party.tag == 0,
            merit: &|guest: Party, host: Party, weight| {
                let gain = objective.merger(guest.stats(), host.stats(), weight);
                (guest.size.saturating_add(host.size) <= limits.most)
                    .then(|| gain / guest.stats().volume)
            },
            count: None,
        };
        let tag = |_, community: CommunityStats| community.is_separate().into();
        let merged = merge(&work.context, &mut work.level, partition, tag, &rule)?.labels;
        partition = work.measure(merged)?;
    }
    if !has_wanting(&partition.stats) {
        return Ok(partition);
    }
    let labels = packed(work, partition, limits)?;
    work.measure(labels)
}

/// Packs the communities that are too small together. Then, while there are too many communities for all to
/// reach the minimum size, it merges the smallest ones, whatever their size. It does not look at the edges,
/// so the communities that it packs need not be neighbours.
fn packed(work: &Workspace<'_>, partition: Partition, limits: SizeLimits) -> Result<LabelTable> {
    let Partition {
        labels,
        stats: census,
    } = partition;
    let ledger = &work.context.ledger;
    let mut hosts = Buffer::from_fn(ledger, "merges", labels.k + 1, Community::at)?;
    let mut order = Buffer::new(ledger, "merges");
    let mut open: Option<usize> = None;
    for (at, community) in census
        .communities()
        .enumerate()
        .filter(|&(_, stats)| !stays_apart(limits, stats))
    {
        let has_room = |&place: &usize| { let (size, _): (f64, Community) = order[place]; size } + community.size <= limits.most.into();
        match open
            .filter(has_room)
            .filter(|_| is_wanting(limits, community))
        {
            Some(place) => {
                order[place].0 += community.size;
                hosts[at] = order[place].1;
            }
            None => order.push((community.size, Community::at(at)))?,
        }
        open = Some(order.len() - 1).filter(|&last| order[last].0 < limits.least.into());
    }
    let nodes: f64 = order.iter().map(|pack| pack.0).sum();
    let most = ((nodes / f64::from(limits.least)) as usize).max(1);
    while order.len() > most {
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let kept = most.max(order.len().div_ceil(2));
        let (stay, go) = order.split_at_mut(kept);
        for (guest, host) in go.iter().zip(stay.iter_mut().rev()) {
            host.0 += guest.0;
            hosts[guest.1.index()] = host.1;
        }
        order.truncate(kept);
    }
    labels.mapped(labels.k, work.spare(), |_, mut label| {
        while hosts[label.index()] != label {
            label = hosts[label.index()];
        }
        Ok(label)
    })
}
