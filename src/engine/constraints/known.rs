//! A run in which some nodes keep the labels that the user gave them.
//!
//! The graph is first clustered without them. A community whose known nodes agree takes their label,
//! and in one with several the labels [`compete`]. One without any stays as a new one, or is shared out
//! among its neighbours.

use std::cmp::Reverse;
use std::ops::Range;

use super::Flat;
use super::compete::compete;
use super::follow::{Overlap, each_pair, overlaps};
use super::spread::{spread, unlabelled};
use crate::budget::Buffer;
use crate::context::{Context, Forgone, Remedy};
use crate::engine::Graph;
use crate::engine::decide::{Approach, CLEAR_ERRORS};
use crate::engine::level::memory_plan::MemoryPlan;
use crate::engine::level::pending::Pending;
use crate::engine::multilevel::scale;
use crate::engine::multilevel::search::within;
use crate::engine::planted::sweeps::{SOFT_BELIEFS, beliefs_would_help};
use crate::error::{Error, Result, if_it_fits};
use crate::sets::{Community, Node, NodeSet};
use crate::task::{Census, LabelTable, Options, Verdict};

/// A class has a claim on a community if more than one in this many of the known nodes of either are
/// in both. Fewer may be mistakes, of the clustering or of the user.
const CLAIM_DIVISOR: u64 = 10;
/// A community that should have had this many known nodes has none by chance once in 150 times.
const LEAST_MISSED: f64 = 5.0;

/// The classes that have a claim on each community, the strongest first.
pub struct Claims {
    overlaps: Buffer<Overlap>,
    /// Where each community's overlaps start, and where the last one's end.
    starts: Buffer<u32>,
}

impl Claims {
    fn new(context: &Context, labels: &LabelTable, known: &LabelTable) -> Result<Self> {
        let ledger = &context.ledger;
        let mut in_community = Buffer::filled(ledger, "communities", labels.k, 0u32)?;
        let mut in_class = Buffer::filled(ledger, "communities", known.k, 0u32)?;
        each_pair(labels, known, |_, community, class| {
            if community < labels.none() && class < known.none() {
                in_community[community.index()] += 1;
                in_class[class.index()] += 1;
            }
            Ok(())
        })?;
        let mut claims = Buffer::new(ledger, "communities");
        let mut strongest = Buffer::filled(ledger, "communities", labels.k, 0u32)?;
        overlaps(context, labels, known, |overlap| {
            let most = &mut strongest[overlap.community.index()];
            *most = overlap.nodes.max(*most);
            Ok(())
        })?;
        overlaps(context, labels, known, |overlap| {
            let community = overlap.community.index();
            let fewer = in_community[community].min(in_class[overlap.class.index()]);
            let is_notable = CLAIM_DIVISOR * u64::from(overlap.nodes) > fewer.into();
            if is_notable || overlap.nodes == strongest[community] {
                claims.push(overlap)?;
            }
            Ok(())
        })?;
        claims.sort_unstable_by_key(|claim| (claim.community, Reverse(claim.nodes), claim.class));
        let start = |at: usize| claims.partition_point(|claim| claim.community.index() < at) as u32;
        Ok(Self {
            starts: Buffer::from_fn(ledger, "communities", labels.k + 1, start)?,
            overlaps: claims,
        })
    }

    /// Those on `community`.
    pub fn on(&self, community: usize) -> &[Overlap] {
        &self.overlaps[self.starts[community] as usize..self.starts[community + 1] as usize]
    }

    /// The number of communities whose claims pass the test.
    fn count(&self, passes: impl Fn(usize) -> bool) -> usize {
        let lengths = self
            .starts
            .windows(2)
            .map(|ends| (ends[1] - ends[0]) as usize);
        lengths.filter(|&len| passes(len)).count()
    }

    fn unclaimed(&self) -> usize {
        self.count(|claims| claims == 0)
    }
}

/// The communities without the known labels, with enough unclaimed ones for a given K if possible.
fn unguided(graph: &Graph, options: &Options, known: &mut LabelTable) -> Result<(Flat, Claims)> {
    known.spill()?;
    let attempt = |k: Option<usize>| {
        let flat = Flat::afresh(
            graph,
            &Options {
                k,
                ..options.clone()
            },
        )?;
        let claims = Claims::new(&graph.context, &flat.labels, known)?;
        Ok((flat, claims))
    };
    let (flat, claims) = attempt(None)?;
    if options.k.is_none_or(|k| known.k + claims.unclaimed() >= k) {
        return Ok((flat, claims));
    }
    drop((flat, claims));
    attempt(options.k)
}

