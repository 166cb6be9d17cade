//! Reaches a given number of communities, K, by splitting or merging those that the graph has.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::budget::Buffer;
use crate::engine::answer::Answer;
use crate::engine::goal::{Criterion, Goal};
use crate::engine::level::contract::contract;
use crate::engine::multilevel::Workspace;
use crate::engine::multilevel::cycle::Cycle;
use crate::engine::multilevel::merge::{MergeRule, merge};
use crate::engine::multilevel::split::split;
use crate::engine::multilevel::tiers::tier;
use crate::engine::objective::{Cpm, Modularity, Objective};
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Census, Labels, Verdict};
use crate::tuning::constraints::{MINOR_SHARE, MOST_HALVINGS};

/// Whether the community at an index is a component so small that it counts towards `k` only if the
/// other communities are too few.
fn minor(census: &Census, k: usize) -> impl Fn(usize) -> bool + '_ {
    let most = MINOR_SHARE * census.nodes() / k as f64;
    move |at| census.is_separate(at) && census.sizes[at] < most
}

fn majors(census: &Census, k: usize) -> usize {
    let is_minor = minor(census, k);
    (0..census.sizes.len()).filter(|&at| !is_minor(at)).count()
}

/// `answer` in exactly `k` communities.
pub fn reach(
    work: &mut Workspace<'_>,
    goal: &Goal,
    mut answer: Answer,
    k: usize,
) -> Result<Answer> {
    let is_short = answer
        .partition
        .stats
        .as_ref()
        .is_none_or(|census| majors(census, k) < k);
    // If the printed level has too few large communities, the finer level below it takes its place, rather
    // than letting small components count towards K.
    let finer = answer
        .finer
        .take_if(|finer| is_short && finer.k > answer.partition.k());
    if answer.partition.k() == k && finer.is_none() {
        return Ok(answer);
    }
    let finding = &mut answer.finding;
    finding.agreement = None;
    let is_cut = finer.as_ref().map_or(answer.partition.k(), |finer| finer.k) < k;
    if is_cut {
        // The graph has no say in where its communities are cut.
        finding.verdict = finding.verdict.min(Verdict::Weak);
    }
    let own_resolution = finding.resolution.unwrap_or_default();
    answer.revised(work, |work, mut partition| {
        let nodes = partition.stats.nodes() as usize;
        if k > nodes {
            return Err(Labels::too_many(k, nodes, "nodes with an edge"));
        }
        if let Some(finer) = finer {
            partition = work.measure(finer)?;
        }
        let fitted = |partition: &Partition| partition.stats.fitted_resolution().unwrap_or(1.0);
        let resolution = match goal.criterion {
            Criterion::Modularity(resolution) => resolution,
            Criterion::DescriptionLength if is_short => fitted(&partition).max(1.0),
            _ => 1.0,
        };
        partition = split_up(work, partition, |census| k.saturating_sub(census.k()))?;
        if !is_short {
            partition = gathered(work, partition, k, resolution)?;
        }
        partition = merge_down(work, partition, k, resolution)?;
        if goal.stays_connected {
            return Ok(partition);
        }
        if !is_cut {
            return improved(work, goal, partition, own_resolution, true);
        }
        // Where a cut has no ground in the graph, moves undo it until one side is a lone node. That would
        // keep K in name only, so the cut then stands as it was made.
        let lone = |partition: &Partition| {
            let sizes = partition.stats.sizes.iter();
            sizes.filter(|&&size| size == 1.0).count()
        };
        let (mut as_cut, lone_as_cut) =
            (partition.labels.duplicate(work.spare())?, lone(&partition));
        as_cut.make_way()?;
        // Pieces that modularity has just chosen gain next to nothing by moving again as groups.
        let moves_groups = work.effort.is_thorough;
        let moved = improved(work, goal, partition, own_resolution, moves_groups)?;
        if lone(&moved) <= lone_as_cut {
            return Ok(moved);
        }
        drop(moved);
        work.measure(as_cut)
    })
}

/// `partition` after it is [`polished`] under the objective that suits it and the `goal`.
fn improved(
    work: &mut Workspace<'_>,
    goal: &Goal,
    partition: Partition,
    cpm_resolution: f64,
    moves_groups: bool,
) -> Result<Partition> {
    let resolution = match goal.criterion {
        Criterion::DescriptionLength if partition.stats.fits_model() => {
            let cycle = Cycle::to_improve(&work.level, &partition.stats, work.seed);
            return polished(work, cycle, partition, moves_groups);
        }
        Criterion::Cpm(_) => {
            let cycle = Cycle::new(Cpm::new(work.graph, cpm_resolution), work.seed);
            return polished(work, cycle, partition, moves_groups);
        }
        Criterion::Modularity(resolution) => resolution,
        _ => 1.0,
    };
    let cycle = Cycle::new(work.modularity(resolution), work.seed);
    polished(work, cycle, partition, moves_groups)
}

