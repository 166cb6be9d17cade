//! The matrix N⁻¹·C, applied and never formed.
//!
//! C joins every two members of a group, and has no diagonal. A node's strength is its row sum of
//! C, and the diagonal N is a linear function of the strength.

use super::Groups;
use crate::budget::system::{CACHE_BYTES, prefetch};
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// One row of `L` vectors that are multiplied together.
pub type Lanes<const L: usize> = [f32; L];

/// An operator on the green nodes. It holds 4 bytes for each, besides its groups.
pub struct Operator {
    pub(super) groups: Groups,
    /// A node whose strength is set to zero is left out of the matrix.
    pub strength: Buffer<f32>,
    /// A group of `len` joins its members with the weight `gain / (len + offset)`.
    gain: f32,
    offset: f32,
    /// N is `base + slope · strength`.
    pub(super) base: f32,
    pub(super) slope: f32,
    /// The reciprocal of the total strength if the leading eigenvector, which only says that there
    /// are edges, is taken out of C; otherwise 0.
    pub(super) deflation: f64,
    /// Whether the matrix is negated, so that groups that repel come first.
    pub(super) is_negated: bool,
}

#[inline(always)]
fn add_group<const L: usize>(members: &[u32], weight: f32, x: &[Lanes<L>], y: &mut [Lanes<L>]) {
    let mut sum = [0.0; L];
    for &member in members {
        let own = x[member as usize];
        sum = std::array::from_fn(|lane| sum[lane] + own[lane]);
    }
    for &member in members {
        let own = x[member as usize];
        let before = y[member as usize];
        y[member as usize] =
            std::array::from_fn(|lane| before[lane] + weight * (sum[lane] - own[lane]));
    }
}

/// Adds the product with some `edges` of weight 1. Those in a row with one second end share its sum.
#[inline(always)]
fn add_edges<const L: usize>(edges: &[[u32; 2]], x: &[Lanes<L>], y: &mut [Lanes<L>]) {
    let plus = |a: Lanes<L>, b: Lanes<L>| std::array::from_fn(|lane| a[lane] + b[lane]);
    let y = &mut y[..x.len()];
    let mut at = 0;
    while let Some(&[_, centre]) = edges.get(at) {
        let own = x[centre as usize];
        let mut sum = [0.0; L];
        while let Some(&[end, _]) = edges.get(at).filter(|edge| edge[1] == centre) {
            sum = plus(sum, x[end as usize]);
            y[end as usize] = plus(y[end as usize], own);
            at += 1;
        }
        y[centre as usize] = plus(y[centre as usize], sum);
    }
}

impl Operator {
    /// The plain adjacency matrix of a list of edges on `len` nodes.
    pub fn adjacency(ledger: &Ledger, edges: Groups, len: usize) -> Result<Self> {
        Self::new(ledger, edges, len, 2.0, 0.0)
    }

    pub(super) fn new(
        ledger: &Ledger,
        groups: Groups,
        len: usize,
        gain: f32,
        offset: f32,
    ) -> Result<Self> {
        let mut strength = Buffer::filled(ledger, "eigenvectors", len, 0.0)?;
        groups.pages(|len, members| {
            let share = gain * (len - 1) as f32 / (len as f32 + offset);
            members
                .iter()
                .for_each(|&member| strength[member as usize] += share);
        })?;
        Ok(Self {
            groups,
            strength,
            gain,
            offset,
            base: 1.0,
            slope: 0.0,
            deflation: 0.0,
            is_negated: false,
        })
    }

    /// The number of green nodes.
    pub fn len(&self) -> usize {
        self.strength.len()
    }

    /// A diagonal entry of N.
    #[inline]
    pub(super) fn mass(&self, strength: f32) -> f32 {
        self.base + self.slope * strength
    }

    /// The sum of N over the nodes that are not left out.
    pub(super) fn total_mass(&self) -> f64 {
        let present = self.strength.iter().filter(|&&strength| strength > 0.0);
        present
            .map(|&strength| f64::from(self.mass(strength)))
            .sum()
    }

    /// Sets `y` to `a·N⁻¹·C·x + b·x + c·y`.
    pub fn apply<const L: usize>(
        &self,
        [a, b, c]: [f32; 3],
        x: &[Lanes<L>],
        y: &mut [Lanes<L>],
    ) -> Result<()> {
        let a = if self.is_negated { -a } else { a };
        // The other terms go in first, scaled by N/a, so that two vectors are enough.
        let b = b / a;
        let c = c / a;
        let mut along = [0.0f64; L];
        for ((x, y), strength) in x
            .chunks(256)
            .zip(y.chunks_mut(256))
            .zip(self.strength.chunks(256))
        {
            let mut part = [0.0f32; L];
            for ((x, y), &strength) in x.iter().zip(y).zip(strength) {
                part = std::array::from_fn(|lane| part[lane] + strength * x[lane]);
                *y = std::array::from_fn(|lane| self.mass(strength) * (b * x[lane] + c * y[lane]));
            }
            along = std::array::from_fn(|lane| along[lane] + f64::from(part[lane]));
        }
        let outgrows_cache = 2 * size_of_val(x) > CACHE_BYTES;
        self.groups.pages(|len, members| {
            if outgrows_cache {
                for &member in members {
                    prefetch(x, member as usize);
                    prefetch(y, member as usize);
                }
            }
            let weight = self.gain / (len as f32 + self.offset);
            match len {
                2 if weight == 1.0 => add_edges(members.as_chunks().0, x, y),
                2 => members
                    .as_chunks::<2>()
                    .0
                    .iter()
                    .for_each(|group| add_group(group, weight, x, y)),
                3 => members
                    .as_chunks::<3>()
                    .0
                    .iter()
                    .for_each(|group| add_group(group, weight, x, y)),
                4 => members
                    .as_chunks::<4>()
                    .0
                    .iter()
                    .for_each(|group| add_group(group, weight, x, y)),
                _ => members
                    .chunks_exact(len)
                    .for_each(|group| add_group(group, weight, x, y)),
            }
        })?;
        let along = along.map(|sum| (sum * self.deflation) as f32);
        for (y, &strength) in y.iter_mut().zip(self.strength.iter()) {
            let scale = a * f32::from(u8::from(strength > 0.0)) / self.mass(strength);
            *y = std::array::from_fn(|lane| scale * (y[lane] - strength * along[lane]));
        }
        Ok(())
    }
}
