//! The matrix N⁻¹·C, applied and never formed.
//!
//! C joins every two members of a group, and has no diagonal. A node's strength is its row sum of
//! C, and the diagonal N is a linear function of the strength.

use std::array::from_fn;

use super::Groups;
use super::panel::{Lanes, Row};
use crate::budget::system::prefetch;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// Members between a prefetch and its use: about one memory latency.
const AHEAD: usize = 40;

/// An operator on the green nodes. It holds 4 bytes for each, besides its groups.
pub struct Operator {
    pub(super) groups: Groups,
    /// Each node's row sum of C. A node whose strength is set to zero is left out of the matrix.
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

/// Asks for the row of the member that lies [`AHEAD`] of the one at `at`.
#[inline(always)]
fn look_ahead<const L: usize>(members: &[u32], at: usize, rows: &[Row<L>]) {
    if let Some(&later) = members.get(at + AHEAD) {
        prefetch(rows, later as usize);
    }
}

/// Adds the product with the groups of `len` that `members` holds.
#[inline(always)]
fn add_groups<const L: usize>(members: &[u32], len: usize, weight: f32, rows: &mut [Row<L>]) {
    for (number, group) in members.chunks_exact(len).enumerate() {
        let mut sum = [0.0; L];
        for (at, &member) in group.iter().enumerate() {
            look_ahead(members, number * len + at, rows);
            let [x, _] = rows[member as usize];
            sum = from_fn(|lane| sum[lane] + x[lane]);
        }
        for &member in group {
            let [x, y] = &mut rows[member as usize];
            *y = from_fn(|lane| y[lane] + weight * (sum[lane] - x[lane]));
        }
    }
}

/// Adds the product with the edges of weight 1 that have these `ends`. Consecutive edges with the same
/// second end share one sum for that end.
#[inline(always)]
fn add_edges<const L: usize>(ends: &[u32], rows: &mut [Row<L>]) {
    let plus = |a: Lanes<L>, b: Lanes<L>| from_fn(|lane| a[lane] + b[lane]);
    let edges: &[[u32; 2]] = ends.as_chunks().0;
    let mut at = 0;
    while let Some(&[_, centre]) = edges.get(at) {
        let [own, _] = rows[centre as usize];
        let mut sum = [0.0; L];
        while let Some(&[end, _]) = edges.get(at).filter(|edge| edge[1] == centre) {
            look_ahead(ends, 2 * at, rows);
            let [x, y] = &mut rows[end as usize];
            sum = plus(sum, *x);
            *y = plus(*y, own);
            at += 1;
        }
        let [_, y] = &mut rows[centre as usize];
        *y = plus(*y, sum);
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

    /// Turns each of the `rows` from `[x, y]` into `[a·N⁻¹·C·x + b·x + c·y, x]`.
    pub fn apply<const L: usize>(&self, [a, b, c]: [f32; 3], rows: &mut [Row<L>]) -> Result<()> {
        let a = if self.is_negated { -a } else { a };
        // The other terms go in first, scaled by N/a, so that two vectors are enough.
        let b = b / a;
        let c = c / a;
        let mut along = [0.0f64; L];
        for (rows, strength) in rows.chunks_mut(256).zip(self.strength.chunks(256)) {
            let mut part = [0.0f32; L];
            for ([x, y], &strength) in rows.iter_mut().zip(strength) {
                part = from_fn(|lane| part[lane] + strength * x[lane]);
                *y = from_fn(|lane| self.mass(strength) * (b * x[lane] + c * y[lane]));
            }
            along = from_fn(|lane| along[lane] + f64::from(part[lane]));
        }
        self.groups.pages(|len, members| {
            for &member in members.iter().take(AHEAD) {
                prefetch(rows, member as usize);
            }
            let weight = self.gain / (len as f32 + self.offset);
            // A constant length lets the loops over the commonest groups be unrolled.
            match len {
                2 if weight == 1.0 => add_edges(members, rows),
                2 => add_groups(members, 2, weight, rows),
                3 => add_groups(members, 3, weight, rows),
                4 => add_groups(members, 4, weight, rows),
                _ => add_groups(members, len, weight, rows),
            }
        })?;
        let along = along.map(|sum| (sum * self.deflation) as f32);
        for (row, &strength) in rows.iter_mut().zip(self.strength.iter()) {
            let [x, y] = *row;
            let scale = a * f32::from(u8::from(strength > 0.0)) / self.mass(strength);
            *row = [
                from_fn(|lane| scale * (y[lane] - strength * along[lane])),
                x,
            ];
        }
        Ok(())
    }
}
