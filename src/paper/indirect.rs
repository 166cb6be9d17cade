//! Algorithm 1: clusters the green nodes by their direct edges or by their indirect ones.

use rand::RngExt;

use super::approx::approx;
use super::detection::detection;
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;
use crate::random::generator;
use crate::spectral::{Block, Groups, GroupsBuilder, UNPLACED};

/// The sort by rows takes this many bytes for each entry, so it needs eight scans of the block.
const SORT_BYTES_PER_ENTRY: usize = 1;

/// The green nodes' clusters.
pub struct Clusters {
    /// For each column of the block.
    pub labels: Buffer<u8>,
    /// Whether A′ was chosen over A^(g).
    pub indirect: bool,
    /// The chosen matrix's normalised σ_K, and its mean degree.
    pub strength: (f64, f64),
}

/// A^(g), and A′ without its diagonal, each as a list of edges between places in the block.
pub(super) fn matrices(context: &Context, block: &Block) -> Result<[Groups; 2]> {
    let mut greens = Buffer::with_capacity(&context.ledger, "green nodes", block.columns)?;
    block.replay(usize::MAX, |column| {
        if column.first {
            greens.push((column.node, column.index as u32))
        } else {
            Ok(())
        }
    })?;
    greens.sort_unstable();
    let [mut direct, mut indirect] = [(); 2].map(|()| GroupsBuilder::new(context, usize::MAX));
    let mut later = &greens[..];
    let memory = (SORT_BYTES_PER_ENTRY * block.entries as usize).min(context.ledger.free() / 4);
    block.rows(usize::MAX, usize::MAX, memory, |row, members| {
        later = &later[later.iter().take_while(|green| green.0 < row).count()..];
        match later.first().filter(|green| green.0 == row) {
            Some(&(_, own)) => members
                .iter()
                .filter(|&&other| other < own)
                .try_for_each(|&other| direct.push(&[other, own])),
            // V^(i): the red nodes with exactly two green neighbours.
            None if members.len() == 2 => indirect.push(members),
            None => Ok(()),
        }
    })?;
    Ok([direct.finish()?, indirect.finish()?])
}

/// Algorithm 1 on `block`.
pub fn cluster_greens(context: &Context, block: &Block, k: usize, seed: u64) -> Result<Clusters> {
    let [direct, indirect] =
        matrices(context, block)?.map(|edges| approx(context, edges, block.columns, k, seed));
    let direct = direct?;
    let other = indirect?;
    let indirect = other.normalised() > direct.normalised();
    let chosen = if indirect { other } else { direct };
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
