//! Disjoint sets, at four bytes a member.

use super::NONE;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// A union-find forest in which the smallest member of a set is its root.
pub struct Forest(Buffer<u32>);

impl Forest {
    /// `len` sets of one member each.
    pub fn new(ledger: &Ledger, len: usize) -> Result<Self> {
        Buffer::from_fn(ledger, "components", len, |member| member as u32).map(Self)
    }

    /// The root of the set of `member`.
    #[inline]
    pub fn root(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let grandparent = self.0[self.0[member as usize] as usize];
            self.0[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Joins the sets of `a` and `b`.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// The size from which a component no longer counts as small: a tenth of the largest of `sizes`, or
    /// 200 if that is less.
    pub fn least_major(sizes: &[u32]) -> u32 {
        sizes
            .iter()
            .max()
            .map_or(0, |largest| (largest / 10).min(200))
    }

    /// Each member's set, numbered from 0, and the number of sets. A set whose root fails the test
    /// `counts` gets [`NONE`].
    pub fn into_labels(self, counts: impl Fn(u32) -> bool) -> (Buffer<u32>, usize) {
        let mut labels = self.0;
        let mut count = 0;
        // A parent is never above its child, so it has been numbered already.
        for member in 0..labels.len() {
            let parent = labels[member] as usize;
            let new = parent == member && counts(member as u32);
            labels[member] = if new {
                count
            } else if parent == member {
                NONE
            } else {
                labels[parent]
            };
            count += u32::from(new);
        }
        (labels, count as usize)
    }
}
