//! Soft beliefs, for graphs too sparse for hard labels: one byte for each node and community.
//!
//! Belief propagation keeps a message on every edge. Here the two messages of an edge are worked
//! out afresh from the beliefs at its ends, as the pair that would have produced them, which removes
//! each node's own echo. The fixed points are those of belief propagation (Welling and Teh 2001).

use std::array::from_fn;

use wide::f32x4 as Wide;

use super::{Model, Polished, Tally};
use crate::budget::{Buffer, Ledger};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
use crate::executor::{Batch, Kernel};
use crate::sets::Node;

/// Hard labels are good enough while they are expected to misplace less than this share.
const WORTHWHILE: f64 = 0.002;
/// The work for an edge grows as K², and pays only for a few communities.
const MOST_COMMUNITIES: usize = 8;
/// A byte counts sixteenths of a nat below the best community.
const STEPS_PER_NAT: f32 = 16.0;
/// A hard label starts this many nats ahead: trusted, but easy to overturn.
const FIRST_LEAD: f32 = 2.0;
/// A bound on the sweeps, for beliefs that never quite settle.
const MOST_SWEEPS: usize = 40;
/// Beliefs have settled when fewer nodes move than this share of those expected to be misplaced.
const SETTLED: f64 = 0.02;
/// The share of Newton's damping that is applied. Over-relaxing converges faster, and anything above
/// a half stays stable.
const DAMPING: f32 = 0.6;
/// Couplings are kept within this factor of chance, so that products of a few stay in range.
const LEAST_COUPLING: f32 = 1e-3;
/// A node that leads by this many nats is left alone once the model has settled.
const SETTLED_LEAD: f32 = 5.0;
/// The model has settled when a refit changes its correlation by less than this share.
const SETTLED_MODEL: f32 = 0.012;
/// Neighbours handled at once, as one SIMD register.
const WIDE: usize = 4;

struct Beliefs<'a, const K: usize> {
    ledger: &'a Ledger,
    bytes: Buffer<[u8; K]>,
    model: Model,
    /// How much likelier than chance an edge between two communities is.
    coupling: [[Wide; K]; K],
    /// The squared correlation between the two ends of an edge.
    correlation: f32,
    /// Whether the beliefs hold an echo yet. Those made from hard labels are taken not to.
    echoes: bool,
    /// Whether the model is final, so that only the nodes in doubt need visiting.
    frozen: bool,
    likelihoods: [f32; 256],
}

struct Worker<const K: usize> {
    tally: Tally,
    moves: Buffer<(Node, [u8; K])>,
    shifts: [(f64, f64); K],
    /// What has yet to be added to the tally, whose cache lines other workers may share.
    sizes: [f64; K],
}

#[inline(always)]
fn total<const K: usize>(x: [Wide; K]) -> Wide {
    x[1..].iter().fold(x[0], |sum, &row| sum + row)
}

fn leader<const K: usize>(bytes: &[u8; K]) -> usize {
    bytes.iter().position(|&byte| byte == 0).unwrap_or(0)
}

