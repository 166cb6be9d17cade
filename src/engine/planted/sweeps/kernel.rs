//! The sweep over hard labels: from columns, labels and a model to moves and counts.

mod few;
mod remote;

use std::array::from_fn;
use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};
use wide::f32x4;

use super::model::Shift;
use super::tally::Moments;
use super::{Model, Tally};
use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::executor::{Batch, Kernel};
use crate::sets::{Community, Node, NodeSet, Packed, Planes};
use crate::spectral::MOST_COMMUNITIES;
use crate::tuning::sweeps::SETTLED_LEAD;

/// How many moves ahead a node's label is prefetched: about one memory latency.
const AHEAD: usize = 24;
/// ln(d!) is looked up for degrees below this, which nearly all are.
const TABULATED_DEGREES: u32 = 512;

/// What a sweep does.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Mode {
    /// Moves every node, in the first sweep. The model's volumes assume that each node has this degree, and
    /// are corrected as the real degrees are seen.
    First(f64),
    /// Moves every node, and marks those in doubt.
    All,
    /// Moves only the nodes in doubt.
    Doubtful,
    /// Moves no node, and only counts.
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
    /// The rule by which a node picks its community.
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
    /// 1 if the node is in doubt, and otherwise 0.
    doubtful: u16,
}

/// One worker's scratch space and results.
pub struct Worker {
    /// The worker's counts for the whole sweep, apart from those in `edges` and `moments`.
    tally: Tally,
    /// The ends of edges from each community to each. This array and `moments` are written for every column,
    /// so they lie in the worker's own cache lines.
    edges: [f64; MOST_COMMUNITIES * MOST_COMMUNITIES],
    moments: [Moments; MOST_COMMUNITIES],
    moves: Buffer<Move>,
    shifts: [Shift; MOST_COMMUNITIES],
    /// The counts of a long column's earlier pieces.
    carried: Option<[f32; MOST_COMMUNITIES]>,
    /// The labels of a batch's rows as bit planes, for up to four communities. Otherwise they are in
    /// `labels`.
    planes: Planes,
    labels: Vec<Community>,
    /// The labels of a batch's nodes.
    own: Vec<Community>,
    log_factorials: Vec<f64>,
}

