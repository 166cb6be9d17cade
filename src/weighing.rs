//! How a run reads the weights of a column file.

use serde::{Deserialize, Serialize};

/// The most bins that weights are put into.
pub const BINS: usize = 16;

/// What takes the place of each weight when a chunk is decoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Weighing {
    /// Each weight is read as it is stored.
    #[default]
    AsGiven,
    /// The weights are dropped, as in an unweighted graph.
    Ignored,
    /// Each weight is replaced by the value of its bin.
    Binned {
        /// The greatest weight of each bin but the last, ascending. Bins that are not used have infinity.
        bounds: [f32; BINS - 1],
        /// The positive value of each bin.
        values: [f32; BINS],
    },
}

impl Weighing {
    /// Replaces the `weights` of a chunk.
    #[inline]
    pub fn apply(&self, weights: &mut Vec<f32>) {
        match self {
            Self::AsGiven => {}
            Self::Ignored => weights.clear(),
            Self::Binned { bounds, values } => {
                for weight in weights {
                    let bin: usize = bounds
                        .iter()
                        .map(|bound| usize::from(*weight > *bound))
                        .sum();
                    *weight = values[bin];
                }
            }
        }
    }
}
