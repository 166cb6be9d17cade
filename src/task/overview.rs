//! What can be told of a partition without a table of its communities.

use super::CommunitySizes;
use super::census::{gain, label_nats};

/// The sizes of some communities, and the edges inside all of them together. Edges are counted from both
/// ends, in units of the mean weight.
pub struct Overview {
    pub sizes: CommunitySizes,
    /// The ends of all edges, without their signs.
    pub volume: f64,
    /// The ends of the edges that stay inside, without their signs.
    pub inside: f64,
    /// The part of `inside` that negative edges make.
    pub negative_inside: f64,
    pub mean_weight: f64,
}

impl Overview {
    /// The value under the Constant Potts Model at this `resolution`, in the units of the user's weights.
    pub fn cpm(&self, resolution: f64) -> f64 {
        let weight = self.mean_weight * (self.inside - 2.0 * self.negative_inside);
        (weight - resolution * self.sizes.sum(|size| size * (size - 1.0))) / 2.0
    }

    /// The nats that the communities save under a block model with one rate inside and one between, in
    /// which all nodes have the same degree.
    pub fn nats_saved(&self) -> f64 {
        let Self {
            sizes,
            volume,
            inside,
            ..
        } = self;
        let nodes = sizes.sum(|size| size);
        let expected = volume * sizes.sum(|size| (size / nodes) * (size / nodes));
        let labels = label_nats(
            nodes,
            sizes.k() as f64,
            sizes.sum(|size| libm::lgamma(size + 1.0)),
        );
        gain(*inside, expected) + gain(volume - inside, volume - expected) - labels
    }
}
