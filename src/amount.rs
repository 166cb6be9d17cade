//! Counts as people write them.

use std::str::FromStr;

use crate::error::{Error, Result};

/// A number of columns.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Amount {
    /// An absolute number of columns. It parses from `1000000`, `1_000_000`, `1e6` or `1M`.
    Count(u64),
    /// The columns of a share of the nodes, from 0 to 1. It parses from `10%`.
    Share(f64),
}

impl Amount {
    /// The count in a graph of `nodes` nodes: at least one, and at most all.
    pub(crate) fn of(self, nodes: u32) -> u32 {
        let count = match self {
            Self::Count(count) => count,
            Self::Share(share) => (share * f64::from(nodes)).round() as u64,
        };
        count.max(1).min(nodes.into()) as u32
    }
}

impl FromStr for Amount {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let plain = text.trim().replace('_', "").to_ascii_lowercase();
        let units = [("%", 0.01), ("k", 1e3), ("m", 1e6), ("g", 1e9), ("b", 1e9)];
        let unit = units
            .iter()
            .find_map(|&(suffix, scale)| Some((plain.strip_suffix(suffix)?, scale)));
        let (digits, scale) = unit.unwrap_or((&plain, 1.0));
        match digits.parse::<f64>().map(|number| number * scale) {
            Ok(share) if scale < 1.0 && share > 0.0 && share <= 1.0 => Ok(Self::Share(share)),
            Ok(count)
                if scale >= 1.0
                    && (1.0..1e18).contains(&count)
                    && (count - count.round()).abs() < 1e-4 =>
            {
                Ok(Self::Count(count.round() as u64))
            }
            _ if scale < 1.0 => Err(Error::usage(format!(
                "`{text}` must be above 0% and at most 100%"
            ))),
            _ => Err(Error::usage(format!(
                "`{text}` is not a positive count; write it like 1000000, 1e6 or 1M"
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_shares_parse_in_every_spelling() {
        for text in ["1000000", "1_000_000", "1e6", "1M", "1000k", "10%"] {
            assert_eq!(
                text.parse::<Amount>().unwrap().of(10_000_000),
                1_000_000,
                "{text}"
            );
        }
        for text in ["", "0", "-5", "1.5", "101%", "0%", "nan", "many"] {
            assert!(text.parse::<Amount>().is_err(), "{text}");
        }
    }
}