impl Worker {
    /// The worker's counts for the whole sweep.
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
        // The lanes beyond K count nothing, so adding them all does no harm, and takes one instruction.
        let used = if N == 4 { N } else { k };
        let sums = &mut self.edges[community * k..][..used];
        for (sum, &count) in sums.iter_mut().zip(&counts) {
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

/// The largest of some scores, which come in fours. None is NaN.
#[inline(always)]
fn largest(fours: impl Iterator<Item = f32x4>) -> f32 {
    let larger = |a: f32, b: f32| if a > b { a } else { b };
    let [a, b, c, d] = fours
        .fold(f32x4::splat(f32::MIN), f32x4::fast_max)
        .to_array();
    larger(larger(a, c), larger(b, d))
}

/// The community with the best of the `scores`, which is `old` in a tie, and its lead over the next.
/// No branch depends on the scores.
#[inline(always)]
fn best_of<const N: usize>(scores: &[f32; N], old: usize) -> (usize, f32) {
    let fours = || {
        scores
            .as_chunks()
            .0
            .iter()
            .map(|&four| f32x4::from_array(four))
            .enumerate()
    };
    let best = largest(fours().map(|(_, four)| four));
    let winners = fours().fold(0u64, |winners, (at, four)| {
        winners | u64::from(four.simd_eq(f32x4::splat(best)).to_bitmask()) << (4 * at)
    });
    let stays = (winners >> old & 1 == 1) | (winners == 0);
    let new = select_unpredictable(stays, old, winners.trailing_zeros() as usize);
    let others = fours().map(|(at, four)| {
        let lanes = f32x4::from_array(from_fn(|lane| (4 * at + lane) as f32));
        let is_new = lanes.simd_eq(f32x4::splat(new as i32 as f32));
        is_new.select(f32x4::splat(f32::MIN), four)
    });
    (new, best - largest(others))
}

/// The chance that the runner-up is right, when the best community has this `lead` in nats.
#[inline(always)]
fn chance_of_error(lead: f32) -> f32 {
    // Four squarings of 1 + lead/16 come close enough to e^lead.
    let odds = (0..4).fold(1.0 + lead / 16.0, |x, _| x * x);
    1.0 / (1.0 + odds)
}

impl Mover<'_> {
    fn visit_any<const N: usize>(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let mut labels = std::mem::take(&mut worker.labels);
        labels.resize(batch.rows.len(), Community(0));
        self.labels.gather(batch.rows, &mut labels);
        for index in 0..batch.len() {
            let span = batch.span(index);
            let neighbours = labels[span.clone()].iter().map(|label| label.index());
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
            self.decide(worker, &batch, index, counts)?;
        }
        worker.labels = labels;
        Ok(())
    }

    /// Places the node at `index` in `batch`, which has these `counts` of edges into each community.
    #[inline(always)]
    fn decide<const N: usize>(
        &self,
        worker: &mut Worker,
        batch: &Batch<'_>,
        index: usize,
        mut counts: [f32; N],
    ) -> Result<()> {
        worker.add_carried(&mut counts);
        if batch.continues {
            worker.carried = Some(from_fn(|lane| counts.get(lane).copied().unwrap_or(0.0)));
            return Ok(());
        }
        let choose = |degree, old| best_of(&self.model.scores(&counts, degree), old);
        self.record(worker, batch, index, counts, choose)
    }

    /// Counts the node at `index` in `batch`, given the `counts` of its whole column, and notes its move.
    /// `choose` takes the node's degree and community, and gives the best community with its lead.
    #[inline(always)]
    fn record<const N: usize>(
        &self,
        worker: &mut Worker,
        batch: &Batch<'_>,
        index: usize,
        counts: [f32; N],
        choose: impl FnOnce(f32, usize) -> (usize, f32),
    ) -> Result<()> {
        let degree: f32 = counts.iter().sum();
        let old = worker.own[index].index();
        if let Mode::First(assumed) = self.mode {
            worker.shifts[old].volume += f64::from(degree) - assumed;
        }
        if degree == 0.0 {
            return Ok(());
        }
        if self.mode == Mode::Measure {
            worker.count(&self.model, old, counts, degree.into());
            worker.tally.log_degrees += worker.log_factorial(degree.into());
            return Ok(());
        }

        let (new, lead) = choose(degree, old);
        let degree = f64::from(degree);
        worker.count(&self.model, new, counts, degree);
        let doubtful = self.mode == Mode::All && lead < SETTLED_LEAD;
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
                node: batch.nodes[index],
                community: new as u16,
                doubtful: doubtful.into(),
            })?;
        }
        Ok(())
    }
}

impl Kernel for Mover<'_> {
    const IS_LIGHT: bool = true;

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
            planes: Planes::default(),
            labels: Vec::new(),
            own: Vec::new(),
            log_factorials,
        })
    }

    fn wanted(&self) -> Option<&NodeSet> {
        self.doubtful
            .as_deref()
            .filter(|_| self.mode == Mode::Doubtful)
    }

    fn visit(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        worker.own.resize(batch.len(), Community(0));
        self.labels.gather(batch.nodes, &mut worker.own);
        match self.model.lanes {
            4 if !batch.is_weighted() && !batch.continues => self.visit_few(worker, batch),
            4 => self.visit_any::<4>(worker, batch),
            12 => self.visit_any::<12>(worker, batch),
            32 => self.visit_any::<32>(worker, batch),
            _ => self.visit_any::<64>(worker, batch),
        }
    }

    fn commit(&mut self, worker: &mut Worker) -> Result<()> {
        for (at, step) in worker.moves.iter().enumerate() {
            if let Some(later) = worker.moves.get(at + AHEAD) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_score_wins_and_a_tie_keeps_the_old_community() {
        let scores = [1.0, 5.0, 2.0, 0.0, 5.0, 3.0, f32::MIN, f32::MIN];
        assert_eq!(best_of(&scores, 0), (1, 0.0));
        assert_eq!(best_of(&scores, 4), (4, 0.0));
        assert_eq!(best_of(&[-3.0, -1.0, -8.0, f32::MIN], 2), (1, 2.0));
    }
}
