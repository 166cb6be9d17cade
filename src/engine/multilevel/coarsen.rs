//! Gathers communities into larger ones, for the next level of the hierarchy.

use super::contract::contract;
use super::count;
use super::cycle::Cycle;
use super::level::Level;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Census, DENSE, LabelTable, Tier, ranks_by_size};

/// Clusters the communities of `labels`, which have this `census`, by one `cycle`. There is no
/// result unless some of them merge, and not all.
pub fn coarsen(
    context: &Context,
    level: &mut Level<'_>,
    labels: &mut LabelTable,
    census: &Census,
    mut cycle: Cycle,
) -> Result<Option<Tier>> {
    let ledger = &context.ledger;
    let mut communities = contract(context, level, labels)?.level;
    let merged = cycle.run(context, &mut communities, None)?.labels;
    if merged.k == labels.k || merged.k == 1 {
        return Ok(None);
    }
    let mut sizes = Buffer::filled(ledger, "communities", merged.k, 0u32)?;
    each_child(&merged, |child, parent| {
        sizes[parent] += census.sizes[child] as u32
    })?;
    let ranks = ranks_by_size(ledger, &sizes)?;
    let parents = merged.mapped(merged.k, 0, |_, parent| {
        Ok(Community(ranks[parent.index()]))
    })?;

    // The contraction knows the edges between the children, and their census knows the rest.
    let mut above = count::census(context, &communities, &parents)?;
    let dense = parents.k.min(DENSE);
    above.log_degrees = census.log_degrees;
    above.sizes.fill(0.0);
    each_child(&parents, |child, parent| {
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

fn each_child(parents: &LabelTable, mut visit: impl FnMut(usize, usize)) -> Result<()> {
    parents.scan(|first, strip| {
        for (child, parent) in (first..).zip(strip) {
            visit(child, parent.index());
        }
        Ok(())
    })
}
