//! From yesterday's labels to today's: new nodes, new communities, splits, mergers and a polish.

use super::counted::{Counted, Judge};
use super::examine::{Examined, examine};
use super::follow::{each_pair, overlaps};
use super::inside::InnerEdges;
use super::spread::{spread, unlabelled};
use super::{loose, unite};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::Graph;
use crate::engine::decide::CLEAR_SAVING;
use crate::engine::level::contract::contract;
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::pending::Pending;
use crate::engine::multilevel::cycle::ByRates;
use crate::engine::multilevel::partition::Partition;
use crate::engine::multilevel::rates::CommunityStats;
use crate::engine::multilevel::reassign::{self, reassign_doubtful};
use crate::engine::multilevel::search::Search;
use crate::engine::multilevel::{BROAD_RESOLUTION, Found, scale};
use crate::error::Result;
use crate::sets::{Community, Node, NodeSet};
use crate::task::{Census, LabelTable, SizeLimits};

/// Labels were not made at a resolution at which more than this share of the nodes would merge away.
const MOST_RESTLESS_SHARE: f64 = 0.15;
/// Below this mean degree, the nodes of communities that keep this share of their edges look alike
/// whether or not the block model holds.
const SPARSE_DEGREE: f64 = 8.0;
const BROAD_SHARE: f64 = 0.8;
/// A community that loses more than one node in this many to another is being taken over by it.
const TAKEOVER_DIVISOR: u32 = 10;
/// Edges to a community worth merging with lower the share inside to less than this much of the usual.
const LEAKY_SHARE: f64 = 0.85;
/// A community with more than this share of the volume has itself a say in what is usual.
const LARGE_SHARE: f64 = 0.03;

/// Improves the `start` labels, of which some may be missing, at their own scale. The census of
/// the result may hold no more than the communities' masses.
pub fn resume(search: &mut Search<'_>, graph: &Graph, start: &LabelTable) -> Result<Found> {
    let context = search.context;
    context.stage("place");
    let spare = MemoryPlan::of(context).spare();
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
    let rule = |guest, host, weight| judge.merger(guest, host, weight);
    unite::unite(context, &mut search.level, &mut counted, may_join, rule)?;

    context.stage("polish");
    let is_plain = search.cycle.by_rates == ByRates::All
        && search.options.k.is_none()
        && judge.limits.is_none();
    if is_thorough || !is_plain || !reassign::fits(context, &search.level, counted.labels.k) {
        drop(doubtful);
        return polish_all(search, counted, judge.limits);
    }
    let Counted { labels, masses } = &mut counted;
    search.cycle.doubt = reassign_doubtful(context, &search.level, labels, masses, doubtful)?.doubt;
    let (labels, sizes, mut census) = counted.ranked(context)?;
    census.dispersion = dispersion;
    census.noise = search.level.noise;
    Ok(search.finisher().found(labels, sizes, census))
}

/// Whether a `community` of a graph with this `total` may have grown together with another.
fn is_restless(community: CommunityStats, total: CommunityStats) -> bool {
    let is_leaky = community.inside / community.volume < LEAKY_SHARE * total.inside / total.volume;
    is_leaky || community.volume > LARGE_SHARE * total.volume
}

fn into_partition(context: &Context, counted: Counted) -> Result<Partition> {
    let Counted { labels, masses } = counted;
    let volumes = Buffer::from_fn(&context.ledger, "communities", labels.k, |at| {
        masses[at].volume
    })?;
    Partition::new(context, labels, &volumes)
}

/// The communities of `counted` after those moves of a polish that keep their sizes within `limits`.
fn polish_within(
    search: &mut Search<'_>,
    counted: Counted,
    limits: SizeLimits,
) -> Result<Partition> {
    let context = search.context;
    let size = |at: usize| counted.masses[at].size as u32;
    let mut sizes = Buffer::from_fn(&context.ledger, "communities", counted.labels.k, size)?;
    let mut labels = counted.labels.duplicate(usize::MAX)?;
    let mut polished = into_partition(context, counted)?;
    search
        .cycle
        .move_singly(context, &search.level, &mut polished)?;
    // Pieces that the maximum keeps apart would trade their nodes for ever.
    let mut pieces = NodeSet::new(&context.ledger, "communities", labels.k)?;
    overlaps(context, &labels, &polished.labels, |flow| {
        let [from, to] = [flow.community, flow.class].map(|community| sizes[community.index()]);
        let is_takeover = flow.community != flow.class && flow.nodes > from / TAKEOVER_DIVISOR;
        if is_takeover && from.saturating_add(to) > limits.most {
            pieces.insert(Node(flow.community.0));
        }
        Ok(())
    })?;
    let mut pending = Pending::new(context)?;
    each_pair(&labels, &{ polished }.labels, |node, from, to| {
        if from == to
            || pieces.contains(Node(from.0))
            || sizes[from.index()] <= limits.least
            || sizes[to.index()] >= limits.most
        {
            return Ok(());
        }
        sizes[from.index()] -= 1;
        sizes[to.index()] += 1;
        pending.push(node, to)
    })?;
    pending.apply(&mut labels)?;
    let counted = Counted::new(context, &search.level, labels)?;
    into_partition(context, counted)?.compact(context, MemoryPlan::of(context).spare())
}

/// Moves any node of `counted`, and ends as a run without a start does.
fn polish_all(
    search: &mut Search<'_>,
    counted: Counted,
    limits: Option<SizeLimits>,
) -> Result<Found> {
    let context = search.context;
    let mut partition = match limits {
        Some(limits) => polish_within(search, counted, limits)?,
        None => search
            .cycle
            .polish(context, &search.level, into_partition(context, counted)?)?,
    };
    for _ in 1..search.options.rounds.unwrap_or(1) {
        partition = search.round(Some(partition))?;
    }
    // Limits may have made a community of pieces that are not connected, and then it stays so.
    if limits.is_some() && search.options.k.is_none() {
        return search.finisher().measure(partition.labels);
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
    let heeds_rates = search.fixed.is_none() && is_significant;
    Ok(Judge {
        quality: search.cycle.quality,
        rates: heeds_rates.then(|| counted.rates(search.level.noise)),
        limits: SizeLimits::of(search.options),
    })
}

/// The lowest of the usual resolutions at which few of these communities would merge.
fn stable_resolution(search: &mut Search<'_>, counted: &mut Counted) -> Result<Option<f64>> {
    let context = search.context;
    let communities = contract(context, &mut search.level, &mut counted.labels)?.level;
    for resolution in [BROAD_RESOLUTION, 1.0] {
        let judge = Judge {
            quality: search.cycle.plain(resolution).quality,
            rates: None,
            limits: SizeLimits::of(search.options),
        };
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
