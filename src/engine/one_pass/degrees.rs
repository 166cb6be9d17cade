//! Finds classes of degree in a seed's clusters, which may be communities that the seed missed.
//!
//! Where all communities have the same rates, a node of a small community has fewer edges than a node of a
//! large one, and fewer of them inside. Few edges inside hide the community from the eigenvectors, but the
//! low degrees give it away.

use std::ops::RangeInclusive;

use crate::engine::planted::seed::{Pattern, Seed};
use crate::error::Result;
use crate::tuning::by_counts::{LEAST_GAIN, MOST_MISFIT, MOST_PER_CLUSTER, SAME_MEAN, STEPS};

/// Degrees are told apart up to this limit, which is all that a counter holds.
const DEGREES: usize = 256;

/// Nodes whose degrees follow one Poisson law.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    /// The seed's cluster in which the class was found.
    pub cluster: usize,
    /// The number of green nodes in the class.
    pub size: f64,
    pub mean_degree: f64,
}

impl Class {
    /// The logarithm of the class's expected number of nodes of this `degree`, without the term −ln(degree!).
    fn log_nodes(&self, degree: usize) -> f64 {
        libm::log(self.size) + degree as f64 * libm::log(self.mean_degree) - self.mean_degree
    }
}

/// At most `count` classes that fit the `nodes` of each degree, the largest first, and the nats by which
/// they fall short of the best possible law.
fn mixture(cluster: usize, nodes: &[f64], count: usize) -> (Vec<Class>, f64) {
    let seen = || {
        nodes
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, nodes)| nodes > 0.0)
    };
    let all: f64 = nodes.iter().sum();
    let mean = seen()
        .map(|(degree, nodes)| degree as f64 * nodes)
        .sum::<f64>()
        / all;
    let spread = |at: usize| Class {
        cluster,
        size: all / count as f64,
        mean_degree: mean * (at + 2) as f64 / (count as f64 / 2.0 + 1.5),
    };
    let mut classes: Vec<Class> = (0..count).map(spread).collect();
    let mut misfit = 0.0;
    for _ in 0..STEPS {
        let mut sums = vec![[f64::MIN_POSITIVE; 2]; count];
        misfit = 0.0;
        for (degree, nodes) in seen() {
            let log_factorial = libm::lgamma(degree as f64 + 1.0);
            let expected = |class: &Class| libm::exp(class.log_nodes(degree) - log_factorial);
            let parts: Vec<f64> = classes.iter().map(expected).collect();
            let whole = parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            misfit += nodes * (libm::log(nodes) - libm::log(whole));
            for ([size, volume], part) in sums.iter_mut().zip(parts) {
                *size += nodes * part / whole;
                *volume += nodes * part / whole * degree as f64;
            }
        }
        for (class, [size, volume]) in classes.iter_mut().zip(sums) {
            class.size = size;
            class.mean_degree = volume / size;
        }
    }
    classes.dedup_by(|later, kept| {
        let is_same = later.mean_degree < SAME_MEAN * kept.mean_degree;
        if is_same {
            let volume = kept.size * kept.mean_degree + later.size * later.mean_degree;
            kept.size += later.size;
            kept.mean_degree = volume / kept.size;
        }
        is_same
    });
    classes.sort_by(|a, b| b.size.total_cmp(&a.size));
    (classes, misfit)
}

/// The fewest classes that explain the `nodes` of each degree, if a few do.
fn classes_of(cluster: usize, nodes: &[f64]) -> Option<Vec<Class>> {
    if nodes.iter().all(|&nodes| nodes == 0.0) {
        return None;
    }
    let (mut classes, mut misfit) = mixture(cluster, nodes, 1);
    let by_sampling = nodes.iter().filter(|&&nodes| nodes > 0.0).count() as f64;
    for count in 2..=MOST_PER_CLUSTER {
        if misfit < LEAST_GAIN {
            break;
        }
        let (more, less_misfit) = mixture(cluster, nodes, count);
        if less_misfit > misfit - LEAST_GAIN {
            break;
        }
        classes = more;
        misfit = less_misfit;
    }
    (misfit < by_sampling + MOST_MISFIT * nodes.iter().sum::<f64>()).then_some(classes)
}

/// Relabels the green nodes of `seed` by class, if a few classes explain their degrees and the clusters alone
/// do not. The number of classes must lie in the range `allowed`. The largest class of each cluster comes
/// first, and keeps the cluster's number.
pub fn split(seed: &mut Seed, allowed: RangeInclusive<usize>) -> Result<Option<Vec<Class>>> {
    if seed.k >= *allowed.end() || seed.pattern != Pattern::Attracting {
        return Ok(None);
    }
    let mut nodes = vec![[0.0; DEGREES]; seed.k];
    seed.placed(|_, rows, cluster| nodes[cluster.index()][rows.len().min(DEGREES - 1)] += 1.0)?;
    // The last count is of hubs, which no class explains.
    let fit =
        |(cluster, nodes): (usize, &[f64; DEGREES])| classes_of(cluster, &nodes[..DEGREES - 1]);
    let Some(mixtures) = nodes
        .iter()
        .enumerate()
        .map(fit)
        .collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    let largest = mixtures.iter().map(|mixture| &mixture[0]);
    let others = mixtures.iter().flat_map(|mixture| &mixture[1..]);
    let classes: Vec<Class> = largest.chain(others).copied().collect();
    if classes.len() == seed.k || !allowed.contains(&classes.len()) {
        return Ok(None);
    }
    seed.block.replay(seed.labels.len(), |column| {
        let label = &mut seed.labels[column.index];
        let own = (0..classes.len()).filter(|&at| classes[at].cluster == usize::from(*label));
        let score = |at: &usize| classes[*at].log_nodes(column.rows.len());
        if column.first
            && let Some(best) = own.max_by(|a, b| score(a).total_cmp(&score(b)))
        {
            *label = best as u8;
        }
        Ok(())
    })?;
    seed.k = classes.len();
    Ok(Some(classes))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn poisson(size: f64, mean: f64, degree: usize) -> f64 {
        size * (degree as f64 * mean.ln() - mean - libm::lgamma(degree as f64 + 1.0)).exp()
    }

    #[test]
    fn a_few_poisson_laws_are_recovered_and_a_heavy_tail_is_not_taken_for_them() {
        for parts in [&[(9000.0, 30.0)][..], &[(15_000.0, 31.0), (5000.0, 20.0)]] {
            let nodes = |degree| {
                parts
                    .iter()
                    .map(|&(size, mean)| poisson(size, mean, degree))
                    .sum::<f64>()
            };
            let nodes: Vec<f64> = (0..DEGREES).map(|degree| nodes(degree).round()).collect();
            let classes = classes_of(0, &nodes).unwrap();
            assert_eq!(classes.len(), parts.len());
            for (class, (size, mean)) in classes.iter().zip(parts) {
                assert!((class.size / size - 1.0).abs() < 0.02, "{class:?}");
                assert!((class.mean_degree - mean).abs() < 0.2, "{class:?}");
            }
        }
        let tail = |degree: usize| {
            if degree < 8 {
                0.0
            } else {
                1e6 * (degree as f64).powf(-2.5)
            }
        };
        let nodes: Vec<f64> = (0..DEGREES).map(|degree| tail(degree).round()).collect();
        assert!(classes_of(0, &nodes).is_none());
    }
}
