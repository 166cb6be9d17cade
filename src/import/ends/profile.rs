//! What the first values of a column say about it.

use crate::text::number;

/// With fewer rows than this, a column may count up or stay the same by chance.
const LEAST_ROWS: usize = 4;
/// A column of categories has at most this many values, and at least this many rows for each.
const MOST_CATEGORIES: usize = 12;
const ROWS_PER_CATEGORY: usize = 12;
/// In a column of amounts, the greatest value is more than this many times the median.
const AMOUNT_TAIL: f64 = 7.0;
/// Whole numbers below this differ from their neighbours in double precision.
const EXACT: f64 = 9e15;
/// Seconds since 1970, from 1990 to 2040.
const EPOCH_SECONDS: std::ops::Range<f64> = 6.3e8..2.2e9;

/// What all the values of a column are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Whole numbers, however they are written.
    Integers,
    /// Numbers, not all whole, and perhaps a few words for missing ones.
    Fractions,
    Text,
}

/// A sample of one column.
pub struct Profile {
    pub kind: Kind,
    /// A checksum of each row's value, or none if it is empty.
    pub cells: Vec<Option<u32>>,
    /// The least and the greatest of the column's numbers.
    pub range: [f64; 2],
    pub median: f64,
    /// Whether each number is one more than the number before it.
    pub counts_rows: bool,
    /// For each row after the first, whether its number is at least the number before it.
    rises: Vec<bool>,
    /// Whether no number is less than the number before it.
    pub ascends: bool,
    /// Whether the column's values are dates, times of day, or seconds or fractions of seconds since 1970.
    pub has_times: bool,
    /// Whether the column holds only a mark between the ends, such as `->`.
    pub is_mark: bool,
    /// The checksums of the column's distinct values, sorted.
    values: Vec<u32>,
    /// The column's distinct numbers, sorted.
    numbers: Vec<f64>,
    /// The prefix that all the column's values share, up to the first digit.
    prefix: Vec<u8>,
    mean_length: f64,
}

/// Whether `cell` starts like `2024-01-31`, `31/01/2024` or `23:59`.
fn is_time(cell: &[u8]) -> bool {
    let shape = |byte: &u8| match byte {
        b'0'..=b'9' => b'0',
        b'/' | b'.' => b'-',
        _ => *byte,
    };
    let shape: Vec<u8> = cell.iter().take(11).map(shape).collect();
    let is_like = |time: &&str| {
        let rest = shape.strip_prefix(time.as_bytes());
        rest.is_some_and(|rest| matches!(rest, [] | [b' ' | b'T', ..]))
    };
    let times = [
        "0000-00-00",
        "00-00-0000",
        "0-00-0000",
        "00-0-0000",
        "0-0-0000",
        "00:00",
        "00:00:00",
    ];
    times.iter().any(is_like)
}

impl Profile {
    /// The profile of a column that starts with these `cells`.
    pub fn of<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Self {
        let all: Vec<&[u8]> = cells.collect();
        let filled: Vec<&[u8]> = all
            .iter()
            .copied()
            .filter(|cell| !cell.is_empty())
            .collect();
        let finite = |cell: &&[u8]| number(cell).filter(|number| number.is_finite());
        let numbers: Vec<f64> = filled.iter().filter_map(finite).collect();
        let fractions = numbers
            .iter()
            .filter(|number| number.fract() != 0.0)
            .count();
        // A few cells such as `n/a` do not turn measurements into names.
        let kind = if 2 * fractions > filled.len() {
            Kind::Fractions
        } else if numbers.len() < filled.len() || filled.is_empty() {
            Kind::Text
        } else if fractions == 0 {
            Kind::Integers
        } else {
            Kind::Fractions
        };
        let checksum = |cell: &&[u8]| (!cell.is_empty()).then(|| crc32fast::hash(cell));
        let cells: Vec<Option<u32>> = all.iter().map(checksum).collect();
        let mut values: Vec<u32> = cells.iter().flatten().copied().collect();
        values.sort_unstable();
        values.dedup();
        let mut sorted = numbers.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let [least, median, most] = [0, sorted.len() / 2, sorted.len().saturating_sub(1)]
            .map(|at| sorted.get(at).copied().unwrap_or(0.0));
        sorted.dedup();
        let is_epoch = |unit: &f64| {
            [least, most]
                .iter()
                .all(|end| EPOCH_SECONDS.contains(&(end / unit)))
        };
        let are_several = kind != Kind::Text && numbers.len() >= LEAST_ROWS;
        let first = filled.first().copied().unwrap_or_default();
        let is_common = |&(at, byte): &(usize, &u8)| {
            !byte.is_ascii_digit() && filled.iter().all(|cell| cell.get(at) == Some(byte))
        };
        let is_mark =
            |cell: &&[u8]| cell.len() > 1 && cell.iter().all(|byte| b"-=<>".contains(byte));
        Self {
            kind,
            cells,
            range: [least, most],
            median,
            numbers: sorted,
            counts_rows: are_several && numbers.is_sorted_by(|a, b| *b == a + 1.0),
            rises: numbers.windows(2).map(|pair| pair[1] >= pair[0]).collect(),
            ascends: are_several && numbers.is_sorted(),
            has_times: match kind {
                Kind::Text => !filled.is_empty() && filled.iter().all(|cell| is_time(cell)),
                _ => [1.0, 1e3, 1e6, 1e9].iter().any(is_epoch),
            },
            is_mark: !filled.is_empty() && filled.iter().all(is_mark),
            values,
            prefix: first
                .iter()
                .enumerate()
                .take_while(is_common)
                .map(|(_, &byte)| byte)
                .collect(),
            mean_length: filled.iter().map(|cell| cell.len()).sum::<usize>() as f64
                / filled.len().max(1) as f64,
        }
    }

