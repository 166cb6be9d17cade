//! Tells hubs from ordinary rows and columns.
//!
//! The edge of the noise follows from the mean squared degree, which a few hubs can raise past any
//! signal. So a seed leaves them out, as the paper does.

use crate::tuning::left_out::{HUB_OCTAVES, HUBS_DIVISOR, LEAST_OCTAVE};

/// The lengths of some lines, which are rows or columns of a block, counted by their binary logarithm.
pub struct Lengths([Octave; usize::BITS as usize]);

#[derive(Clone, Copy, Default)]
struct Octave {
    /// Σ length.
    entries: f64,
    /// Σ length · (length − 1).
    pairs: f64,
}

impl Default for Lengths {
    fn default() -> Self {
        Self([Octave::default(); _])
    }
}

impl Lengths {
    /// Counts a line of `len` entries.
    #[inline]
    pub fn add(&mut self, len: usize) {
        let octave = &mut self.0[len.max(1).ilog2() as usize];
        octave.entries += len as f64;
        octave.pairs += len as f64 * (len as f64 - 1.0);
    }

    /// The number of octaves, from the shortest lines on, whose lines are not hubs.
    fn ordinary_octaves(&self) -> usize {
        let all: f64 = self.0.iter().map(|octave| octave.entries).sum();
        let mut above = all;
        let typical = self.0.iter().position(|octave| {
            above -= octave.entries;
            above <= all / HUBS_DIVISOR
        });
        (typical.unwrap_or(0) + 1 + HUB_OCTAVES).clamp(LEAST_OCTAVE, self.0.len() - 1)
    }

    /// The greatest length of a line that is no hub's.
    pub fn longest_ordinary(&self) -> usize {
        (1 << self.ordinary_octaves()) - 1
    }

    /// The mean number of further entries that share a line with an entry, hubs aside.
    pub fn excess(&self) -> f64 {
        let ordinary = &self.0[..self.ordinary_octaves()];
        let entries: f64 = ordinary.iter().map(|octave| octave.entries).sum();
        ordinary.iter().map(|octave| octave.pairs).sum::<f64>() / entries.max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_lines_are_hubs_unless_they_hold_a_whole_side_of_the_graph() {
        for (lines, longest, excess) in [
            ([(10_000, 10), (0, 0)], 63, 9.0),
            ([(10_000, 10), (3, 10_000)], 63, 9.0),
            ([(10_000, 10), (10, 10_000)], 65_535, 5004.0),
            ([(10_000, 1), (1, 16)], 15, 0.0),
        ] {
            let mut lengths = Lengths::default();
            for (count, len) in lines {
                (0..count).for_each(|_| lengths.add(len));
            }
            assert_eq!(lengths.longest_ordinary(), longest, "{lines:?}");
            assert_eq!(lengths.excess(), excess, "{lines:?}");
        }
    }
}
