//! The sweep over hard labels: from columns, labels and a model to moves and counts.

use serde::{Deserialize, Serialize};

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

/// One worker's scratch space and results.
pub struct Worker {
    /// Its counts for the whole sweep, less those in `edges` and `moments`.
    tally: Tally,
    /// These are written for every column, so they lie in the worker's own cache lines.
    edges: [f64; MOST_COMMUNITIES * MOST_COMMUNITIES],
    moments: [Moments; MOST_COMMUNITIES],
    /// A node, its community, and whether it is in doubt.
    moves: Buffer<(Node, u8, bool)>,
    shifts: [(f64, f64); MOST_COMMUNITIES],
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
}

impl Mover<'_> {
    /// Calls `visit` with each row's label and the place for its result.
    #[inline(always)]
    fn look_up<T>(&self, rows: &[Node], out: &mut [T], mut visit: impl FnMut(u32, &mut T)) {
        let (labels, early) = (&*self.labels, rows.len().saturating_sub(AHEAD));
        let prefetched = if size_of_val(labels.words()) > CACHE_BYTES {
            early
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
        if labels.width() == 2 {
            // The commonest width, with constant shifts.
            let words = labels.words();
            let label = |row: Node| words[row.index() / 16] >> (row.0 % 16 * 2) & 3;
            rows[prefetched..]
                .iter()
                .zip(out_late)
                .for_each(|(&row, out)| visit(label(row), out));
        } else {
            rows[prefetched..]
                .iter()
                .zip(out_late)
                .for_each(|(&row, out)| visit(labels.get(row), out));
        }
    }

    /// Up to four counts share a word, and running sums of those words give every column's counts
    /// by one subtraction, without a loop whose length the processor would have to guess.
    fn visit_few(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        const ONES: [u64; 4] = [1, 1 << 16, 1 << 32, 1 << 48];
        let (span, mut sums, mut sum) = (0..batch.rows.len(), std::mem::take(&mut worker.sums), 0);
        sums.reserve_exact((span.len() + 1).saturating_sub(sums.len()));
        sums.resize(sums.len().max(span.len() + 1), 0);
        self.look_up(batch.rows, &mut sums[1..], |label, out| {
            sum += ONES[label as usize % 4];
            *out = sum;
        });
        for index in 0..batch.len() {
            let own = batch.span(index);
            let packed = sums[own.end - span.start] - sums[own.start - span.start];
            self.decide::<4>(
                worker,
                batch,
                index,
                std::array::from_fn(|lane| f32::from((packed >> (16 * lane)) as u16)),
            )?;
        }
        worker.sums = sums;
        Ok(())
    }

    fn visit_any<const N: usize>(&self, worker: &mut Worker, batch: Batch<'_>) -> Result<()> {
        let (span, mut labels) = (0..batch.rows.len(), std::mem::take(&mut worker.labels));
        labels.resize(span.len(), 0);
        self.look_up(batch.rows, &mut labels, |label, out| *out = label as u8);
        for index in 0..batch.len() {
            let (own, weights) = (batch.span(index), batch.piece(index).weights);
            let own = labels[own.start - span.start..own.end - span.start]
                .iter()
                .map(|&label| usize::from(label));
            let counts = if weights.is_empty() {
                let mut counts = [0i32; N];
                own.for_each(|label| counts[label] += 1);
                counts.map(|count| count as f32)
            } else {
                let mut counts = [0.0; N];
                own.zip(weights)
                    .for_each(|(label, weight)| counts[label] += weight * self.unit);
                counts
            };
            self.decide(worker, batch, index, counts)?;
        }
        worker.labels = labels;
        Ok(())
    }

    #[inline(always)]
    fn decide<const N: usize>(
        &self,
        worker: &mut Worker,
        batch: Batch<'_>,
        index: usize,
        mut counts: [f32; N],
    ) -> Result<()> {
        if worker.carried.is_some() || batch.continues {
            let earlier = worker.carried.take().unwrap_or([0.0; MOST_COMMUNITIES]);
            counts
                .iter_mut()
                .zip(earlier)
                .for_each(|(count, earlier)| *count += earlier);
            if batch.continues {
                worker.carried = Some(std::array::from_fn(|lane| {
                    counts.get(lane).copied().unwrap_or(0.0)
                }));
                return Ok(());
            }
        }
        let (model, node, degree) = (&self.model, batch.nodes[index], counts.iter().sum::<f32>());
        let old = self.labels.get(node) as usize;
        if let Mode::First(assumed) = self.mode {
            worker.shifts[old].1 += f64::from(degree) - assumed;
        }
        if degree == 0.0 {
            return Ok(());
        }
        let (slope, offset) = (&model.slope[..N], &model.offset[..N]);
        let mut scores: [f32; N] = std::array::from_fn(|lane| offset[lane] - degree * slope[lane]);
        let rows = &model.weight.as_chunks::<N>().0[..if N == 4 { N } else { model.k }];
        for (weights, &count) in rows
            .iter()
            .zip(&counts)
            .filter(|(_, count)| N < 64 || **count > 0.0)
        {
            scores = std::array::from_fn(|lane| scores[lane] + count * weights[lane]);
        }
        let largest = |scores: &[f32; N]| {
            scores.iter().fold(
                f32::MIN,
                |best, &score| if score > best { score } else { best },
            )
        };
        let best = largest(&scores);
        let stays = scores[old] >= best || self.mode == Mode::Measure;
        let new = if stays {
            old
        } else {
            scores
                .iter()
                .position(|&score| score == best)
                .unwrap_or(old)
        };
        scores[new] = f32::MIN;
        let lead = best - largest(&scores);

        let (tally, doubtful) = (&mut worker.tally, lead < SETTLED_LEAD);
        let (inside, degree) = (f64::from(counts[new]), f64::from(degree));
        let edges = &mut worker.edges[new * model.k..][..model.k];
        edges
            .iter_mut()
            .zip(counts)
            .for_each(|(sum, count)| *sum += f64::from(count));
        let moments = &mut worker.moments[new];
        moments.size += 1.0;
        moments.degree_squared += degree * degree;
        moments.inside_degree += inside * degree;
        moments.inside_squared += inside * inside;
        if self.mode == Mode::Measure {
            let known = worker
                .log_factorials
                .get(degree as usize)
                .filter(|_| degree.fract() == 0.0);
            tally.log_degrees += known.copied().unwrap_or_else(|| libm::lgamma(degree + 1.0));
            return Ok(());
        }
        let marks = doubtful && self.mode == Mode::All;
        if marks {
            tally.doubtful += 1.0;
            // e^lead, as (1 + lead/16)^16.
            tally.expected_errors +=
                f64::from(1.0 / (1.0 + (0..4).fold(1.0 + lead / 16.0, |x, _| x * x)));
        }
        if new != old {
            tally.moved += 1.0;
            worker.shifts[old] = (worker.shifts[old].0 - 1.0, worker.shifts[old].1 - degree);
            worker.shifts[new] = (worker.shifts[new].0 + 1.0, worker.shifts[new].1 + degree);
        }
        if new != old || marks {
            worker.moves.push((node, new as u8, marks))
        } else {
            Ok(())
        }
    }
}

