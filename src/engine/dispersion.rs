//! Whether a community's nodes differ in their share of inside edges more than chance explains. That is a
//! sign that the community holds a smaller one.

use crate::tuning::model_fit::{DEVIATIONS, OVERDISPERSED};
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// Sums over some nodes, of their degree d and their edges i inside their community.
#[derive(Clone, Copy, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Dispersion {
    /// Σ d.
    degree: f64,
    /// Σ i.
    inside: f64,
    /// Σ d².
    degree_squared: f64,
    /// Σ i·d.
    inside_degree: f64,
    /// Σ i².
    inside_squared: f64,
}

impl Dispersion {
    /// Counts a node.
    #[inline(always)]
    pub fn add(&mut self, degree: f64, inside: f64) {
        self.degree += degree;
        self.inside += inside;
        self.degree_squared += degree * degree;
        self.inside_degree += inside * degree;
        self.inside_squared += inside * inside;
    }

    /// Counts the nodes of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.degree += other.degree;
        self.inside += other.inside;
        self.degree_squared += other.degree_squared;
        self.inside_degree += other.inside_degree;
        self.inside_squared += other.inside_squared;
    }

    /// The sum of the inside degrees' squared deviations, and what a binomial law would make it.
    pub fn variances(&self) -> [f64; 2] {
        let share = self.inside / self.degree.max(f64::MIN_POSITIVE);
        let seen = self.inside_squared - 2.0 * share * self.inside_degree
            + share * share * self.degree_squared;
        [seen, self.degree * share * (1.0 - share)]
    }

    /// How far the variance of the inside degrees, divided by a binomial law's variance, exceeds what chance
    /// allows. It is NaN if all the edges are inside, or none is.
    pub fn excess(&self) -> f64 {
        let [seen, binomial] = self.variances();
        let chance = OVERDISPERSED + DEVIATIONS * (2.0 * self.degree_squared).sqrt() / self.degree;
        let ratio = seen / binomial;
        if ratio.is_finite() {
            ratio - chance
        } else {
            f64::NAN
        }
    }
}
