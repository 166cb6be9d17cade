//! The rule by which a node picks its community.
//!
//! A node of degree d with c[b] edges into each community b gives community a the score
//! Σ c[b]·weight[b][a] − d·slope[a] + offset[a], which under a block model is its log-likelihood.

use serde::{Deserialize, Serialize};

use super::Tally;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Form {
    /// Edges into a community, less what its volume alone would give.
    Vote,
    /// The degree-corrected block model.
    Corrected,
    /// The plain block model, in which the degree is evidence too.
    Even,
}

/// A rule, and the sizes and volumes that it is kept in step with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    /// The number of communities.
    pub k: usize,
    /// The length of a row of `weight`, and of `slope` and `offset`.
    pub(super) lanes: usize,
    pub(super) weight: Vec<f32>,
    pub(super) slope: Vec<f32>,
    pub(super) offset: Vec<f32>,
    /// By rows: how much likelier than chance an edge from a to b is.
    pub(super) rate: Vec<f64>,
    pub(super) sizes: Vec<f64>,
    pub(super) volumes: Vec<f64>,
    /// A parent and its proposed child, which share one prior.
    twins: Option<(usize, usize)>,
    form: Form,
}

/// The widths for which the kernel is compiled.
pub(super) const LANES: [usize; 4] = [4, 12, 32, 64];

impl Model {
    fn new(
        form: Form,
        rate: Vec<f64>,
        sizes: Vec<f64>,
        volumes: Vec<f64>,
        twins: Option<(usize, usize)>,
    ) -> Self {
        let k = sizes.len();
        let lanes = LANES.into_iter().find(|&lanes| lanes >= k).unwrap_or(k);
        let mut weight = vec![0.0; lanes * lanes];
        for (at, &rate) in rate.iter().enumerate() {
            weight[at % k * lanes + at / k] = if form == Form::Vote {
                rate
            } else {
                libm::log(rate)
            } as f32;
        }
        let (slope, offset) = (vec![0.0; lanes], vec![f32::MIN; lanes]);
        let mut model = Self {
            k,
            lanes,
            weight,
            slope,
            offset,
            rate,
            sizes,
            volumes,
            twins,
            form,
        };
        model.refresh();
        model
    }

    /// A vote, for labels too noisy to fit a model to. `sign` is −1 if like avoids like.
    pub fn vote(sizes: Vec<f64>, volumes: Vec<f64>, sign: f64) -> Self {
        let (k, total) = (sizes.len(), volumes.iter().sum::<f64>() + 1.0);
        let rate = |at: usize| {
            if at / k == at % k {
                sign * (total / (volumes[at / k] + 1.0)).sqrt()
            } else {
                0.0
            }
        };
        Self::new(
            Form::Vote,
            (0..k * k).map(rate).collect(),
            sizes,
            volumes,
            None,
        )
    }

    /// The block model that fits `tally`, with degree correction unless the degrees are `even`.
    pub fn fit(tally: &Tally, even: bool) -> Self {
        let k = tally.k();
        let sizes: Vec<f64> = tally.moments.iter().map(|moments| moments.size).collect();
        let volumes: Vec<f64> = (0..k).map(|community| tally.volume(community)).collect();
        let total = volumes.iter().sum::<f64>().max(1.0);
        let share = |a: usize| {
            if even {
                sizes[a] / tally.nodes()
            } else {
                volumes[a] / total
            }
        };
        let expected = |a: usize, b: usize| total * share(a) * share(b);
        let (inside, by_chance) = (0..k).fold((0.0, 0.0), |sum, a| {
            (sum.0 + tally.between(a, a), sum.1 + expected(a, a))
        });
        // One imagined edge at the overall rate steadies the pairs that have few.
        let overall = [
            (total - inside + 1.0) / (total - by_chance + 1.0),
            (inside + 1.0) / (by_chance + 1.0),
        ];
        let rate = |a: usize, b: usize| {
            (tally.between(a, b) + 1.0) / (expected(a, b) + 1.0 / overall[usize::from(a == b)])
        };
        let rates = (0..k * k).map(|at| rate(at / k, at % k)).collect();
        Self::new(
            if even { Form::Even } else { Form::Corrected },
            rates,
            sizes,
            volumes,
            None,
        )
    }

    /// The model of `tally` with one more community: like `parent`, but half as attached to it.
    pub fn with_child(tally: &Tally, parent: usize) -> Self {
        let Self {
            k,
            rate,
            mut sizes,
            mut volumes,
            ..
        } = Self::fit(tally, false);
        let old = |community: usize| if community == k { parent } else { community };
        let new = |a: usize, b: usize| {
            rate[old(a) * k + old(b)] * if a == k && old(b) == parent { 0.5 } else { 1.0 }
        };
        let rates = (0..(k + 1) * (k + 1))
            .map(|at| new(at / (k + 1), at % (k + 1)))
            .collect();
        sizes.push(0.0);
        volumes.push(0.0);
        Self::new(Form::Corrected, rates, sizes, volumes, Some((parent, k)))
    }

    /// The same vote, for the sizes and volumes in `tally`.
    pub fn vote_again(&self, tally: &Tally) -> Self {
        let sizes = tally.moments.iter().map(|moments| moments.size).collect();
        Self::vote(
            sizes,
            (0..self.k)
                .map(|community| tally.volume(community))
                .collect(),
            self.rate[0].signum(),
        )
    }

    /// Whether this is a vote, and not yet a fitted model.
    pub fn is_vote(&self) -> bool {
        self.form == Form::Vote
    }

    /// Whether the degree itself is evidence.
    pub(super) fn is_even(&self) -> bool {
        self.form == Form::Even
    }

    /// Adds changes of size and volume, and leaves zeros in their place.
    pub(super) fn absorb(&mut self, shifts: &mut [(f64, f64)]) {
        for (community, shift) in shifts.iter_mut().enumerate().take(self.k) {
            self.sizes[community] += shift.0;
            self.volumes[community] += shift.1;
            *shift = (0.0, 0.0);
        }
        self.refresh();
    }

    /// A community that grows must be expected to take more edges, or it swallows the rest.
    fn refresh(&mut self) {
        let (nodes, total) = (
            self.sizes.iter().sum::<f64>().max(1.0),
            self.volumes.iter().sum::<f64>().max(1.0),
        );
        for (a, rates) in self.rate.chunks(self.k).enumerate() {
            let pull = |amounts: &[f64]| {
                rates
                    .iter()
                    .zip(amounts)
                    .map(|(rate, amount)| rate * amount)
                    .sum::<f64>()
            };
            let twins = self.twins.filter(|twins| a == twins.0 || a == twins.1);
            let size = twins.map_or(self.sizes[a], |(parent, child)| {
                self.sizes[parent].midpoint(self.sizes[child])
            });
            let prior = libm::log(size.max(0.5) / nodes);
            let (slope, offset) = match self.form {
                Form::Vote => (pull(&self.volumes) / total, 0.0),
                Form::Corrected => (pull(&self.volumes) / total, prior),
                Form::Even => (0.0, prior - pull(&self.sizes) / nodes * total / nodes),
            };
            (self.slope[a], self.offset[a]) = (slope as f32, offset as f32);
        }
    }
}
