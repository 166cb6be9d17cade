//! Ascending rows as gaps of one bit width, and their vectorised decoder.
#![allow(unsafe_code)]

use byteorder::{ByteOrder, LE};

use crate::sets::Node;

/// Places past a column's end that [`unpack`] may overwrite.
pub const SLACK: usize = 8;

/// Appends values to a buffer that is already long enough, lowest bit first.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    at: usize,
    pending: u64,
    used: u32,
}

impl<'a> BitWriter<'a> {
    /// A writer to the start of `bytes`, which has eight more than the values will take.
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            pending: 0,
            used: 0,
        }
    }

    /// Appends a `value` that fits in `width` bits.
    #[inline(always)]
    pub fn put(&mut self, value: u32, width: u32) {
        self.pending |= u64::from(value) << self.used;
        self.used += width;
        LE::write_u64(&mut self.bytes[self.at..], self.pending);
        self.at += self.used as usize / 8;
        self.pending >>= self.used & !7;
        self.used %= 8;
    }

    /// Appends the first of `rows`, and then the number of nodes between each and the one before.
    #[inline(always)]
    pub fn put_gaps(&mut self, rows: &[Node], width: u32) {
        let mut next = 0u32;
        for row in rows {
            self.put(row.0.wrapping_sub(next), width);
            next = row.0.wrapping_add(1);
        }
    }
}

/// The bits that the largest gap needs.
#[inline(always)]
pub fn width(rows: &[Node]) -> u32 {
    let mut all = rows.first().map_or(0, |first| first.0);
    for pair in rows.windows(2) {
        all |= pair[1].0.wrapping_sub(pair[0].0).wrapping_sub(1);
    }
    32 - all.leading_zeros()
}

