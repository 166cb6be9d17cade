//! Counts of nodes and edges by community, and the figures that follow from them alone.

use super::{CommunitySizes, CommunityStats};
use crate::budget::{Buffer, Ledger};
use crate::error::Result;
use crate::tuning::block_model::MOST_NOISE;
use crate::tuning::model_fit::MOST_DISPERSION;

/// Edges between communities are counted for this many of them, so that nothing is K × K.
pub const DENSE: usize = 64;

/// The nodes, volume and inside edges of each community. Edges are counted from both ends, in units of
/// the mean weight and without their signs.
pub struct Census {
    /// Each community's number of nodes with an edge.
    pub sizes: Buffer<f64>,
    /// Each community's volume: the ends of edges at its nodes.
    pub volumes: Buffer<f64>,
    /// For each community, the ends of the edges that stay inside it.
    pub internal: Buffer<f64>,
    /// Ends of edges from each of the first [`DENSE`] communities to each of them, by rows.
    pub between: Vec<f64>,
    /// The sum of ln(degree!) over the nodes.
    pub log_degrees: f64,
    /// The ends of edges at nodes that have no community.
    pub unlabelled_volume: f64,
    /// The part of all the `internal` ends that negative edges make.
    pub negative_inside: f64,
    /// The variance of the nodes' edges inside their communities, over what the block model gives
    /// them, if that was measured. Hubs are left out.
    pub dispersion: Option<f64>,
    /// The variance of the weight between two nodes, over that of a count with the same mean.
    pub noise: f64,
}

/// The nats saved by describing a graph through its communities, and not through degrees alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Saving {
    /// The saving under the best of three degree-corrected block models: with one rate inside
    /// communities and one between, with a rate inside each, or with a rate for every pair.
    pub best: f64,
    /// The saving under the better of the two planted models, which have one rate between communities,
    /// and inside them either one rate or a rate each. Rival partitions are judged by it, since a rate
    /// for every pair would spend communities on cores and their peripheries.
    pub planted: f64,
}

fn log_factorial(x: f64) -> f64 {
    libm::lgamma(x + 1.0)
}

/// The logarithm of the number of ways to share `things` among `bins`.
fn log_shares(bins: f64, things: f64) -> f64 {
    log_factorial(bins - 1.0 + things) - log_factorial(bins - 1.0) - log_factorial(things)
}

/// The nats that put so many `nodes` into `k` communities, given the sum of ln(size!) over the communities.
pub(super) fn label_nats(nodes: f64, k: f64, log_sizes: f64) -> f64 {
    let partitions = log_factorial(nodes) - log_sizes - log_factorial(k);
    partitions + log_shares(k, nodes - k) + libm::log(nodes)
}

/// The log-likelihood gained by expecting `seen` ends of edges instead of `expected`.
pub(super) fn gain(seen: f64, expected: f64) -> f64 {
    if seen > 0.0 && expected > 0.0 {
        0.5 * seen * libm::log(seen / expected)
    } else {
        0.0
    }
}

/// The resolution at which modularity is the block-model likelihood of a partition (Newman 2016). Of the
/// `total` ends of edges the partition has `inside` within communities, where chance would put `expected`.
pub fn fitted_resolution(total: f64, inside: f64, expected: f64) -> Option<f64> {
    let within = inside / expected;
    let across = (total - inside).max(1.0) / (total - expected);
    (within > across && across > 0.0).then(|| (within - across) / libm::log(within / across))
}

