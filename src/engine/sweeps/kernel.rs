//! The sweep over hard labels: from columns, labels and a model to moves and counts.

mod remote;

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::model::Shift;
use super::tally::Moments;
use super::{Model, Tally};
use crate::budget::{Buffer, KIB, Ledger};
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Node, NodeSet, Packed};
use crate::spectral::MOST_COMMUNITIES;

/// A lead of this many nats leaves a chance below 10⁻⁵ that the node is misplaced.
const SETTLED_LEAD: f32 = 12.0;
/// Labels are prefetched once they outgrow a core's own cache.
const CACHE_BYTES: usize = 512 * KIB;
/// Entries between a prefetch and its use: about one memory latency.
const AHEAD: usize = 48;
/// ln(d!) is looked up for degrees below this, which nearly all are.
const TABULATED_DEGREES: u32 = 512;

/// What a sweep does.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    /// Moves every node. The model took each to have this degree, not knowing better.
    First(f64),
    /// Moves every node, and marks those in doubt.
    All,
    /// Moves only the nodes in doubt.
    Doubtful,
    /// Moves none.
    Measure,
}

/// The state of one sweep.
pub struct Mover<'a> {
    /// The account for the workers' results.
    pub ledger: &'a Ledger,
    /// Each node's community.
    pub labels: &'a mut Packed,
    /// The nodes in doubt, if they are kept track of.
    pub doubtful: Option<&'a mut NodeSet>,
    /// The rule.
    pub model: Model,
    /// What this sweep does.
    pub mode: Mode,
    /// The reciprocal of the mean weight.
    pub unit: f32,
}

/// A node that changes its community, or is in doubt.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Move {
    node: Node,
    community: u16,
    /// 1 if it is in doubt, and otherwise 0.
    doubtful: u16,
}

/// One worker's scratch space and results.
pub struct Worker {
    /// Its counts for the whole sweep, less those in `edges` and `moments`.
    tally: Tally,
    /// These are written for every column, so they lie in the worker's own cache lines.
    edges: [f64; MOST_COMMUNITIES * MOST_COMMUNITIES],
    moments: [Moments; MOST_COMMUNITIES],
    moves: Buffer<Move>,
    shifts: [Shift; MOST_COMMUNITIES],
    /// The counts of a long column's earlier pieces.
    carried: Option<[f32; MOST_COMMUNITIES]>,
    sums: Vec<u64>,
    labels: Vec<u8>,
    log_factorials: Vec<f64>,
}

impl Worker {
    /// Its counts for the whole sweep.
    pub fn tally(&self) -> Tally {
        let k = self.tally.k();
        Tally {
            edges: self.edges[..k * k].into(),
            moments: self.moments[..k].into(),
            ..self.tally
        }
    }

    /// Adds the counts of a long column's earlier pieces to `counts`.
    #[inline(always)]
    fn add_carried<const N: usize>(&mut self, counts: &mut [f32; N]) {
        if let Some(earlier) = &self.carried {
            for (count, earlier) in counts.iter_mut().zip(earlier) {
                *count += earlier;
            }
            self.carried = None;
        }
    }

    /// Counts a node of `community` that has these `counts` of edges into each.
    #[inline(always)]
    fn count<const N: usize>(
        &mut self,
        model: &Model,
        community: usize,
        counts: [f32; N],
        degree: f64,
    ) {
        let k = model.k;
        for (sum, count) in self.edges[community * k..][..k].iter_mut().zip(counts) {
            *sum += f64::from(count);
        }
        let inside = f64::from(counts[community]);
        let moments = &mut self.moments[community];
        moments.size += 1.0;
        moments.degree_squared += degree * degree;
        if degree < model.hub_degree {
            moments.dispersion.add(degree, inside);
        }
    }

    fn log_factorial(&self, degree: f64) -> f64 {
        match self.log_factorials.get(degree as usize) {
            Some(&known) if degree.fract() == 0.0 => known,
            _ => libm::lgamma(degree + 1.0),
        }
    }
}

#[inline(always)]
fn largest<const N: usize>(scores: &[f32; N]) -> f32 {
    // `f32::max` would spend time on NaN, which no score is.
    let larger = |best: f32, &score: &f32| if score > best { score } else { best };
    scores.iter().fold(f32::MIN, larger)
}

/// The chance that the runner-up is right, when the best community has this `lead` in nats.
#[inline(always)]
fn chance_of_error(lead: f32) -> f32 {
    // Four squarings of 1 + lead/16 come close enough to e^lead.
    let odds = (0..4).fold(1.0 + lead / 16.0, |x, _| x * x);
    1.0 / (1.0 + odds)
}

