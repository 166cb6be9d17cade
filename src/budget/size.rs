//! Byte counts as people write them.

use std::{fmt, str::FromStr};

use crate::error::Error;

/// A number of bytes. `64MiB`, `64M` and `64m` parse as binary, and `64MB` as decimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ByteSize(u64);

impl ByteSize {
    /// Exactly `bytes`.
    pub const fn new(bytes: u64) -> Self {
        Self(bytes)
    }

    /// A whole number of mebibytes.
    pub const fn mib(mebibytes: u64) -> Self {
        Self(mebibytes << 20)
    }

    /// The count in bytes.
    pub const fn bytes(self) -> u64 {
        self.0
    }
}

impl FromStr for ByteSize {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let wrong = || {
            Error::usage(format!(
                "`{text}` is not a size; write it like 64MiB, 64MB or 1.5GiB"
            ))
        };
        let lower = text.trim().to_ascii_lowercase();
        let digits = lower.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let scale = match lower.as_bytes()[digits.len()..] {
            [] | [b'b'] => 1.0,
            [prefix, ref rest @ ..] => {
                let power = b"kmgt"
                    .iter()
                    .position(|&p| p == prefix)
                    .ok_or_else(wrong)? as i32
                    + 1;
                match rest {
                    b"" | b"i" | b"ib" => 1024f64.powi(power),
                    b"b" => 1000f64.powi(power),
                    _ => return Err(wrong()),
                }
            }
        };
        let bytes = digits
            .trim()
            .replace('_', "")
            .parse::<f64>()
            .map_err(|_| wrong())?
            * scale;
        if (0.0..1e18).contains(&bytes) {
            Ok(Self(bytes.round() as u64))
        } else {
            Err(wrong())
        }
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() / 10).min(4);
        let unit = ["B", "KiB", "MiB", "GiB", "TiB"][power as usize];
        let scale = 1u64 << (10 * power);
        if self.0.is_multiple_of(scale) {
            write!(out, "{} {unit}", self.0 / scale)
        } else {
            write!(out, "{:.1} {unit}", self.0 as f64 / scale as f64)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_binary_unless_they_end_in_a_plain_b() {
        for (text, bytes) in [
            ("64MiB", 64 << 20),
            ("64m", 64 << 20),
            ("64 MB", 64_000_000),
            ("1.5GiB", 3 << 29),
            ("12", 12),
        ] {
            assert_eq!(text.parse::<ByteSize>().unwrap().bytes(), bytes);
        }
        for text in ["", "MiB", "-1M", "64 miles", "nan", "1e30G"] {
            assert!(text.parse::<ByteSize>().is_err(), "{text}");
        }
    }
}
