//! Picks the entries of a column that stay inside a community, or that leave it, eight at a time.
#![allow(unsafe_code)]

use bytemuck::Pod;

use super::Community;
use crate::budget::{Buffer, Ledger};
use crate::error::Result;

/// Which entries a sieve keeps.
#[derive(Clone, Copy, Debug)]
pub enum Side {
    /// The entries whose label is this community.
    Inside(Community),
    /// The entries with any other label.
    Outside(Community),
}

/// Room for the entries that are kept. No branch depends on a label, since none could be predicted.
pub struct Sieve {
    items: Buffer<u32>,
    weights: Buffer<f32>,
}

impl Side {
    #[inline(always)]
    fn holds(self, label: Community) -> bool {
        match self {
            Self::Inside(own) => label == own,
            Self::Outside(own) => label != own,
        }
    }
}

impl Sieve {
    /// A sieve for up to `len` entries at a time, which may have weights only if it is `weighted`.
    pub fn new(ledger: &Ledger, len: usize, weighted: bool) -> Result<Self> {
        let weights = if weighted { len } else { 0 };
        Ok(Self {
            items: Buffer::filled(ledger, "worker tables", len, 0)?,
            weights: Buffer::filled(ledger, "worker tables", weights, 0.0)?,
        })
    }

    /// The `items` and `weights` of the entries whose `labels` are on this `side`, in their order. An item
    /// takes four bytes. `weights` may be empty.
    #[inline(always)]
    pub fn sift<T: Pod>(
        &mut self,
        items: &[T],
        weights: &[f32],
        labels: &[Community],
        side: Side,
    ) -> (&mut [T], &mut [f32]) {
        (
            sift(
                items,
                labels,
                side,
                bytemuck::cast_slice_mut(&mut self.items),
            ),
            sift(weights, labels, side, &mut self.weights),
        )
    }
}

/// Copies the `items` whose `labels` are on this `side` to the front of `kept`, and returns them.
#[inline(always)]
fn sift<'a, T: Pod>(
    items: &[T],
    labels: &[Community],
    side: Side,
    kept: &'a mut [T],
) -> &'a mut [T] {
    const { assert!(size_of::<T>() == size_of::<u32>()) };
    if items.is_empty() {
        return &mut [];
    }
    let labels = &labels[..items.len()];
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("popcnt")
        && items.len().next_multiple_of(8) <= kept.len()
    {
        let (from, to) = (bytemuck::cast_slice(items), bytemuck::cast_slice_mut(kept));
        // SAFETY: the features and the room in `kept` were just checked, and `labels` was cut to length.
        let count = unsafe { avx2::sift(from, labels, side, to) };
        return &mut kept[..count];
    }
    let mut count = 0;
    for (&item, &label) in items.iter().zip(labels) {
        kept[count] = item;
        count += usize::from(side.holds(label));
    }
    &mut kept[..count]
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Community, Side};

    /// For each byte, the positions of its set bits, one to a byte and lowest first.
    static POSITIONS: [u64; 256] = {
        let mut table = [0; 256];
        let mut byte: usize = 1;
        while byte < 256 {
            table[byte] = table[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
            byte += 1;
        }
        table
    };

    /// Copies the `items` whose `labels` are on this `side` to the front of `kept`, and counts them.
    ///
    /// # Safety
    /// The processor must have AVX2 and POPCNT. `labels` must be as long as `items`, and `kept` at least as
    /// long as `items` rounded up to a multiple of eight.
    #[target_feature(enable = "avx2,popcnt")]
    pub unsafe fn sift(items: &[u32], labels: &[Community], side: Side, kept: &mut [u32]) -> usize {
        let (own, flip) = match side {
            Side::Inside(own) => (own, 0),
            Side::Outside(own) => (own, -1),
        };
        let (own, flip) = (_mm256_set1_epi32(own.0 as i32), _mm256_set1_epi32(flip));
        let lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
        let mut count = 0;
        for at in (0..items.len()).step_by(8) {
            let left = (items.len() - at).min(8);
            let present = _mm256_cmpgt_epi32(_mm256_set1_epi32(left as i32), lanes);
            // SAFETY: only the lanes that are `present` are read, and both slices hold them.
            let (items, labels) = unsafe {
                (
                    _mm256_maskload_epi32(items.as_ptr().add(at).cast(), present),
                    _mm256_maskload_epi32(labels.as_ptr().add(at).cast(), present),
                )
            };
            let on_side = _mm256_xor_si256(_mm256_cmpeq_epi32(labels, own), flip);
            let passing = _mm256_castsi256_ps(_mm256_and_si256(on_side, present));
            let passing = _mm256_movemask_ps(passing) as u8;
            let order = _mm_cvtsi64_si128(POSITIONS[usize::from(passing)] as i64);
            let packed = _mm256_permutevar8x32_epi32(items, _mm256_cvtepu8_epi32(order));
            // SAFETY: `count` is at most `at`, and `kept` has eight places from `at` on.
            unsafe { _mm256_storeu_si256(kept.as_mut_ptr().add(count).cast(), packed) };
            count += passing.count_ones() as usize;
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn a_sieve_keeps_what_a_filter_keeps_at_every_length_with_and_without_room_to_spare() {
        let ledger = Ledger::new(16 << 20);
        for (len, spare) in (0..40).chain([4096]).flat_map(|len| [(len, 0), (len, 8)]) {
            let mut sieve = Sieve::new(&ledger, len + spare, true).unwrap();
            let labels = Vec::from_iter(
                (0..len).map(|at| Community(hash(len as u64, at as u64) as u32 % 2)),
            );
            let items = Vec::from_iter((0..len).map(|at| at as u32 + 7));
            let weights = Vec::from_iter(items.iter().map(|&item| -(item as f32)));
            for own in [Community(0), Community(1), Community(2)] {
                for (side, is_inside) in [(Side::Inside(own), true), (Side::Outside(own), false)] {
                    let places = (0..len).filter(|&at| (labels[at] == own) == is_inside);
                    let (mut rows, mut sizes): (Vec<_>, Vec<_>) =
                        places.map(|at| (items[at], weights[at])).unzip();
                    let kept = sieve.sift(&items, &weights, &labels, side);
                    assert_eq!(kept, (&mut rows[..], &mut sizes[..]), "{len} {side:?}");
                    assert_eq!(
                        sieve.sift(&items, &[], &labels, side),
                        (&mut rows[..], &mut [][..])
                    );
                }
            }
        }
    }
}