/// `partition` after `cycle` has moved its nodes, and its groups of nodes too if it `moves_groups`. The
/// number of communities stays.
fn polished<G: Objective, O: Objective>(
    work: &mut Workspace<'_>,
    mut cycle: Cycle<G, O>,
    partition: Partition,
    moves_groups: bool,
) -> Result<Partition> {
    cycle.keeps_count = true;
    let start = { partition }.for_objective(&work.context, &cycle.objective)?;
    let labels = match moves_groups {
        true => cycle.improve(&work.context, &mut work.level, start)?.labels,
        false => cycle.polish(&work.context, &work.level, start)?.labels,
    };
    work.measure(labels)
}

/// Splits the largest communities of `partition` into connected pieces, round after round. `due` says how
/// many to split in each round, and 0 ends the rounds. Where modularity finds no pieces, the resolution rises
/// until it does.
pub fn split_up(
    work: &mut Workspace<'_>,
    mut partition: Partition,
    due: impl Fn(&Census) -> usize,
) -> Result<Partition> {
    let mut resolution = 1.0;
    while let count @ 1.. = due(&partition.stats) {
        work.context.stage("split");
        let k = partition.k();
        let pieces = split(
            &work.context,
            &work.level,
            &partition,
            |at| at < count,
            resolution,
            work.seed,
        )?;
        drop(partition);
        partition = work.connected(pieces)?;
        if partition.k() < k + count.min(k).div_ceil(2) {
            resolution *= 2.0;
        }
    }
    Ok(partition)
}

/// Merges the communities of `partition` by modularity while the `resolution` halves, for as long as at least
/// `k` remain. Merging down to `k` at one resolution would instead even out the volumes, by joining
/// communities that few edges connect.
fn gathered(
    work: &mut Workspace<'_>,
    mut partition: Partition,
    k: usize,
    mut resolution: f64,
) -> Result<Partition> {
    let context = &work.context.clone();
    let mut communities = work.contraction(&mut partition.labels, &partition.stats)?;
    for _ in 0..MOST_HALVINGS {
        if let Some(mut tier) = tier(
            context,
            &mut communities,
            &partition.stats,
            Modularity::of(&partition.stats, resolution),
            work.seed,
        )? {
            if majors(&tier.census, k) < k {
                break;
            }
            communities = contract(context, &mut communities, &mut tier.parents)?.level;
            partition = Partition {
                labels: partition.labels.compose(&tier.parents, work.spare())?,
                stats: tier.census,
            };
        }
        resolution /= 2.0;
    }
    Ok(partition)
}

/// Merges communities of `partition` until `k` are left, losing little modularity at this `resolution`.
fn merge_down(
    work: &mut Workspace<'_>,
    partition: Partition,
    k: usize,
    resolution: f64,
) -> Result<Partition> {
    work.context.stage("merge");
    let objective = work.modularity(resolution);
    let minors = partition.k() - majors(&partition.stats, k);
    let rule = MergeRule {
        is_guest: &|party| !party.stats().is_separate() || party.tag == 0,
        merit: &|guest, host, weight| Some(objective.merger(guest.stats(), host.stats(), weight)),
        count: Some(k + minors),
    };
    let merged = merge(
        &work.context,
        &mut work.level,
        partition,
        |_, stats| stats.is_separate().into(),
        &rule,
    )?
    .labels;
    let Partition {
        labels,
        stats: census,
    } = work.measure(merged)?;
    if labels.k == k {
        return Ok(Partition {
            labels,
            stats: census,
        });
    }

    // The communities beyond `k` have no edge to a community that stays. Each joins the staying community
    // that has the least volume so far.
    let is_minor = minor(&census, k);
    let _heap = work
        .context
        .ledger
        .reserve("merges", k * size_of::<(u64, usize)>())?;
    let mut lightest = BinaryHeap::with_capacity(k);
    let mut hosts = Buffer::filled(
        &work.context.ledger,
        "merges",
        labels.k + 1,
        Community::at(k),
    )?;
    let (minors, majors) = (
        (0..labels.k).filter(|&at| is_minor(at)),
        (0..labels.k).filter(|&at| !is_minor(at)),
    );
    for (rank, at) in majors.chain(minors).enumerate() {
        let popped = (rank >= k).then(|| lightest.pop()).flatten();
        let Reverse((volume, host)) = popped.unwrap_or(Reverse((0, rank)));
        hosts[at] = Community::at(host);
        lightest.push(Reverse((volume + census.volumes[at].ceil() as u64, host)));
    }
    let packed = { labels }.mapped(k, work.spare(), |_, label| Ok(hosts[label.index()]))?;
    work.measure(packed)
}
