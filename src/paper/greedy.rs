//! Algorithm 2's rule, which is also Algorithm 3's greedy improvement.

use crate::random::hash;
use crate::sets::{Community, Node};

/// The cluster to which `node` has the most `edges` for its size, or `None` if it has no edge to
/// any. A tie is broken at random.
pub fn greedy(node: Node, edges: &[u32], sizes: &[u32], seed: u64) -> Option<Community> {
    let density = |cluster: usize| f64::from(edges[cluster]) / f64::from(sizes[cluster].max(1));
    let lot = |cluster: usize| hash(seed, u64::from(node) << 8 | cluster as u64);
    let touched = (0..sizes.len()).filter(|&cluster| edges[cluster] > 0);
    touched
        .max_by(|&a, &b| {
            density(a)
                .total_cmp(&density(b))
                .then_with(|| lot(a).cmp(&lot(b)))
        })
        .map(Community::at)
}
