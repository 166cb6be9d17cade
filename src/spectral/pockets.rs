//! Finds the nodes of pockets: cliques and other dense spots, too small to be a seed's communities.
//!
//! Each pocket has an eigenvector that sits on its few nodes, and many of them crowd the true
//! communities out. A node's *energy* is its squared length over the outliers' vectors, scaled so that
//! the nodes of a community with the share f of the graph have about 1/f.

use super::Subspace;
use crate::error::Result;
use crate::sets::{Node, NodeSet};
use crate::tuning::left_out::{
    ABOVE_MEDIAN, CONCENTRATED_SHARE, POCKET_ENERGY, SPREAD, WEAKLY_CONCENTRATED_SHARE,
};

/// Energies are counted in this many bins to an octave, as read off their leading bits.
const BINS_PER_OCTAVE: u32 = 4;
const BIN_SHIFT: u32 = f32::MANTISSA_DIGITS - 1 - BINS_PER_OCTAVE.ilog2();
const BINS: usize = 1 << (u32::BITS - 1 - BIN_SHIFT);

/// How the energy of the first `outliers` vectors of a subspace is spread over the nodes.
pub struct Energies<'a> {
    subspace: &'a Subspace,
    outliers: usize,
    scale: f32,
    /// The nodes in each bin.
    counts: Vec<u32>,
}

/// The least energy in a `bin`.
fn floor(bin: usize) -> f64 {
    f32::from_bits((bin as u32) << BIN_SHIFT).into()
}

impl<'a> Energies<'a> {
    /// Measures each node's energy in the first `outliers` vectors of `subspace`.
    pub fn of(subspace: &'a Subspace, outliers: usize) -> Result<Self> {
        let mut energies = Self {
            subspace,
            outliers,
            scale: subspace.operator.total_mass() as f32,
            counts: Vec::new(),
        };
        let mut counts = vec![0; BINS];
        energies.each(|_, energy| {
            counts[(energy.abs().to_bits() >> BIN_SHIFT) as usize] += u32::from(energy > 0.0);
        })?;
        energies.counts = counts;
        Ok(energies)
    }

    fn each(&self, mut visit: impl FnMut(Node, f32)) -> Result<()> {
        self.subspace.points(self.outliers, |index, point| {
            let square: f32 = point.iter().map(|x| x * x).sum();
            visit(Node::at(index), self.scale * square);
            Ok(())
        })
    }

    /// The energy of the nodes that have at least `least` each.
    fn held_from(&self, least: f64) -> f64 {
        let bins = self.counts.iter().enumerate();
        let held = bins.filter(|&(bin, &count)| count > 0 && floor(bin) >= least);
        held.map(|(bin, &count)| floor(bin) * f64::from(count))
            .sum()
    }

    /// The energy above which a node is in a pocket for certain.
    pub fn certain(&self) -> f64 {
        POCKET_ENERGY.max(SPREAD * self.outliers as f64)
    }

    /// Whether the nodes that are in a pocket for certain hold most of the energy.
    pub fn is_mostly_certain(&self) -> bool {
        self.held_from(self.certain()) > self.held_from(0.0) / 2.0
    }

    /// The energy above which a minority of the nodes hold much of the total, if there is such a
    /// minority. If there are more outliers than a seed can hold, those nodes are in pockets.
    pub fn concentrated(&self, after_others: bool) -> Option<f64> {
        let share = if after_others {
            WEAKLY_CONCENTRATED_SHARE
        } else {
            CONCENTRATED_SHARE
        };
        let nodes: u32 = self.counts.iter().sum();
        let mut below = 0;
        let median = self.counts.iter().position(|count| {
            below += count;
            below > nodes / 2
        })?;
        let all = self.held_from(0.0);
        let least = (ABOVE_MEDIAN * floor(median)).max(all / f64::from(nodes));
        (self.held_from(least) > share * all).then_some(least)
    }

    /// Adds the nodes with more energy than `least` to `left_out`, and counts them.
    pub fn leave_out(&self, least: f64, left_out: &mut NodeSet) -> Result<usize> {
        let mut count = 0;
        if self.held_from(least / 2.0) > 0.0 {
            self.each(|node, energy| {
                if f64::from(energy) > least {
                    count += usize::from(left_out.insert(node));
                }
            })?;
        }
        Ok(count)
    }
}