/// The `width` bits from `bit` on, lowest first. Bits past the end are zero.
#[inline]
pub fn bits_at(bytes: &[u8], bit: usize, width: u32) -> u32 {
    let word = match bytes.get(bit / 8..bit / 8 + 8) {
        Some(word) => LE::read_u64(word),
        None => bytes
            .iter()
            .skip(bit / 8)
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    (word >> (bit % 8) & ((1 << width) - 1)) as u32
}

/// Decodes `count` rows into the start of `rows`, which has [`SLACK`] more places.
#[inline(always)]
pub fn unpack(bytes: &[u8], bit: usize, width: u32, count: usize, rows: &mut [Node]) {
    let rows: &mut [u32] = bytemuck::cast_slice_mut(rows);
    #[cfg(target_arch = "x86_64")]
    if avx2::suits(bytes, bit, width, count, rows) {
        // SAFETY: `avx2::unpack` requires only that `suits` holds, which was just checked.
        return unsafe { avx2::unpack::<true>(bytes, bit, width, count, rows) };
    }
    unpack_portable(bytes, bit, width, &mut rows[..count]);
}

/// Decodes `count` plain values of `width` bits, which are not gaps, into the start of `out`.
#[inline(always)]
pub fn values(bytes: &[u8], bit: usize, width: u32, count: usize, out: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    if avx2::suits(bytes, bit, width, count, out) {
        // SAFETY: `avx2::unpack` requires only that `suits` holds, which was just checked.
        return unsafe { avx2::unpack::<false>(bytes, bit, width, count, out) };
    }
    for (at, value) in out[..count].iter_mut().enumerate() {
        *value = bits_at(bytes, bit + at * width as usize, width);
    }
}

/// The decoder for any processor.
pub fn unpack_portable(bytes: &[u8], bit: usize, width: u32, rows: &mut [u32]) {
    let mut last = u32::MAX;
    for (at, row) in rows.iter_mut().enumerate() {
        last = last
            .wrapping_add(bits_at(bytes, bit + at * width as usize, width))
            .wrapping_add(1);
        *row = last;
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::SLACK;

    /// Up to this width a gap lies within four bytes wherever it starts.
    const NARROW: u32 = 25;

    /// Whether the processor has AVX2, and whole vectors can be read and written.
    #[inline]
    pub fn suits(bytes: &[u8], bit: usize, width: u32, count: usize, rows: &[u32]) -> bool {
        is_x86_feature_detected!("avx2")
            && width <= 32
            && count + SLACK <= rows.len()
            && bit / 8 + count.div_ceil(8) * width as usize + 40 <= bytes.len()
    }

    /// Decodes `count` values into `rows`, and adds them up if they are gaps. Eight gaps take `width`
    /// whole bytes, so one shuffle serves every step of a column.
    ///
    /// # Safety
    /// [`suits`] must hold for the same arguments.
    #[inline]
    #[target_feature(enable = "avx2")]
    pub unsafe fn unpack<const ARE_GAPS: bool>(
        bytes: &[u8],
        bit: usize,
        width: u32,
        count: usize,
        rows: &mut [u32],
    ) {
        let phase = (bit % 8) as i32;
        let w = width as i32;
        let middle = phase + 4 * w;
        let starts = _mm256_add_epi32(
            _mm256_set_m128i(_mm_set1_epi32(middle % 8), _mm_set1_epi32(phase)),
            _mm256_mullo_epi16(
                _mm256_set1_epi32(w),
                _mm256_setr_epi32(0, 1, 2, 3, 0, 1, 2, 3),
            ),
        );
        let first_bytes = _mm256_mullo_epi32(
            _mm256_srli_epi32::<3>(starts),
            _mm256_set1_epi32(0x0101_0101),
        );
        let shuffle = _mm256_add_epi32(first_bytes, _mm256_set1_epi32(0x0302_0100));
        let shifts = _mm256_and_si256(starts, _mm256_set1_epi32(7));
        let mask = _mm256_set1_epi32(((1u64 << width) - 1) as i32);
        let mut last = _mm256_set1_epi32(-1);
        for step in 0..count.div_ceil(8) {
            let at = bit / 8 + step * width as usize;
            // SAFETY: the reads end at most 1 + 16 + 16 bytes after `at`, and `suits` left 40.
            let load = |skip: usize| unsafe {
                let low = bytes.as_ptr().add(at + skip);
                _mm256_shuffle_epi8(
                    _mm256_loadu2_m128i(low.add(middle as usize / 8).cast(), low.cast()),
                    shuffle,
                )
            };
            let mut gaps = _mm256_srlv_epi32(load(0), shifts);
            if width > NARROW {
                // The four bytes that start one byte further on hold the bits that did not fit.
                let rest =
                    _mm256_sllv_epi32(load(1), _mm256_sub_epi32(_mm256_set1_epi32(8), shifts));
                gaps = _mm256_or_si256(gaps, rest);
            }
            let mut found = _mm256_and_si256(gaps, mask);
            if ARE_GAPS {
                let mut sums = _mm256_add_epi32(found, _mm256_set1_epi32(1));
                sums = _mm256_add_epi32(sums, _mm256_slli_si256::<4>(sums));
                sums = _mm256_add_epi32(sums, _mm256_slli_si256::<8>(sums));
                let totals = _mm256_shuffle_epi32::<0xff>(sums);
                sums = _mm256_add_epi32(sums, _mm256_permute2x128_si256::<0x08>(totals, totals));
                found = _mm256_add_epi32(sums, last);
                last = _mm256_add_epi32(
                    last,
                    _mm256_add_epi32(totals, _mm256_permute2x128_si256::<1>(totals, totals)),
                );
            }
            // SAFETY: the store ends at most 7 places after `count`, and `suits` left `SLACK`.
            unsafe { _mm256_storeu_si256(rows.as_mut_ptr().add(8 * step).cast(), found) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn the_chosen_decoder_matches_the_portable_one_at_every_width_and_phase() {
        let bytes: Vec<u8> = (0..300).map(|at| hash(3, at) as u8).collect();
        for (width, bit) in (0..=32).flat_map(|width| (0..17).map(move |bit| (width, bit))) {
            for count in [0, 1, 7, 8, 9, 40, 70] {
                let mut fast = vec![Node(0); count + SLACK];
                let mut plain = vec![0; count];
                unpack(&bytes, bit, width, count, &mut fast);
                unpack_portable(&bytes, bit, width, &mut plain);
                let fast: &[u32] = bytemuck::cast_slice(&fast);
                assert_eq!(fast[..count], plain, "width {width}, bit {bit}");

                let mut fast = vec![0; count + SLACK];
                values(&bytes, bit, width, count, &mut fast);
                for (at, &value) in fast[..count].iter().enumerate() {
                    assert_eq!(value, bits_at(&bytes, bit + at * width as usize, width));
                }
            }
        }
    }
}
