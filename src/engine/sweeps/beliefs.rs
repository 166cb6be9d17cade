//! Soft beliefs, for graphs too sparse for hard labels: one byte for each node and community.
//!
//! Belief propagation keeps a message on every edge. Here the two messages of an edge are worked
//! out afresh from the beliefs at its ends, as the pair that would have produced them, which removes
//! each node's own echo. The fixed points are those of belief propagation (Welling and Teh 2001).

use std::array::from_fn;
use std::ops::Range;

use super::{Model, Polished, Tally};
use crate::budget::{Buffer, Ledger};
use crate::columns::{Chunk, Sweep};
use crate::engine::Graph;
use crate::error::{Result, if_it_fits};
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
const SETTLED: f64 = 0.04;
/// Neighbours handled at once, as one SIMD register.
const WIDE: usize = 4;

type Wide = [f32; WIDE];

struct Beliefs<'a, const K: usize> {
    ledger: &'a Ledger,
    bytes: Buffer<[u8; K]>,
    model: Model,
    /// How much likelier than chance an edge between two communities is.
    coupling: [[f32; K]; K],
    /// The squared correlation between the two ends of an edge.
    correlation: f32,
    likelihoods: [f32; 256],
}

struct Worker<const K: usize> {
    tally: Tally,
    moves: Buffer<(Node, [u8; K])>,
    shifts: [(f64, f64); K],
}

#[inline(always)]
fn each(f: impl Fn(usize) -> f32) -> Wide {
    from_fn(f)
}

#[inline(always)]
fn total<const K: usize>(x: &[Wide; K]) -> Wide {
    x[1..].iter().fold(x[0], |sum, row| each(|at| sum[at] + row[at]))
}

fn leader<const K: usize>(bytes: &[u8; K]) -> usize {
    bytes.iter().position(|&byte| byte == 0).unwrap_or(0)
}

impl<const K: usize> Beliefs<'_, K> {
    fn set_model(&mut self, tally: &Tally, even: bool) {
        self.model = Model::fit(tally, even);
        self.coupling = from_fn(|a| from_fn(|b| self.model.rate[a * K + b] as f32));
        let term =
            |a: usize, b: usize| tally.between(a, b).powi(2) / (tally.volume(a) * tally.volume(b)).max(1.0);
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
    fn send(&self, cavity: &[Wide; K]) -> [Wide; K] {
        from_fn(|a| total::<K>(&from_fn(|b| each(|at| self.coupling[a][b] * cavity[b][at]))))
    }

    fn update(
        &self,
        worker: &mut Worker<K>,
        node: Node,
        rows: &[Node],
        pairs: &mut [[Wide; K]; K],
    ) -> Result<()> {
        let without =
            |belief: &[Wide; K], echo: [Wide; K]| from_fn(|a| each(|at| belief[a][at] / echo[a][at]));
        let spread = |squares: f32| (1.0 - squares) * (K as f32 / (K - 1) as f32);
        let old = self.bytes[node as usize];
        let before = self.probabilities(&old);
        let (own, own_spread) = (before.map(|p| [p; WIDE]), spread(before.iter().map(|p| p * p).sum()));
        let (mut product, mut stiffness) = ([[1.0f64; WIDE]; K], [0.0; WIDE]);
        for (step, rows) in rows.chunks(WIDE).enumerate() {
            let present = each(|at| f32::from(u8::from(at < rows.len())));
            let bytes: [[u8; K]; WIDE] = from_fn(|at| self.bytes[rows[at.min(rows.len() - 1)] as usize]);
            let other: [Wide; K] = from_fn(|b| each(|at| self.likelihoods[usize::from(bytes[at][b])]));
            // Two rounds of Sinkhorn's scaling; each shrinks the error by the squared correlation.
            let mut theirs = without(&other, self.send(&without(&own, self.send(&other))));
            let ours = without(&own, self.send(&theirs));
            theirs = without(&other, self.send(&ours));
            let message = self.send(&theirs);
            let scale = total::<K>(&from_fn(|a| each(|at| ours[a][at] * message[a][at])));
            let scale = each(|at| present[at] / scale[at]);
            let (sum, squares) = (total(&other), total(&other.map(|p| each(|at| p[at] * p[at]))));
            let tie = each(|at| self.correlation * own_spread * spread(squares[at] / (sum[at] * sum[at])));
            stiffness = each(|at| stiffness[at] + present[at] * tie[at] / (1.0 - tie[at]));
            for a in 0..K {
                pairs[a] = from_fn(|b| each(|at| pairs[a][b][at] + ours[a][at] * scale[at] * theirs[b][at]));
                let factor = each(|at| message[a][at] * scale[at] + (1.0 - present[at]));
                product[a] = from_fn(|at| product[a][at] * f64::from(factor[at]));
            }
            if step % 4 == 3 {
                let largest: [f64; WIDE] =
                    from_fn(|at| product.iter().fold(0.0f64, |most, row| most.max(row[at])));
                product = product.map(|row| from_fn(|at| (row[at] / largest[at]).max(1e-30)));
            }
        }
        // Newton's step: a belief that rises also strengthens the echo that is taken out.
        let (degree, damping) = (rows.len() as f32, 1.0 / (1.0 + stiffness.iter().sum::<f32>()));
        let odds = |a: usize| (0..WIDE).map(|at| product[a][at] / product[0][at]).product::<f64>();
        let evidence = |a: usize| if a == 0 { 0.0 } else { libm::log(odds(a).clamp(1e-300, 1e300)) as f32 };
        let logs: [f32; K] = from_fn(|a| {
            let (now, target) = (
                -f32::from(old[a]) / STEPS_PER_NAT,
                evidence(a) + self.model.offset[a] - degree * self.model.slope[a],
            );
            now + damping * (target - now)
        });
        let best = logs.iter().fold(f32::MIN, |best, &log| best.max(log));
        let new =
            logs.map(|log| if log < best { (((best - log) * STEPS_PER_NAT + 0.5) as u8).max(1) } else { 0 });
        let after = self.probabilities(&new);
        for a in 0..K {
            let change = f64::from(after[a] - before[a]);
            worker.shifts[a] = (worker.shifts[a].0 + change, worker.shifts[a].1 + change * f64::from(degree));
            worker.tally.moments[a].size += f64::from(after[a]);
        }
        worker.tally.moved += f64::from(leader(&new) != leader(&old));
        worker.tally.expected_errors += f64::from(1.0 - after[leader(&new)]);
        worker.moves.push((node, new))
    }
}

