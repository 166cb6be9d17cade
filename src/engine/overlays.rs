//! Tells small communities from cliques that are laid over large ones.
//!
//! Co-authors form a clique, but each of them also belongs to a field, and the rest of their edges
//! show which. The nodes of a true small community have no such other home. So the *pockets* whose
//! nodes belong to *hosts* are dissolved at the level that is printed, and kept at a finer one.

use crate::budget::Buffer;
use crate::engine::Graph;
use crate::engine::candidate::{Candidate, Solution, flat};
use crate::engine::decide::Fit;
use crate::error::Result;
use crate::sets::{NONE, Node, Packed};
use crate::spectral::MOST_COMMUNITIES;
use crate::task::{Census, Hierarchy, Labels, Tier};

/// A community with less than one node in this many is a pocket: half of the smallest of the most
/// communities that a seed can hold.
const POCKET_DIVISOR: f64 = 2.0 * MOST_COMMUNITIES as f64;
/// Shares are kept this far from 0 and from 1, so that no single edge decides.
const SHARE_MARGIN: f64 = 0.01;

/// A pocket dissolves if its nodes' other edges speak for that by this many nats.
const LEAST_NATS: f64 = 1.0;

/// And if it has less than this share of their edges. With more it is their home, whatever it borders.
const MOST_INSIDE: f64 = 0.75;
/// The pockets are weighed in one pass, and each level is counted in another.
const PASSES: u32 = 3;

/// The first of the communities in `census` that is small enough for a pocket.
fn first_pocket(census: &Census) -> usize {
    let nodes: f64 = census.sizes.iter().sum();
    census
        .sizes
        .partition_point(|&size| size * POCKET_DIVISOR >= nodes)
}

/// Whether a few large communities hold most nodes, beside pockets that are joined to them.
fn has_hosts(census: &Census) -> bool {
    let hosts = first_pocket(census);
    let held: f64 = census.sizes[..hosts].iter().sum();
    let has_pockets = (hosts..census.sizes.len()).any(|at| !census.is_separate(at));
    (2..=MOST_COMMUNITIES).contains(&hosts) && 2.0 * held > census.sizes.iter().sum() && has_pockets
}

/// What an edge says about whether a node belongs to one host, in nats over chance.
struct Host {
    prior: f64,
    into: f64,
    elsewhere: f64,
}

fn hosts_of(census: &Census, count: usize) -> Vec<Host> {
    let nodes: f64 = census.sizes[..count].iter().sum();
    let total: f64 = census.volumes[..count].iter().sum();
    let share = |part: f64, whole: f64| (part / whole).clamp(SHARE_MARGIN, 1.0 - SHARE_MARGIN);
    let host = |at: usize| {
        // To belong to the only host is no different from belonging to none.
        if count == 1 {
            return Host {
                prior: 0.0,
                into: 0.0,
                elsewhere: 0.0,
            };
        }
        let inside = share(census.internal[at], census.volumes[at]);
        let by_chance = share(census.volumes[at], total);
        Host {
            prior: libm::log(census.sizes[at] / nodes),
            into: libm::log(inside / by_chance),
            elsewhere: libm::log((1.0 - inside) / (1.0 - by_chance)),
        }
    };
    (0..count).map(host).collect()
}

/// The likeliest of the `hosts` for a node with these `weights` of edges into each, and the nats by
/// which belonging to any is likelier than belonging to none.
fn likeliest(hosts: &[Host], weights: &[f64]) -> (usize, f64) {
    let degree: f64 = weights.iter().sum();
    let score = |(host, weight): (&Host, &f64)| {
        host.prior + weight * host.into + (degree - weight) * host.elsewhere
    };
    let scores = || hosts.iter().zip(weights).map(score);
    let (best, most) = scores()
        .enumerate()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default();
    (
        best,
        most + libm::log(scores().map(|score| libm::exp(score - most)).sum()),
    )
}

