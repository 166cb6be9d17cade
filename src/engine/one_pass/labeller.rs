//! The two ways in which a pass labels its columns and, at its end, all nodes.

use super::Classifier;
use super::clipped_votes::ClippedVotes;
use crate::sets::{Community, Counters, Node};

/// A community, and the chance that it is the wrong one.
pub type Guess = (Community, f64);

/// Learns from a stream what each community looks like.
pub trait Labeller {
    /// The label of a column with these `rows`, by their counters.
    fn column(&mut self, counters: &Counters, rows: &[Node]) -> Option<Guess>;

    /// Notes that `node` has been given the label `community`, when it had these counters.
    fn learn(&mut self, counters: &Counters, node: Node, community: Community);

    /// Ends the stream, whose columns' labels had these `sizes`, and these `mean_votes` if degrees are even.
    /// Returns the community of each label.
    fn conclude(&mut self, sizes: &[f64], mean_votes: Option<&[f64]>) -> Vec<Community>;

    /// The label of a node that has these `votes` at the end.
    fn node(&mut self, votes: &[u32]) -> Option<Guess>;
}

/// A labeller that goes by each community's share of the votes, so it suits any degrees. If the degrees prove
/// even, the number of votes counts too at the end.
pub struct ByShares {
    by_neighbours: Classifier,
    by_own: Classifier,
    clipped_votes: ClippedVotes,
    sums: Vec<u32>,
}

impl ByShares {
    /// A labeller for communities with these `volumes`.
    pub fn new(volumes: &[f64]) -> Self {
        Self {
            by_neighbours: Classifier::new(volumes),
            by_own: Classifier::new(volumes),
            clipped_votes: ClippedVotes::new(volumes.len()),
            sums: vec![0; volumes.len().next_multiple_of(2)],
        }
    }
}

impl Labeller for ByShares {
    #[inline]
    fn column(&mut self, counters: &Counters, rows: &[Node]) -> Option<Guess> {
        let sums = self.clipped_votes.hear(counters, rows);
        let guess = self.by_neighbours.classify(sums)?;
        self.by_neighbours.follow(guess.0, sums);
        Some(guess)
    }

    #[inline]
    fn learn(&mut self, counters: &Counters, node: Node, community: Community) {
        counters.add_up(&[node], &mut self.sums);
        self.by_own.learn(community, &self.sums);
    }

    fn conclude(&mut self, sizes: &[f64], mean_votes: Option<&[f64]>) -> Vec<Community> {
        self.by_own.priors = sizes.iter().map(|&size| libm::log(size) as f32).collect();
        self.by_own.refresh();
        if let Some(means) = mean_votes {
            self.by_own.expect_votes(means);
        }
        (0..sizes.len()).map(Community::at).collect()
    }

    #[inline]
    fn node(&mut self, votes: &[u32]) -> Option<Guess> {
        self.by_own.classify(votes)
    }
}
