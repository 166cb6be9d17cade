//! The rule by which a node picks its community.
//!
//! A node of degree d with c[b] edges into each community b gives community a the score
//! Σ c[b]·weight[b][a] − d·slope[a] + offset[a], which under a block model is its log-likelihood.

use std::array::from_fn;

use serde::{Deserialize, Serialize};
use wide::f32x4;

use super::Tally;
use crate::tuning::model_fit::HUB_FACTOR;
use crate::tuning::sweeps::{CHILD_ATTACHMENT, LEAST_SIZE};

/// The widths for which the kernel is compiled.
const LANES: [usize; 4] = [4, 12, 32, 64];

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Form {
    /// Edges into a community, less what its volume alone would give.
    Vote,
    /// The degree-corrected block model.
    Corrected,
    /// The plain block model, in which the degree is evidence too.
    Even,
}

/// The rule by which a node picks its community, and the communities' sizes and volumes that the rule is kept
/// in step with.
#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    /// The number of communities.
    pub k: usize,
    /// The length of a row of `weight`, and of `slope` and `offset`.
    pub(super) lanes: usize,
    weight: Vec<f32>,
    pub(super) slope: Vec<f32>,
    pub(super) offset: Vec<f32>,
    /// By rows: how much likelier than chance an edge from a to b is.
    rates: Vec<f64>,
    sizes: Vec<f64>,
    volumes: Vec<f64>,
    /// A node of this degree or more is a hub.
    pub(super) hub_degree: f64,
    /// A parent and its proposed child, which share one prior.
    twins: Option<[usize; 2]>,
    form: Form,
    /// The sum of the shifts that the model has absorbed since it was made or deserialised.
    #[serde(skip)]
    pub(super) absorbed: Vec<Shift>,
}

/// How one community's size and volume have changed since the model was last updated.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Shift {
    pub size: f64,
    pub volume: f64,
}

impl Shift {
    /// Adds this `share` of a node that has this `degree`. A negative share takes it away.
    #[inline(always)]
    pub fn add(&mut self, share: f64, degree: f64) {
        self.size += share;
        self.volume += share * degree;
    }
}

/// A `k` × `k` matrix, by rows.
fn matrix(k: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..k * k).map(|at| entry(at / k, at % k)).collect()
}

impl Model {
    fn new(form: Form, rates: Vec<f64>, sizes: Vec<f64>, volumes: Vec<f64>) -> Self {
        let k = sizes.len();
        let lanes = LANES.into_iter().find(|&lanes| lanes >= k).unwrap_or(k);
        let mut weight = vec![0.0; lanes * lanes];
        for (at, &rate) in rates.iter().enumerate() {
            let worth = if form == Form::Vote {
                rate
            } else {
                libm::log(rate)
            };
            weight[at % k * lanes + at / k] = worth as f32;
        }
        let mean_degree = volumes.iter().sum::<f64>() / sizes.iter().sum::<f64>().max(1.0);
        let mut model = Self {
            k,
            lanes,
            hub_degree: HUB_FACTOR * mean_degree,
            weight,
            slope: vec![0.0; lanes],
            // The spare lanes must never win.
            offset: vec![f32::MIN; lanes],
            rates,
            sizes,
            volumes,
            twins: None,
            form,
            absorbed: Vec::new(),
        };
        model.refresh();
        model
    }

    /// A model that is a plain vote, for labels too noisy to fit a block model to. `sign` is −1 if the
    /// communities repel, and otherwise 1.
    pub fn vote(sizes: Vec<f64>, volumes: Vec<f64>, sign: f64) -> Self {
        let total = volumes.iter().sum::<f64>() + 1.0;
        // A small community's votes weigh more, since it has fewer by chance.
        let own_rate = |a: usize| sign * (total / (volumes[a] + 1.0)).sqrt();
        let rates = matrix(sizes.len(), |a, b| if a == b { own_rate(a) } else { 0.0 });
        Self::new(Form::Vote, rates, sizes, volumes)
    }

    /// The block model that fits `tally`, with degree correction unless the degrees are `even`.
    pub fn fit(tally: &Tally, even: bool) -> Self {
        let k = tally.k();
        let sizes = tally.sizes();
        let volumes = tally.volumes();
        let total = volumes.iter().sum::<f64>().max(1.0);
        let share = |a: usize| {
            if even {
                sizes[a] / tally.nodes()
            } else {
                volumes[a] / total
            }
        };
        let expected = |a: usize, b: usize| total * share(a) * share(b);
        let inside: f64 = (0..k).map(|a| tally.between(a, a)).sum();
        let by_chance: f64 = (0..k).map(|a| expected(a, a)).sum();
        let rate_inside = (inside + 1.0) / (by_chance + 1.0);
        let rate_across = (total - inside + 1.0) / (total - by_chance + 1.0);
        // One imagined edge at the overall rate steadies the pairs that have few.
        let rates = matrix(k, |a, b| {
            let overall = if a == b { rate_inside } else { rate_across };
            (tally.between(a, b) + 1.0) / (expected(a, b) + 1.0 / overall)
        });
        let form = if even { Form::Even } else { Form::Corrected };
        Self::new(form, rates, sizes, volumes)
    }

