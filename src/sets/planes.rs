//! The labels of many rows in up to four communities, as two strings of bits.
//!
//! One string has each label's low bit, and the other its high bit. A column's neighbours in each community
//! are then counted a word at a time, and the strings take so little of the cache that the labels stay in it.
#![allow(unsafe_code)]

use std::ops::Range;

use super::{Node, Packed};
use crate::budget::MIB;

/// The rows whose bits make a byte.
const STEP: usize = 8;
/// The rows between a prefetch and its use: about one memory latency.
const AHEAD: usize = 64;
/// A table of labels of up to this many bytes is near enough in the cache for the processor to overlap
/// the look-ups by itself.
const NEAR_BYTES: usize = 4 * MIB;
/// A word that is read from any byte holds at least this many bits from any bit of that byte on.
const WORD_BITS: usize = 56;

/// The labels' low bits and their high bits, as two strings that are reused from batch to batch.
#[derive(Default)]
pub struct Planes {
    low: Vec<u8>,
    high: Vec<u8>,
}

impl Planes {
    /// Looks up the `labels` of `rows`, each of which is below 4.
    pub fn fill(&mut self, labels: &Packed, rows: &[Node]) {
        let len = rows.len() / STEP + 1 + size_of::<u64>();
        if self.low.len() < len {
            self.low.resize(len, 0);
            self.high.resize(len, 0);
        }
        #[cfg(target_arch = "x86_64")]
        if avx2::suits() {
            // SAFETY: `avx2::fill` requires only that `suits` holds, which was just checked.
            let done = unsafe { avx2::fill(self, labels, rows) };
            return self.fill_portably(labels, rows, done);
        }
        self.fill_portably(labels, rows, 0);
    }

    /// Looks up the `labels` of `rows` on any processor, from the row `first` on, which starts a step.
    fn fill_portably(&mut self, labels: &Packed, rows: &[Node], first: usize) {
        for start in (first..rows.len()).step_by(STEP) {
            prefetch_ahead(labels, rows, start);
            let mut low = 0;
            let mut high = 0;
            for (bit, &row) in rows[start..].iter().take(STEP).enumerate() {
                let label = labels.get(row) as u8;
                low |= (label & 1) << bit;
                high |= (label >> 1 & 1) << bit;
            }
            self.low[start / STEP] = low;
            self.high[start / STEP] = high;
        }
    }

    /// How many of the rows in `span` have each label.
    #[inline(always)]
    pub fn counts(&self, span: Range<usize>) -> [u32; 4] {
        let mut lows = 0;
        let mut highs = 0;
        let mut boths = 0;
        let mut start = span.start;
        loop {
            let taken = WORD_BITS.min(span.end - start);
            let low = bits(&self.low, start, taken);
            let high = bits(&self.high, start, taken);
            lows += low.count_ones();
            highs += high.count_ones();
            boths += (low & high).count_ones();
            start += taken;
            if start == span.end {
                let neither = span.len() as u32 + boths - lows - highs;
                return [neither, lows - boths, highs - boths, boths];
            }
        }
    }
}

/// The `count` bits of `plane` from `start` on.
#[inline(always)]
fn bits(plane: &[u8], start: usize, count: usize) -> u64 {
    let word: u64 = bytemuck::pod_read_unaligned(&plane[start / 8..][..size_of::<u64>()]);
    u64::from_le(word) >> (start % 8) & ((1 << count) - 1)
}

