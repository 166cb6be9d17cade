//! Brings every community within limits on its size.
//!
//! Without a given K, large communities are cut where they are weakest and small ones join a
//! neighbour. Single nodes are moved only for what that leaves, or to keep K: see [`balance`].

use super::Flat;
use super::balance::{balance, stays_apart};
use super::counted::{Counted, Judge, is_separate};
use super::unite::{root, unite};
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::Graph;
use crate::engine::level::components::split_disconnected;
use crate::engine::level::graph::LevelGraph;
use crate::engine::level::memory_plan::{COMMUNITY_BYTES, MemoryPlan};
use crate::engine::level::scatter::{Keep, scatter};
use crate::engine::multilevel::rates::CommunityStats;
use crate::engine::multilevel::search::{Search, within};
use crate::engine::multilevel::subgraphs;
use crate::error::Result;
use crate::sets::{Community, NodeSet, Packed};
use crate::store::{Layout, Store};
use crate::task::{LabelTable, Objective, Options, SizeLimits};

/// Pieces that are still too large are cut again, but after so many rounds only slivers come off.
const MOST_CUTS: usize = 6;
/// For each community that the maximum calls for: cutting leaves about twice as many, each in a few tables.
const AMPLE_BYTES: usize = 400;

/// Refuses `limits` that no labels of `graph` could meet, or that the memory could not.
pub fn check(graph: &Graph, options: &Options, limits: SizeLimits) -> Result<()> {
    graph.audit()?;
    let nodes = graph.linked().map_or(0, NodeSet::count) as u64;
    let fewest = nodes.div_ceil(limits.most.into()) as usize;
    let ledger = &graph.context.ledger;
    ledger.require_or(
        "the communities",
        COMMUNITY_BYTES * fewest,
        AMPLE_BYTES * fewest,
    )?;
    let is_loose = options.k.is_none() && limits.most / 2 >= limits.least;
    let is_met = options.k.is_some_and(|k| limits.allows(k, nodes));
    if is_loose || is_met || nodes == 0 {
        return Ok(());
    }
    let sizes = within(graph, options, |search| {
        let together = Packed::new(&search.context.ledger, "labels", graph.file.nodes(), 2)?;
        let together = LabelTable::from_packed(search.context, together, graph.file.nodes(), 1)
            .only(graph.linked())?;
        Ok(
            split_disconnected(search.context, &mut search.level, together)?
                .ranked(0)?
                .1,
        )
    })?;
    let large = sizes.partition_point(|&size| size >= limits.least);
    let nodes = sizes[..large].iter().map(|&size| u64::from(size)).sum();
    limits.check(options.k, nodes, sizes.len() - large)
}

/// Revises `flat` to meet the `limits`. It is left as it is if it does.
pub fn enforce(graph: &Graph, options: &Options, limits: SizeLimits, flat: Flat) -> Result<Flat> {
    if graph.file.entries() == 0 {
        return Ok(flat);
    }
    let Flat {
        mut labels,
        mut finding,
        ..
    } = flat;
    labels.make_way()?;
    graph.lift_limit();
    graph.context.stage("sizes");
    let labels = within(graph, options, |search| {
        let context = search.context;
        let mut counted = Counted::new(context, &search.level, labels)?;
        if counted.masses.iter().all(|&mass| is_within(limits, mass)) {
            return Ok(counted.labels);
        }
        Flat::forget_counts(&mut finding);
        if options.k.is_none() {
            counted = cut_large(search, counted, limits)?;
            counted = join_small(search, counted, limits)?;
        }
        balance(context, &search.level, counted, limits)
    })?;
    Ok(Flat::new(labels, finding))
}

/// Whether a `community` is too small, and no whole component.
fn is_wanting(limits: SizeLimits, community: CommunityStats) -> bool {
    community.size < limits.least.into() && !is_separate(community)
}

fn is_within(limits: SizeLimits, community: CommunityStats) -> bool {
    community.size <= limits.most.into() && !is_wanting(limits, community)
}

