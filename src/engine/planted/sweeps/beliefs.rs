//! Soft beliefs, for graphs too sparse for hard labels: one byte for each node and community.
//!
//! Belief propagation keeps a message on every edge. Here the two messages of an edge are worked
//! out afresh from the beliefs at its ends, as the pair that would have produced them, which removes
//! each node's own echo. The fixed points are those of belief propagation (Welling and Teh 2001).

pub(super) mod remote;

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use wide::f32x4 as Wide;

use super::model::Shift;
use super::{Model, Tally};
use crate::budget::{Buffer, Ledger};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::executor::{Batch, Kernel, Piece};
use crate::processor::{sum_lanes, sum_logarithms};
use crate::sets::{Node, NodeSet};
use crate::spill::Spool;
use crate::task::{Labels, STEPS_PER_NAT};
use crate::tuning::beliefs::{
    DAMPING, FIRST_LEAD, IMPARTIAL_SHARE, LEAST_COUPLING, LEAST_IMPARTIAL_DEGREE, MOST_CORRELATION,
    MOST_SWEEPS, SCALINGS, SETTLED, SETTLED_LEAD, SETTLED_MODEL,
};

/// Neighbours handled at once, as one SIMD register.
const WIDE: usize = 4;
/// Messages multiplied in each lane before a logarithm is taken. More could overflow.
const FACTORS: usize = 4;

/// For each community, how many steps it lies below the best.
type Belief<const K: usize> = [u8; K];
/// For each pair of communities, a figure for each of [`WIDE`] edges.
type Pairs<const K: usize> = [[Wide; K]; K];

/// What is asked of soft beliefs, beside better labels.
#[derive(Clone, Copy)]
pub struct Softening<'a> {
    /// The nodes that keep their labels.
    pub known: Option<&'a NodeSet>,
    /// Whether the last beliefs are wanted.
    pub keeps_beliefs: bool,
}

/// How they ended.
pub struct Propagated {
    /// Whether the limit on passes ended the work early.
    pub cut_short: bool,
    /// See [`crate::task::Beliefs::steps`].
    pub steps: Option<Spool>,
}

struct Beliefs<'a, const K: usize> {
    ledger: &'a Ledger,
    of: Buffer<Belief<K>>,
    /// The nodes whose beliefs are certain, and stay.
    known: Option<&'a NodeSet>,
    model: Model,
    /// How much likelier than chance an edge between two communities is.
    coupling: Pairs<K>,
    /// Each community's share of the volume.
    shares: [f32; K],
    /// The squared correlation between the two ends of an edge.
    correlation: f32,
    /// Whether the beliefs hold an echo yet. Those made from hard labels are taken not to.
    echoes: bool,
    /// Whether the model is final, so that only the nodes in doubt need visiting.
    frozen: bool,
    /// The likelihood that each byte stands for.
    likelihoods: [f32; 256],
}

/// A node's new belief.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Change<const K: usize> {
    node: Node,
    belief: Belief<K>,
}

struct Worker<const K: usize> {
    tally: Tally,
    moves: Buffer<Change<K>>,
    shifts: [Shift; K],
    /// What has yet to be added to the tally, whose cache lines other workers may share.
    sizes: [f64; K],
    /// What the earlier pieces of a long column have told its node.
    carried: Evidence<K>,
}

/// What a node's neighbours tell it.
struct Evidence<const K: usize> {
    /// The number of neighbours.
    degree: f32,
    /// For each community, in nats above the first.
    nats: [f32; K],
    /// How strongly the neighbours' beliefs follow the node's own.
    stiffness: f32,
    /// For a hub, its neighbours in each community.
    neighbours: [f32; K],
}
impl<const K: usize> Evidence<K> {
    const NONE: Self = Self {
        degree: 0.0,
        nats: [0.0; K],
        stiffness: 0.0,
        neighbours: [0.0; K],
    };

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self {
            degree: self.degree + other.degree,
            nats: from_fn(|a| self.nats[a] + other.nats[a]),
            stiffness: self.stiffness + other.stiffness,
            neighbours: from_fn(|a| self.neighbours[a] + other.neighbours[a]),
        }
    }
}

