//! Seeded hashes, permutations and generators, whose values never depend on the platform.

use rand::SeedableRng;
use rand_xoshiro::SplitMix64;

use crate::processor::accelerated;

/// The generator used everywhere. Seeding it costs nothing, which matters for tiny tiles.
pub type Generator = SplitMix64;

/// Hashes `value` under `key`, with the SplitMix64 finaliser.
#[inline]
pub fn hash(key: u64, value: u64) -> u64 {
    let mut x = (key.rotate_left(23) ^ 0x2545_f491_4f6c_dd1d).wrapping_mul(0xd134_2543_de82_ef95);
    x = x.wrapping_add(value.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// A number in `[0, 1)` fixed by `key` and `value`.
#[inline]
pub fn uniform(key: u64, value: u64) -> f64 {
    (hash(key, value) >> 11) as i64 as f64 / (1u64 << 53) as f64
}

/// One number for both `(a, b)` and `(b, a)`, so that both ends of an edge toss the same coin.
#[inline]
pub fn unordered(a: u32, b: u32) -> u64 {
    u64::from(a.min(b)) << 32 | u64::from(a.max(b))
}

/// A fingerprint of the entry from `a` to `b`, which the fingerprint of the entry from `b` to `a` cancels. So
/// the fingerprints of a symmetric matrix add up to zero, and those of any other almost never do.
#[inline]
pub fn mirrored(a: u32, b: u32, weight: f32) -> u64 {
    hash(weight.to_bits().into(), unordered(a, b)).wrapping_mul(a.cmp(&b) as i64 as u64)
}

/// An independent generator for each `stream` of a `seed`.
#[inline]
pub fn generator(seed: u64, stream: u64) -> Generator {
    Generator::seed_from_u64(hash(seed, stream))
}

/// A keyed permutation of `0..len` that needs no table.
#[derive(Clone)]
pub struct Permutation {
    len: u64,
    mask: u32,
    shift: u32,
    /// For each round: an odd multiplier, its inverse, and an addend.
    rounds: [(u32, u32, u32); 4],
}

impl Permutation {
    /// The permutation of `0..len` that `key` picks. `len` is at most 2³².
    pub fn new(len: u64, key: u64) -> Self {
        let bits = len.max(2).next_power_of_two().trailing_zeros();
        let rounds = std::array::from_fn(|round| {
            let random = hash(key, round as u64);
            let odd = random as u32 | 1;
            // Newton's iteration doubles the number of correct low bits each time.
            let inverse = (0..5).fold(odd, |x, _| {
                x.wrapping_mul(2u32.wrapping_sub(odd.wrapping_mul(x)))
            });
            (odd, inverse, (random >> 32) as u32)
        });
        // A shift of half the width or more makes `x ^ (x >> shift)` its own inverse.
        Self {
            len,
            mask: ((1u64 << bits) - 1) as u32,
            shift: bits.div_ceil(2),
            rounds,
        }
    }

    /// One step of a permutation of the next power of two.
    #[inline(always)]
    fn step(&self, mut x: u32) -> u32 {
        for (odd, _, add) in self.rounds {
            x = x.wrapping_mul(odd).wrapping_add(add) & self.mask;
            x ^= x >> self.shift;
        }
        x
    }

    /// Where `x` goes. Values that land past the end walk on along their cycle.
    #[inline]
    pub fn apply(&self, mut x: u32) -> u32 {
        loop {
            x = self.step(x);
            if u64::from(x) < self.len {
                return x;
            }
        }
    }

    /// [`Self::apply`] on every value, without a hard-to-predict branch for each.
    pub fn apply_to_all(&self, values: &mut [u32]) {
        for values in values.chunks_mut(256) {
            accelerated(
                #[inline(always)]
                || {
                    for x in values.iter_mut() {
                        *x = self.step(*x);
                    }
                },
            );
            let mut walking = [0u8; 256];
            let mut count = 0;
            for (at, &value) in values.iter().enumerate() {
                walking[count % 256] = at as u8;
                count += usize::from(u64::from(value) >= self.len);
            }
            while count > 0 {
                for at in 0..std::mem::take(&mut count) {
                    let value = &mut values[usize::from(walking[at])];
                    *value = self.step(*value);
                    walking[count] = walking[at];
                    count += usize::from(u64::from(*value) >= self.len);
                }
            }
        }
    }

    /// The value that goes to `x`.
    #[inline]
    pub fn invert(&self, mut x: u32) -> u32 {
        loop {
            for &(_, inverse, add) in self.rounds.iter().rev() {
                x ^= x >> self.shift;
                x = x.wrapping_sub(add).wrapping_mul(inverse) & self.mask;
            }
            if u64::from(x) < self.len {
                return x;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_permutation_stays_in_range_and_inverts() {
        for len in [1, 2, 3, 1000, 1025, 1 << 32] {
            let permutation = Permutation::new(len, len);
            for x in 0..len.min(2000) as u32 {
                assert!(u64::from(permutation.apply(x)) < len);
                assert_eq!(permutation.invert(permutation.apply(x)), x);
            }
        }
    }
}