/// The communities of `counted` that are too large, numbered from 0, unless there are none.
fn large_ones(
    context: &Context,
    counted: &Counted,
    limits: SizeLimits,
) -> Result<Option<LabelTable>> {
    let is_large = |mass: &CommunityStats| mass.size > limits.most.into();
    let count = counted.masses.iter().filter(|mass| is_large(mass)).count();
    if count == 0 {
        return Ok(None);
    }
    let mut numbers = 0..;
    let number = |at: usize| {
        let number = counted
            .masses
            .get(at)
            .filter(|mass| is_large(mass))
            .and_then(|_| numbers.next());
        Community::at(number.unwrap_or(count))
    };
    let numbers = Buffer::from_fn(&context.ledger, "communities", counted.labels.k + 1, number)?;
    let spare = MemoryPlan::of(context).spare();
    counted
        .labels
        .mapped(count, spare, |_, label| Ok(numbers[label.index()]))
        .map(Some)
}

/// Cuts the communities that are too large, and joins again those of their pieces that fit together.
fn cut_large(search: &mut Search<'_>, mut counted: Counted, limits: SizeLimits) -> Result<Counted> {
    let context = search.context;
    let Some(mut large) = large_ones(context, &counted, limits)? else {
        return Ok(counted);
    };
    let mut rest = { counted }.labels;
    rest.spill()?;
    // From here on only the edges inside the large communities are seen.
    let layout = Layout::single(search.level.size, 0);
    let mut inner = LevelGraph::of_store(Store::join(scatter(
        context,
        &search.level,
        &large,
        Keep::Inside,
        layout,
    )?));
    search.level.evict()?;
    counted = Counted::new(context, &inner, large)?;
    for _ in 0..MOST_CUTS {
        let Some(still_large) = large_ones(context, &counted, limits)? else {
            break;
        };
        counted.labels.spill()?;
        let pieces = subgraphs::pieces(context, &mut inner, &still_large, &search.cycle)?;
        if pieces.k == still_large.k {
            break;
        }
        large = { counted }
            .labels
            .overlaid(&pieces, pieces.k, MemoryPlan::of(context).spare())?;
        drop((still_large, pieces));
        counted = Counted::new(context, &inner, large)?;
    }
    if counted
        .masses
        .iter()
        .any(|mass| mass.size > limits.most.into())
    {
        counted = Counted::new(context, &inner, chopped(context, counted, limits)?)?;
    }
    let judge = Judge {
        quality: search.cycle.plain(1.0).quality,
        rates: None,
        limits: Some(limits),
    };
    let rule = |guest: CommunityStats, host: CommunityStats, weight: f64| {
        // The densest ties come first, so that no large piece fills up with what hardly belongs to it.
        let density = weight / (guest.volume * host.volume);
        judge.merger(guest, host, weight).map(|_| density)
    };
    unite(context, &mut inner, &mut counted, |_| true, rule)?;
    drop(inner);
    let pieces = match search.options.objective {
        Objective::Sbm => without_crumbs(context, counted, &rest, limits, search.level.noise)?,
        _ => { counted }.labels,
    };
    let spare = MemoryPlan::of(context).spare();
    let (labels, _) = rest.overlaid(&pieces, pieces.k, spare)?.ranked(spare)?;
    drop((rest, pieces));
    Counted::new(context, &search.level, labels)
}

/// The labels of `pieces`, once those that mean nothing alone are packed with others from the same one of
/// the `origins`. A community with few edges inside would otherwise fall to dust.
fn without_crumbs(
    context: &Context,
    pieces: Counted,
    origins: &LabelTable,
    limits: SizeLimits,
    noise: f64,
) -> Result<LabelTable> {
    let ledger = &context.ledger;
    let spare = MemoryPlan::of(context).spare();
    let rates = pieces.rates(noise);
    let Counted { labels, mut masses } = pieces;
    let mut hosts = Buffer::from_fn(ledger, "merges", labels.k + 1, Community::at)?;
    let mut open = Buffer::filled(ledger, "merges", origins.k, None::<u32>)?;
    labels.project(origins, spare)?.each(|piece, origin| {
        let mass = masses[piece];
        if is_separate(mass) || rates.worth(mass) > 0.0 {
            return;
        }
        let has_room = |&host: &u32| masses[host as usize].size + mass.size <= limits.most.into();
        match open[origin].filter(has_room) {
            Some(host) => {
                masses[host as usize].size += mass.size;
                hosts[piece] = Community(host);
            }
            None => open[origin] = Some(piece as u32),
        }
    })?;
    labels.mapped(labels.k, spare, |_, piece| Ok(hosts[piece.index()]))
}