impl<const K: usize> Beliefs<'_, K> {
    fn set_model(&mut self, tally: &Tally, even: bool) {
        self.model = Model::fit(tally, even);
        self.coupling = from_fn(|a| {
            from_fn(|b| {
                Wide::splat(
                    (self.model.rate[a * K + b] as f32).clamp(LEAST_COUPLING, 1.0 / LEAST_COUPLING),
                )
            })
        });
        let term = |a: usize, b: usize| {
            tally.between(a, b).powi(2) / (tally.volume(a) * tally.volume(b)).max(1.0)
        };
        let all: f64 = (0..K * K).map(|at| term(at / K, at % K)).sum();
        self.correlation = (((all - 1.0) / (K - 1) as f64) as f32).clamp(0.0, 0.9);
    }

    #[inline(always)]
    fn probabilities(&self, bytes: &[u8; K]) -> [f32; K] {
        let likelihoods = bytes.map(|byte| self.likelihoods[usize::from(byte)]);
        let scale = 1.0 / likelihoods.iter().sum::<f32>();
        likelihoods.map(|likelihood| likelihood * scale)
    }

    /// The message that a cavity belief sends across an edge.
    #[inline(always)]
    fn send(&self, cavity: [Wide; K]) -> [Wide; K] {
        from_fn(|a| total::<K>(from_fn(|b| self.coupling[a][b] * cavity[b])))
    }

    #[inline(always)]
    fn update(
        &self,
        worker: &mut Worker<K>,
        node: Node,
        rows: &[Node],
        pairs: &mut [[Wide; K]; K],
    ) -> Result<()> {
        let without = |belief: [Wide; K], echo: [Wide; K]| from_fn(|a| belief[a] / echo[a]);
        let (beliefs, one) = (&self.bytes[..], Wide::ONE);
        let (old, full) = (beliefs[node.index()], K as f32 / (K - 1) as f32);
        let before = self.probabilities(&old);
        let own = before.map(Wide::splat);
        let tightness =
            self.correlation * full * full * (1.0 - before.iter().map(|p| p * p).sum::<f32>());
        let (mut evidence, mut stiffness) = ([0.0; K], Wide::ZERO);
        for rows in rows.chunks(4 * WIDE) {
            let mut product = [one; K];
            for rows in rows.chunks(WIDE) {
                let present = (Wide::splat(rows.len() as f32)
                    - Wide::from_array([0.0, 1.0, 2.0, 3.0]))
                .fast_min(one)
                .fast_max(Wide::ZERO);
                let bytes: [[u8; K]; WIDE] =
                    from_fn(|at| beliefs[rows[at.min(rows.len() - 1)].index()]);
                let other: [Wide; K] = from_fn(|b| {
                    Wide::from_array(from_fn(|at| self.likelihoods[usize::from(bytes[at][b])]))
                });
                let (mut ours, mut theirs) = (own, other);
                // Sinkhorn's scaling; each round shrinks the error by the squared correlation.
                for _ in 0..if self.echoes { 2 } else { 0 } {
                    ours = without(own, self.send(theirs));
                    theirs = without(other, self.send(ours));
                }
                let (message, sum) = (self.send(theirs), total(other));
                let scale = present / total::<K>(from_fn(|a| ours[a] * message[a]));
                let tie =
                    Wide::splat(tightness) * (one - total(other.map(|p| p * p)) / (sum * sum));
                stiffness += present * tie / (one - tie);
                for a in 0..K {
                    pairs[a] = from_fn(|b| pairs[a][b] + ours[a] * scale * theirs[b]);
                    product[a] *= present * message[a] / message[0] + (one - present);
                }
            }
            (1..K).for_each(|a| evidence[a] += product[a].ln().reduce_add());
        }
        // Newton's step: a belief that rises also strengthens the echo that is taken out.
        let (degree, damping) = (
            rows.len() as f32,
            if self.echoes {
                1.0 / (1.0 + DAMPING * stiffness.reduce_add())
            } else {
                1.0
            },
        );
        let logs: [f32; K] = from_fn(|a| {
            let (now, target) = (
                -f32::from(old[a]) / STEPS_PER_NAT,
                evidence[a] + self.model.offset[a] - degree * self.model.slope[a],
            );
            now + damping * (target - now)
        });
        let best = logs.iter().fold(f32::MIN, |best, &log| best.max(log));
        let new = logs.map(|log| {
            if log < best {
                (((best - log) * STEPS_PER_NAT + 0.5) as u8).max(1)
            } else {
                0
            }
        });
        let after = self.probabilities(&new);
        for a in 0..K {
            let change = f64::from(after[a] - before[a]);
            worker.shifts[a] = (
                worker.shifts[a].0 + change,
                worker.shifts[a].1 + change * f64::from(degree),
            );
            worker.sizes[a] += f64::from(after[a]);
        }
        worker.tally.moved += f64::from(leader(&new) != leader(&old));
        worker.tally.expected_errors += f64::from(1.0 - after[leader(&new)]);
        worker.moves.push((node, new))
    }
}