impl Mover<'_> {
    /// Calls `visit` with each row's label and the place for its result.
    #[inline(always)]
    fn look_up<T>(&self, rows: &[Node], out: &mut [T], mut visit: impl FnMut(u32, &mut T)) {
        let labels = &*self.labels;
        let outgrows_cache = size_of_val(labels.words()) > CACHE_BYTES;
        let prefetched = if outgrows_cache {
            rows.len().saturating_sub(AHEAD)
        } else {
            0
        };
        let (out_early, out_late) = out.split_at_mut(prefetched);
        if prefetched > 0 {
            rows[..AHEAD].iter().for_each(|&row| labels.prefetch(row));
            for ((&row, &ahead), out) in rows.iter().zip(&rows[AHEAD..]).zip(out_early) {
                labels.prefetch(ahead);
                visit(labels.get(row), out);
            }
        }
        let late = rows[prefetched..].iter().zip(out_late);
        if labels.width() == 2 {
            // The commonest width, with constant shifts.
            let words = labels.words();
            let label = |row: Node| words[row.index() / 16] >> (row.0 % 16 * 2) & 3;
            late.for_each(|(&row, out)| visit(label(row), out));
        } else {
            late.for_each(|(&row, out)| visit(labels.get(row), out));
        }
    }

    /// Up to four counts share a word, and running sums of those words give every column's counts
    /// by one subtraction, without a loop whose length the processor would have to guess.
    fn visit_few(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        const ONES: [u64; 4] = [1, 1 << 16, 1 << 32, 1 << 48];
        let mut sums = std::mem::take(&mut worker.sums);
        let len = sums.len().max(batch.rows.len() + 1);
        sums.reserve_exact(len - sums.len());
        sums.resize(len, 0);
        let mut sum = 0;
        self.look_up(batch.rows, &mut sums[1..], |label, out| {
            sum += ONES[label as usize % 4];
            *out = sum;
        });
        for index in 0..batch.len() {
            let span = batch.span(index);
            let packed = sums[span.end] - sums[span.start];
            let counts = from_fn(|lane| f32::from((packed >> (16 * lane)) as u16));
            self.decide::<4>(worker, batch.nodes[index], batch.continues, counts)?;
        }
        worker.sums = sums;
        Ok(())
    }

    fn visit_any<const N: usize>(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let mut labels = std::mem::take(&mut worker.labels);
        labels.resize(batch.rows.len(), 0);
        self.look_up(batch.rows, &mut labels, |label, out| *out = label as u8);
        for index in 0..batch.len() {
            let span = batch.span(index);
            let neighbours = labels[span.clone()].iter().map(|&label| usize::from(label));
            let counts = if batch.is_weighted() {
                let mut counts = [0.0; N];
                for (label, weight) in neighbours.zip(&batch.weights[span]) {
                    counts[label] += weight * self.unit;
                }
                counts
            } else {
                let mut counts = [0i32; N];
                neighbours.for_each(|label| counts[label] += 1);
                counts.map(|count| count as f32)
            };
            self.decide(worker, batch.nodes[index], batch.continues, counts)?;
        }
        worker.labels = labels;
        Ok(())
    }

    /// Places `node`, which has these `counts` of edges into each community.
    #[inline(always)]
    fn decide<const N: usize>(
        &self,
        worker: &mut Worker,
        node: Node,
        continues: bool,
        mut counts: [f32; N],
    ) -> Result<()> {
        worker.add_carried(&mut counts);
        if continues {
            worker.carried = Some(from_fn(|lane| counts.get(lane).copied().unwrap_or(0.0)));
            return Ok(());
        }
        let degree: f32 = counts.iter().sum();
        let old = self.labels.get(node) as usize;
        if let Mode::First(assumed) = self.mode {
            worker.shifts[old].volume += f64::from(degree) - assumed;
        }
        if degree == 0.0 {
            return Ok(());
        }

        let mut scores = self.model.scores(&counts, degree);
        let best = largest(&scores);
        let new = if scores[old] >= best || self.mode == Mode::Measure {
            old
        } else {
            scores
                .iter()
                .position(|&score| score == best)
                .unwrap_or(old)
        };
        scores[new] = f32::MIN;
        let lead = best - largest(&scores);

        let degree = f64::from(degree);
        worker.count(&self.model, new, counts, degree);
        if self.mode == Mode::Measure {
            worker.tally.log_degrees += worker.log_factorial(degree);
            return Ok(());
        }
        let doubtful = lead < SETTLED_LEAD && self.mode == Mode::All;
        if doubtful {
            worker.tally.doubtful += 1.0;
            worker.tally.expected_errors += f64::from(chance_of_error(lead));
        }
        if new != old {
            worker.tally.moved += 1.0;
            worker.shifts[old].add(-1.0, degree);
            worker.shifts[new].add(1.0, degree);
        }
        if new != old || doubtful {
            worker.moves.push(Move {
                node,
                community: new as u16,
                doubtful: doubtful.into(),
            })?;
        }
        Ok(())
    }
}

impl Kernel for Mover<'_> {
    type Worker = Worker;

    fn worker(&self, columns: usize) -> Result<Worker> {
        let most_nodes = 32 * self.labels.words().len();
        let mut most_moves = columns.min(most_nodes);
        let mut log_factorials = Vec::new();
        if self.mode == Mode::Measure {
            most_moves = 0;
            log_factorials.extend((1..=TABULATED_DEGREES).map(|next| libm::lgamma(next.into())));
        }
        Ok(Worker {
            tally: Tally::new(self.model.k),
            edges: [0.0; _],
            moments: [Moments::default(); _],
            moves: Buffer::with_capacity(self.ledger, "moves", most_moves)?,
            shifts: [Shift::default(); _],
            carried: None,
            sums: Vec::new(),
            labels: Vec::new(),
            log_factorials,
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        self.doubtful
            .as_deref()
            .filter(|_| self.mode == Mode::Doubtful)
    }

    fn visit(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        match self.model.lanes {
            4 if !batch.is_weighted() => self.visit_few(worker, batch),
            4 => self.visit_any::<4>(worker, batch),
            12 => self.visit_any::<12>(worker, batch),
            32 => self.visit_any::<32>(worker, batch),
            _ => self.visit_any::<64>(worker, batch),
        }
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for (at, step) in worker.moves.iter().enumerate() {
            if let Some(later) = worker.moves.get(at + AHEAD / 2) {
                self.labels.prefetch(later.node);
            }
            self.labels.set(step.node, step.community.into());
            if step.doubtful != 0
                && let Some(doubtful) = &mut self.doubtful
            {
                doubtful.set(step.node, true);
            }
        }
        worker.moves.clear();
        self.model.absorb(&mut worker.shifts);
        Ok(())
    }
}
