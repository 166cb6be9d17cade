//! Picks the community whose typical votes look most like a node's.

use crate::sets::Community;
use crate::tuning::by_shares::{
    CONTRAST_MARGIN, EXAMPLES_PER_REFRESH, FIRST_CONTRAST, MEMORY, SETTLED_LEAD,
};

/// A multinomial profile for each community, learnt from examples as they come.
pub struct Classifier {
    k: usize,
    /// A K × K matrix by rows. Row a has the votes for each community that the examples of community a had.
    votes: Vec<f64>,
    /// The logarithm of each item's share of its row in `votes`, transposed.
    weights: Vec<f32>,
    /// Added to each community's score.
    pub priors: Vec<f32>,
    scores: Vec<f32>,
    examples: usize,
}

impl Classifier {
    /// Profiles for communities with these `volumes`, each leaning towards itself.
    pub fn new(volumes: &[f64]) -> Self {
        let k = volumes.len();
        let total = volumes.iter().map(|volume| volume + 1.0).sum::<f64>();
        let share = |a: usize, b: usize| {
            (1.0 - FIRST_CONTRAST) * (volumes[b] + 1.0) / total + FIRST_CONTRAST * f64::from(a == b)
        };
        let votes = (0..k * k)
            .map(|at| EXAMPLES_PER_REFRESH as f64 * share(at / k, at % k))
            .collect();
        let mut classifier = Self {
            k,
            votes,
            weights: vec![0.0; k * k],
            priors: vec![0.0; k],
            scores: vec![0.0; k],
            examples: 0,
        };
        classifier.refresh();
        classifier
    }

    /// Recomputes the profiles from the examples so far.
    pub fn refresh(&mut self) {
        let k = self.k;
        self.set_weights(|votes, a, b| {
            (votes[a * k + b] + 1.0 / k as f64) / (votes[a * k..][..k].iter().sum::<f64>() + 1.0)
        });
    }

    /// Refreshes the profiles so that each differs from the mean of all only in its own community's share.
    /// While the votes are mostly noise, free profiles would drift until one took two communities.
    fn refresh_own_shares(&mut self) {
        let k = self.k;
        let total = self.votes.iter().sum::<f64>() + 1.0;
        let means: Vec<f64> = (0..k)
            .map(|b| (self.votes.iter().skip(b).step_by(k).sum::<f64>() + 0.5 / k as f64) / total)
            .collect();
        let own =
            |a: usize| self.votes[a * k + a] / (self.votes[a * k..][..k].iter().sum::<f64>() + 1.0);
        let contrasts: Vec<f64> = (0..k)
            .map(|a| {
                ((own(a) - means[a]) / (1.0 - means[a]))
                    .clamp(CONTRAST_MARGIN, 1.0 - CONTRAST_MARGIN)
            })
            .collect();
        self.set_weights(|_, a, b| {
            (1.0 - contrasts[a]) * means[b] + contrasts[a] * f64::from(a == b)
        });
    }

    /// Makes the number of a node's votes count as evidence too, by a Poisson law with one of these `means`
    /// for each community.
    pub fn expect_votes(&mut self, means: &[f64]) {
        for (community, &mean) in means.iter().enumerate() {
            self.priors[community] -= mean as f32;
            for weights in self.weights.chunks_exact_mut(self.k) {
                weights[community] += libm::log(mean) as f32;
            }
        }
    }

    fn set_weights(&mut self, share: impl Fn(&[f64], usize, usize) -> f64) {
        for (at, weight) in self.weights.iter_mut().enumerate() {
            *weight = libm::log(share(&self.votes, at % self.k, at / self.k)) as f32;
        }
    }

    /// Adds an example of `community`.
    #[inline]
    pub fn learn(&mut self, community: Community, sums: &[u32]) {
        let own = &mut self.votes[community.index() * self.k..][..self.k];
        own.iter_mut()
            .zip(sums)
            .for_each(|(votes, &sum)| *votes += f64::from(sum));
    }

    /// Adds an example, and now and then refreshes the profiles and fades the older examples.
    #[inline]
    pub fn follow(&mut self, community: Community, sums: &[u32]) {
        self.learn(community, sums);
        self.examples += 1;
        if self.examples.is_multiple_of(EXAMPLES_PER_REFRESH * self.k) {
            self.refresh_own_shares();
            // A community without new examples keeps enough of its profile to attract examples again.
            for votes in self
                .votes
                .chunks_mut(self.k)
                .filter(|votes| votes.iter().sum::<f64>() > EXAMPLES_PER_REFRESH as f64)
            {
                votes.iter_mut().for_each(|count| *count *= MEMORY);
            }
        }
    }

    /// Each community's log-likelihood, if the votes in `sums` were independent.
    #[inline]
    pub fn scores(&mut self, sums: &[u32]) -> &[f32] {
        self.scores.copy_from_slice(&self.priors);
        for (weights, &sum) in self.weights.chunks_exact(self.k).zip(sums) {
            self.scores
                .iter_mut()
                .zip(weights)
                .for_each(|(score, weight)| *score += sum as f32 * weight);
        }
        &self.scores
    }

    /// The likeliest community, and the chance that the second likeliest is right instead.
    #[inline]
    pub fn classify(&mut self, sums: &[u32]) -> Option<(Community, f64)> {
        if sums.iter().all(|&sum| sum == 0) {
            return None;
        }
        let mut leader = 0;
        let mut best = f32::MIN;
        let mut second = f32::MIN;
        for (community, &score) in self.scores(sums).iter().enumerate() {
            if score > best {
                leader = community;
                second = best;
                best = score;
            } else {
                second = second.max(score);
            }
        }
        let doubt = if best - second < SETTLED_LEAD {
            1.0 / (1.0 + libm::expf(best - second))
        } else {
            0.0
        };
        Some((Community::at(leader), doubt.into()))
    }
}
