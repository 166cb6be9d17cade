//! The size of each community, as runs of equal sizes.
//!
//! Communities that are numbered from the largest make at most √(2n) runs, however many there are.

use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// Consecutive communities that have one size.
#[derive(Clone, Copy)]
struct SizeRun {
    /// One more than the number of the run's last community.
    end: u32,
    size: u32,
}

/// The nodes in each community.
pub struct CommunitySizes(Buffer<SizeRun>);

impl CommunitySizes {
    /// The communities that have these `sizes`, in order.
    pub fn of(ledger: &Ledger, sizes: impl IntoIterator<Item = u32>) -> Result<Self> {
        let mut all = Self(Buffer::new(ledger, "communities"));
        sizes.into_iter().try_for_each(|size| all.push(size, 1))?;
        Ok(all)
    }

    /// Adds `count` communities of this `size`.
    pub fn push(&mut self, size: u32, count: u32) -> Result<()> {
        let end = self.len() as u32 + count;
        match self.0.last_mut() {
            Some(last) if last.size == size => last.end = end,
            _ if count > 0 => self.0.push(SizeRun { end, size })?,
            _ => {}
        }
        Ok(())
    }

    /// The number of communities, empty ones included.
    pub fn len(&self) -> usize {
        self.0.last().map_or(0, |last| last.end as usize)
    }

    /// The number of communities that hold a node.
    pub fn k(&self) -> usize {
        self.sum(|size| f64::from(size > 0.0)) as usize
    }

    /// The size of the community with this number.
    pub fn get(&self, community: usize) -> u32 {
        self.0[self.0.partition_point(|run| run.end as usize <= community)].size
    }

    /// Each run of consecutive communities of one size, as that size and the number of communities.
    pub fn runs(&self) -> impl Iterator<Item = (u32, u32)> + '_ {
        let mut start = 0;
        self.0
            .iter()
            .map(move |run| (run.size, run.end - std::mem::replace(&mut start, run.end)))
    }

    /// The sum over the communities of a `term` in their sizes.
    pub fn sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.runs()
            .map(|(size, count)| f64::from(count) * term(size.into()))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;

    #[test]
    fn runs_give_back_the_sizes_that_made_them() {
        let given = [5, 5, 3, 0, 3, 1, 1];
        let mut sizes = CommunitySizes::of(&Context::for_test(8).ledger, given).unwrap();
        assert_eq!(
            (0..sizes.len()).map(|at| sizes.get(at)).collect::<Vec<_>>(),
            given
        );
        sizes.push(1, 1_000_000).unwrap();
        assert_eq!(
            (sizes.k(), sizes.runs().count(), sizes.sum(|size| size)),
            (1_000_006, 5, 1_000_018.0)
        );
    }
}
