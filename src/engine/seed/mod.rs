//! The seed: labels for a random sample of the nodes, from a block just large enough.
//!
//! A block of γ·n columns has the branching factor ρ = γ·d², and shows a community whose contrast
//! θ has ρ·θ⁴ > 1. The block starts small and grows while that may show more.

mod plan;
mod supply;

pub use plan::{BlockPlan, FIRST_BRANCHING, LEAST_ENTRIES};
pub use supply::{FileSupply, StreamSupply, Supply};

use crate::budget::Buffer;
use crate::context::Context;
use crate::error::{ErrorKind, Result};
use crate::sets::{Community, Node};
use crate::spectral::{Block, MOST_COMMUNITIES, Spectrum, UNPLACED};
use crate::task::Options;

/// Each new block is this many times the last, so the earlier ones add only a third to the cost.
const GROWTH: usize = 4;
/// An outlier below this has an eigenvector that is mostly noise.
const FIRM_OUTLIER: f64 = 1.04;
/// Communities are alike if the largest volume is within this factor of the smallest.
const ALIKE: f64 = 1.25;

/// A block, and its green nodes in clusters.
pub struct Seed {
    /// The stored columns.
    pub block: Block,
    /// Each of the first columns' cluster among the `k` that the block shows, or [`UNPLACED`].
    pub labels: Buffer<u8>,
    /// The communities that the block shows, up to the number asked for.
    pub k: usize,
    /// If more were asked for, or it shows only one, the clusters among that many, or among two.
    pub forced: Option<Buffer<u8>>,
    /// One less than the communities that the block shows.
    pub outliers: usize,
    /// Whether the block may hold more communities than a seed can.
    pub saturated: bool,
    /// The share of green nodes in small components.
    pub strays: f64,
    /// Whether a larger block was wanted, and memory did not allow it.
    pub cramped: bool,
}

impl Seed {
    /// Solves growing blocks until one is enough. Unlike communities are taken
    /// as a hint that smaller ones may still be hidden.
    pub fn find(
        context: &Context,
        options: &Options,
        nodes: usize,
        supply: &mut dyn Supply,
        plan: BlockPlan,
    ) -> Result<Self> {
        context.stage("seed");
        let mut block = Block::new(context, nodes, context.ledger.free() / 3);
        let (mut wanted, mut most, mut seen, mut fruitless) = (plan.first, plan.most, 0, 0);
        loop {
            let target = BlockPlan {
                first: wanted,
                most,
                ..plan
            }
            .columns(nodes)
            .min(supply.available());
            let fresh = block.columns == 0;
            if target > block.columns {
                supply.fill(&mut block, target)?;
                block.seal()?;
            }
            let columns = block.columns.min(most);
            let direct = plan.direct && columns == nodes;
            let mut solve = |direct| {
                Spectrum::of(
                    context,
                    &mut block,
                    columns,
                    direct,
                    (options.k, seen),
                    options.seed,
                )
            };
            let spectrum = solve(direct).and_then(|spectrum| match spectrum.outliers {
                // Only shared neighbours show groups that avoid each other.
                0 if direct && fresh => {
                    drop(spectrum);
                    let indirect = solve(false)?;
                    if indirect.outliers > 0 && !indirect.saturated {
                        return Ok(indirect);
                    }
                    drop(indirect);
                    solve(true)
                }
                _ => Ok(spectrum),
            });
            let clustered = spectrum.and_then(|spectrum| {
                let k = (spectrum.outliers + 1).min(options.k.unwrap_or(MOST_COMMUNITIES));
                let forced = Some(options.k.unwrap_or(2))
                    .filter(|&asked| asked > k)
                    .map(|asked| spectrum.cluster(asked))
                    .transpose()?;
                Ok((spectrum.cluster(k)?, k, forced, spectrum))
            });
            let (labels, k, forced, spectrum) = match clustered {
                // Uneven rows take more room than planned. The columns left out are grown like any other.
                Err(error)
                    if error.kind() == ErrorKind::Budget
                        && columns > plan.first.min(plan.most) / 4 + 1 =>
                {
                    most = columns / 4 * 3;
                    continue;
                }
                other => other?,
            };
            fruitless = if spectrum.outliers > seen {
                0
            } else {
                fruitless + 1
            };
            seen = spectrum.outliers;
            let firm = k > 1 && spectrum.value(k - 2) >= FIRM_OUTLIER;
            let enough = match options.k {
                _ if spectrum.saturated => true,
                Some(asked) => asked == 1 || (firm && (k == asked || fruitless > 1)),
                None => firm && (fruitless > 0 || alike(&block, &labels, k)?),
            };
            let exhausted = columns < target || columns >= supply.available();
            if enough || exhausted || columns >= most {
                let Spectrum {
                    outliers,
                    saturated,
                    strays,
                    ..
                } = spectrum;
                let cramped = !firm && !enough && !exhausted;
                return Ok(Self {
                    block,
                    labels,
                    k,
                    forced,
                    outliers,
                    saturated,
                    strays,
                    cramped,
                });
            }
            wanted = GROWTH * columns;
        }
    }

    /// Takes the number of clusters that was asked for, though the block does not show them all.
    pub fn force(&mut self, k: Option<usize>) {
        if let Some((labels, k)) = self.forced.take().zip(k) {
            (self.labels, self.k) = (labels, k);
        }
    }

    /// Visits each placed green node with its rows and its cluster.
    pub fn placed(&self, mut visit: impl FnMut(Node, &[Node], Community)) -> Result<()> {
        self.block.replay(self.labels.len(), |column| {
            if self.labels[column.index] != UNPLACED {
                visit(column.node, column.rows, self.labels[column.index].into());
            }
            Ok(())
        })
    }
}

/// The entries in each cluster's columns.
pub fn volumes(block: &Block, labels: &[u8], k: usize) -> Result<Vec<f64>> {
    let mut volumes = vec![0.0; k];
    block.replay(labels.len(), |column| {
        volumes
            .get_mut(usize::from(labels[column.index]))
            .into_iter()
            .for_each(|v| *v += column.rows.len() as f64);
        Ok(())
    })?;
    Ok(volumes)
}

/// Whether the clusters' volumes differ by no more than sampling explains.
fn alike(block: &Block, labels: &[u8], k: usize) -> Result<bool> {
    let volumes = volumes(block, labels, k)?;
    let (least, most) = volumes
        .iter()
        .fold((f64::MAX, 0.0f64), |(least, most), &v| {
            (least.min(v), most.max(v))
        });
    Ok(most <= least * (ALIKE + 5.0 * (k as f64 / labels.len() as f64).sqrt()))
}
