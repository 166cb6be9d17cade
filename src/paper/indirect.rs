//! Algorithm 1: clusters the green nodes by their direct edges or by their indirect ones.

use rand::RngExt;

use super::approx::Trimmed;
use super::detection::detection;
use super::matrices::{Survey, matrices};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::random::generator;
use crate::spectral::{Block, UNPLACED};

/// The green nodes' clusters.
pub struct Clusters {
    /// The cluster of each column of the block.
    pub labels: Buffer<u8>,
    /// Whether the matrix of indirect edges, A′, was chosen over that of direct edges, A^(g).
    pub indirect: bool,
    /// The chosen matrix's normalised σ_K, and its mean degree.
    pub strength: (f64, f64),
}

/// Algorithm 1 on `block`.
pub fn cluster_greens(
    context: &Context,
    block: &Block,
    survey: Survey,
    k: usize,
    seed: u64,
) -> Result<Clusters> {
    let [direct, indirect] = matrices(context, block, survey)?;
    let direct = Trimmed::new(context, direct, block.columns)?;
    let mut chosen = Trimmed::new(context, indirect, block.columns)?.approx(context, k, seed)?;
    let mut indirect = true;
    // The direct matrix is often nearly empty. Then it converges slowly, and cannot win.
    if direct.most_normalised() >= chosen.normalised() {
        let direct = direct.approx(context, k, seed)?;
        if direct.normalised() >= chosen.normalised() {
            chosen = direct;
            indirect = false;
        }
    }
    let mut random = generator(seed, 1);
    let mut labels = detection(&context.ledger, &chosen.rows, k, &mut random)?;
    labels
        .iter_mut()
        .filter(|label| **label == UNPLACED)
        .for_each(|label| *label = random.random_range(0..k as u8));
    Ok(Clusters {
        labels,
        indirect,
        strength: (chosen.normalised(), chosen.degree),
    })
}