    /// The number of distinct values in the sample.
    pub fn distinct(&self) -> usize {
        self.values.len()
    }

    /// Whether no value comes twice, among enough rows for that to show something.
    pub fn is_unique(&self) -> bool {
        self.cells.len() >= LEAST_ROWS && self.distinct() == self.cells.len()
    }

    /// Whether the column has at most one distinct value, among enough rows for that to show something.
    pub fn is_constant(&self) -> bool {
        self.cells.len() >= LEAST_ROWS && self.distinct() <= 1
    }

    /// Whether equal values stand together, as the first ends of a sorted list of edges do.
    pub fn is_grouped(&self) -> bool {
        let runs = self.cells.chunk_by(|a, b| a == b).count();
        runs == self.distinct() && runs < self.cells.len()
    }

    /// Whether this column's numbers fall only in rows where `leader` changes, as the second ends of a sorted
    /// list of edges do.
    pub fn is_sorted_within(&self, leader: &Self) -> bool {
        let steps = leader.cells.windows(2).zip(&self.rises);
        let inside: Vec<bool> = steps
            .filter(|(pair, _)| pair[0] == pair[1])
            .map(|(_, &rises)| rises)
            .collect();
        inside.len() >= ROWS_PER_CATEGORY
            && !inside.contains(&false)
            && !self.ascends
            && self.distinct() > MOST_CATEGORIES
    }

    /// Whether a few values are scattered over many rows, as the types of edges are.
    pub fn has_categories(&self) -> bool {
        let few = (self.cells.len() / ROWS_PER_CATEGORY).min(MOST_CATEGORIES);
        self.distinct() <= few && !self.is_grouped()
    }

    /// The number of distinct values that this column has in common with `other`.
    pub fn common(&self, other: &Self) -> usize {
        let is_common = |value: &&u32| other.values.binary_search(value).is_ok();
        self.values.iter().filter(is_common).count()
    }

    /// The number of values that this column would have in common with `other` by chance. It is estimated
    /// from the numbers of the two columns that differ by 1.
    pub fn common_by_chance(&self, other: &Self) -> f64 {
        let is_in_other = |number: &f64| {
            other
                .numbers
                .binary_search_by(|own| own.total_cmp(number))
                .is_ok()
        };
        let beside = self
            .numbers
            .iter()
            .flat_map(|number| [number - 1.0, number + 1.0]);
        // Neighbours of a very large number are the number itself.
        beside
            .filter(|number| number.abs() < EXACT && is_in_other(number))
            .count() as f64
            / 2.0
    }

    /// Whether most of the column's numbers are small and a few are very large, as counts and amounts are.
    pub fn has_amounts(&self) -> bool {
        let [least, most] = self.range;
        let is_large = self.cells.len() >= ROWS_PER_CATEGORY && self.kind == Kind::Integers;
        is_large && !self.ascends && least > 0.0 && AMOUNT_TAIL * self.median < most
    }

    /// Whether this column's texts have the same prefix as the texts of `other`, and are about as long.
    pub fn is_written_like(&self, other: &Self) -> bool {
        let [a, b] = [self, other].map(|profile| profile.mean_length);
        let starts_like =
            |one: &Self, other: &Self| one.distinct() == 1 && one.prefix.starts_with(&other.prefix);
        let start_alike =
            self.prefix == other.prefix || starts_like(self, other) || starts_like(other, self);
        start_alike && 3.0 * a.min(b) >= 2.0 * a.max(b)
    }
}
