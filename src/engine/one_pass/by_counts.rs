//! Labels a stream whose nodes fall into classes of degree, so that a degree is evidence too.
//!
//! Each row is first put in the class that its votes fit best. A column's rows in each class are then
//! independent Poisson counts, whose rates are learnt as the columns come. At the end, a class whose nodes
//! favour their own class no more than another class is no community, and joins that other class.

use std::array::from_fn;

use super::degrees::Class;
use super::labeller::{Guess, Labeller};
use crate::sets::{Community, Counters, Node};
use crate::tuning::by_counts::{
    COLUMNS_PER_REFRESH, FIRST_EXAMPLES, FIRST_PREFERENCE, LEAST_LIVE_SHARE, MEMORY, MOST_CLASSES,
    SETTLED_LEAD,
};
use crate::tuning::sweeps::APART;

/// A count for each class, and one for the rows without a vote.
const COUNTS: usize = MOST_CLASSES + 1;

type Scores = [f32; MOST_CLASSES];

/// For each class, the rates of some Poisson counts.
struct Profiles {
    /// For each class, the sums of the counts over its examples. `exposures` has the examples' total
    /// exposure, and a rate is a sum divided by that.
    counts: Vec<[f64; COUNTS]>,
    exposures: Vec<f64>,
    /// For each count, the logarithm of its rate in each class.
    weights: [Scores; COUNTS],
    /// The sum of each class's rates.
    totals: Scores,
}

impl Profiles {
    /// Profiles with these rates, as if seen for this `exposure`.
    fn new(rates: &[[f64; COUNTS]], exposure: f64) -> Self {
        let mut profiles = Self {
            counts: rates
                .iter()
                .map(|rates| rates.map(|rate| rate * exposure))
                .collect(),
            exposures: vec![exposure; rates.len()],
            weights: [[0.0; _]; _],
            totals: [f32::MAX; _],
        };
        profiles.refresh(1.0);
        profiles
    }

    /// Sets the rates from the examples so far, and then fades those examples by the factor `memory`.
    fn refresh(&mut self, memory: f64) {
        for (class, (counts, exposure)) in
            self.counts.iter_mut().zip(&mut self.exposures).enumerate()
        {
            // A count that has never been seen is not impossible.
            let rates = counts.map(|count| (count + 0.5) / *exposure);
            for (weights, rate) in self.weights.iter_mut().zip(rates) {
                weights[class] = libm::log(rate) as f32;
            }
            self.totals[class] = rates.iter().sum::<f64>() as f32;
            // A class without new examples keeps enough of its profile to attract examples again.
            if *exposure > FIRST_EXAMPLES {
                *counts = counts.map(|count| count * memory);
                *exposure *= memory;
            }
        }
    }

    #[inline]
    fn learn(&mut self, class: usize, share: f64, counts: &[u32], exposure: f64) {
        self.exposures[class] += share * exposure;
        for (sum, &count) in self.counts[class].iter_mut().zip(counts) {
            *sum += share * f64::from(count);
        }
    }

    /// Each class's log-likelihood, but for a term that all share.
    #[inline(always)]
    fn scores(&self, counts: impl Iterator<Item = f32>, exposure: f32) -> Scores {
        let mut scores = self.totals.map(|total| -total * exposure);
        for (count, weights) in counts.zip(&self.weights) {
            scores = from_fn(|class| scores[class] + count * weights[class]);
        }
        scores
    }
}

#[inline(always)]
fn leader(scores: &[f32]) -> usize {
    let better =
        |best: (usize, f32), (class, &score)| if score > best.1 { (class, score) } else { best };
    scores.iter().enumerate().fold((0, f32::MIN), better).0
}