#[inline(always)]
fn total<const K: usize>(x: [Wide; K]) -> Wide {
    x[1..].iter().fold(x[0], |sum, &row| sum + row)
}

/// A belief with an echo taken out.
#[inline(always)]
fn without<const K: usize>(belief: [Wide; K], echo: [Wide; K]) -> [Wide; K] {
    from_fn(|a| belief[a] / echo[a])
}

/// One in the first `count` lanes, and zero in the others.
#[inline(always)]
fn first_lanes(count: usize) -> Wide {
    let left = Wide::splat(count as f32) - Wide::from_array(from_fn(|lane| lane as f32));
    left.fast_min(Wide::ONE).fast_max(Wide::ZERO)
}

fn leader<const K: usize>(belief: &Belief<K>) -> usize {
    belief.iter().position(|&steps| steps == 0).unwrap_or(0)
}

/// The belief that has these log-likelihoods. Only the best get 0, so that the leader is kept.
#[inline(always)]
fn quantised<const K: usize>(logs: [f32; K]) -> Belief<K> {
    let best = logs.iter().fold(f32::MIN, |best, &log| best.max(log));
    let rounded = |log: f32| ((best - log) * STEPS_PER_NAT + 0.5) as u8;
    logs.map(|log| if log < best { rounded(log).max(1) } else { 0 })
}

fn is_in_doubt<const K: usize>(belief: &Belief<K>) -> bool {
    let settled = (SETTLED_LEAD * STEPS_PER_NAT) as u8;
    belief.iter().filter(|&&steps| steps < settled).count() > 1
}

impl<'a, const K: usize> Beliefs<'a, K> {
    /// Beliefs `of` each node, under a model that has yet to be fitted.
    fn new(
        ledger: &'a Ledger,
        of: Buffer<Belief<K>>,
        known: Option<&'a NodeSet>,
        model: Model,
    ) -> Self {
        Self {
            ledger,
            of,
            known,
            model,
            coupling: [[Wide::ONE; K]; K],
            shares: [0.0; K],
            correlation: 0.0,
            echoes: false,
            frozen: false,
            likelihoods: from_fn(|steps| libm::expf(-(steps as f32) / STEPS_PER_NAT)),
        }
    }

    fn refit(&mut self, tally: &Tally) {
        self.model = Model::fit(tally, self.model.is_even());
        let coupling =
            |a, b| (self.model.rate(a, b) as f32).clamp(LEAST_COUPLING, 1.0 / LEAST_COUPLING);
        self.coupling = from_fn(|a| from_fn(|b| Wide::splat(coupling(a, b))));
        let term =
            |a, b| tally.between(a, b).powi(2) / (tally.volume(a) * tally.volume(b)).max(1.0);
        let volume: f64 = (0..K).map(|a| tally.volume(a) + 1.0).sum();
        self.shares = from_fn(|a| ((tally.volume(a) + 1.0) / volume) as f32);
        let all: f64 = (0..K * K).map(|at| term(at / K, at % K)).sum();
        self.correlation = (((all - 1.0) / (K - 1) as f64) as f32).clamp(0.0, MOST_CORRELATION);
    }

    #[inline(always)]
    fn probabilities(&self, belief: &Belief<K>) -> [f32; K] {
        let likelihoods = belief.map(|steps| self.likelihoods[usize::from(steps)]);
        let scale = 1.0 / likelihoods.iter().sum::<f32>();
        likelihoods.map(|likelihood| likelihood * scale)
    }

    /// The likelihoods of up to [`WIDE`] nodes, one to a lane. The last fills the spare lanes.
    #[inline(always)]
    fn gather(&self, rows: &[Node]) -> [Wide; K] {
        let table = &self.of[..];
        let beliefs: [Belief<K>; WIDE] =
            from_fn(|lane| table[rows[lane.min(rows.len() - 1)].index()]);
        let likelihood = |lane: usize, b: usize| self.likelihoods[usize::from(beliefs[lane][b])];
        from_fn(|b| Wide::from_array(from_fn(|lane| likelihood(lane, b))))
    }

    /// The message that a cavity belief sends across an edge.
    #[inline(always)]
    fn send(&self, cavity: [Wide; K]) -> [Wide; K] {
        from_fn(|a| total::<K>(from_fn(|b| self.coupling[a][b] * cavity[b])))
    }

