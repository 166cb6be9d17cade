//! From yesterday's labels to today's: new nodes, new communities, splits, mergers and a polish.

use super::counted::{Counted, Judge};
use super::examine::{Examined, examine};
use super::inside::InnerEdges;
use super::spread::{spread, unlabelled};
use super::{loose, unite};
use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::decide::CLEAR_SAVING;
use crate::engine::multilevel::choice::Quality;
use crate::engine::multilevel::contract::contract;
use crate::engine::multilevel::cycle::ByRates;
use crate::engine::multilevel::partition::Partition;
use crate::engine::multilevel::rates::Mass;
use crate::engine::multilevel::reassign::{self, reassign_doubtful};
use crate::engine::multilevel::search::Search;
use crate::engine::multilevel::{BROAD_RESOLUTION, Found, Room, scale};
use crate::error::Result;
use crate::sets::Community;
use crate::task::{Census, LabelTable};

/// Labels were not made at a resolution at which more than this share of the nodes would merge away.
const MOST_RESTLESS_SHARE: f64 = 0.15;
/// Below this mean degree, the nodes of communities that keep this share of their edges look alike
/// whether or not the block model holds.
const SPARSE_DEGREE: f64 = 8.0;
const BROAD_SHARE: f64 = 0.8;
/// Edges to a community worth merging with lower the share inside to less than this much of the usual.
const LEAKY_SHARE: f64 = 0.85;
/// A community with more than this share of the volume has itself a say in what is usual.
const LARGE_SHARE: f64 = 0.03;

/// Improves the `start` labels, of which some may be missing, at their own scale. The census of
/// the result may hold no more than the communities' masses.
pub fn resume(search: &mut Search<'_>, graph: &Graph, start: &LabelTable) -> Result<Found> {
    let context = search.context;
    context.stage("place");
    let spare = Room::of(context).spare();
    let linked = graph.linked();
    // The last community is for the new nodes that no label reaches.
    let rest = start.none();
    let mut labels = start.mapped(start.k + 1, spare, |node, label| {
        let is_labelled = label != rest && linked.is_none_or(|linked| linked.contains(node));
        Ok(if is_labelled {
            label
        } else {
            Community(rest.0 + 1)
        })
    })?;
    let new = unlabelled(context, &labels, linked)?;
    spread(context, &search.level, &mut labels, &new, rest)?;

    context.stage("split");
    let (edges, census) = InnerEdges::of(context, &search.level, &labels)?;
    let dispersion = census.dispersion;
    let mut counted = Counted::of(context, labels, &census)?;
    let judge = at_own_scale(search, &mut counted, census)?;
    let Examined {
        counted,
        mut doubtful,
        misfits: mut loose,
    } = examine(search, counted, edges, &judge)?;
    for node in { new }.iter() {
        loose.insert(node);
        doubtful.insert(node);
    }

    context.stage("merge");
    let mut counted = loose::gather(search, counted, loose)?;
    let total = counted.total();
    let is_thorough = search.effort.is_thorough;
    let may_join = |community| is_thorough || is_restless(community, total);
    // At a scale that the run has only guessed, a merger must suit the block model as well.
    let rates = Judge::Rates(counted.rates(search.level.noise));
    let is_guessed = search.fixed.is_none() && search.cycle.by_rates == ByRates::Nothing;
    let rule = |guest, host, weight| {
        let is_vetoed = || is_guessed && rates.merger(guest, host, weight).is_none();
        judge.merger(guest, host, weight).filter(|_| !is_vetoed())
    };
    unite::unite(context, &mut search.level, &mut counted, may_join, rule)?;

    context.stage("polish");
    let is_plain = search.cycle.by_rates == ByRates::All && search.options.k.is_none();
    if is_thorough || !is_plain || !reassign::fits(context, &search.level, counted.labels.k) {
        drop(doubtful);
        return polish_all(search, counted);
    }
    let Counted { labels, masses } = &mut counted;
    search.cycle.doubt = reassign_doubtful(context, &search.level, labels, masses, doubtful)?.doubt;
    let (labels, sizes, mut census) = counted.ranked(context)?;
    census.dispersion = dispersion;
    census.noise = search.level.noise;
    Ok(search.finisher().found(labels, sizes, census))
}

/// Whether a `community` of a graph with this `total` may have grown together with another.
fn is_restless(community: Mass, total: Mass) -> bool {
    let is_leaky = community.inside / community.volume < LEAKY_SHARE * total.inside / total.volume;
    is_leaky || community.volume > LARGE_SHARE * total.volume
}

/// Moves any node of `counted`, and ends as a run without a start does.
fn polish_all(search: &mut Search<'_>, counted: Counted) -> Result<Found> {
    let context = search.context;
    let Counted { labels, masses } = counted;
    let volumes = Buffer::from_fn(&context.ledger, "communities", labels.k, |at| {
        masses[at].volume
    })?;
    let partition = Partition::new(context, labels, &volumes)?;
    drop((masses, volumes));
    let mut partition = search.cycle.polish(context, &search.level, partition)?;
    for _ in 1..search.options.rounds.unwrap_or(1) {
        partition = search.round(Some(partition))?;
    }
    let mut found = search.finish(partition)?;
    search.reckon_doubt(&mut found)?;
    Ok(found)
}

/// Sets the cycle of `search` to the scale of `counted`, which has this `census`, and returns the
/// judge of that scale. A run without a start may print a level that is coarser than the block model's.
fn at_own_scale(search: &mut Search<'_>, counted: &mut Counted, census: Census) -> Result<Judge> {
    let fitted = census.fitted_resolution().unwrap_or(1.0);
    let fits_model = scale::fits_model(&census);
    let is_significant = census.saving().best >= CLEAR_SAVING;
    let size = search.level.size;
    let is_sparse = (size.entries as f64) < SPARSE_DEGREE * size.columns as f64;
    let may_be_broad = !fits_model || (is_sparse && census.share_inside() > BROAD_SHARE);
    drop(census);
    let resolution = match search.fixed {
        None if may_be_broad => stable_resolution(search, counted)?,
        fixed => fixed,
    };
    search.cycle.quality.resolution = resolution.unwrap_or(fitted);
    if resolution.is_none() && fits_model {
        search.cycle.by_rates = ByRates::All;
    }
    // Rates would merge whatever is not significant.
    Ok(if resolution.is_none() && is_significant {
        Judge::Rates(counted.rates(search.level.noise))
    } else {
        Judge::Modularity(search.cycle.quality)
    })
}

/// The lowest of the usual resolutions at which few of these communities would merge.
fn stable_resolution(search: &mut Search<'_>, counted: &mut Counted) -> Result<Option<f64>> {
    let context = search.context;
    let communities = contract(context, &mut search.level, &mut counted.labels)?.level;
    for resolution in [BROAD_RESOLUTION, 1.0] {
        let judge = Judge::Modularity(Quality {
            resolution,
            ..search.cycle.quality
        });
        let rule = |guest, host, weight| judge.merger(guest, host, weight);
        let offers = unite::offers(context, &communities, &counted.masses, &rule)?;
        let size = |community: Community| counted.masses[community.index()].size;
        let guests = offers
            .iter()
            .filter(|offer| size(offer.guest) <= size(offer.host));
        let restless: f64 = guests.map(|offer| size(offer.guest)).sum();
        if restless <= MOST_RESTLESS_SHARE * counted.total().size {
            return Ok(Some(resolution));
        }
    }
    Ok(None)
}
