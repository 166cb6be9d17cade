//! Ids that are integers, between their text and their value.

use byteorder::{ByteOrder, LE};

/// The character `0` in each of the eight bytes.
const ZEROS: u64 = 0x3030_3030_3030_3030;
/// The digits of the largest 64-bit number.
const MOST_DIGITS: usize = 20;

/// The high bit of each byte of `digits` that is above 9. Bytes after the first one above 9 may be marked
/// wrongly.
#[inline(always)]
fn non_digits(digits: u64) -> u64 {
    (digits.wrapping_add(0x7676_7676_7676_7676) | digits) & 0x8080_8080_8080_8080
}

/// The number whose eight decimal `digits` are the bytes of a word, with the leading digit lowest.
#[inline(always)]
fn value_of(digits: u64) -> u32 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32
}

/// The plain number of up to nine digits at the start of `text`, which has at least nine bytes, and its
/// length. Eight digits are converted at once, so that no branch depends on how many there are.
#[inline(always)]
pub fn leading_number(text: &[u8]) -> Option<(u32, usize)> {
    let digits = LE::read_u64(text) ^ ZEROS;
    let len = non_digits(digits).trailing_zeros() as usize / 8;
    if len == 0 || (text[0] == b'0' && len > 1) {
        return None;
    }
    let value = value_of(digits << (64 - 8 * len));
    Some(if len == 8 && text[8].is_ascii_digit() {
        (10 * value + u32::from(text[8] - b'0'), 9)
    } else {
        (value, len)
    })
}

/// `text` as an integer of at most 64 bits and a sign, if it is written exactly as that integer prints.
#[inline(always)]
pub fn plain_integer(text: &[u8]) -> Option<i128> {
    let sign = usize::from(*text.first()? == b'-');
    let digits = &text[sign..];
    if digits.len() > MOST_DIGITS || (*digits.first()? == b'0' && text.len() > 1) {
        return None;
    }
    let size = match digits.first_chunk() {
        None => digits.iter().try_fold(0, |size: u64, byte| {
            let digit = byte.wrapping_sub(b'0');
            (digit < 10).then(|| 10 * size + u64::from(digit))
        })?,
        Some(&first) => {
            let head = (digits.len() - 1) % 8 + 1;
            let eight = |digits| (non_digits(digits) == 0).then(|| u64::from(value_of(digits)));
            let size = eight((u64::from_le_bytes(first) ^ ZEROS) << (64 - 8 * head))?;
            let mut rest = digits[head..].as_chunks().0.iter();
            rest.try_fold(size, |size, &word| {
                size.checked_mul(100_000_000)?
                    .checked_add(eight(u64::from_le_bytes(word) ^ ZEROS)?)
            })?
        }
    };
    Some(i128::from(size) * (1 - 2 * sign as i128))
}

/// `text` as a number of 32 bits, if it is written exactly as that number prints.
#[inline]
pub fn plain_number(text: &[u8]) -> Option<u32> {
    plain_integer(text)?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn an_integer_is_plain_only_as_it_prints() {
        let most = i128::from(u64::MAX);
        let drawn = (0..2000).map(|at| i128::from(hash(1, at) >> (at % 64)));
        for value in drawn.chain([0, most]).flat_map(|value| [value, -value]) {
            let text = value.to_string().into_bytes();
            assert_eq!(plain_integer(&text), Some(value));
            for (at, other) in (0..text.len()).zip(b"/:a \xb0.".iter().cycle()) {
                let mut spoilt = text.clone();
                spoilt[at] = *other;
                assert_eq!(plain_integer(&spoilt), None, "{spoilt:?}");
            }
        }
        let too_large = [most + 1, -most - 1, 10 * most].map(|value| value.to_string());
        let odd = ["", "-", "-0", "00", "+1", "--1", "012345678901"];
        for text in too_large.iter().map(String::as_str).chain(odd) {
            assert_eq!(plain_integer(text.as_bytes()), None, "{text}");
        }
    }
}