/// A labeller for nodes that fall into classes of degree. It takes a node's votes, and a column's rows in
/// each class, for Poisson counts, so that the degree is evidence too.
pub struct ByCounts {
    classes: Vec<Class>,
    /// The number of communities, if that is given.
    asked: Option<usize>,
    /// Profiles of a node's own votes, whose exposure is the share of the columns that have voted.
    of_votes: Profiles,
    /// Profiles of the classes of a column's rows.
    of_rows: Profiles,
    /// The logarithm of each class's size.
    priors: Scores,
    nodes: f64,
    columns: usize,
    /// The number of green columns: the seed's, which have voted in advance.
    greens: usize,
    /// Each class's community, once the stream has ended.
    communities: Vec<Community>,
    votes: Vec<u32>,
}

impl ByCounts {
    /// A labeller for a graph of `nodes` nodes. `asked` is the number of communities, if that is given.
    pub fn new(classes: Vec<Class>, nodes: usize, asked: Option<usize>) -> Self {
        let first_rates = |own: &Class| {
            let pull = |other: &Class| {
                let preference = if other.cluster == own.cluster {
                    FIRST_PREFERENCE
                } else {
                    1.0
                };
                preference * other.size * other.mean_degree
            };
            let all: f64 = classes.iter().map(pull).sum();
            from_fn(|at| {
                classes
                    .get(at)
                    .map_or(0.0, |other| own.mean_degree * pull(other) / all)
            })
        };
        let rates: Vec<[f64; COUNTS]> = classes.iter().map(first_rates).collect();
        Self {
            of_votes: Profiles::new(&rates, FIRST_EXAMPLES),
            of_rows: Profiles::new(&rates, FIRST_EXAMPLES),
            priors: from_fn(|at| {
                classes
                    .get(at)
                    .map_or(0.0, |class| libm::log(class.size) as f32)
            }),
            nodes: nodes as f64,
            columns: 0,
            greens: classes.iter().map(|class| class.size).sum::<f64>() as usize,
            communities: Vec::new(),
            votes: vec![0; classes.len().next_multiple_of(2)],
            classes,
            asked,
        }
    }

    /// The share of the columns that have voted.
    fn exposure(&self) -> f64 {
        self.columns.max(self.greens) as f64 / self.nodes
    }

    /// Each class's probability, from its `scores`.
    #[inline]
    fn posterior(&self, scores: Scores) -> Scores {
        let k = self.classes.len();
        let scores: Scores = from_fn(|class| scores[class] + self.priors[class]);
        let best = scores[leader(&scores[..k])];
        let odds = scores.map(|score| {
            if best - score < SETTLED_LEAD {
                libm::expf(score - best)
            } else {
                0.0
            }
        });
        let all: f32 = odds.iter().sum();
        odds.map(|odds| odds / all)
    }

    /// Whether the classes of `group` have won enough of the latest columns to count as a community.
    fn is_alive(&self, group: Community) -> bool {
        let exposures = self.of_rows.exposures.iter().zip(&self.communities);
        let own: f64 = exposures
            .filter(|(_, of)| **of == group)
            .map(|(exposure, _)| exposure)
            .sum();
        own > LEAST_LIVE_SHARE * self.of_rows.exposures.iter().sum::<f64>()
    }

    /// By how much the groups of classes `a` and `b` each favour themselves over the other. Classes
    /// have these `sizes`.
    fn apartness(&self, sizes: &[f64], a: Community, b: Community) -> f64 {
        let members =
            |group| (0..sizes.len()).filter(move |&class| self.communities[class] == group);
        let ends = |from: usize, to: usize| {
            sizes[from] * (self.of_votes.counts[from][to] + 0.5) / self.of_votes.exposures[from]
        };
        let between = |a, b| -> f64 {
            members(a)
                .map(|from| members(b).map(|to| ends(from, to)).sum::<f64>())
                .sum()
        };
        let volume = |a| -> f64 {
            members(a)
                .map(|from| sizes[from] * f64::from(self.of_votes.totals[from]))
                .sum()
        };
        let rate = |a, b| between(a, b).midpoint(between(b, a)) / (volume(a) * volume(b));
        (rate(a, a) * rate(b, b)).sqrt() / rate(a, b)
    }
}

