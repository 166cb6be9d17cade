//! Makes a fine partition nest in a coarse one.

use super::moves::{Leavers, MoveConstraint, move_nodes};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::components::split_disconnected;
use crate::engine::level::{LevelGraph, MemoryPlan};
use crate::engine::objective::Modularity;
use crate::engine::overlaps::overlaps;
use crate::engine::partition::Partition;
use crate::error::Result;
use crate::sets::{Community, Packed};
use crate::task::LabelTable;
use crate::tuning::multilevel::GROUPING;

/// Connected communities like those of `fine`, each of which lies in one of `coarse`.
///
/// A fine community's parent is the coarse community that holds most of its nodes. Its nodes outside that
/// parent go to one extra community within their own coarse community, and moves within each parent then
/// place them.
pub fn nest(
    context: &Context,
    level: &mut LevelGraph<'_>,
    fine: &LabelTable,
    coarse: &LabelTable,
) -> Result<LabelTable> {
    let k = fine.k + coarse.k;
    let mut shared = Buffer::filled(&context.ledger, "communities", fine.k, 0)?;
    let own = |at: usize| at.saturating_sub(fine.k) as u32;
    let mut parents = Buffer::from_fn(&context.ledger, "communities", k + 1, own)?;
    overlaps(context, fine, coarse, |overlap| {
        let at = overlap.community.index();
        if overlap.nodes > shared[at] {
            (shared[at], parents[at]) = (overlap.nodes, overlap.class.0);
        }
        Ok(())
    })?;
    drop(shared);
    let labels = fine.combined(
        coarse,
        k,
        MemoryPlan::of(context).spare(),
        |community, parent| {
            let stays = community != fine.none() && parents[community.index()] == parent.0;
            if stays {
                community
            } else {
                Community::at(fine.k + parent.index())
            }
        },
    )?;

    // At the resolution 0 a node goes where it has most edges, and with this tolerance it always goes.
    let objective = Modularity::new(1.0, 0.0);
    let mut partition = Partition::count(context, level, labels, &objective)?;
    let parents = Packed::from_words(parents);
    let constraint = MoveConstraint {
        parents: Some(&parents),
        leavers: Leavers::From(fine.k as u32),
        tolerance: 1.0,
        ..MoveConstraint::default()
    };
    move_nodes(
        context,
        level,
        &mut partition,
        objective,
        constraint,
        GROUPING,
    )?;
    drop(parents);
    split_disconnected(context, level, { partition }.labels)
}