/// Large communities, and small ones that were found among their nodes.
struct Layers<'a> {
    /// Each node's host, unless it is in a pocket.
    hosts: &'a Packed,
    /// The counts of the first `host_count` communities.
    host_census: &'a Census,
    host_count: usize,
    /// Each node's small community, and for each of those whether it is a pocket.
    pockets: &'a Packed,
    is_pocket: &'a [bool],
    pocket_census: &'a Census,
    /// Whether the nodes of pockets have a host already.
    have_hosts: bool,
}

impl Layers<'_> {
    fn pocket(&self, node: Node) -> Option<usize> {
        let label = self.pockets.get(node) as usize;
        (self.is_pocket.get(label) == Some(&true)).then_some(label)
    }

    /// Each node's host by its edges to nodes outside all pockets, and whether each pocket dissolves.
    fn weigh(&self, graph: &Graph) -> Result<(Packed, Buffer<bool>)> {
        let ledger = &graph.context.ledger;
        let hosts = hosts_of(self.host_census, self.host_count);
        let last = self.host_count as u32 - 1;
        let host = |node| self.hosts.get(node).min(last);
        let mut homes = Packed::from_fn(ledger, graph.file.nodes(), self.host_count as u64, host)?;
        let mut nats = Buffer::filled(ledger, "communities", self.is_pocket.len(), 0.0)?;
        let mut weights = vec![0.0; self.host_count];
        graph.pass().scan(|chunk| {
            for piece in chunk.pieces() {
                let Some(pocket) = self.pocket(piece.node) else {
                    continue;
                };
                for (row, weight) in piece
                    .entries()
                    .filter(|&(row, _)| self.pocket(row).is_none())
                {
                    weights[host(row) as usize] += f64::from(weight) / graph.mean_weight;
                }
                if piece.last {
                    let (home, evidence) = likeliest(&hosts, &weights);
                    if !self.have_hosts {
                        homes.set(piece.node, home as u32);
                    }
                    nats[pocket] += evidence;
                    weights.fill(0.0);
                }
            }
            Ok(())
        })?;
        let census = self.pocket_census;
        let dissolves = |at: usize| {
            nats[at] > LEAST_NATS && census.internal[at] < MOST_INSIDE * census.volumes[at]
        };
        let dissolves = Buffer::from_fn(ledger, "communities", nats.len(), dissolves)?;
        Ok((homes, dissolves))
    }

    /// The hierarchy whose chosen level has the hosts, and the pockets that do not dissolve in them.
    /// There is none if no pocket dissolves and one `must`.
    fn resolve(&self, graph: &Graph, must: bool) -> Result<Option<Hierarchy>> {
        let context = &graph.context;
        let ledger = &context.ledger;
        let nodes = graph.file.nodes();
        let (homes, dissolves) = self.weigh(graph)?;
        let any_dissolves = dissolves.contains(&true);
        if must && !any_dissolves {
            return Ok(None);
        }
        let k = self.host_count + dissolves.len();
        let printed = |node| match self.pocket(node) {
            Some(pocket) if !dissolves[pocket] => (self.host_count + pocket) as u32,
            _ => homes.get(node),
        };
        let of = Packed::from_fn(ledger, nodes, k as u64, printed)?;
        let printed = flat(graph, Labels { of, nodes, k }, false, true)?;
        if !any_dissolves {
            return Ok(Some(printed));
        }

        // At the finer level each pocket has a community in each host that it reaches.
        let mut parts = Buffer::filled(ledger, "communities", k * self.host_count, NONE)?;
        let mut count = 0;
        let mut of = Packed::new(ledger, "labels", nodes, parts.len() as u64)?;
        for node in Node::all(nodes) {
            let home = homes.get(node) as usize;
            let part = match self.pocket(node) {
                Some(pocket) => {
                    (self.host_count + pocket) * self.host_count
                        + if dissolves[pocket] { home } else { 0 }
                }
                None => home,
            };
            if parts[part] == NONE {
                parts[part] = count;
                count += 1;
            }
            of.set(node, parts[part]);
        }
        let mut finest = flat(
            graph,
            Labels {
                of,
                nodes,
                k: count as usize,
            },
            false,
            true,
        )?;
        let Some(census) = printed.census.filter(|_| finest.census.is_some()) else {
            return Ok(None);
        };
        let parents = finest
            .finest
            .only(graph.linked())?
            .project(&printed.finest, 0)?;
        finest.coarser = vec![Tier { parents, census }];
        finest.chosen = 1;
        Ok(Some(finest))
    }
}