impl<const K: usize> Kernel for Beliefs<'_, K> {
    type Worker = Worker<K>;

    fn worker(&self, columns: usize) -> Result<Worker<K>> {
        let moves = Buffer::with_capacity(self.ledger, "moves", columns.min(self.bytes.len()))?;
        Ok(Worker {
            tally: Tally::new(K),
            moves,
            shifts: [(0.0, 0.0); K],
            sizes: [0.0; K],
        })
    }

    fn visit(&self, worker: &mut Worker<K>, batch: Batch<'_>) -> Result<()> {
        let mut pairs = [[Wide::ZERO; K]; K];
        // A hub's last piece stands for all of it.
        for piece in batch
            .pieces()
            .filter(|piece| piece.last && !piece.rows.is_empty())
        {
            let rivals = self.bytes[piece.node.index()]
                .iter()
                .filter(|&&byte| byte < (SETTLED_LEAD * STEPS_PER_NAT) as u8);
            if !self.frozen || rivals.count() > 1 {
                self.update(worker, piece.node, piece.rows, &mut pairs)?;
            }
        }
        for (at, sum) in worker.tally.edges.iter_mut().enumerate() {
            *sum += f64::from((self.coupling[at / K][at % K] * pairs[at / K][at % K]).reduce_add());
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker<K>) -> Result<()> {
        worker
            .moves
            .iter()
            .for_each(|&(node, bytes)| self.bytes[node.index()] = bytes);
        worker.moves.clear();
        worker
            .tally
            .moments
            .iter_mut()
            .zip(&mut worker.sizes)
            .for_each(|(sum, size)| sum.size += std::mem::take(size));
        self.model.absorb(&mut worker.shifts);
        Ok(())
    }
}

impl Polished {
    /// Whether soft beliefs would misplace fewer nodes than these labels.
    pub fn wants_beliefs(&self, graph: &Graph) -> bool {
        let stalled = self.tally.expected_errors > WORTHWHILE * self.tally.nodes();
        stalled && (2..=MOST_COMMUNITIES).contains(&self.labels.k) && !graph.file.header.weighted
    }

    /// The bytes that soft beliefs take.
    pub fn belief_bytes(&self) -> usize {
        self.labels.nodes * self.labels.k
    }

    /// Improves the labels through soft beliefs, and says whether those fitted in memory.
    pub fn soften(&mut self, graph: &Graph) -> Result<bool> {
        graph.context.stage("beliefs");
        let outcome = match self.labels.k {
            2 => self.propagate::<2>(graph),
            3 => self.propagate::<3>(graph),
            4 => self.propagate::<4>(graph),
            5 => self.propagate::<5>(graph),
            6 => self.propagate::<6>(graph),
            7 => self.propagate::<7>(graph),
            _ => self.propagate::<MOST_COMMUNITIES>(graph),
        };
        Ok(if_it_fits(outcome)?.is_some())
    }

    fn propagate<const K: usize>(&mut self, graph: &Graph) -> Result<()> {
        let (ledger, model) = (graph.context.ledger.clone(), self.model(graph));
        let behind = (FIRST_LEAD * STEPS_PER_NAT) as u8;
        let start = |node: usize| {
            from_fn(|a| {
                if a == self.labels.of.get(Node::at(node)) as usize {
                    0
                } else {
                    behind
                }
            })
        };
        let (bytes, even) = (
            Buffer::from_fn(&ledger, "beliefs", self.labels.nodes, start)?,
            model.is_even(),
        );
        let likelihoods = from_fn(|steps| libm::expf(-(steps as f32) / STEPS_PER_NAT));
        let mut beliefs = Beliefs::<K> {
            ledger: &ledger,
            bytes,
            model,
            coupling: [[Wide::ONE; K]; K],
            echoes: false,
            frozen: false,
            correlation: 0.0,
            likelihoods,
        };
        beliefs.set_model(&self.tally, even);
        for sweep in 0..MOST_SWEEPS {
            self.cut_short = graph.passes_left() == 0;
            if self.cut_short {
                break;
            }
            let tally = graph
                .sweep(&mut beliefs)?
                .iter()
                .fold(Tally::new(K), |sum, worker| sum.plus(&worker.tally));
            if sweep > 0 && tally.moved <= SETTLED * tally.expected_errors {
                break;
            }
            if std::mem::replace(&mut beliefs.echoes, true) && !beliefs.frozen {
                let before = beliefs.correlation;
                beliefs.set_model(&tally, even);
                beliefs.frozen = (beliefs.correlation - before).abs() < SETTLED_MODEL * before;
            }
        }
        beliefs
            .bytes
            .iter()
            .enumerate()
            .for_each(|(node, bytes)| self.labels.of.set(Node::at(node), leader(bytes) as u32));
        Ok(())
    }
}
