//! Gathers communities into larger ones, for the coarser levels of the hierarchy.

use super::cycle::Cycle;
use super::scale;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::census;
use crate::engine::level::contract::contract;
use crate::engine::level::graph::LevelGraph;
use crate::error::Result;
use crate::executor::Piece;
use crate::sets::{Community, Node};
use crate::store::{Layout, Size, Store, StoreWriter};
use crate::task::{Census, DENSE, Tier, ranks_by_size};

/// The significant levels above some `communities`, which have this `census` and `resolution`.
pub fn tiers(
    context: &Context,
    mut communities: LevelGraph<'_>,
    census: &Census,
    resolution: f64,
    cycle: &Cycle,
) -> Result<Vec<Tier>> {
    let mut tiers: Vec<Tier> = Vec::new();
    for resolution in scale::ladder(resolution) {
        let below = tiers.last().map_or(census, |tier| &tier.census);
        let tier = coarsen(context, &mut communities, below, cycle.plain(resolution))?;
        if let Some(mut tier) = tier
            && scale::is_significant(&context.ledger, below, &tier)?
        {
            communities = contract(context, &mut communities, &mut tier.parents)?.level;
            tiers.push(tier);
        }
    }
    Ok(tiers)
}

/// The significant levels above at most [`DENSE`] communities, whose `census` has all their edges.
/// There are none while a community is empty, since it could have no parent.
pub fn tiers_of_few(context: &Context, census: &Census, seed: u64) -> Result<Vec<Tier>> {
    let k = census.sizes.len();
    let is_possible = (3..=DENSE).contains(&k) && !census.has_empty();
    let Some(resolution) = census.fitted_resolution().filter(|_| is_possible) else {
        return Ok(Vec::new());
    };
    let context = &context.with_slots(1);
    let size = Size {
        nodes: k,
        columns: k,
        entries: (k * k) as u64,
        weighted: true,
    };
    let mut writer = StoreWriter::new(
        context,
        "contracted graph",
        Layout::single(size, usize::MAX),
    )?;
    let total: f64 = census.volumes.iter().map(|volume| volume.ceil()).sum();
    for (node, ends) in Node::all(k).zip(census.between.chunks(k)) {
        let rows: Vec<Node> = Node::all(k)
            .filter(|&row| row != node && ends[row.index()] > 0.0)
            .collect();
        let weights: Vec<f32> = rows.iter().map(|row| ends[row.index()] as f32).collect();
        let piece = Piece {
            node,
            rows: &rows,
            weights: &weights,
            last: true,
        };
        // Whole volumes add up exactly.
        writer.push(0, piece, census.volumes[node.index()].ceil())?;
    }
    let communities = LevelGraph::of_store(Store::join(writer.finish()?));
    // The resolution that is fitted lies between the rates inside and between, so it may be below 1.
    tiers(
        context,
        communities,
        census,
        2.0 * resolution.max(1.0),
        &Cycle::new(total, 1.0, seed),
    )
}

/// Clusters some `communities`, which have this `census`, by one `cycle`. There is no result unless
/// some of them merge, and not all.
pub fn coarsen(
    context: &Context,
    communities: &mut LevelGraph<'_>,
    census: &Census,
    mut cycle: Cycle,
) -> Result<Option<Tier>> {
    let ledger = &context.ledger;
    let merged = cycle.run(context, communities, None)?.labels;
    if merged.k == merged.nodes || merged.k == 1 {
        return Ok(None);
    }
    let mut sizes = Buffer::filled(ledger, "communities", merged.k, 0u32)?;
    merged.each(|child, parent| sizes[parent] += census.sizes[child] as u32)?;
    let ranks = ranks_by_size(ledger, &sizes)?;
    let parents = merged.mapped(merged.k, 0, |_, parent| {
        Ok(Community(ranks[parent.index()]))
    })?;

    // The contraction knows the edges between the children, and their census knows the rest.
    let mut above = census::census(context, communities, &parents)?;
    let dense = parents.k.min(DENSE);
    above.log_degrees = census.log_degrees;
    above.dispersion = None;
    above.noise = census.noise;
    above.sizes.fill(0.0);
    parents.each(|child, parent| {
        above.sizes[parent] += census.sizes[child];
        above.internal[parent] += census.internal[child];
        if parent < dense {
            above.between[parent * dense + parent] += census.internal[child];
        }
    })?;
    Ok(Some(Tier {
        parents,
        census: above,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_community_that_a_sweep_has_emptied_gives_no_levels() {
        let context = Context::for_test(16);
        // Two pairs of communities. The sweep saw edges to a fifth before its last nodes left it.
        let ends = |a: usize, b: usize| match (a, b) {
            (4, _) => 0.0,
            (_, 4) => 1.0,
            _ if a == b => 4000.0,
            _ if a / 2 == b / 2 => 2000.0,
            _ => 100.0,
        };
        for (k, levels) in [(4, 1), (5, 0)] {
            let mut census = Census::new(&context.ledger, k).unwrap();
            for a in 0..k {
                census.volumes[a] = (0..k).map(|b| ends(a, b)).sum();
                census.sizes[a] = (census.volumes[a] / 20.0).floor();
                census.internal[a] = ends(a, a);
                (0..k).for_each(|b| census.between[a * k + b] = ends(a, b));
            }
            assert_eq!(tiers_of_few(&context, &census, 1).unwrap().len(), levels);
        }
    }
}
