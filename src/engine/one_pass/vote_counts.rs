//! How many votes the nodes of each community have had, and whether that tells the communities apart.

use crate::tuning::by_counts::MOST_COUNTED_DEGREE;
use crate::tuning::model_fit::EVEN_DEGREES;

/// Sums over the nodes of one community.
#[derive(Clone, Copy, Default)]
pub struct VoteCounts {
    nodes: f64,
    votes: f64,
    votes_squared: f64,
}

impl VoteCounts {
    /// Counts a node with these counters.
    #[inline]
    pub fn add(&mut self, counters: &[u8]) {
        let votes: u32 = counters.iter().map(|&count| u32::from(count)).sum();
        self.nodes += 1.0;
        self.votes += f64::from(votes);
        self.votes_squared += f64::from(votes * votes);
    }

    fn mean(&self) -> f64 {
        self.votes / self.nodes.max(1.0)
    }

    /// The sum of the squared deviations from the mean.
    fn spread(&self) -> f64 {
        self.votes_squared - self.votes * self.mean()
    }
}

/// The mean votes of a node in each community. It is `None` if the votes vary within communities more than
/// chance explains, or if some mean is 0 or too high for the counters.
pub fn even_means(communities: &[VoteCounts]) -> Option<Vec<f64>> {
    let spread: f64 = communities.iter().map(VoteCounts::spread).sum();
    let votes: f64 = communities.iter().map(|counts| counts.votes).sum();
    let means: Vec<f64> = communities.iter().map(VoteCounts::mean).collect();
    let is_counted = |&mean: &f64| mean > 0.0 && mean <= MOST_COUNTED_DEGREE;
    (spread < EVEN_DEGREES * votes && means.iter().all(is_counted)).then_some(means)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(nodes: &[[u8; 2]]) -> VoteCounts {
        let mut counts = VoteCounts::default();
        nodes.iter().for_each(|counters| counts.add(counters));
        counts
    }

    #[test]
    fn only_even_and_fully_counted_votes_have_means() {
        let even = counts(&[[9, 2], [8, 1]]);
        let lower = counts(&[[1, 4], [0, 7]]);
        assert_eq!(even_means(&[even, lower]), Some(vec![10.0, 6.0]));
        for other in [&[[1, 1], [0, 40]][..], &[[100, 100]], &[]] {
            assert_eq!(even_means(&[even, counts(other)]), None, "{other:?}");
        }
    }
}
