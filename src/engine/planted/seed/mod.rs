//! The seed: labels for a random sample of the nodes, from a block just large enough.
//!
//! A block of γ·n columns has the branching factor ρ = γ·d², and shows a community whose contrast
//! θ has ρ·θ⁴ > 1. The block starts small and grows while that may show more.

mod affinity;
mod plan;
mod supply;

pub use plan::{BlockPlan, Persistence, SeedGoal, sees_enough};
pub use supply::{FileSupply, StreamSupply, Supply};

use self::affinity::Affinity;
use crate::budget::{Buffer, Ledger};
use crate::context::Context;
use crate::error::{ErrorKind, Result};
use crate::sets::{Community, Node};
use crate::spectral::{Block, Search, Spectrum, UNPLACED};
use crate::tuning::seed::{ALIKE, ALIKE_DEVIATIONS, FIRM_OUTLIER, GROWTH, MANY_OUTLIERS};

/// The block may keep the free memory divided by this. The rest is for solving it.
const BLOCK_DIVISOR: usize = 3;

/// A block, and its green nodes in clusters.
pub struct Seed {
    /// The stored columns.
    pub block: Block,
    /// Each of the first columns' cluster among the `k` that the block shows, or [`UNPLACED`].
    pub labels: Buffer<u8>,
    /// The number of communities that the block shows, up to the number asked for.
    pub k: usize,
    /// The green nodes' labels for more clusters than the block shows: for the number asked for, or for two
    /// if none was asked for. It is `None` if the block shows at least that many.
    pub forced: Option<Buffer<u8>>,
    /// The number of eigenvalues above the noise, which is one less than the communities that the block
    /// shows.
    pub outliers: usize,
    /// Whether the block may hold more communities than a seed can.
    pub saturated: bool,
    /// The share of green nodes in small components.
    pub strays: f64,
    /// Whether cliques or other dense spots were left out.
    pub has_pockets: bool,
    /// How the seed's clusters are joined.
    pub pattern: Pattern,
    /// Whether a larger block was wanted, and memory did not allow it.
    pub cramped: bool,
    /// Whether even the weakest outlying eigenvalue stands well clear of the noise. If not, the noise may
    /// hide further communities.
    pub is_firm: bool,
}

/// How the communities of a seed are joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// Each community has more edges inside than chance gives it.
    Attracting,
    /// Each community has more edges inside than chance gives it, but they run between two sides, each of
    /// which avoids itself.
    TwoSided,
    /// Each community avoids itself, and no union of communities attracts.
    Repelling,
}

/// A block's spectrum, and its green nodes in clusters.
struct Solution {
    spectrum: Spectrum,
    labels: Buffer<u8>,
    k: usize,
    forced: Option<Buffer<u8>>,
    pattern: Pattern,
}

/// What the latest block shows.
#[derive(Clone, Copy, Debug)]
struct Showing {
    k: usize,
    saturated: bool,
    /// Whether even the weakest outlier stands well clear of the noise.
    firm: bool,
    /// Whether the clusters have about equal volumes.
    alike: bool,
    /// Whether the clusters avoid themselves, and no union of them attracts.
    repelling: bool,
    /// How many blocks in a row have shown no more than the one before.
    fruitless: u32,
}

/// Whether a larger block is unlikely to show more. `asked` is the number of communities, if that is given.
fn is_enough(showing: Showing, asked: Option<usize>) -> bool {
    if showing.saturated || asked == Some(1) {
        return true;
    }
    let shows_all = match asked {
        Some(asked) => showing.k == asked || showing.fruitless > 1,
        // The two sides of a graph show long before its communities do.
        None if showing.repelling => showing.fruitless > 1,
        // Communities of unequal volumes hint that smaller ones may still be hidden.
        None => showing.alike || showing.fruitless > 0,
    };
    showing.firm && shows_all
}