impl<const K: usize> Sweep for Beliefs<'_, K> {
    type Worker = Worker<K>;

    fn worker(&self, columns: usize) -> Result<Worker<K>> {
        let moves = Buffer::with_capacity(self.ledger, "moves", columns.min(self.bytes.len()))?;
        Ok(Worker { tally: Tally::new(K), moves, shifts: [(0.0, 0.0); K] })
    }

    fn visit(&self, worker: &mut Worker<K>, chunk: &Chunk, pieces: Range<usize>) -> Result<()> {
        let mut pairs = [[[0.0; WIDE]; K]; K];
        // A hub's last piece stands for all of it.
        for piece in
            pieces.map(|index| chunk.piece(index)).filter(|piece| piece.last && !piece.rows.is_empty())
        {
            self.update(worker, piece.node, piece.rows, &mut pairs)?;
        }
        for (at, sum) in worker.tally.edges.iter_mut().enumerate() {
            *sum += f64::from(self.coupling[at / K][at % K] * pairs[at / K][at % K].iter().sum::<f32>());
        }
        Ok(())
    }

    fn commit(&mut self, worker: &mut Worker<K>) {
        worker.moves.iter().for_each(|&(node, bytes)| self.bytes[node as usize] = bytes);
        worker.moves.clear();
        self.model.absorb(&mut worker.shifts);
    }
}

impl Polished {
    /// Whether soft beliefs would misplace fewer nodes than these labels.
    pub fn wants_beliefs(&self, graph: &Graph) -> bool {
        let stalled = self.tally.expected_errors > WORTHWHILE * self.tally.nodes();
        stalled && (2..=MOST_COMMUNITIES).contains(&self.labels.k) && !graph.file.header.weighted
    }

    /// Improves the labels through soft beliefs, and says whether those fitted in memory.
    pub fn soften(&mut self, graph: &mut Graph) -> Result<bool> {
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

    fn propagate<const K: usize>(&mut self, graph: &mut Graph) -> Result<()> {
        let (ledger, model) = (graph.context.ledger.clone(), self.model(graph));
        let behind = (FIRST_LEAD * STEPS_PER_NAT) as u8;
        let start = |node: usize| {
            from_fn(|a| if a == self.labels.of.get(node as Node) as usize { 0 } else { behind })
        };
        let (bytes, even) = (Buffer::from_fn(&ledger, "beliefs", self.labels.nodes, start)?, model.is_even());
        let likelihoods = from_fn(|steps| libm::expf(-(steps as f32) / STEPS_PER_NAT));
        let mut beliefs = Beliefs::<K> {
            ledger: &ledger,
            bytes,
            model,
            coupling: [[1.0; K]; K],
            correlation: 0.0,
            likelihoods,
        };
        beliefs.set_model(&self.tally, even);
        for sweep in 0..MOST_SWEEPS {
            self.cut_short = graph.passes_left() == 0;
            if self.cut_short {
                break;
            }
            let tally =
                graph.sweep(&mut beliefs)?.iter().fold(Tally::new(K), |sum, worker| sum.plus(&worker.tally));
            if std::env::var("DBG").is_ok() {
                eprintln!(
                    "soft moved {} err {:.0} corr {}",
                    tally.moved, tally.expected_errors, beliefs.correlation
                );
            }
            if sweep > 0 && tally.moved <= SETTLED * tally.expected_errors {
                break;
            }
            beliefs.set_model(&tally, even);
        }
        beliefs
            .bytes
            .iter()
            .enumerate()
            .for_each(|(node, bytes)| self.labels.of.set(node as Node, leader(bytes) as u32));
        Ok(())
    }
}
