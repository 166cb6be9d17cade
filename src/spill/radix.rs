//! Sorts keys that fit in the cache, by the first few of the bits in which they differ.

use super::Key;

/// The bits of one counting pass, whose counts then fit in the nearest cache.
const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;
/// For fewer keys than this, the counts cost more than comparing does.
const LEAST_KEYS: usize = DIGITS / 2;

/// The bits in which some keys may differ: the lowest `high` bits of the high half of their
/// [`Key::lead`], and the lowest `low` bits of the low half.
#[derive(Clone, Copy)]
pub struct Varying {
    pub high: u32,
    pub low: u32,
}

impl Varying {
    /// The first two digits of the bits in which `key` may differ from the other keys.
    #[inline(always)]
    fn prefix(self, key: impl Key) -> usize {
        let high = key.lead() >> 32 & ((1 << self.high) - 1);
        let low = key.lead() & u64::from(u32::MAX);
        let dropped = (self.high + self.low).saturating_sub(2 * DIGIT_BITS);
        ((high << self.low | low) >> dropped) as usize
    }
}

/// Moves the keys to the places that `counts` gives each `digit`, keeping their order.
#[inline(always)]
fn distribute<T: Key>(
    from: &[T],
    to: &mut [T],
    counts: &mut [u32; DIGITS],
    digit: impl Fn(T) -> usize,
) {
    let mut start = 0;
    for count in counts.iter_mut() {
        start += std::mem::replace(count, start);
    }
    for &key in from {
        let place = &mut counts[digit(key) % DIGITS];
        to[*place as usize] = key;
        *place += 1;
    }
}

/// Sorts fewer than 2³² `keys`, with as much `scratch`.
#[inline(always)]
pub fn sort<T: Key>(keys: &mut [T], scratch: &mut [T], varying: Varying) {
    if keys.len() < LEAST_KEYS {
        return keys.sort_unstable();
    }
    let prefix = |key: T| varying.prefix(key);
    let [mut of_second, mut of_first] = [[0; DIGITS]; 2];
    for &key in keys.iter() {
        of_second[prefix(key) % DIGITS] += 1;
        of_first[prefix(key) / DIGITS % DIGITS] += 1;
    }
    distribute(keys, scratch, &mut of_second, prefix);
    distribute(scratch, keys, &mut of_first, |key| prefix(key) / DIGITS);

    // Only keys with one prefix can still be out of order.
    let mut at = 1;
    while at < keys.len() {
        if keys[at] < keys[at - 1] {
            let shared = prefix(keys[at]);
            let is_alike = |key: &&T| prefix(**key) == shared;
            let start = at - keys[..at].iter().rev().take_while(is_alike).count();
            at += keys[at..].iter().take_while(is_alike).count();
            keys[start..at].sort_unstable();
        }
        at += 1;
    }
}