impl Solution {
    /// Solves `block`. If K is given and the block has two sides, each may hold that many clusters.
    fn of(context: &Context, block: &mut Block, search: Search) -> Result<Self> {
        let mut solve = |search: Search, asked| {
            let spectrum = Spectrum::of(context, block, search)?;
            let mut solution = Self::clustered(spectrum, search.k)?;
            solution.unite_sides(&context.ledger, block, asked)?;
            Ok(solution)
        };
        let solution = solve(search, search.k)?;
        if solution.pattern == Pattern::Attracting
            || solution.spectrum.outliers < search.k.unwrap_or(usize::MAX)
        {
            return Ok(solution);
        }
        drop(solution);
        let untold = solve(Search { k: None, ..search }, search.k)?;
        if Some(untold.k) == search.k {
            return Ok(untold);
        }
        drop(untold);
        solve(search, search.k)
    }

    fn clustered(spectrum: Spectrum, asked: Option<usize>) -> Result<Self> {
        let k = spectrum.clusters();
        let more = Some(asked.unwrap_or(2)).filter(|&more| more > k);
        let forced = more.map(|more| spectrum.cluster(more)).transpose()?;
        let labels = spectrum.cluster(k)?;
        Ok(Self {
            spectrum,
            labels,
            k,
            forced,
            pattern: Pattern::Attracting,
        })
    }

    /// Joins the clusters that are two sides of one community.
    fn unite_sides(&mut self, ledger: &Ledger, block: &Block, asked: Option<usize>) -> Result<()> {
        if self.k == 1 {
            return Ok(());
        }
        let affinity = Affinity::of(ledger, block, &self.labels, self.k)?;
        if !affinity.has_sides() {
            return Ok(());
        }
        let Some(communities) = affinity.communities(asked) else {
            self.pattern = Pattern::Repelling;
            return Ok(());
        };
        for label in self.labels.iter_mut().filter(|label| **label != UNPLACED) {
            *label = communities[usize::from(*label)];
        }
        self.k = communities
            .iter()
            .max()
            .map_or(1, |&last| usize::from(last) + 1);
        self.pattern = Pattern::TwoSided;
        Ok(())
    }
}

