//! Parquet's runs of small integers, in which it stores definition levels and places in a dictionary.
//!
//! A run either repeats one value, or packs groups of eight values from the lowest bit on.

use bytes::{Buf, Bytes};

/// An iterator over the values in a sequence of runs.
#[derive(Default)]
pub struct Runs {
    bytes: Bytes,
    /// The bits of each value.
    width: usize,
    /// The place of the next packed value or of the next run, in bits.
    at: usize,
    /// The number of values left in the current run. `repeated` is the run's value, unless the run is packed.
    left: u64,
    repeated: Option<u32>,
}

impl Runs {
    /// The runs in `bytes`, unless their values have a `width` of more than 32 bits.
    pub fn new(bytes: Bytes, width: u8) -> Option<Self> {
        (width <= 32).then_some(Self {
            bytes,
            width: width.into(),
            ..Self::default()
        })
    }

    /// The runs of the places in a dictionary, whose `bytes` start with their width.
    pub fn of_places(mut bytes: Bytes) -> Option<Self> {
        let width = bytes.try_get_u8().unwrap_or(0);
        Self::new(bytes, width)
    }

    /// Takes the next value that is `bits` bits wide.
    #[inline]
    fn take(&mut self, bits: usize) -> Option<u32> {
        let rest = self.bytes.get(self.at / 8..)?;
        let word = match rest.first_chunk() {
            Some(&word) => u64::from_le_bytes(word),
            None if self.at % 8 + bits > 8 * rest.len() => return None,
            None => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let value = word >> (self.at % 8) & ((1 << bits) - 1);
        self.at += bits;
        Some(value as u32)
    }

    /// Reads the header of the next run, which has seven bits in each byte.
    fn start_run(&mut self) -> Option<()> {
        let mut header = 0;
        for shift in (0..35).step_by(7) {
            let byte = self.take(8)?;
            header |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                (self.left, self.repeated) = match header & 1 {
                    0 => (
                        header >> 1,
                        Some(self.take(self.width.next_multiple_of(8))?),
                    ),
                    _ => (8 * (header >> 1), None),
                };
                return Some(());
            }
        }
        None
    }
}

impl Iterator for Runs {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        while self.left == 0 {
            self.start_run()?;
        }
        self.left -= 1;
        self.repeated.or_else(|| self.take(self.width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &'static [u8], width: u8) -> Vec<u32> {
        Runs::new(bytes.into(), width).unwrap().collect()
    }

    #[test]
    fn packed_and_repeated_runs_follow_each_other_until_the_bytes_end() {
        let packed_then_repeated = &[3, 0b1000_1000, 0b1100_0110, 0b1111_1010, 4, 5];
        assert_eq!(
            read(packed_then_repeated, 3),
            [0, 1, 2, 3, 4, 5, 6, 7, 5, 5]
        );
        assert_eq!(read(&[0x82, 1, 0x34, 1], 9), [0x134; 65]);
        assert_eq!(read(&[6, 3], 0), [0; 11]);
        assert_eq!(read(&[3, 0b1000_1000], 3), [0, 1]);
        assert!(read(&[0xff; 9], 3).is_empty() && Runs::new(Bytes::new(), 33).is_none());
    }
}
