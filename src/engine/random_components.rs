//! Which small components a random graph would have too.

use super::Graph;
use crate::task::CommunityStats;
use crate::tuning::planted::DEVIATIONS;
use crate::tuning::planted::{LEAST_EXPECTED, LEAST_RANDOM_NODES};

/// The law of a random graph's small components. Those components are trees, and each further node makes a
/// tree rarer by a fixed factor.
#[derive(Clone, Copy)]
pub struct RandomComponents {
    most_nodes: f64,
}

impl RandomComponents {
    /// The law for `graph`, which has these small `components`. Chance explains none of them unless the
    /// graph has about as many lone edges as a random one with its degrees would.
    pub fn of(graph: &Graph, components: impl Iterator<Item = CommunityStats>) -> Self {
        let pairs = components.filter(|component| component.size == 2.0).count();
        // The volumes of a weighted graph do not tell a tree from a cycle.
        let nodes = if graph.file.header.weighted {
            0
        } else {
            graph.file.nodes()
        };
        Self::new(
            nodes as f64,
            graph.file.entries() as f64,
            graph.leaf_share(),
            pairs as f64,
        )
    }

    /// The law for a graph in which a `leaf_share` of the `entries` lead to a leaf, and which has so many
    /// `pairs` of leaves.
    fn new(nodes: f64, entries: f64, leaf_share: f64, pairs: f64) -> Self {
        let expected = leaf_share * leaf_share * entries / 2.0;
        let slack = DEVIATIONS * expected.sqrt() + 1.0;
        let is_random = (expected / 2.0 - slack..=2.0 * expected + slack).contains(&pairs);
        // A graph with uneven degrees has as many trees as a graph with even degrees that has as many leaves.
        let degree = (-libm::log(leaf_share.max(f64::MIN_POSITIVE))).max(1.0);
        let decay = degree - 1.0 - libm::log(degree);
        let applies = is_random && nodes >= LEAST_RANDOM_NODES && decay > 0.0;
        Self {
            most_nodes: if applies {
                libm::log(nodes / LEAST_EXPECTED) / decay
            } else {
                0.0
            },
        }
    }

    /// Whether chance explains this `component`.
    pub fn explains(&self, component: CommunityStats) -> bool {
        component.is_separate()
            && component.volume / 2.0 < component.size
            && component.size <= self.most_nodes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn component(size: f64, edges: f64) -> CommunityStats {
        CommunityStats {
            size,
            volume: 2.0 * edges,
            inside: 2.0 * edges,
        }
    }

    #[test]
    fn chance_explains_small_trees_only_if_there_are_as_many_as_it_gives() {
        // At the mean degree 3, a random graph of 200,000 nodes has about 740 lone edges.
        let law = |pairs| RandomComponents::new(2e5, 6e5, (-3f64).exp(), pairs);
        assert!(
            law(700.0).explains(component(2.0, 1.0)) && law(700.0).explains(component(9.0, 8.0))
        );
        assert!(!law(700.0).explains(component(3.0, 3.0)), "a triangle");
        assert!(!law(700.0).explains(component(100.0, 99.0)), "a large tree");
        assert!(
            !law(5.0).explains(component(2.0, 1.0)) && !law(5000.0).explains(component(2.0, 1.0))
        );
    }
}
