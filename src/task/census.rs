//! Counts of nodes and edges by community, and the figures that follow from them alone.

use super::Options;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// Edges between communities are counted for this many of them, so that nothing is K × K.
pub const DENSE: usize = 64;
/// Labels are chosen as if weights varied at most this much more than counts. With heavy tails no
/// communities would pay otherwise, though the edges alone may show them.
pub const MOST_NOISE: f64 = 1.5;
/// A community with this share of the nodes is nearly everything.
const BODY_SHARE: f64 = 0.8;
/// One with less than this share of its nodes is a speck beside it.
const SPECK_SHARE: f64 = 0.03;
/// Two sums of the same weights may differ by this share.
const ROUNDING: f64 = 1e-6;

/// Edges are counted from both ends, in units of the mean weight.
pub struct Census {
    /// Nodes with an edge.
    pub sizes: Buffer<f64>,
    /// Ends of edges.
    pub volumes: Buffer<f64>,
    /// Ends of edges that stay inside.
    pub internal: Buffer<f64>,
    /// Ends of edges from each of the first [`DENSE`] communities to each of them, by rows.
    pub between: Vec<f64>,
    /// The sum of ln(degree!) over the nodes.
    pub log_degrees: f64,
    /// The variance of the nodes' edges inside their communities, over what the block model gives
    /// them, if that was measured. Hubs are left out.
    pub dispersion: Option<f64>,
    /// The variance of the weight between two nodes, over that of a count with the same mean.
    pub noise: f64,
}

/// The nats saved by describing a graph through its communities, and not through degrees alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Saving {
    /// Under the best of three degree-corrected block models: with one rate inside communities and
    /// one between, with a rate inside each, or with a rate for every pair.
    pub best: f64,
    /// Under the better of the first two.
    pub planted: f64,
    /// The first model's gain, less the logarithm of the number of partitions with these sizes. A
    /// random graph is unlikely to have any partition for which this is positive.
    pub evidence: f64,
    /// `best`, less what a few heavy edges could have gained by chance.
    pub certain: f64,
    /// The modularity, which tells labels apart when none of them save anything.
    pub modularity: f64,
}

impl Saving {
    /// What rival labels are judged by. If K is free, a rate for every pair would spend communities
    /// on cores and their peripheries, which are not what users mean by the word.
    pub fn merit(&self, options: &Options) -> f64 {
        if options.k.is_some() {
            self.best
        } else {
            self.planted
        }
    }
}

fn log_factorial(x: f64) -> f64 {
    libm::lgamma(x + 1.0)
}

/// The logarithm of the number of ways to share `things` among `bins`.
fn log_shares(bins: f64, things: f64) -> f64 {
    log_factorial(bins - 1.0 + things) - log_factorial(bins - 1.0) - log_factorial(things)
}

/// The log-likelihood gained by expecting `seen` ends of edges instead of `expected`.
fn gain(seen: f64, expected: f64) -> f64 {
    if seen > 0.0 && expected > 0.0 {
        0.5 * seen * libm::log(seen / expected)
    } else {
        0.0
    }
}

/// The resolution at which modularity is the block-model likelihood of a partition (Newman 2016).
/// Of the `total` ends of edges it has some `inside` communities, where chance `expected` fewer.
pub fn fitted_resolution(total: f64, inside: f64, expected: f64) -> Option<f64> {
    let within = inside / expected;
    let across = (total - inside).max(1.0) / (total - expected);
    (within > across && across > 0.0).then(|| (within - across) / libm::log(within / across))
}

impl Census {
    /// What a census reserves for each community.
    pub const COMMUNITY_BYTES: usize = 3 * size_of::<f64>();

    /// Zeros for `k` communities.
    pub fn new(ledger: &Ledger, k: usize) -> Result<Self> {
        let zeros = || Buffer::filled(ledger, "communities", k, 0.0);
        let between = vec![0.0; k.min(DENSE).pow(2)];
        Ok(Self {
            sizes: zeros()?,
            volumes: zeros()?,
            internal: zeros()?,
            between,
            log_degrees: 0.0,
            dispersion: None,
            noise: 1.0,
        })
    }

    /// The communities that hold a node.
    pub fn k(&self) -> usize {
        self.sizes.iter().filter(|&&size| size > 0.0).count()
    }

    /// All ends of edges, those inside communities, and those expected inside by chance.
    fn totals(&self) -> (f64, f64, f64) {
        let total = self.volumes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        (
            total,
            self.internal.iter().sum(),
            self.volumes
                .iter()
                .map(|volume| volume * volume / total)
                .sum(),
        )
    }

    /// Modularity at this `resolution`.
    pub fn modularity(&self, resolution: f64) -> f64 {
        let (total, inside, expected) = self.totals();
        (inside - resolution * expected) / total
    }

