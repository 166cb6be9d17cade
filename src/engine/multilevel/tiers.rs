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
use crate::task::{Census, DENSE, Tier, ranks_by_size};
use crate::tuning::levels::{LEAST_RESOLUTION, SIGNIFICANT_MODULARITY, SPECK_SHARE};

/// Modularity at each power of 2 below `resolution`, for the levels above the communities of `census`.
pub fn ladder(census: &Census, resolution: f64) -> impl Iterator<Item = Modularity> {
    let first = libm::exp2(libm::log2(resolution).ceil() - 1.0);
    std::iter::successors(Some(first), |resolution| Some(resolution / 2.0))
        .take_while(|&resolution| resolution >= LEAST_RESOLUTION)
        .map(|resolution| Modularity::of(census, resolution))
}

/// The significant levels above some `communities`, which are contracted and have this `census`. They are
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

/// The level that `objective` makes of some contracted `communities`, which have the
/// census `below`. There is none unless some of them merge, and not all.
pub fn tier(
    context: &Context,
    communities: &mut LevelGraph<'_>,
    below: &Census,
    objective: impl Objective,
    seed: u64,
) -> Result<Option<Tier>> {
    let ledger = &context.ledger;

    let merged = Cycle::new(objective, seed)
        .build(context, communities)?
        .labels;
    if merged.k == merged.nodes || merged.k == 1 {
        return Ok(None);
    }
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
    Ok(Some(Tier { parents, census }))
}

/// Whether the edges between the `fine` communities follow the communities of `tier`.
pub fn is_significant(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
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
    // None of these edges joins a community to itself.
    let by_chance = (squares - own_squares) / (total * total - own_squares);
    Ok(joined / total - by_chance > SIGNIFICANT_MODULARITY)
}

/// Whether `tier` only lets a crowd of specks join a few large communities among the `fine` ones, as when
/// cliques lie across those.
pub fn absorbs_specks(ledger: &Ledger, fine: &Census, tier: &Tier) -> Result<bool> {
    let mut hosts = Buffer::filled(ledger, "communities", tier.parents.k, 0.0f64)?;
    tier.parents
        .each(|child, parent| hosts[parent] = hosts[parent].max(fine.sizes[child]))?;
    let is_crowd = tier.parents.k <= DENSE.min(tier.parents.nodes / 2);
    Ok(is_crowd && hosts.iter().sum::<f64>() >= (1.0 - SPECK_SHARE) * fine.nodes())
}