/// Deals the nodes of each community that is too large, in their order, into as few equal ones as fit.
/// A star or a clique has no better cut.
fn chopped(context: &Context, counted: Counted, limits: SizeLimits) -> Result<LabelTable> {
    /// The first of a community's shares, their number, and its nodes that have been dealt.
    #[derive(Clone, Copy)]
    struct Deal {
        first: u64,
        shares: u64,
        dealt: u64,
    }
    let mut k = 0;
    let deal = |at: usize| {
        let shares = (counted.masses[at].size as u64).div_ceil(limits.most.into());
        k += shares;
        Deal {
            first: k - shares,
            shares,
            dealt: 0,
        }
    };
    let mut deals = Buffer::from_fn(&context.ledger, "communities", counted.labels.k, deal)?;
    counted
        .labels
        .mapped(k as usize, MemoryPlan::of(context).spare(), |_, label| {
            let Some(deal) = deals.get_mut(label.index()) else {
                return Ok(Community(k as u32));
            };
            let share = deal.dealt * deal.shares / counted.masses[label.index()].size as u64;
            deal.dealt += 1;
            Ok(Community((deal.first + share) as u32))
        })
}

/// Lets each community that is too small join the neighbour with room that it is tied to most. Those
/// that have no such neighbour join each other.
fn join_small(
    search: &mut Search<'_>,
    mut counted: Counted,
    limits: SizeLimits,
) -> Result<Counted> {
    let context = search.context;
    let price = search.cycle.plain(1.0).quality.price();
    let rule = |guest: CommunityStats, host: CommunityStats, weight: f64| {
        let may_join =
            guest.size < limits.least.into() && guest.size + host.size <= limits.most.into();
        may_join.then(|| weight / guest.volume - price * host.volume)
    };
    let may_join = |mass| is_wanting(limits, mass);
    // A merger may leave a community that is still too small, with neighbours that neither had alone.
    while counted.masses.iter().any(|&mass| may_join(mass)) {
        let before = counted.count();
        unite(context, &mut search.level, &mut counted, may_join, rule)?;
        if counted.count() == before {
            break;
        }
        counted = Counted::new(context, &search.level, counted.labels)?;
    }
    packed(context, counted, limits)
}

/// Packs the communities that are too small together, and then the smallest of any size while there are
/// too many for all to reach the minimum.
fn packed(context: &Context, counted: Counted, limits: SizeLimits) -> Result<Counted> {
    let Counted { labels, mut masses } = counted;
    let ledger = &context.ledger;
    let mut hosts = Buffer::from_fn(ledger, "merges", labels.k + 1, Community::at)?;
    let mut merge = |masses: &mut [CommunityStats], guest: usize, host: usize| {
        masses[host] = masses[host] + std::mem::take(&mut masses[guest]);
        hosts[guest] = Community::at(host);
    };
    let mut open: Option<usize> = None;
    for guest in 0..labels.k {
        if !is_wanting(limits, masses[guest]) {
            continue;
        }
        let has_room = |&host: &usize| masses[host].size + masses[guest].size <= limits.most.into();
        let host = open.filter(has_room).unwrap_or(guest);
        if host != guest {
            merge(&mut masses, guest, host);
        }
        open = Some(host).filter(|&host| masses[host].size < limits.least.into());
    }

    let mut order = Buffer::new(ledger, "communities");
    for at in (0..labels.k).filter(|&at| !stays_apart(limits, masses[at])) {
        order.push(at)?;
    }
    let nodes: f64 = order.iter().map(|&at| masses[at].size).sum();
    let most = ((nodes / f64::from(limits.least)) as usize).max(1);
    while order.len() > most {
        order.sort_unstable_by(|&a, &b| masses[b].size.total_cmp(&masses[a].size).then(a.cmp(&b)));
        let kept = most.max(order.len().div_ceil(2));
        for (&guest, &host) in order[kept..].iter().zip(order[..kept].iter().rev()) {
            merge(&mut masses, guest, host);
        }
        order.truncate(kept);
    }
    let spare = MemoryPlan::of(context).spare();
    let labels = labels.mapped(labels.k, spare, |_, label| Ok(root(&mut hosts, label)))?;
    Ok(Counted { labels, masses })
}