/// The communities without a claim that could stay as new ones. Where the model does not hold, a
/// community is only one way to cut the graph, so it must be separate or have had a fair chance of a
/// known node.
fn candidates(
    context: &Context,
    census: &Census,
    claims: &Claims,
    fits_model: bool,
) -> Result<NodeSet> {
    let communities = || 0..census.sizes.len();
    let known: f64 = claims
        .overlaps
        .iter()
        .map(|claim| f64::from(claim.nodes))
        .sum();
    let claimed = communities().filter(|&at| !claims.on(at).is_empty());
    let share_known = known / claimed.map(|at| census.sizes[at]).sum::<f64>().max(1.0);
    let mut candidates = NodeSet::new(&context.ledger, "communities", census.sizes.len())?;
    for at in communities().filter(|&at| claims.on(at).is_empty()) {
        let is_shunned = share_known * census.sizes[at] > LEAST_MISSED;
        candidates.set(
            Node::at(at),
            fits_model || is_shunned || census.is_separate(at),
        );
    }
    Ok(candidates)
}

/// Each community of `labels` as its strongest claimant's, and the largest of the `candidates` as the
/// `new` classes. The nodes of the other communities are left without a label.
fn by_claims(
    context: &Context,
    labels: &LabelTable,
    claims: &Claims,
    candidates: &NodeSet,
    mut new: Range<usize>,
) -> Result<LabelTable> {
    let k = new.end;
    let class = |at: usize| {
        let strongest = (at < labels.k).then(|| match claims.on(at).first() {
            Some(claim) => Some(claim.class),
            None if candidates.contains(Node::at(at)) => new.next().map(Community::at),
            None => None,
        });
        strongest.flatten().unwrap_or(Community::at(k))
    };
    let of = Buffer::from_fn(&context.ledger, "communities", labels.k + 1, class)?;
    labels.mapped(k, MemoryPlan::of(context).spare(), |_, label| {
        Ok(of[label.index()])
    })
}

/// Gives the known nodes their labels in `labels`, and returns those nodes.
fn pin(context: &Context, labels: &mut LabelTable, known: &LabelTable) -> Result<NodeSet> {
    let mut nodes = NodeSet::new(&context.ledger, "known nodes", known.nodes)?;
    let mut pending = Pending::new(context)?;
    each_pair(labels, known, |node, community, class| {
        if class == known.none() {
            return Ok(());
        }
        nodes.insert(node);
        if community == class {
            Ok(())
        } else {
            pending.push(node, class)
        }
    })?;
    pending.apply(labels).map(|()| nodes)
}

/// Clusters `graph` so that the `known` nodes are in the communities with their classes' numbers.
pub fn cluster(graph: &Graph, options: &Options, known: &mut LabelTable) -> Result<Flat> {
    let context = &graph.context;
    let classes = known.k;
    if let Some(k) = options.k.filter(|&k| k < classes) {
        return Err(Error::usage(format!(
            "-k {k} is less than the {classes} labels that are known; raise it, or leave it out"
        )));
    }
    let (mut flat, claims) = unguided(graph, options, known)?;
    graph.lift_limit();
    context.stage("place");
    let is_spectral = flat.finding.method == Approach::Spectral.name();
    let census = flat.census(graph)?;
    let fits_model = scale::fits_model(census);
    let trusts_model = options.fixed_resolution().is_none() && (is_spectral || fits_model);
    let candidates = candidates(context, census, &claims, fits_model || options.k.is_some())?;
    Flat::forget_counts(&mut flat.finding);
    let new = candidates
        .count()
        .min(options.k.map_or(usize::MAX, |k| k - classes));
    if options.k.is_some_and(|k| classes + new < k) {
        context.observer.warning(&format!(
            "too few communities are without a known node, so there are {} in all, and not as many as -k asks for",
            classes + new
        ));
    }

    let is_contested = claims.count(|claims| claims > 1) > 0;
    let mut labels = by_claims(
        context,
        &flat.labels,
        &claims,
        &candidates,
        classes..classes + new,
    )?;
    flat.labels.make_way()?;
    labels.make_way()?;
    if graph.file.entries() > 0 {
        within(graph, options, |search| {
            if is_contested {
                let settled = if_it_fits(compete(
                    search,
                    &mut flat.labels,
                    known,
                    &claims,
                    &mut labels,
                ))?;
                if settled.is_none() {
                    context.give_way(Forgone::Diffusion, Remedy::Budget(None));
                }
            }
            pin(context, &mut labels, known)?;
            let unlabelled = unlabelled(context, &labels, graph.linked())?;
            let largest = claims
                .overlaps
                .first()
                .map_or(Community(0), |claim| claim.class);
            spread(
                search.context,
                &search.level,
                &mut labels,
                &unlabelled,
                largest,
            )
        })?;
    }
    flat.replace(labels);
    let pinned = pin(context, &mut flat.labels, known)?;

    // Classes that share a community have not been told apart by any model yet.
    let may_be_wrong = is_contested
        || flat.finding.verdict != Verdict::Clear
        || flat.finding.state == SOFT_BELIEFS;
    if trusts_model && may_be_wrong && beliefs_would_help(graph, flat.labels.k, 1.0) {
        if let Some(doubt) = flat.soften(graph, options, Some(&pinned))? {
            flat.finding.verdict = if doubt < CLEAR_ERRORS {
                Verdict::Clear
            } else {
                Verdict::Weak
            };
        }
        pin(context, &mut flat.labels, known)?;
    }
    flat.finding.known = Some(pinned);
    Ok(flat)
}
