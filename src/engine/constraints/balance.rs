//! Moves single nodes until each community's size is within the limits. The number of communities stays.
//!
//! Nodes at a border between communities move first, and then nodes ever further inside. If moves between
//! neighbouring communities are not enough, nodes are moved regardless of their edges.

use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::MemoryPlan;
use crate::engine::multilevel::Workspace;
use crate::engine::multilevel::moves::{MoveConstraint, Quota, move_nodes};
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Census, CommunityStats, LabelTable, SizeLimits};
use crate::tuning::constraints::TOLERANCES;
use crate::tuning::multilevel::POLISHING;

/// Whether a `community` is below the minimum, and has no edge to any other.
pub fn stays_apart(limits: SizeLimits, community: CommunityStats) -> bool {
    community.size < limits.least.into() && community.is_separate()
}

/// The sizes that the communities of `census` may have. Whole components below the minimum stay as they
/// are, unless the other communities cannot hold the other nodes.
fn quotas(context: &Context, census: &Census, limits: SizeLimits) -> Result<Buffer<Quota>> {
    let others = census
        .communities()
        .filter(|&community| !stays_apart(limits, community));
    let nodes: f64 = others.clone().map(|community| community.size).sum();
    let others_suffice = limits.allows(others.count(), nodes as u64);
    if !others_suffice {
        limits.check(Some(census.k()), census.nodes() as u64, 0)?;
    }
    let quota = |at: usize| {
        let size = census.sizes[at] as u32;
        match others_suffice && stays_apart(limits, census.stats(at)) {
            true => Quota {
                size,
                least: size,
                most: size,
            },
            false => Quota {
                size,
                least: limits.least,
                most: limits.most,
            },
        }
    };
    Buffer::from_fn(&context.ledger, "communities", census.sizes.len(), quota)
}

/// An upper bound on the moves that are still needed: the sum of all the excesses and shortfalls of size.
fn due(quotas: &[Quota]) -> u64 {
    quotas
        .iter()
        .map(|quota| u64::from(quota.excess() + quota.shortfall()))
        .sum()
}

/// `partition` after single nodes have moved so that the sizes of its communities are within the `limits`.
pub fn balance(
    work: &mut Workspace<'_>,
    partition: Partition,
    limits: SizeLimits,
) -> Result<Partition> {
    let context = &work.context;
    let mut quotas = quotas(context, &partition.stats, limits)?;
    if due(&quotas) == 0 {
        return Ok(partition);
    }
    // At the resolution 0 a move gains the edges that it brings inside.
    let objective = work.modularity(0.0);
    let mut partition = { partition }.for_objective(context, &objective)?;
    for tolerance in TOLERANCES {
        if due(&quotas) > 0 {
            let constraint = MoveConstraint {
                quotas: Some(&mut quotas),
                tolerance,
                ..MoveConstraint::default()
            };
            move_nodes(
                context,
                &work.level,
                &mut partition,
                objective,
                constraint,
                POLISHING,
            )?;
        }
    }
    let is_short = |quota: Quota| quota.shortfall() > 0;
    let is_over = |quota: Quota| quota.excess() > 0;
    let mut labels = force(
        context,
        { partition }.labels,
        &mut quotas,
        is_over,
        is_short,
    )?;
    labels = force(context, labels, &mut quotas, is_over, Quota::has_room)?;
    labels = force(context, labels, &mut quotas, Quota::can_spare, is_short)?;
    drop(quotas);
    work.measure(labels)
}

/// Moves nodes, regardless of their edges, from communities whose quota passes `gives` to communities whose
/// quota passes `takes`, for as long as there are both.
fn force(
    context: &Context,
    labels: LabelTable,
    quotas: &mut [Quota],
    gives: impl Fn(Quota) -> bool,
    takes: impl Fn(Quota) -> bool,
) -> Result<LabelTable> {
    if due(quotas) == 0 {
        return Ok(labels);
    }
    let mut taker = 0;
    labels.mapped(labels.k, MemoryPlan::of(context).spare(), |_, label| {
        while quotas.get(taker).is_some_and(|&quota| !takes(quota)) {
            taker += 1;
        }
        if taker == quotas.len() || !quotas.get(label.index()).is_some_and(|&quota| gives(quota)) {
            return Ok(label);
        }
        quotas[label.index()].size -= 1;
        quotas[taker].size += 1;
        Ok(Community::at(taker))
    })
}