    /// What `rows` tell a node that has these `probabilities`. The edges are counted in `pairs`.
    #[inline(always)]
    fn listen(&self, probabilities: [f32; K], rows: &[Node], pairs: &mut Pairs<K>) -> Evidence<K> {
        let one = Wide::ONE;
        let own = probabilities.map(Wide::splat);
        // Scales an uncertainty, 1 − Σp², so that the greatest is 1.
        let full = K as f32 / (K - 1) as f32;
        let uncertainty = 1.0 - probabilities.iter().map(|p| p * p).sum::<f32>();
        let tightness = Wide::splat(self.correlation * full * full * uncertainty);
        let scalings = if self.echoes { SCALINGS } else { 0 };
        let mut nats = [0.0; K];
        let mut stiffness = Wide::ZERO;
        for rows in rows.chunks(FACTORS * WIDE) {
            let mut product = [one; K];
            for rows in rows.chunks(WIDE) {
                let present = first_lanes(rows.len());
                let other = self.gather(rows);
                // The two cavity beliefs: each end's, had the edge not been there.
                let mut ours = own;
                let mut theirs = other;
                for _ in 0..scalings {
                    ours = without(own, self.send(theirs));
                    theirs = without(other, self.send(ours));
                }
                let message = self.send(theirs);
                let scale = present / total::<K>(from_fn(|a| ours[a] * message[a]));
                let sum = total(other);
                let tie = tightness * (one - total(other.map(|p| p * p)) / (sum * sum));
                stiffness += present * tie / (one - tie);
                for a in 0..K {
                    pairs[a] = from_fn(|b| pairs[a][b] + ours[a] * scale * theirs[b]);
                    product[a] *= present * message[a] / message[0] + (one - present);
                }
            }
            (1..K).for_each(|a| nats[a] += sum_logarithms(product[a]));
        }
        let mut neighbours = [0.0; K];
        if rows.len() as f64 >= self.model.hub_degree {
            for row in rows {
                let more = self.probabilities(&self.of[row.index()]);
                neighbours = from_fn(|a| neighbours[a] + more[a]);
            }
        }
        Evidence {
            neighbours,
            degree: rows.len() as f32,
            nats,
            stiffness: sum_lanes(stiffness),
        }
    }

    /// Whether a hub with these `neighbours` favours its `own` community far less than the model
    /// has it. Then it belongs to everybody, and its label says nothing of theirs.
    #[inline(always)]
    fn is_impartial(&self, own: usize, neighbours: [f32; K]) -> bool {
        let degree: f32 = neighbours.iter().sum();
        if degree < LEAST_IMPARTIAL_DEGREE {
            return false;
        }
        let rate = neighbours[own] / degree / self.shares[own];
        // Beliefs are never quite sure, so even a true member shows less than the model's rate.
        (rate - 1.0) / (self.model.rate(own, own) as f32 - 1.0) < IMPARTIAL_SHARE
    }

    #[inline(always)]
    fn update(&self, worker: &mut Worker<K>, piece: Piece<'_>, pairs: &mut Pairs<K>) -> Result<()> {
        let node = piece.node;
        let old = self.of[node.index()];
        let before = self.probabilities(&old);
        let earlier = std::mem::replace(&mut worker.carried, Evidence::NONE);
        let evidence = earlier.plus(self.listen(before, piece.rows, pairs));
        let degree = evidence.degree;
        if !piece.last || degree == 0.0 {
            worker.carried = evidence;
            return Ok(());
        }
        // Newton's step: a belief that rises also strengthens the echo that is taken out.
        let damping = if self.echoes {
            1.0 / (1.0 + DAMPING * evidence.stiffness)
        } else {
            1.0
        };
        let mut new = quantised(from_fn(|a| {
            let now = -f32::from(old[a]) / STEPS_PER_NAT;
            let target = evidence.nats[a] + self.model.offset[a] - degree * self.model.slope[a];
            now + damping * (target - now)
        }));
        if self.is_impartial(leader(&new), evidence.neighbours) {
            new = quantised(self.shares.map(libm::logf));
        }
        if self.known.is_some_and(|known| known.contains(node)) {
            new = old;
        }
        let after = self.probabilities(&new);
        for a in 0..K {
            worker.shifts[a].add(f64::from(after[a] - before[a]), degree.into());
            worker.sizes[a] += f64::from(after[a]);
        }
        worker.tally.moved += f64::from(leader(&new) != leader(&old));
        worker.tally.expected_errors += f64::from(1.0 - after[leader(&new)]);
        worker.moves.push(Change { node, belief: new })
    }
}

