//! Confidence in an online pass, where each label is judged only once, as soon as it is given.
//!
//! The votes of one row are not independent, so a column's scores overstate its evidence. The two halves
//! of a column are independent, though, and how well they agree shows what a score is worth.

use super::Classifier;
use super::mixture::softmax;
use crate::sets::{Community, Counters, Node};

/// The nats that a unit of score may be worth are tried in this many steps, each 1/√2 of the last.
const STEPS: usize = 16;
/// The most nats that a unit of score may be worth, which is the first step that is tried.
const MOST_NATS: f32 = 2.0;
/// One column in this many is cut into halves to calibrate the scores, once the first few hundred all have
/// been.
const SAMPLING: usize = 16;
const FIRST_COLUMNS: usize = 512;
/// The weight that earlier columns keep at each one that is halved. Votes sharpen as the pass goes on.
const MEMORY: f32 = 0.998;
/// The floor on the probability that two halves are in one community. No model is so right that the halves
/// could not disagree this often.
const LEAST_AGREEMENT: f32 = 1e-4;

/// Learns how many nats a unit of the classifier's scores is worth, and turns scores into confidence.
pub struct Calibration {
    /// For each step, the log-likelihood of the halves' being in one community.
    fits: [f32; STEPS],
    nats: f32,
    columns: usize,
    /// The sum of the chances that the labels so far are wrong.
    errors: f64,
    sums: Vec<u32>,
    halves: [Vec<f32>; 2],
    chances: [Vec<f32>; 2],
}

/// A column that has been given a community.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub rows: &'a [Node],
    pub counters: &'a Counters,
    /// The most votes that one row counts for.
    pub loudest: u32,
    pub community: Community,
    /// Whether the column has already voted, so that its rows' counters include its own votes.
    pub has_voted: bool,
}

impl Column<'_> {
    /// Sets `sums` to the votes that the column's rows have had from other columns.
    fn add_up(&self, sums: &mut [u32]) {
        self.counters.add_up_at_most(self.rows, self.loudest, sums);
        if self.has_voted {
            let own = &mut sums[self.community.index()];
            *own = own.saturating_sub(self.rows.len() as u32);
        }
    }
}

fn nats_at(step: usize) -> f32 {
    MOST_NATS * libm::exp2f(-0.5 * step as f32)
}

impl Calibration {
    /// A calibration for `k` communities, which at first takes a unit of score for one nat.
    pub fn new(k: usize) -> Self {
        Self {
            fits: [0.0; STEPS],
            nats: 1.0,
            columns: 0,
            errors: 0.0,
            sums: vec![0; k.next_multiple_of(2)],
            halves: Default::default(),
            chances: Default::default(),
        }
    }

    fn learn(&mut self, classifier: &mut Classifier, column: Column<'_>) {
        let (first, second) = column.rows.split_at(column.rows.len() / 2);
        for (scores, rows) in self.halves.iter_mut().zip([first, second]) {
            Column { rows, ..column }.add_up(&mut self.sums);
            classifier.scores(&self.sums).clone_into(scores);
        }
        for (step, fit) in self.fits.iter_mut().enumerate() {
            self.chances.clone_from(&self.halves);
            for chances in &mut self.chances {
                softmax(chances, nats_at(step));
            }
            let [first, second] = &self.chances;
            let agreement: f32 = first.iter().zip(second).map(|(a, b)| a * b).sum();
            *fit = MEMORY * *fit + libm::logf(agreement.max(LEAST_AGREEMENT));
        }
        let best = (0..STEPS)
            .rev()
            .max_by(|&a, &b| self.fits[a].total_cmp(&self.fits[b]));
        self.nats = nats_at(best.unwrap_or(0));
    }

    /// The probability that a `column` is in its community.
    pub fn confidence(&mut self, classifier: &mut Classifier, column: Column<'_>) -> f32 {
        let community = column.community;
        self.columns += 1;
        if self.columns < FIRST_COLUMNS || self.columns.is_multiple_of(SAMPLING) {
            self.learn(classifier, column);
        }
        column.add_up(&mut self.sums);
        let chances = &mut self.chances[0];
        classifier.scores(&self.sums).clone_into(chances);
        softmax(chances, self.nats);
        self.errors += f64::from(1.0 - chances[community.index()]);
        chances[community.index()]
    }

    /// The share of the labels so far that are expected to be wrong.
    pub fn expected_errors(&self) -> f64 {
        self.errors / self.columns.max(1) as f64
    }
}