    /// See [`fitted_resolution`].
    pub fn fitted_resolution(&self) -> Option<f64> {
        let (total, inside, expected) = self.totals();
        fitted_resolution(total, inside, expected)
    }

    /// The share of the edges that lie inside communities.
    pub fn share_inside(&self) -> f64 {
        self.modularity(0.0)
    }

    /// The share of the ends of edges in `community` that stay inside it.
    pub fn internal_share(&self, community: usize) -> f64 {
        self.internal[community] / self.volumes[community].max(f64::MIN_POSITIVE)
    }

    /// Gives the edges that leave a community, over the volume on the smaller side.
    pub fn conductance(&self) -> impl Fn(usize) -> f64 + '_ {
        let total = self.totals().0;
        move |community| {
            let volume = self.volumes[community];
            if self.is_separate(community) {
                return 0.0;
            }
            (volume - self.internal[community]) / volume.min(total - volume)
        }
    }

    /// Whether some community has no node with an edge.
    pub fn has_empty(&self) -> bool {
        self.volumes.contains(&0.0)
    }

    /// Whether `community` has no edge to any other.
    pub fn is_separate(&self, community: usize) -> bool {
        self.internal[community] >= self.volumes[community] * (1.0 - ROUNDING)
    }

    /// Whether the first community is nearly everything, beside only specks and small components.
    pub fn is_one_body(&self) -> bool {
        let largest = self.sizes.first().copied().unwrap_or(0.0);
        let is_fringe = |at: usize| self.is_separate(at) || self.sizes[at] < SPECK_SHARE * largest;
        largest > BODY_SHARE * self.sizes.iter().sum::<f64>()
            && (1..self.sizes.len()).all(is_fringe)
    }

    /// Tells whether a community's own part of the saving pays for naming its nodes.
    pub fn significance(&self) -> impl Fn(usize) -> bool + '_ {
        let (total, inside, expected) = self.totals();
        let nodes = self.sizes.iter().sum::<f64>();
        let across = libm::log((total - inside + 1.0) / (total - expected + 1.0));
        move |community| {
            let size = self.sizes[community];
            let volume = self.volumes[community];
            let internal = self.internal[community];
            let gained =
                gain(internal, volume * volume / total) + 0.5 * (volume - internal) * across;
            gained / self.noise.min(MOST_NOISE) > size * libm::log(nodes / size) + libm::log(nodes)
        }
    }

    /// The share of the nodes whose community is neither significant nor separate.
    pub fn share_unexplained(&self) -> f64 {
        let is_significant = self.significance();
        let unexplained =
            (0..self.sizes.len()).filter(|&at| !is_significant(at) && !self.is_separate(at));
        unexplained.map(|at| self.sizes[at]).sum::<f64>() / self.sizes.iter().sum::<f64>().max(1.0)
    }

    /// What these communities save. Weights count for more than edges would if they vary little,
    /// and for less if they vary much.
    pub fn saving(&self) -> Saving {
        Saving {
            certain: self.saving_under(self.noise).best,
            ..self.saving_under(self.noise.min(MOST_NOISE))
        }
    }

    /// The nats that they save if weights are taken for counts of edges.
    pub fn nats_saved(&self) -> f64 {
        self.saving_under(1.0).best
    }

    fn saving_under(&self, noise: f64) -> Saving {
        let gain = |seen, expected| gain(seen, expected) / noise;
        let k = self.k() as f64;
        let (total, inside, expected) = self.totals();
        if k < 2.0 {
            return Saving::default();
        }
        let nodes = self.sizes.iter().sum::<f64>();
        let edges = total / 2.0;
        let partitions = log_factorial(nodes)
            - self
                .sizes
                .iter()
                .map(|&size| log_factorial(size))
                .sum::<f64>()
            - log_factorial(k);
        let labels = partitions + log_shares(k, nodes - k) + libm::log(nodes);
        let evidence = gain(inside, expected) + gain(total - inside, total - expected) - partitions;
        let across = gain(total - inside, total - expected) - libm::log(edges + 1.0);
        let one_rate = gain(inside, expected) + across;
        let insides = self
            .internal
            .iter()
            .zip(self.volumes.iter())
            .map(|(&seen, v)| gain(seen, v * v / total));
        let own_rates = insides.sum::<f64>() + across - log_shares(k, inside / 2.0);
        let len = self.sizes.len();
        let mut all_rates = f64::NEG_INFINITY;
        if len <= DENSE {
            let pair = |(at, &seen): (usize, &f64)| {
                gain(
                    seen,
                    self.volumes[at / len] * self.volumes[at % len] / total,
                )
            };
            all_rates = self.between.iter().enumerate().map(pair).sum::<f64>()
                - log_shares(k * (k + 1.0) / 2.0, edges);
        }
        let planted = one_rate.max(own_rates) - labels;
        let best = planted.max(all_rates - labels);
        Saving {
            best,
            planted,
            evidence,
            certain: best,
            modularity: self.modularity(1.0),
        }
    }

    /// The nats that describe the degrees, the communities, and the edges given both.
    pub fn description_length(&self) -> f64 {
        let nodes = self.sizes.iter().sum::<f64>().max(1.0);
        let total = self.totals().0;
        let pairings = log_factorial(total)
            - log_factorial(total / 2.0)
            - total / 2.0 * std::f64::consts::LN_2;
        log_shares(nodes, total) + pairings - self.log_degrees - self.nats_saved()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ends of edges between three communities of 10, 6 and 4 nodes, with the degrees 8, 5 and 5.
    const SIZES: [f64; 3] = [10.0, 6.0, 4.0];
    const DEGREES: [f64; 3] = [8.0, 5.0, 5.0];
    const ASSORTED: [[f64; 3]; 3] = [[74.0, 4.0, 2.0], [4.0, 24.0, 2.0], [2.0, 2.0, 16.0]];
    const TWO_SIDED: [[f64; 3]; 3] = [[30.0, 30.0, 20.0], [30.0, 0.0, 0.0], [20.0, 0.0, 0.0]];

    fn log_factorial(n: f64) -> f64 {
        (1..=n as u32).map(|factor| f64::from(factor).ln()).sum()
    }

    fn log_choose(n: f64, k: f64) -> f64 {
        log_factorial(n) - log_factorial(k) - log_factorial(n - k)
    }

    fn census(ends: [[f64; 3]; 3]) -> Census {
        let mut census = Census::new(&Ledger::new(16 << 20), 3).unwrap();
        for (at, row) in ends.iter().enumerate() {
            census.sizes[at] = SIZES[at];
            census.volumes[at] = row.iter().sum();
            census.internal[at] = row[at];
            census.log_degrees += SIZES[at] * log_factorial(DEGREES[at]);
        }
        census.between = ends.concat();
        census
    }

    /// The log-likelihood that is gained, node by node, when the pairs of communities in each `class`
    /// share a rate.
    fn likelihood_gain(ends: [[f64; 3]; 3], class: impl Fn(usize, usize) -> usize) -> f64 {
        let communities = (0..3).flat_map(|at| vec![at; SIZES[at] as usize]);
        let communities: Vec<usize> = communities.collect();
        let mut by_chance = [0.0; 9];
        let mut seen = [0.0; 9];
        for &a in &communities {
            for &b in &communities {
                by_chance[class(a, b)] += DEGREES[a] * DEGREES[b] / 130.0;
                seen[class(a, b)] += ends[a][b] / SIZES[a] / SIZES[b];
            }
        }
        let classes = seen.iter().zip(by_chance).filter(|(seen, _)| **seen > 0.0);
        classes
            .map(|(seen, by_chance)| seen / 2.0 * (seen / by_chance).ln())
            .sum()
    }

    #[test]
    fn the_description_length_is_that_of_the_best_of_three_models() {
        let partitions = log_choose(20.0, 10.0) + log_choose(10.0, 6.0) - log_factorial(3.0);
        let labels = 20f64.ln() + log_choose(19.0, 2.0) + partitions;
        let pairings: f64 = (1..130).step_by(2).map(|odd| f64::from(odd).ln()).sum();
        for ends in [ASSORTED, TWO_SIDED] {
            let inside = (0..3).map(|at| ends[at][at]).sum::<f64>() / 2.0;
            let two_classes = likelihood_gain(ends, |a, b| usize::from(a == b));
            let one_rate = two_classes - 66f64.ln();
            let own_rates = likelihood_gain(ends, |a, b| if a == b { a } else { 3 })
                - 66f64.ln()
                - log_choose(inside + 2.0, 2.0);
            let all_rates = likelihood_gain(ends, |a, b| 3 * a + b) - log_choose(70.0, 5.0);
            let best = one_rate.max(own_rates).max(all_rates) - labels;

            let census = census(ends);
            let saving = census.saving();
            let unsaved = log_choose(149.0, 19.0) + pairings - census.log_degrees;
            for (found, expected) in [
                (saving.evidence, two_classes - partitions),
                (saving.planted, one_rate.max(own_rates) - labels),
                (saving.best, best),
                (census.description_length(), unsaved - best),
            ] {
                assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
            }
        }
    }

    #[test]
    fn only_communities_that_attract_have_a_resolution() {
        let by_chance = (80.0 * 80.0 + 30.0 * 30.0 + 20.0 * 20.0) / 130.0;
        let within: f64 = 114.0 / by_chance;
        let across: f64 = 16.0 / (130.0 - by_chance);
        let expected = (within - across) / (within.ln() - across.ln());
        assert!((census(ASSORTED).fitted_resolution().unwrap() - expected).abs() < 1e-12);
        assert_eq!(census(TWO_SIDED).fitted_resolution(), None);
    }
}
