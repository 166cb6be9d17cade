//! Shares out a community among the classes that have known nodes in it.
//!
//! Each known node is a source of its class. A walk that starts there stays inside the community, and
//! ends at each step with a small chance. A node takes the class whose walks visit it most.

use std::sync::{Mutex, PoisonError};

use super::claims::Claims;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::diffusion::{
    Field, Heard, Interior, LANES, Place, Rule, Values, in_each_part, labels_of,
};
use crate::engine::level::pending::Pending;
use crate::engine::multilevel::Workspace;
use crate::engine::overlaps::Overlap;
use crate::error::Result;
use crate::sets::{Community, Node, Packed};
use crate::task::LabelTable;
use crate::tuning::constraints::{MOST_TURNS, PERSISTENCE, SWEEPS};

/// One diffusion in one part of the graph. A node has only `LANES` values, so the classes that claim a
/// community take turns, that many at a time.
struct Turn<'a> {
    number: usize,
    claims: &'a Claims,
    place: Place,
    /// The class of each node of the part, if it is known.
    known: &'a Packed,
}

impl Turn<'_> {
    /// The claims on a `community` of the part that diffuse in this turn, one for each lane. There are none
    /// if the community is not contested.
    #[inline]
    fn lanes(&self, community: Community) -> &[Overlap] {
        let all = self.claims.on(self.place.outer(community.index()));
        let contested = if all.len() > 1 { all } else { &[] };
        contested.chunks(LANES).nth(self.number).unwrap_or_default()
    }
}

impl Rule for Turn<'_> {
    #[inline]
    fn is_active(&self, community: Community) -> bool {
        !self.lanes(community).is_empty()
    }

    #[inline]
    fn update(&mut self, node: Node, community: Community, heard: Heard) -> Values {
        let class = Community(self.known.get(node));
        let mut sources = [0.0; LANES];
        for (source, claim) in sources.iter_mut().zip(self.lanes(community)) {
            *source = f32::from(claim.class == class);
        }
        (heard.sums * PERSISTENCE + Values::from(sources)) / heard.volume
    }
}

/// For each node of `interior`, the most visits that the walks of any one class make to it, and that class.
fn winners(
    job: &Context,
    interior: &mut Interior,
    known: &LabelTable,
    claims: &Claims,
) -> Result<Buffer<(f32, Community)>> {
    let nodes = interior.nodes.len();
    let own = labels_of(job, known, &interior.nodes, known.k, |class| class)?.into_packed()?;
    let k = interior.labels.k;
    let labels = &*interior.labels.load()?;
    let mut winners = Buffer::filled(&job.ledger, "diffusion", nodes, (0.0, Community(0)))?;
    for number in 0..MOST_TURNS {
        let mut turn = Turn {
            number,
            claims,
            place: interior.place,
            known: &own,
        };
        if !(0..k).any(|at| turn.is_active(Community::at(at))) {
            break;
        }
        let mut field = Field::new(job, nodes, |_| Values::ZERO)?;
        for _ in 0..SWEEPS {
            field.sweep(&interior.level, labels, &mut turn)?;
            job.check()?;
        }
        for (node, winner) in Node::all(nodes).zip(winners.iter_mut()) {
            let lanes = turn.lanes(Community(labels.get(node)));
            for (visits, claim) in field.get(node).into_iter().zip(lanes) {
                if visits > winner.0 {
                    *winner = (visits, claim.class);
                }
            }
        }
    }
    Ok(winners)
}

/// Sets the `classes` of the nodes in those `communities` on which there are several `claims`.
pub fn compete(
    work: &Workspace<'_>,
    communities: &mut LabelTable,
    known: &LabelTable,
    claims: &Claims,
    classes: &mut LabelTable,
) -> Result<()> {
    let context = &work.context;
    let pending = Mutex::new(Pending::new(context)?);
    in_each_part(context, &work.level, communities, |job, mut interior| {
        let winners = winners(job, &mut interior, known, claims)?;
        let mut pending = pending.lock().unwrap_or_else(PoisonError::into_inner);
        for (&node, &(visits, class)) in interior.nodes.iter().zip(winners.iter()) {
            if visits > 0.0 {
                pending.push(node, class)?;
            }
        }
        Ok(())
    })?;
    pending
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .apply(classes)
}
