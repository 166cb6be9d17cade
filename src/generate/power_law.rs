//! Expected degrees that follow a power law.
//!
//! Each node has a propensity θ, and two nodes are joined with probability 1 − exp(−rate·θ·θ′).
//! All stripes share one shuffled table of propensities, each starting at its own place.

use rand::seq::SliceRandom;

use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::random::generator;

/// Propensities are grouped into this many classes when a rate is calibrated.
const CLASSES: usize = 128;

/// Propensities with mean 1, laid end to end on a line.
pub struct Propensities {
    /// Running sums over two turns of the table, so that any stripe's part is contiguous.
    sums: Buffer<f64>,
    /// The share of the nodes in each class, and its mean propensity.
    classes: Vec<(f64, f64)>,
}

impl Propensities {
    /// `len` quantiles of a power law, cut off near `largest` times their mean.
    pub fn new(
        ledger: &Ledger,
        len: usize,
        exponent: f64,
        largest: f64,
        seed: u64,
    ) -> Result<Self> {
        let mut sums = Buffer::filled(ledger, "degrees", 2 * len + 1, 0.0)?;
        let table = &mut sums[1..=len];
        let mut cutoff = largest;
        let mut mean = 1.0;
        // The cutoff moves the mean a little, so a few rounds settle both.
        for _ in 0..8 {
            let tail = libm::pow(cutoff, 1.0 - exponent);
            for (at, value) in table.iter_mut().enumerate() {
                *value = libm::pow(
                    1.0 - (at as f64 + 0.5) / len as f64 * (1.0 - tail),
                    1.0 / (1.0 - exponent),
                );
            }
            mean = table.iter().sum::<f64>() / len as f64;
            cutoff = largest * mean;
        }
        let mut classes = vec![(0.0, 0.0); CLASSES];
        let span = libm::log(table[len - 1]).max(1e-9);
        for value in table.iter_mut() {
            let class = &mut classes[(libm::log(*value) / span * (CLASSES - 1) as f64) as usize];
            *value /= mean;
            *class = (class.0 + 1.0, class.1 + *value);
        }
        table.shuffle(&mut generator(seed, u64::MAX));
        sums.copy_within(1..=len, len + 1);
        (1..sums.len()).for_each(|at| sums[at] += sums[at - 1]);
        let classes = classes
            .iter()
            .filter(|class| class.0 > 0.0)
            .map(|&(n, sum)| (n / len as f64, sum / n));
        Ok(Self {
            classes: classes.collect(),
            sums,
        })
    }

    /// The running sums of the propensities of a stripe of `len` nodes, which starts at the place
    /// `turn` of the table.
    pub fn line(&self, turn: u64, len: u32) -> &[f64] {
        &self.sums[(turn % (self.sums.len() / 2) as u64) as usize..][..=len as usize]
    }

    /// The rate at which a pair of nodes is joined with `probability` on average.
    pub fn rate_for(&self, probability: f64) -> f64 {
        let joined = |rate: f64| -> f64 {
            let pairs = self
                .classes
                .iter()
                .flat_map(|a| self.classes.iter().map(move |b| (a.0 * b.0, a.1 * b.1)));
            pairs
                .map(|(share, product)| -share * libm::expm1(-rate * product))
                .sum()
        };
        // Hubs saturate, so the rate is somewhat above the probability.
        (0..if probability > 0.0 { 24 } else { 0 })
            .fold(probability, |rate, _| rate * probability / joined(rate))
    }
}