impl<const K: usize> Kernel for Beliefs<'_, K> {
    type Worker = Worker<K>;

    fn worker(&self, columns: usize) -> Result<Worker<K>> {
        Ok(Worker {
            tally: Tally::new(K),
            moves: Buffer::with_capacity(self.ledger, "moves", columns.min(self.of.len()))?,
            shifts: [Shift::default(); K],
            sizes: [0.0; K],
            carried: Evidence::NONE,
        })
    }

    fn visit(&self, worker: &mut Worker<K>, batch: Batch<'_>) -> Result<()> {
        let mut pairs = [[Wide::ZERO; K]; K];
        for piece in batch.pieces() {
            if !self.frozen || is_in_doubt(&self.of[piece.node.index()]) {
                self.update(worker, piece, &mut pairs)?;
            }
        }
        for (at, sum) in worker.tally.edges.iter_mut().enumerate() {
            let edges = self.coupling[at / K][at % K] * pairs[at / K][at % K];
            *sum += f64::from(sum_lanes(edges));
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker<K>) -> Result<()> {
        for &Change { node, belief } in worker.moves.iter() {
            self.of[node.index()] = belief;
        }
        worker.moves.clear();
        for (moments, size) in worker.tally.moments.iter_mut().zip(&mut worker.sizes) {
            moments.size += std::mem::take(size);
        }
        self.model.absorb(&mut worker.shifts);
        Ok(())
    }
}

/// Improves `labels`, which have these `counts` and this model, through beliefs in `K` communities.
/// Updates the errors that are expected.
pub fn propagate<const K: usize>(
    graph: &Graph,
    labels: &mut Labels,
    counts: &mut Tally,
    model: Model,
    terms: Softening<'_>,
) -> Result<Propagated> {
    let known = terms.known;
    let ledger = &graph.context.ledger;
    let behind = (FIRST_LEAD * STEPS_PER_NAT) as u8;
    let start = |node: usize| {
        let node = Node::at(node);
        let own = labels.of.get(node) as usize;
        let is_known = known.is_some_and(|known| known.contains(node));
        let behind = if is_known { u8::MAX } else { behind };
        from_fn(|a| if a == own { 0 } else { behind })
    };
    let of = Buffer::from_fn(ledger, "beliefs", labels.nodes, start)?;
    let mut beliefs = Beliefs::<K>::new(ledger, of, known, model);
    beliefs.refit(counts);
    let mut cut_short = false;
    for sweep in 0..MOST_SWEEPS {
        cut_short = graph.passes_left() == 0;
        if cut_short {
            break;
        }
        let workers = graph.sweep_anywhere(&mut beliefs)?;
        let tally = workers
            .iter()
            .fold(Tally::new(K), |sum, worker| sum.plus(&worker.tally));
        counts.expected_errors = tally.expected_errors;
        if sweep > 0 && tally.moved <= SETTLED * tally.expected_errors {
            break;
        }
        // The first sweep's counts still hold the echoes of the hard labels.
        if beliefs.echoes && !beliefs.frozen {
            let before = beliefs.correlation;
            beliefs.refit(&tally);
            beliefs.frozen = (beliefs.correlation - before).abs() < SETTLED_MODEL * before;
        }
        beliefs.echoes = true;
    }
    for (node, belief) in beliefs.of.iter().enumerate() {
        labels.of.set(Node::at(node), leader(belief) as u32);
    }
    let mut steps = None;
    if terms.keeps_beliefs {
        // On disk they take no memory from the stages that follow.
        let mut spool = Spool::new(&graph.context, "beliefs", 0);
        steps = if_it_fits(spool.append(beliefs.of.as_flattened()))?.map(|()| spool);
    }
    Ok(Propagated { cut_short, steps })
}
