//! Confidence after one pass, from the votes that each node has had.
//!
//! The labels were picked to fit the votes, so profiles learnt from the labels are too sharp. Rounds of
//! expectation and maximisation let each node count for every community that it may be in.

use crate::engine::describe::Confidence;
use crate::sets::{Community, Node};
use crate::task::{Labels, Votes};

/// Each community's profile is learnt from about this many nodes, which fix a share to a hundredth.
const EXAMPLES: usize = 4000;
/// The most rounds of expectation and maximisation. Even where a fifth of the labels are wrong, the profiles
/// have settled by then.
const ROUNDS: usize = 10;
/// The profiles have settled when a round changes the share of labels that are expected to be wrong by less
/// than this.
const SETTLED: f64 = 2e-4;

/// A multinomial profile of the votes for each community.
struct Mixture {
    votes: Votes,
    /// For each kind of vote, the logarithm of its share in each community.
    weights: Vec<f32>,
    priors: Vec<f32>,
    /// One node's votes, and its probability of each community.
    counts: Vec<u32>,
    chances: Vec<f32>,
}

impl Mixture {
    /// Sets `counts` to the votes of `node`, and `chances` to its probability of each community.
    fn weigh(&mut self, node: Node) {
        self.votes.counters.add_up(&[node], &mut self.counts);
        self.chances.clone_from(&self.priors);
        let kinds = self
            .weights
            .chunks_exact(self.priors.len())
            .zip(&self.counts);
        for (weights, &count) in kinds.filter(|(_, count)| **count > 0) {
            for (score, weight) in self.chances.iter_mut().zip(weights) {
                *score += count as f32 * weight;
            }
        }
        softmax(&mut self.chances, 1.0);
    }

    /// Learns the profiles from a sample of the nodes: from their `labels` if `trusts` is set, and otherwise
    /// from their probabilities of each community. Returns the share of the labels that those probabilities
    /// expect to be wrong.
    fn learn(&mut self, labels: &Labels, trusts: bool) -> f64 {
        let k = labels.k;
        let kinds = self.votes.kinds;
        let mut sums = vec![1.0 / kinds as f64; kinds * k];
        let mut sizes = vec![1.0; k];
        let mut errors = 0.0;
        for node in Node::all(labels.nodes).step_by(labels.nodes.div_ceil(EXAMPLES * k)) {
            let Some(label) = labels.get(node, None) else {
                continue;
            };
            self.weigh(node);
            errors += f64::from(1.0 - self.chances[label.index()]);
            if trusts {
                self.chances.fill(0.0);
                self.chances[label.index()] = 1.0;
            }
            for (community, &chance) in self
                .chances
                .iter()
                .enumerate()
                .filter(|(_, chance)| **chance > 0.0)
            {
                sizes[community] += f64::from(chance);
                for (sum, &count) in sums[community * kinds..][..kinds]
                    .iter_mut()
                    .zip(&self.counts)
                {
                    *sum += f64::from(chance * count as f32);
                }
            }
        }
        for (community, sums) in sums.chunks(kinds).enumerate() {
            let all: f64 = sums.iter().sum();
            self.priors[community] = libm::log(sizes[community]) as f32;
            for (kind, sum) in sums.iter().enumerate() {
                self.weights[kind * k + community] = libm::log(sum / all) as f32;
            }
        }
        errors / sizes.iter().sum::<f64>()
    }
}

/// Turns `scores`, which count for this many nats each, into probabilities.
pub fn softmax(scores: &mut [f32], nats: f32) {
    /// A score this many nats from the best has a probability that single precision loses beside the best's.
    const HOPELESS: f32 = -17.0;
    let best = scores.iter().fold(f32::MIN, |best, &score| best.max(score));
    for score in scores.iter_mut() {
        let lag = nats * (*score - best);
        *score = if lag > HOPELESS { libm::expf(lag) } else { 0.0 };
    }
    let all: f32 = scores.iter().sum();
    scores.iter_mut().for_each(|score| *score /= all);
}

/// The confidence in `labels`, whose nodes have had these `votes`.
pub fn confidence(labels: &Labels, votes: Votes) -> Confidence<'static> {
    let k = labels.k;
    if k < 2 {
        return Box::new(|_, _| Ok(1.0));
    }
    let mut mixture = Mixture {
        weights: vec![0.0; votes.kinds * k],
        priors: vec![0.0; k],
        counts: vec![0; votes.kinds.next_multiple_of(2)],
        chances: Vec::new(),
        votes,
    };
    let mut errors = mixture.learn(labels, true);
    for _ in 0..ROUNDS {
        let before = std::mem::replace(&mut errors, mixture.learn(labels, false));
        if (errors - before).abs() < SETTLED {
            break;
        }
    }
    Box::new(move |node, community: Community| {
        mixture.weigh(node);
        let own = mixture.chances[community.index()];
        let has_votes = mixture.counts.iter().any(|&count| count > 0);
        // If a node's votes do not give it its label, then the label came from its column.
        let is_by_column = !has_votes || mixture.chances.iter().any(|&other| other > own);
        let of_columns = mixture.votes.doubt_of_columns.filter(|_| is_by_column);
        Ok(of_columns.map_or(own, |doubt| 1.0 - doubt as f32))
    })
}