/// The finest labels of `candidate` and their counts, if those are printed and in memory.
fn counted(candidate: &Candidate) -> Option<(&Packed, &Census)> {
    match &candidate.solution {
        Solution::Measured(hierarchy) if hierarchy.chosen == 0 => {
            hierarchy.finest.in_memory().zip(hierarchy.census.as_ref())
        }
        _ => None,
    }
}

/// `hierarchy` in the place of the labels of `origin`.
fn candidate(hierarchy: Hierarchy, origin: &Candidate) -> Option<Candidate> {
    let finest = hierarchy.census.as_ref()?;
    let printed = hierarchy
        .coarser
        .first()
        .map_or(finest, |tier| &tier.census);
    let fit = Fit {
        saving: printed.saving(),
        k: hierarchy.k(),
        finest_merit: Some(finest.saving().planted.max(printed.saving().best)),
        ..origin.fit
    };
    Some(Candidate {
        solution: Solution::Measured(Box::new(hierarchy)),
        fit,
        beliefs: origin.beliefs.clone(),
        ..*origin
    })
}

/// What the multilevel method has `found`, with its pockets dissolved in its own large communities.
/// There is none unless some are.
pub fn among(graph: &Graph, found: &Candidate) -> Result<Option<Candidate>> {
    let is_possible = graph.passes_left() >= PASSES;
    let Some((labels, census)) =
        counted(found).filter(|(_, census)| is_possible && has_hosts(census))
    else {
        return Ok(None);
    };
    let host_count = first_pocket(census);
    let is_pocket = Buffer::from_fn(
        &graph.context.ledger,
        "communities",
        census.sizes.len(),
        |at| at >= host_count,
    )?;
    let layers = Layers {
        hosts: labels,
        host_census: census,
        host_count,
        pockets: labels,
        pocket_census: census,
        is_pocket: &is_pocket,
        have_hosts: false,
    };
    Ok(layers
        .resolve(graph, true)?
        .and_then(|hierarchy| candidate(hierarchy, found)))
}

/// The significant pockets that the multilevel method has `found`, over the communities that were
/// `swept`. Those count as one unless the seed `is_structured`.
pub fn over_sweeps(
    graph: &Graph,
    found: &Candidate,
    swept: &Candidate,
    is_structured: bool,
) -> Result<Option<Candidate>> {
    let (Some((pockets, census)), Some((hosts, host_census))) = (counted(found), counted(swept))
    else {
        return Ok(None);
    };
    let first = first_pocket(census);
    let is_significant = census.significance();
    let is_pocket = |at| at >= first && is_significant(at);
    let is_pocket = Buffer::from_fn(
        &graph.context.ledger,
        "communities",
        census.sizes.len(),
        is_pocket,
    )?;
    if !is_pocket.contains(&true) || graph.passes_left() < PASSES {
        return Ok(None);
    }
    let host_count = if is_structured {
        first_pocket(host_census).max(1)
    } else {
        1
    };
    let layers = Layers {
        hosts,
        host_census,
        host_count,
        pockets,
        pocket_census: census,
        is_pocket: &is_pocket,
        have_hosts: true,
    };
    Ok(layers
        .resolve(graph, false)?
        .and_then(|hierarchy| candidate(hierarchy, swept)))
}
