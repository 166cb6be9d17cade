//! Gathers communities into larger ones, for the coarser levels of the hierarchy.

use super::cycle::Cycle;
use crate::budget::{Buffer, Ledger};
use crate::context::Context;
use crate::engine::level::LevelGraph;
use crate::engine::level::census::census;
use crate::engine::level::components::split_disconnected;
use crate::engine::level::contract::contract;
use crate::engine::objective::{Modularity, Objective};
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Census, DENSE, LabelTable, Tier, ranks_by_size};
use crate::tuning::levels::{LEAST_RESOLUTION, SIGNIFICANT_MODULARITY, SPECK_SHARE};
use crate::tuning::warm_start::NOTABLE_SHARE;

/// Modularity at each power of 2 below `resolution`, for the levels above the communities of `census`.
pub fn ladder(census: &Census, resolution: f64) -> impl Iterator<Item = Modularity> {
    let first = libm::exp2(libm::log2(resolution).ceil() - 1.0);
    std::iter::successors(Some(first), |resolution| Some(resolution / 2.0))
        .take_while(|&resolution| resolution >= LEAST_RESOLUTION)
        .map(|resolution| Modularity::of(census, resolution))
}

/// The significant levels above some `communities`, which are contracted and have this `census`. A level is
/// looked for under each of the `objectives` in turn.
pub fn tiers(
    context: &Context,
    mut communities: LevelGraph<'_>,
    census: &Census,
    objectives: impl Iterator<Item = impl Objective>,
    seed: u64,
) -> Result<Vec<Tier>> {
    let mut tiers: Vec<Tier> = Vec::new();
    for objective in objectives {
        let below = tiers.last().map_or(census, |tier| &tier.census);
        if let Some(mut tier) = tier(context, &mut communities, below, objective, seed)?
            && (is_significant(&context.ledger, below, &tier)?
                || absorbs_specks(&context.ledger, below, &tier)?)
        {
            communities = contract(context, &mut communities, &mut tier.parents)?.level;
            tiers.push(tier);
        }
    }
    Ok(tiers)
}

/// The level that `objective` makes of some contracted `communities`, which have the census `below`. It is
/// `None` if no communities merge, or if all merge into one.
pub fn tier(
    context: &Context,
    communities: &mut LevelGraph<'_>,
    below: &Census,
    objective: impl Objective,
    seed: u64,
) -> Result<Option<Tier>> {
    let merged = Cycle::new(objective, seed)
        .build(context, communities)?
        .labels;
    if merged.k == merged.nodes || merged.k == 1 {
        return Ok(None);
    }
    tier_of(context, communities, below, merged).map(Some)
}

/// The level in which some contracted `communities`, which have the census `below`, have the parents that
/// `merged` gives them. A parent that is not connected is split.
fn tier_of(
    context: &Context,
    communities: &mut LevelGraph<'_>,
    below: &Census,
    merged: LabelTable,
) -> Result<Tier> {
    let ledger = &context.ledger;
    let merged = split_disconnected(context, communities, merged)?;
    let mut sizes = Buffer::filled(ledger, "communities", merged.k, 0u32)?;
    merged.each(|child, parent| sizes[parent] += below.sizes[child] as u32)?;
    let ranks = ranks_by_size(ledger, &sizes)?;
    let parents = merged.mapped(merged.k, 0, |_, parent| {
        Ok(Community(ranks[parent.index()]))
    })?;
    let census = Census {
        log_degrees: below.log_degrees,
        unlabelled_volume: below.unlabelled_volume,
        ..census(context, communities, &parents)?
    };
    Ok(Tier { parents, census })
}

/// The level in which some contracted `communities`, which have the census `below`, keep their `inherited`
/// parents. If under every one of the `objectives` a new level is notably better, the new level with the
/// smallest advantage is returned instead.
pub fn inherited_tier(
    context: &Context,
    communities: &mut LevelGraph<'_>,
    below: &Census,
    inherited: LabelTable,
    objectives: impl Iterator<Item = impl Objective>,
    seed: u64,
) -> Result<Tier> {
    let inherited = tier_of(context, communities, below, inherited)?;
    let mut closest: Option<(f64, Tier)> = None;
    for objective in objectives {
        let Some(new) = tier(context, communities, below, objective, seed)? else {
            continue;
        };
        let [old_value, new_value] = [&inherited, &new].map(|tier| objective.value(&tier.census));
        let loss = (new_value - old_value) / new_value.abs();
        if loss <= NOTABLE_SHARE {
            return Ok(inherited);
        } else if closest.as_ref().is_none_or(|closest| loss < closest.0) {
            closest = Some((loss, new));
        }
    }
    Ok(closest.map_or(inherited, |closest| closest.1))
}

/// Whether the edges between the `fine` communities follow the communities of `tier`.
pub fn is_significant(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
    Ok(modularity_between(ledger, fine, tier)? > SIGNIFICANT_MODULARITY)
}

/// Whether the edges between the `fine` communities follow the communities of `tier` more than random edges
/// could. The best modularity of a random graph with the mean degree d is a little below 1/√d.
pub fn is_beyond_chance(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
    let linked = fine.communities().filter(|stats| !stats.is_separate());
    let (count, ends) = linked.fold((0.0, 0.0), |(count, ends), stats| {
        (count + 1.0, ends + stats.volume - stats.inside)
    });
    Ok(modularity_between(ledger, fine, tier)? > f64::sqrt(fine.noise * count / ends))
}

/// The modularity of `tier` in the graph of the edges between the `fine` communities.
fn modularity_between(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<f64> {
    let mut volumes = Buffer::filled(ledger, "communities", tier.parents.k, 0.0)?;
    let mut own_squares = 0.0;
    tier.parents.each(|child, parent| {
        let outside = fine.volumes[child] - fine.internal[child];
        volumes[parent] += outside;
        own_squares += outside * outside;
    })?;
    let total: f64 = volumes.iter().sum();
    let squares: f64 = volumes.iter().map(|volume| volume * volume).sum();
    let joined = tier.census.internal.iter().sum::<f64>() - fine.internal.iter().sum::<f64>();
    // No edge between fine communities joins one of them to itself, so chance leaves out those pairs.
    let by_chance = (squares - own_squares) / (total * total - own_squares);
    Ok(joined / total - by_chance)
}

/// Whether `tier` only lets many tiny communities join a few large ones among the `fine` communities, as when
/// cliques lie across the large ones.
pub fn absorbs_specks(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
    let mut hosts = Buffer::filled(ledger, "communities", tier.parents.k, 0.0f64)?;
    tier.parents
        .each(|child, parent| hosts[parent] = hosts[parent].max(fine.sizes[child]))?;
    let is_crowd = tier.parents.k <= DENSE.min(tier.parents.nodes / 2);
    Ok(is_crowd && hosts.iter().sum::<f64>() >= (1.0 - SPECK_SHARE) * fine.nodes())
}