    /// The model of `tally` with one more community: like `parent`, but less attached to it.
    pub fn with_child(tally: &Tally, parent: usize) -> Self {
        let mut old = Self::fit(tally, false);
        let child = old.k;
        let origin = |community: usize| {
            if community == child {
                parent
            } else {
                community
            }
        };
        let rates = matrix(child + 1, |a, b| {
            let rate = old.rate(origin(a), origin(b));
            if a == child && origin(b) == parent {
                rate * CHILD_ATTACHMENT
            } else {
                rate
            }
        });
        old.sizes.push(0.0);
        old.volumes.push(0.0);
        let mut model = Self::new(Form::Corrected, rates, old.sizes, old.volumes);
        model.twins = Some([parent, child]);
        model.refresh();
        model
    }

    /// Whether the degree itself is evidence.
    pub(super) fn is_even(&self) -> bool {
        self.form == Form::Even
    }

    /// How much likelier than chance an edge from community `a` to `b` is.
    pub(super) fn rate(&self, a: usize, b: usize) -> f64 {
        self.rates[a * self.k + b]
    }

    /// Each community's score for a node with these `counts` of edges into each. `N` is the lanes.
    #[inline(always)]
    pub(super) fn scores<const N: usize>(&self, counts: &[f32; N], degree: f32) -> [f32; N] {
        let slope = &self.slope[..N];
        let offset = &self.offset[..N];
        let mut scores: [f32; N] = from_fn(|lane| offset[lane] - degree * slope[lane]);
        // A constant length lets the narrowest loop be unrolled.
        let used = if N == LANES[0] { N } else { self.k };
        for (weights, &count) in self.weight.as_chunks::<N>().0[..used].iter().zip(counts) {
            // Only the widest rows cost more than the branch that skips them.
            if N < LANES[3] || count > 0.0 {
                scores = from_fn(|lane| scores[lane] + count * weights[lane]);
            }
        }
        scores
    }

    /// The scores of four nodes at once, in a model of four lanes. There is a vector for each community.
    #[inline(always)]
    pub(super) fn scores_of_four(&self, counts: [f32x4; 4]) -> [f32x4; 4] {
        let degrees = counts[0] + counts[1] + counts[2] + counts[3];
        let weights = &self.weight.as_chunks::<4>().0[..4];
        let mut scores = [f32x4::ZERO; 4];
        for (lane, score) in scores.iter_mut().enumerate() {
            *score = self.offset[lane] - degrees * self.slope[lane];
            for (weights, counts) in weights.iter().zip(counts) {
                *score += counts * weights[lane];
            }
        }
        scores
    }

    /// Adds changes of size and volume, and leaves zeros in their place.
    pub(super) fn absorb(&mut self, shifts: &mut [Shift]) {
        self.absorbed.resize(self.k, Shift::default());
        for (community, shift) in shifts.iter_mut().enumerate().take(self.k) {
            self.absorbed[community].size += shift.size;
            self.absorbed[community].volume += shift.volume;
            self.sizes[community] += shift.size;
            self.volumes[community] += shift.volume;
            *shift = Shift::default();
        }
        self.refresh();
    }

    /// Recomputes the slopes and offsets from the sizes and volumes. A community that grows must be expected
    /// to take more edges, or it swallows the rest.
    fn refresh(&mut self) {
        let nodes = self.sizes.iter().sum::<f64>().max(1.0);
        let total = self.volumes.iter().sum::<f64>().max(1.0);
        for (a, rates) in self.rates.chunks(self.k).enumerate() {
            let pull = |amounts: &[f64]| -> f64 {
                rates
                    .iter()
                    .zip(amounts)
                    .map(|(rate, amount)| rate * amount)
                    .sum()
            };
            let size = match self.twins {
                Some([parent, child]) if a == parent || a == child => {
                    self.sizes[parent].midpoint(self.sizes[child])
                }
                _ => self.sizes[a],
            };
            let prior = libm::log(size.max(LEAST_SIZE) / nodes);
            self.slope[a] = match self.form {
                Form::Vote | Form::Corrected => pull(&self.volumes) / total,
                Form::Even => 0.0,
            } as f32;
            self.offset[a] = match self.form {
                Form::Vote => 0.0,
                Form::Corrected => prior,
                Form::Even => prior - pull(&self.sizes) / nodes * total / nodes,
            } as f32;
        }
    }
}
