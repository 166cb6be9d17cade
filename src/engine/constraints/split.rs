//! Splits the communities that are worth more in pieces.

use super::bisect;
use super::counted::{Counted, Judge};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::multilevel::rates::Rates;
use crate::error::Result;
use crate::random::hash;
use crate::sets::{Community, Node, NodeSet};

/// A community that breaks into more pieces than so many halvings give is beyond a warm start.
const MOST_HALVINGS: u64 = 6;

/// Splits the communities of `counted`, a `part` of a graph that has these `rates`, wherever `judge`
/// gains by it.
pub fn split(
    context: &Context,
    part: &LevelGraph<'_>,
    mut counted: Counted,
    rates: &Rates,
    judge: &Judge,
    seed: u64,
) -> Result<Counted> {
    let mut open = NodeSet::new(&context.ledger, "communities", counted.labels.k)?;
    for community in Node::all(counted.labels.k) {
        open.insert(community);
    }
    for halving in 0..MOST_HALVINGS {
        let seed = hash(seed, halving);
        let Some(halves) = bisect::halves(context, part, &mut counted, &open, rates, seed)? else {
            break;
        };
        let proposal = Counted::new(context, part, halves)?;
        let Some(accepted) = accept(context, &counted, proposal, judge)? else {
            break;
        };
        (counted, open) = accepted;
    }
    Ok(counted)
}

/// The `pieces` of the communities of `whole` that gain by being split, beside the other
/// communities, and which of all those are such pieces. There is no result if none gains.
fn accept(
    context: &Context,
    whole: &Counted,
    pieces: Counted,
    judge: &Judge,
) -> Result<Option<(Counted, NodeSet)>> {
    let ledger = &context.ledger;
    let origins = pieces.labels.project(&whole.labels, 0)?;
    let loss = |at: usize| judge.worths(whole.masses[at]).map(|worth| -worth);
    let mut gains = Buffer::from_fn(ledger, "communities", whole.labels.k, loss)?;
    origins.each(|piece, origin| {
        let mass = pieces.masses[piece];
        let worths = if judge.allows(mass) {
            judge.worths(mass)
        } else {
            [f64::MIN; 2]
        };
        if let Some(gains) = gains.get_mut(origin) {
            *gains = [gains[0] + worths[0], gains[1] + worths[1]];
        }
    })?;
    // An unsplit community is counted twice, and may differ from itself by a rounding error.
    let stands = |piece: usize, origin: usize| {
        let gains = gains
            .get(origin)
            .is_some_and(|gains| gains.iter().all(|&gain| gain > 0.0));
        gains && pieces.masses[piece].size < whole.masses[origin].size
    };
    let mut count = 0;
    origins.each(|piece, origin| count += usize::from(stands(piece, origin)))?;
    if count == 0 {
        return Ok(None);
    }

    let k = whole.labels.k + count;
    let mut masses = Buffer::filled(ledger, "communities", k, Default::default())?;
    let mut open = NodeSet::new(ledger, "communities", k)?;
    let mut numbers = Buffer::filled(ledger, "communities", pieces.labels.k + 1, Community::at(k))?;
    let mut next = whole.labels.k;
    origins.each(|piece, origin| {
        if stands(piece, origin) {
            numbers[piece] = Community::at(next);
            masses[next] = pieces.masses[piece];
            open.insert(Node::at(next));
            next += 1;
        } else if let Some(&mass) = whole.masses.get(origin) {
            numbers[piece] = Community::at(origin);
            masses[origin] = mass;
        }
    })?;
    let labels = pieces
        .labels
        .mapped(k, 0, |_, piece| Ok(numbers[piece.index()]))?;
    Ok(Some((Counted { labels, masses }, open)))
}