/// Prefetches the labels of a later step than the one at `start`, if the table is too large for the cache.
#[inline(always)]
fn prefetch_ahead(labels: &Packed, rows: &[Node], start: usize) {
    if size_of_val(labels.words()) <= NEAR_BYTES {
        return;
    }
    if start == 0 {
        rows.iter()
            .take(AHEAD)
            .for_each(|&row| labels.prefetch(row));
    }
    if let Some(later) = rows
        .get(start + AHEAD..)
        .and_then(<[Node]>::first_chunk::<STEP>)
    {
        later.iter().for_each(|&row| labels.prefetch(row));
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Node, Packed, Planes, STEP, prefetch_ahead};

    /// Whether the processor has AVX2, and the shifts that come with it.
    pub fn suits() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2")
    }

    /// Fills the bytes of all the whole steps, and returns the number of their rows.
    ///
    /// # Safety
    /// [`suits`] must hold.
    #[target_feature(enable = "avx2,bmi2")]
    pub unsafe fn fill(planes: &mut Planes, labels: &Packed, rows: &[Node]) -> usize {
        let words = labels.words();
        let log_width = labels.width().trailing_zeros();
        let place = |row: Node| (row.0 >> (5 - log_width)) as usize;
        let largest = rows.iter().fold(0, |largest, row| row.0.max(largest));
        if place(Node(largest)) >= words.len() {
            return 0;
        }
        let to_bit = _mm256_set1_epi32(log_width as i32);
        let mask = _mm256_set1_epi32(if log_width == 0 { 1 } else { 3 });
        let steps = rows.as_chunks::<STEP>().0;
        let bytes = planes.low.iter_mut().zip(&mut planes.high);
        for (at, (step, (low, high))) in steps.iter().zip(bytes).enumerate() {
            prefetch_ahead(labels, rows, STEP * at);
            // Eight loads are faster than the gather instruction.
            let load = |lane: usize| {
                // SAFETY: no row's word lies beyond the largest row's, which was checked to be within
                // `words`.
                let word = unsafe { *words.get_unchecked(place(step[lane])) };
                _mm256_set1_epi32(word as i32)
            };
            let first = _mm256_blend_epi32::<0b1100>(
                _mm256_blend_epi32::<0b0010>(load(0), load(1)),
                _mm256_blend_epi32::<0b1000>(load(2), load(3)),
            );
            let second = _mm256_blend_epi32::<0b1100_0000>(
                _mm256_blend_epi32::<0b0010_0000>(load(4), load(5)),
                _mm256_blend_epi32::<0b1000_0000>(load(6), load(7)),
            );
            let found = _mm256_blend_epi32::<0b1111_0000>(first, second);
            let nodes: __m256i = bytemuck::cast(*step);
            let shifts = _mm256_and_si256(_mm256_sllv_epi32(nodes, to_bit), _mm256_set1_epi32(31));
            let values = _mm256_and_si256(_mm256_srlv_epi32(found, shifts), mask);
            *low = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_slli_epi32::<31>(values))) as u8;
            *high = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_slli_epi32::<30>(values))) as u8;
        }
        STEP * steps.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Context;
    use crate::random::hash;

    #[test]
    fn the_counts_of_any_span_are_those_of_its_labels() {
        let context = Context::for_test(16);
        // The last table is large enough to be prefetched.
        for (nodes, k, values) in [
            (1000, 2, 2),
            (1000, 4, 4),
            (1000, 3, 16),
            (20_000_000, 4, 4),
        ] {
            let label = |node: Node| (hash(1, node.into()) % k) as u32;
            let labels = Packed::from_fn(&context.ledger, nodes, values, label).unwrap();
            let rows = Vec::from_iter((0..203).map(|at| Node::at(hash(2, at) as usize % nodes)));
            let mut planes = Planes::default();
            planes.fill(&labels, &rows);
            for _ in ["the chosen way", "the portable way"] {
                for span in (0..=203).flat_map(|end| (0..=end).map(move |start| start..end)) {
                    let mut expected = [0; 4];
                    rows[span.clone()]
                        .iter()
                        .for_each(|&row| expected[label(row) as usize] += 1);
                    assert_eq!(
                        planes.counts(span.clone()),
                        expected,
                        "{span:?} of {values}"
                    );
                }
                planes.low.fill(u8::MAX);
                planes.high.fill(u8::MAX);
                planes.fill_portably(&labels, &rows, 0);
            }
        }
    }
}
