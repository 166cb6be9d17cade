//! The fast path for lines of a short, plain id and a label, which are nearly all that is ever printed.
//!
//! Each field is built in a machine word, and the whole word is stored. The next field overwrites the surplus
//! bytes, so no copy has a length that the processor must guess.

use crate::columns::IdRun;
use crate::task::NodeRun;

/// The numbers below this have at most eight digits, which fill a word.
const WORD_LIMIT: u64 = 100_000_000;
/// The longest id that takes this path.
const ID_BYTES: usize = 16;
/// The longest line: an id, a label of eight digits, and one byte after each.
const LINE_BYTES: usize = ID_BYTES + 8 + 2;
/// The digit 0 in every byte.
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The eight digits of `number` as bytes from 0 to 9, with the first in the lowest byte.
#[inline(always)]
fn digits(number: u64) -> u64 {
    // Each step divides every lane at once, by a multiplication that is exact in its range.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | ((twos - 10 * tens) << 8)
}

/// A write position in a buffer that has room for all the lines.
struct Pen<'a> {
    out: &'a mut [u8],
    at: usize,
}

impl Pen<'_> {
    #[inline(always)]
    fn word(&mut self, word: u64, len: usize) {
        self.out[self.at..][..8].copy_from_slice(&word.to_le_bytes());
        self.at += len;
    }

    #[inline(always)]
    fn byte(&mut self, byte: u8) {
        self.out[self.at] = byte;
        self.at += 1;
    }

    /// Writes a `number` of at most eight digits.
    #[inline(always)]
    fn short(&mut self, number: u64) {
        let digits = digits(number);
        let leading_zeros = (digits.trailing_zeros() as usize / 8).min(7);
        self.word((digits | ZEROS) >> (8 * leading_zeros), 8 - leading_zeros);
    }

    /// Writes a `number` of at most sixteen digits.
    #[inline(always)]
    fn long(&mut self, number: u64) {
        if number < WORD_LIMIT {
            return self.short(number);
        }
        self.short(number / WORD_LIMIT);
        self.word(digits(number % WORD_LIMIT) | ZEROS, 8);
    }

    /// Writes `name`, and says whether it needs no quotes in any style.
    #[inline(always)]
    fn name(&mut self, name: &str) -> bool {
        let mut is_plain = true;
        for (place, byte) in self.out[self.at..].iter_mut().zip(name.bytes()) {
            *place = byte;
            is_plain &= byte.is_ascii_alphanumeric();
        }
        self.at += name.len();
        is_plain
    }

    /// Ends a line with its `label`.
    #[inline(always)]
    fn end(&mut self, separator: u8, label: Option<u32>) {
        self.byte(separator);
        match label {
            Some(digit @ 0..10) => self.byte(b'0' + digit as u8),
            Some(label) => self.short(label.into()),
            None => self.word(u16::from_le_bytes(*b"-1").into(), 2),
        }
        self.byte(b'\n');
    }
}

/// Appends the lines of `run` and returns `true`. If `run` has a long or unusual field, it appends nothing
/// and returns `false`.
pub(super) fn write_plain(run: NodeRun<'_>, separator: u8, out: &mut Vec<u8>) -> bool {
    let ids_fit = match run.ids {
        IdRun::Numbers(_, end) => end <= WORD_LIMIT * WORD_LIMIT,
        IdRun::Names(names) => names.iter().all(|name| name.len() <= ID_BYTES),
    };
    let largest = run.labels.iter().map(|label| label.unwrap_or(0)).max();
    if !ids_fit || u64::from(largest.unwrap_or(0)) >= WORD_LIMIT {
        return false;
    }
    let start = out.len();
    out.resize(start + LINE_BYTES * run.labels.len(), 0);
    let mut pen = Pen { out, at: start };
    let mut is_plain = true;
    match run.ids {
        IdRun::Numbers(first, _) => {
            for (&label, number) in run.labels.iter().zip(first..) {
                pen.long(number);
                pen.end(separator, label);
            }
        }
        IdRun::Names(names) => {
            for (&label, name) in run.labels.iter().zip(names) {
                is_plain &= pen.name(name);
                pen.end(separator, label);
            }
        }
    }
    let end = if is_plain { pen.at } else { start };
    out.truncate(end);
    is_plain
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    fn written(ids: IdRun<'_>, labels: &[Option<u32>]) -> Option<String> {
        let mut out = b">".to_vec();
        let is_plain = write_plain(NodeRun { ids, labels }, b',', &mut out);
        assert!(is_plain || out == b">");
        is_plain.then(|| String::from_utf8(out).unwrap())
    }

    #[test]
    fn numbers_of_every_length_read_as_they_should() {
        let edges = (0..16).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        let random = (0..20_000).map(|at| hash(1, at) % 10u64.pow(1 + at as u32 % 16));
        for id in edges.chain(random).chain([WORD_LIMIT * WORD_LIMIT - 1]) {
            let label = (id % WORD_LIMIT) as u32;
            let line = written(IdRun::Numbers(id, id + 1), &[Some(label)]);
            assert_eq!(line, Some(format!(">{id},{label}\n")));
        }
    }

    #[test]
    fn unusual_fields_are_left_to_the_general_writer() {
        let labels = [None, Some(12)];
        let names = |names: &[&str]| written(IdRun::Names(names), &labels);
        assert_eq!(
            names(&["a1", "0123456789abcdef"]).unwrap(),
            ">a1,-1\n0123456789abcdef,12\n"
        );
        assert_eq!(names(&["a", "b,c"]), None);
        assert_eq!(names(&["a", "0123456789abcdefg"]), None);
        assert_eq!(
            written(IdRun::Numbers(0, 1), &[Some(WORD_LIMIT as u32)]),
            None
        );
        assert_eq!(
            written(IdRun::Numbers(u64::MAX - 1, u64::MAX), &[None]),
            None
        );
    }
}
