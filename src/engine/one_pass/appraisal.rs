//! Judges finished labels by the votes that their nodes have had.

use super::Classifier;
use crate::sets::{Counters, Node};
use crate::task::Labels;

/// The share of `labels` that are expected to be wrong, given each node's `counters`.
pub fn expected_errors(labels: &Labels, counters: &Counters) -> f64 {
    let labelled =
        || Node::all(labels.nodes).filter_map(|node| Some((node, labels.get(node, None)?)));
    let mut sizes = vec![1.0; labels.k];
    let mut classifier = Classifier::new(&sizes);
    let mut votes = vec![0; labels.k.next_multiple_of(2)];
    for (node, community) in labelled() {
        counters.add_up(&[node], &mut votes);
        classifier.learn(community, &votes);
        sizes[community.index()] += 1.0;
    }
    classifier.priors = sizes.iter().map(|&size| libm::log(size) as f32).collect();
    classifier.refresh();
    let mut errors = 0.0;
    let mut judged = 0.0;
    for (node, community) in labelled() {
        counters.add_up(&[node], &mut votes);
        if let Some((best, doubt)) = classifier.classify(&votes) {
            errors += if best == community {
                doubt
            } else {
                1.0 - doubt
            };
            judged += 1.0;
        }
    }
    if judged > 0.0 { errors / judged } else { 1.0 }
}