impl Census {
    /// The bytes that a census reserves for each community.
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
            unlabelled_volume: 0.0,
            negative_inside: 0.0,
            dispersion: None,
            noise: 1.0,
        })
    }

    /// The statistics of the community with this number.
    #[inline]
    pub fn stats(&self, community: usize) -> CommunityStats {
        CommunityStats {
            size: self.sizes[community],
            volume: self.volumes[community],
            inside: self.internal[community],
        }
    }

    /// The statistics of each community.
    pub fn communities(&self) -> impl Iterator<Item = CommunityStats> + Clone + '_ {
        (0..self.sizes.len()).map(|community| self.stats(community))
    }

    /// Counts some `members` of a `community`.
    #[inline]
    pub fn add(&mut self, community: usize, members: CommunityStats) {
        self.sizes[community] += members.size;
        self.volumes[community] += members.volume;
        self.internal[community] += members.inside;
    }

    /// Adds `count` communities of one node without an edge.
    pub fn add_lone_nodes(&mut self, count: usize) -> Result<()> {
        let k = self.sizes.len() + count;
        let (before, after) = (self.sizes.len().min(DENSE), k.min(DENSE));
        let mut between = vec![0.0; after * after];
        for (at, &ends) in self.between.iter().enumerate() {
            between[at / before * after + at % before] = ends;
        }
        self.between = between;
        for (table, value) in [
            (&mut self.sizes, 1.0),
            (&mut self.volumes, 0.0),
            (&mut self.internal, 0.0),
        ] {
            table.set_capacity(k)?;
            table.resize(k, value)?;
        }
        Ok(())
    }

    /// The size of each community.
    pub fn community_sizes(&self, ledger: &Ledger) -> Result<CommunitySizes> {
        CommunitySizes::of(ledger, self.sizes.iter().map(|&size| size as u32))
    }

    /// The nodes that are counted.
    pub fn nodes(&self) -> f64 {
        self.sizes.iter().sum()
    }

    /// The number of communities that hold a node.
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
        let whole = total + self.unlabelled_volume;
        (inside - resolution * expected * total / whole) / whole
    }

    /// The resolution at which modularity is the block-model likelihood of these communities. See
    /// [`fitted_resolution`].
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

    /// A function that gives a community's conductance: the edges that leave it, over the volume on the
    /// smaller side.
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
        self.stats(community).is_separate()
    }

    /// Whether the nodes of each community are alike but for their degrees, as a block model has them.
    pub fn fits_model(&self) -> bool {
        self.dispersion
            .is_none_or(|dispersion| dispersion < MOST_DISPERSION)
    }

    /// A function that tells whether a community has more inner edges than chance would give it, and
    /// its own part of the saving pays for naming its nodes.
    pub fn significance(&self) -> impl Fn(CommunityStats) -> bool + use<> {
        let noise = self.noise.min(MOST_NOISE);
        let (total, inside, expected) = self.totals();
        let nodes = self.sizes.iter().sum::<f64>();
        let across = libm::log((total - inside + 1.0) / (total - expected + 1.0));
        move |CommunityStats {
                  size,
                  volume,
                  inside: internal,
              }| {
            let by_chance = volume * volume / total;
            let gained = gain(internal, by_chance) + 0.5 * (volume - internal) * across;
            internal > by_chance
                && gained / noise > size * libm::log(nodes / size) + libm::log(nodes)
        }
    }

    /// The share of the nodes whose community is neither significant nor separate.
    pub fn share_unexplained(&self) -> f64 {
        let is_significant = self.significance();
        let unexplained = self
            .communities()
            .filter(|&stats| !is_significant(stats) && !stats.is_separate());
        unexplained.map(|stats| stats.size).sum::<f64>() / self.nodes().max(1.0)
    }

    /// The nats that these communities save. Weights count for more than edges would if they vary
    /// little, and for less if they vary much.
    pub fn saving(&self) -> Saving {
        self.saving_among(|_| true, self.noise.min(MOST_NOISE))
    }

    /// The nats that the communities surely save, beyond what the components of the graph do. It leaves
    /// out the communities that are whole components, and what a few heavy edges could gain by chance.
    pub fn sure_saving(&self) -> f64 {
        self.saving_among(|community| !community.is_separate(), self.noise)
            .best
    }

    /// The nats that the communities save if weights are taken for counts of edges.
    pub fn nats_saved(&self) -> f64 {
        self.saving_among(|_| true, 1.0).best
    }

    /// The nats that the communities that pass the test `counts` save, in the graph that they make.
    fn saving_among(&self, counts: impl Fn(CommunityStats) -> bool, noise: f64) -> Saving {
        let gain = |seen, expected| gain(seen, expected) / noise;
        let counted =
            || (0..self.sizes.len()).filter(|&at| self.sizes[at] > 0.0 && counts(self.stats(at)));
        let sum = |term: &dyn Fn(CommunityStats) -> f64| {
            counted().map(|at| term(self.stats(at))).sum::<f64>()
        };
        let k = counted().count() as f64;
        if k < 2.0 {
            return Saving::default();
        }
        let (nodes, total, inside) = (
            sum(&|of| of.size),
            sum(&|of| of.volume),
            sum(&|of| of.inside),
        );
        let expected = sum(&|of| of.volume * of.volume / total);
        let edges = total / 2.0;
        let labels = label_nats(nodes, k, sum(&|of| log_factorial(of.size)));

        let across = gain(total - inside, total - expected) - libm::log(edges + 1.0);
        let one_rate = gain(inside, expected) + across;
        let insides = sum(&|of| gain(of.inside, of.volume * of.volume / total));
        let own_rates = insides + across - log_shares(k, inside / 2.0);

        let mut all_rates = f64::NEG_INFINITY;
        if counted().all(|at| at < DENSE) {
            let len = self.sizes.len().min(DENSE);
            let pair = |a: usize, b: usize| {
                gain(
                    self.between[a * len + b],
                    self.volumes[a] * self.volumes[b] / total,
                )
            };
            let pairs = counted().flat_map(|a| counted().map(move |b| pair(a, b)));
            all_rates = pairs.sum::<f64>() - log_shares(k * (k + 1.0) / 2.0, edges);
        }
        let planted = one_rate.max(own_rates) - labels;
        Saving {
            best: planted.max(all_rates - labels),
            planted,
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
    fn hubs_and_their_leaves_save_nats_but_explain_no_node() {
        let census = census(TWO_SIDED.map(|row| row.map(|ends| 100.0 * ends)));
        assert!(census.sure_saving() > 100.0);
        assert_eq!(census.share_unexplained(), 1.0);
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