impl Seed {
    /// Solves growing blocks until one is enough.
    pub fn find(
        context: &Context,
        goal: SeedGoal,
        nodes: usize,
        supply: &mut dyn Supply,
        first_plan: BlockPlan,
    ) -> Result<Self> {
        context.stage("seed");
        let mut block = Block::new(context, nodes, context.ledger.free() / BLOCK_DIVISOR);
        let mut plan = first_plan;
        let least_columns = plan.first.min(plan.most) / GROWTH + 1;
        let mut seen = 0;
        let mut fruitless = 0;
        loop {
            let target = plan.columns(nodes).min(supply.available());

            if target > block.columns {
                supply.fill(&mut block, target)?;
                block.seal()?;
            }
            let columns = block.columns.min(plan.most);
            let exhausted = columns < target || columns >= supply.available();
            let is_last = exhausted || columns >= plan.most;
            let search = Search {
                columns,
                direct: plan.direct && columns == nodes,
                k: goal.k,
                seen,
                least_to_widen: if is_last { 0.0 } else { FIRM_OUTLIER },
                most_width: plan.persistence.most_width(is_last),
                trims_crowds: plan.persistence.persists(),
                seed: goal.seed,
            };
            let Solution {
                spectrum,
                labels,
                k,
                forced,
                pattern,
            } = match Solution::of(context, &mut block, search) {
                // Uneven rows take more room than planned. The columns left out are grown like any other.
                Err(error) if error.kind() == ErrorKind::Budget && columns > least_columns => {
                    plan.most = columns / 4 * 3;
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
            let firm = k > 1 && spectrum.weakest() >= FIRM_OUTLIER;
            let hints_at_many = spectrum.outliers >= MANY_OUTLIERS && !firm;
            let gives_up = hints_at_many && !plan.persistence.persists();
            let showing = Showing {
                k,
                saturated: gives_up
                    || (spectrum.saturated && spectrum.weakest() >= search.least_to_widen),
                firm,
                alike: alike(&block, &labels, k)?,
                repelling: pattern == Pattern::Repelling,
                fruitless,
            };
            let finished = is_enough(showing, goal.k) || exhausted;
            if finished || columns >= plan.most {
                return Ok(Self {
                    block,
                    labels,
                    k,
                    forced,
                    outliers: spectrum.outliers,
                    saturated: showing.saturated,
                    strays: spectrum.strays,
                    has_pockets: spectrum.has_pockets,
                    pattern,
                    cramped: !finished && !showing.firm,
                    is_firm: showing.firm,
                });
            }
            plan.first = GROWTH * columns;
        }
    }

    /// Takes the number of clusters that was asked for, though the block does not show them all.
    pub fn force(&mut self, k: Option<usize>) {
        if let Some((labels, k)) = self.forced.take().zip(k) {
            self.labels = labels;
            self.k = k;
        }
    }

    /// The cluster of the block's column at `index`, if it has one.
    pub fn community_at(&self, index: usize) -> Option<Community> {
        let label = self.labels.get(index).filter(|&&label| label != UNPLACED);
        label.map(|&label| label.into())
    }

    /// Visits each placed green node with its rows and its cluster.
    pub fn placed(&self, mut visit: impl FnMut(Node, &[Node], Community)) -> Result<()> {
        self.block.replay(self.labels.len(), |column| {
            if let Some(community) = self.community_at(column.index) {
                visit(column.node, column.rows, community);
            }
            Ok(())
        })
    }
}

/// The entries in each cluster's columns.
pub fn volumes(block: &Block, labels: &[u8], k: usize) -> Result<Vec<f64>> {
    let mut volumes = vec![0.0; k];
    block.outlines(labels.len(), |column| {
        if let Some(volume) = volumes.get_mut(usize::from(labels[column.index])) {
            *volume += column.len as f64;
        }
        Ok(())
    })?;
    Ok(volumes)
}

/// Whether the clusters' volumes differ by no more than sampling explains.
fn alike(block: &Block, labels: &[u8], k: usize) -> Result<bool> {
    let volumes = volumes(block, labels, k)?;
    let least = volumes.iter().copied().fold(f64::MAX, f64::min);
    let most = volumes.iter().copied().fold(0.0, f64::max);
    let deviation = (k as f64 / labels.len() as f64).sqrt();
    Ok(most <= least * (ALIKE + ALIKE_DEVIATIONS * deviation))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_grows_while_a_larger_one_may_show_more() {
        let even = Showing {
            k: 4,
            saturated: false,
            firm: true,
            alike: true,
            repelling: false,
            fruitless: 0,
        };
        let uneven = Showing {
            alike: false,
            ..even
        };
        let faint = Showing {
            firm: false,
            ..even
        };
        for (showing, asked, expected) in [
            (even, None, true),
            (
                Showing {
                    repelling: true,
                    fruitless: 1,
                    ..even
                },
                None,
                false,
            ),
            (
                Showing {
                    repelling: true,
                    fruitless: 2,
                    ..even
                },
                None,
                true,
            ),
            (faint, None, false),
            (faint, Some(1), true),
            (
                Showing {
                    saturated: true,
                    ..faint
                },
                None,
                true,
            ),
            (uneven, None, false),
            (
                Showing {
                    fruitless: 1,
                    ..uneven
                },
                None,
                true,
            ),
            (uneven, Some(4), true),
            (
                Showing {
                    fruitless: 1,
                    ..even
                },
                Some(5),
                false,
            ),
            (
                Showing {
                    fruitless: 2,
                    ..even
                },
                Some(5),
                true,
            ),
        ] {
            assert_eq!(is_enough(showing, asked), expected, "{showing:?} {asked:?}");
        }
    }
}
