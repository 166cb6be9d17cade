//! Finds communities that have appeared, among the nodes that are new or no longer fit their own.

use super::counted::{Counted, is_separate, mass};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::census::census;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::parts::{layout, solve_parts};
use crate::engine::level::scatter::{Keep, scatter};
use crate::engine::multilevel::rates::CommunityStats;
use crate::engine::multilevel::search::Search;
use crate::error::Result;
use crate::sets::{Community, NodeSet, Packed};
use crate::task::LabelTable;

/// Gives each group of `loose` nodes that holds together a community.
pub fn gather(search: &Search<'_>, counted: Counted, loose: NodeSet) -> Result<Counted> {
    let context = search.context;
    let level = &search.level;
    let total = counted.total();
    let nodes = counted.labels.nodes;
    let mut of = Packed::new(&context.ledger, "labels", nodes, 2)?;
    of.words_mut().fill(u32::MAX);
    loose.iter().for_each(|node| of.set(node, 0));
    let mut labels = LabelTable::from_packed(context, of, nodes, 1);
    let stores = scatter(
        context,
        level,
        &labels,
        Keep::InsideOf(&loose),
        layout(context, level, 1),
    )?;
    drop(loose);
    labels.settle(MemoryPlan::of(context).spare())?;

    let rates = counted.rates(level.noise);
    let holds_together = |group: CommunityStats| {
        // It keeps at least the share of its edges that lies half way from chance to the usual.
        let is_cohesive =
            group.inside / group.volume >= group.volume.midpoint(total.inside) / total.volume;
        is_separate(group) || (is_cohesive && rates.worth(group) > 0.0)
    };
    let cycle = search.cycle.plain(1.0);
    let groups = solve_parts(context, stores, &labels, &|job, mut part| {
        drop(part.members);
        let groups = cycle.clone().run(job, &mut part.level, None)?.labels;
        those_that(job, &part.level, &groups, holds_together)
    })?;
    if groups.k <= 1 {
        return Ok(counted);
    }
    let labels =
        { counted }
            .labels
            .overlaid(&groups, groups.k - 1, MemoryPlan::of(context).spare())?;
    Counted::new(context, level, labels)
}

/// Of the `groups` in `part`, those that pass the test, and then one for all other nodes.
fn those_that(
    context: &Context,
    part: &LevelGraph<'_>,
    groups: &LabelTable,
    passes: impl Fn(CommunityStats) -> bool,
) -> Result<LabelTable> {
    let census = census(context, part, groups)?;
    let count = (0..groups.k)
        .filter(|&at| passes(mass(&census, at)))
        .count();
    let mut numbers = 0..;
    let number = |at: usize| match passes(mass(&census, at)) {
        true => numbers.next().unwrap_or(count),
        false => count,
    };
    let numbers = Buffer::from_fn(&context.ledger, "communities", groups.k, number)?;
    groups.mapped(count + 1, 0, |_, group| {
        Ok(Community::at(numbers[group.index()]))
    })
}