impl Labeller for ByCounts {
    #[inline]
    fn column(&mut self, counters: &Counters, rows: &[Node]) -> Option<Guess> {
        if rows.is_empty() {
            return None;
        }
        let k = self.classes.len();
        let exposure = self.exposure() as f32;
        let mut counts = [0; COUNTS];
        for &row in rows {
            let votes = counters.bytes_of(row);
            let scores = self
                .of_votes
                .scores(votes.iter().map(|&count| count.into()), exposure);
            let has_votes = votes.iter().any(|&count| count > 0);
            counts[if has_votes { leader(&scores[..k]) } else { k }] += 1;
        }
        let counts = &counts[..=k];
        let posterior = self.posterior(
            self.of_rows
                .scores(counts.iter().map(|&count| count as f32), 1.0),
        );
        for (class, &share) in posterior
            .iter()
            .enumerate()
            .filter(|(_, share)| **share > 0.0)
        {
            self.of_rows.learn(class, share.into(), counts, 1.0);
        }
        let best = leader(&posterior);
        Some((Community::at(best), f64::from(1.0 - posterior[best])))
    }

    #[inline]
    fn learn(&mut self, counters: &Counters, node: Node, community: Community) {
        counters.add_up(&[node], &mut self.votes);
        self.of_votes
            .learn(community.index(), 1.0, &self.votes, self.exposure());
        self.columns += 1;
        if self.columns.is_multiple_of(COLUMNS_PER_REFRESH) {
            self.of_votes.refresh(MEMORY);
            self.of_rows.refresh(MEMORY);
            if self.columns > self.greens {
                for (prior, &size) in self.priors.iter_mut().zip(&self.of_rows.exposures) {
                    *prior = libm::log(size) as f32;
                }
            }
        }
    }

    fn conclude(&mut self, sizes: &[f64], _: Option<&[f64]>) -> Vec<Community> {
        let k = sizes.len();
        let clusters = self
            .classes
            .iter()
            .map(|class| class.cluster + 1)
            .max()
            .unwrap_or(1);
        self.of_votes.refresh(1.0);
        self.communities = (0..k).map(Community::at).collect();
        for _ in self.asked.unwrap_or(1)..k {
            // A group bears the number of its first class.
            let groups = || {
                (0..k)
                    .map(Community::at)
                    .filter(|group| self.communities[group.index()] == *group)
            };
            let pairs =
                groups().flat_map(|b| groups().take_while(move |&a| a < b).map(move |a| (a, b)));
            let judged = pairs.map(|(a, b)| {
                (
                    self.is_alive(a) && self.is_alive(b),
                    self.apartness(sizes, a, b),
                    a,
                    b,
                )
            });
            // The seed's own clusters stay apart, and so do communities unless there are too many.
            let may_merge =
                |&(are_alive, apartness, _, later): &(bool, f64, Community, Community)| {
                    !are_alive
                        || (later.index() >= clusters
                            && (self.asked.is_some() || apartness < APART))
                };
            let closest = judged
                .filter(may_merge)
                .min_by(|x, y| x.0.cmp(&y.0).then(x.1.total_cmp(&y.1)));
            let Some((_, _, kept, gone)) = closest else {
                break;
            };
            for community in self
                .communities
                .iter_mut()
                .filter(|community| **community == gone)
            {
                *community = kept;
            }
        }
        self.communities.clone()
    }

    #[inline]
    fn node(&mut self, votes: &[u32]) -> Option<Guess> {
        if votes.iter().all(|&count| count == 0) {
            return None;
        }
        let scores = self.of_votes.scores(
            votes.iter().map(|&count| count as f32),
            self.exposure() as f32,
        );
        let mut shares: Scores = [0.0; _];
        for (community, share) in self.communities.iter().zip(self.posterior(scores)) {
            shares[community.index()] += share;
        }
        let best = leader(&shares);
        Some((Community::at(best), f64::from(1.0 - shares[best])))
    }
}