impl Kernel for Mover<'_> {
    type Worker = Worker;

    fn worker(&self, columns: usize) -> Result<Worker> {
        let (measures, columns) = (
            self.mode == Mode::Measure,
            columns.min(32 * self.labels.words().len()),
        );
        Ok(Worker {
            tally: Tally::new(self.model.k),
            edges: [0.0; _],
            moments: [Moments::default(); _],
            moves: Buffer::with_capacity(self.ledger, "moves", if measures { 0 } else { columns })?,
            shifts: [(0.0, 0.0); MOST_COMMUNITIES],
            carried: None,
            sums: Vec::new(),
            labels: Vec::new(),
            log_factorials: (0..if measures { 512 } else { 0 })
                .map(|d| libm::lgamma(f64::from(d + 1)))
                .collect(),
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
        for (at, &(node, label, doubtful)) in worker.moves.iter().enumerate() {
            if let Some(later) = worker.moves.get(at + AHEAD / 2) {
                self.labels.prefetch(later.0);
            }
            self.labels.set(node, label.into());
            if let Some(set) = self.doubtful.as_deref_mut().filter(|_| doubtful) {
                set.set(node, true);
            }
        }
        worker.moves.clear();
        self.model.absorb(&mut worker.shifts);
        Ok(())
    }
}
