//! Which small components a random graph would have too.

/// Small components become communities of their own, whatever their shape, once they hold this share
/// of the nodes.
pub const MANY_STRAYS: f64 = 0.03;
/// RandomComponents explains a shape if a random graph has at least this many components of it, on average.
const LEAST_EXPECTED: f64 = 0.01;

/// The law of a random graph's small components. They are trees, and rarer by a fixed factor for
/// each further node.
#[derive(Clone, Copy)]
pub struct RandomComponents {
    most_nodes: f64,
}

impl RandomComponents {
    /// The law for a graph of `nodes` nodes, in which this share of the entries leads to a leaf.
    pub fn new(nodes: f64, leaf_share: f64) -> Self {
        // Uneven degrees leave as many trees as the even degree that leaves as many leaves.
        let degree = (-libm::log(leaf_share.max(f64::MIN_POSITIVE))).max(1.0);
        let decay = degree - 1.0 - libm::log(degree);
        Self {
            most_nodes: libm::log(nodes / LEAST_EXPECTED) / decay,
        }
    }

    /// Whether chance explains a component of this many `nodes` and `edges`.
    pub fn explains(&self, nodes: f64, edges: f64) -> bool {
        edges < nodes && nodes <= self.most_nodes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chance_explains_only_trees_and_only_where_leaves_are_common() {
        for (degree, nodes, edges, expected) in [
            (3.0, 2.0, 1.0, true),
            (3.0, 12.0, 11.0, true),
            (3.0, 3.0, 3.0, false),
            (3.0, 100.0, 99.0, false),
            (17.0, 2.0, 1.0, false),
        ] {
            let chance = RandomComponents::new(1e6, f64::exp(-degree));
            assert_eq!(
                chance.explains(nodes, edges),
                expected,
                "{degree} {nodes} {edges}"
            );
        }
    }
}
