//! What a sweep counts. The counts are whole numbers in an unweighted graph, so their sum does not
//! depend on how the work was split.

use serde::{Deserialize, Serialize};

use super::Worker;
use crate::budget::Ledger;
use crate::engine::dispersion::Dispersion;
use crate::error::Result;
use crate::task::Census;
use crate::tuning::model_fit::EVEN_DEGREES;
use crate::tuning::sweeps::{CYCLING, SETTLED, SLOWING};

/// Sums over one community's nodes.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Moments {
    /// The number of the community's nodes.
    pub size: f64,
    /// The sum of the nodes' squared degrees.
    pub degree_squared: f64,
    /// The dispersion of the inside degrees, over the nodes that are not hubs.
    pub dispersion: Dispersion,
}

/// The counts of one sweep.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tally {
    /// Ends of edges from each community to each, by rows.
    pub edges: Vec<f64>,
    /// The sums over each community's nodes.
    pub moments: Vec<Moments>,
    /// The nodes that moved.
    pub moved: f64,
    /// The nodes whose second-best community is not ruled out.
    pub doubtful: f64,
    /// The number of misplaced nodes that the model expects.
    pub expected_errors: f64,
    /// Σ ln(d!), if the sweep only measured.
    pub log_degrees: f64,
}

impl Tally {
    /// Zeros for `k` communities.
    pub fn new(k: usize) -> Self {
        Self {
            edges: vec![0.0; k * k],
            moments: vec![Moments::default(); k],
            moved: 0.0,
            doubtful: 0.0,
            expected_errors: 0.0,
            log_degrees: 0.0,
        }
    }

    /// The counts of all the `workers` of a sweep over `k` communities.
    pub fn of<'a>(k: usize, workers: impl Iterator<Item = &'a Worker>) -> Self {
        workers.fold(Self::new(k), |sum, worker| sum.plus(&worker.tally()))
    }

    /// Adds the counts of `other`.
    pub fn plus(mut self, other: &Self) -> Self {
        self.edges
            .iter_mut()
            .zip(&other.edges)
            .for_each(|(sum, more)| *sum += more);
        for (sum, more) in self.moments.iter_mut().zip(&other.moments) {
            sum.size += more.size;
            sum.degree_squared += more.degree_squared;
            sum.dispersion.merge(&more.dispersion);
        }
        self.moved += other.moved;
        self.doubtful += other.doubtful;
        self.expected_errors += other.expected_errors;
        self.log_degrees += other.log_degrees;
        self
    }

    /// The number of communities.
    pub fn k(&self) -> usize {
        self.moments.len()
    }

    /// The nodes counted, or 1 if there were none.
    pub fn nodes(&self) -> f64 {
        self.moments
            .iter()
            .map(|moments| moments.size)
            .sum::<f64>()
            .max(1.0)
    }

    /// The ends of edges in `community`.
    pub fn volume(&self, community: usize) -> f64 {
        self.edges[community * self.k()..][..self.k()].iter().sum()
    }

    /// Each community's nodes.
    pub fn sizes(&self) -> Vec<f64> {
        self.moments.iter().map(|moments| moments.size).collect()
    }

    /// Each community's ends of edges.
    pub fn volumes(&self) -> Vec<f64> {
        (0..self.k())
            .map(|community| self.volume(community))
            .collect()
    }

    /// The ends of edges between `a` and `b`, as both sides saw them.
    pub fn between(&self, a: usize, b: usize) -> f64 {
        self.edges[a * self.k() + b].midpoint(self.edges[b * self.k() + a])
    }

    /// Whether a sweep in which so many nodes `moved` may be the last. `before` is the number that moved in
    /// the sweep before it.
    pub fn has_settled(&self, moved: f64, before: Option<f64>, tolerance: f64) -> bool {
        let ratio = before.map(|before| moved / before);
        let cycles = ratio.is_some_and(|ratio| ratio >= 1.0) && moved < CYCLING * self.nodes();
        let next = moved * ratio.map_or(1.0, |ratio| (SLOWING * ratio).min(1.0));
        cycles || next <= SETTLED * tolerance * self.expected_errors
    }

    /// Whether degrees vary within communities no more than chance makes them.
    pub fn has_even_degrees(&self) -> bool {
        let spread = |(community, moments): (usize, &Moments)| {
            moments.degree_squared - self.volume(community).powi(2) / moments.size.max(1.0)
        };
        self.moments.iter().enumerate().map(spread).sum::<f64>()
            < EVEN_DEGREES * self.edges.iter().sum::<f64>()
    }

    /// The community whose nodes differ most in their share of inside edges, if that is more than
    /// chance explains: a sign that it holds a smaller one.
    pub fn overdispersed(&self) -> Option<usize> {
        let excesses = self
            .moments
            .iter()
            .map(|moments| moments.dispersion.excess());
        let excessive = excesses.enumerate().filter(|&(_, excess)| excess > 0.0);
        excessive
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|worst| worst.0)
    }

    /// The counts as a census. They are exact if no node moved.
    pub fn census(&self, ledger: &Ledger) -> Result<Census> {
        let mut census = Census::new(ledger, self.k())?;
        for (community, moments) in self.moments.iter().enumerate() {
            census.sizes[community] = moments.size;
            census.volumes[community] = self.volume(community);
            census.internal[community] = self.between(community, community);
        }
        census.between.clone_from(&self.edges);
        census.log_degrees = self.log_degrees;
        Ok(census)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_have_settled_when_the_next_sweep_would_change_little() {
        let mut tally = Tally::new(1);
        tally.moments[0].size = 1e6;
        tally.expected_errors = 1000.0;
        for (moved, before, expected) in [
            (100.0, None, true),
            (200.0, None, false),
            (200.0, Some(80_000.0), true),
            (200.0, Some(400.0), false),
            (8000.0, Some(80_000.0), false),
            (200.0, Some(200.0), true),
            (2000.0, Some(2000.0), false),
        ] {
            let settled = tally.has_settled(moved, before, 1.0);
            assert_eq!(settled, expected, "{moved} after {before:?}");
        }
    }
}
