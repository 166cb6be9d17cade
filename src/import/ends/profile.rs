//! What the first values of a column say about it.

use std::collections::BTreeSet;

use crate::text::number;

/// Fewer rows than this count up, or stay the same, by chance.
const LEAST_ROWS: usize = 3;
/// A column is nearly constant if it has one value for this many rows.
const ROWS_PER_CONSTANT: usize = 12;
/// Two columns share their values if one in this many of the smaller set is in the other.
const SHARED_DIVISOR: usize = 8;

/// What all the values of a column are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Whole numbers, however they are written.
    Integers,
    /// Numbers, not all whole.
    Fractions,
    Text,
}

/// A sample of one column.
pub struct Profile<'a> {
    pub kind: Kind,
    /// Whether each value is one more than the last.
    pub counts_rows: bool,
    rows: usize,
    values: BTreeSet<&'a [u8]>,
}

impl<'a> Profile<'a> {
    /// The profile of a column that starts with these `cells`.
    pub fn of(cells: impl Iterator<Item = &'a [u8]>) -> Self {
        let cells: Vec<&[u8]> = cells.filter(|cell| !cell.is_empty()).collect();
        let finite = |cell: &&[u8]| number(cell).filter(|number| number.is_finite());
        let numbers: Vec<f64> = cells.iter().map_while(finite).collect();
        let kind = if numbers.len() < cells.len() || cells.is_empty() {
            Kind::Text
        } else if numbers.iter().all(|number| number.fract() == 0.0) {
            Kind::Integers
        } else {
            Kind::Fractions
        };
        let steps_up = numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
        Self {
            kind,
            counts_rows: kind == Kind::Integers && cells.len() >= LEAST_ROWS && steps_up,
            rows: cells.len(),
            values: cells.into_iter().collect(),
        }
    }

    /// Whether no value comes twice.
    pub fn is_unique(&self) -> bool {
        self.values.len() == self.rows
    }

    /// Whether it is text with one value, or very few, as the type of an edge is.
    pub fn is_constant(&self) -> bool {
        let few = (self.rows / ROWS_PER_CONSTANT).clamp(1, ROWS_PER_CONSTANT);
        self.kind == Kind::Text && self.rows >= LEAST_ROWS && self.values.len() <= few
    }

    /// Whether it holds only a mark between the ends, such as `->`.
    pub fn is_mark(&self) -> bool {
        let is_mark =
            |value: &&[u8]| value.len() > 1 && value.iter().all(|byte| b"-=<>".contains(byte));
        self.rows > 0 && self.values.iter().all(is_mark)
    }

    /// Whether the two are of one kind, vary, and have many values in common.
    pub fn shares_with(&self, other: &Self) -> bool {
        let smaller = self.values.len().min(other.values.len());
        let common = self.values.intersection(&other.values).count();
        self.kind == other.kind && smaller >= LEAST_ROWS && common * SHARED_DIVISOR >= smaller
    }

    /// Whether the two have any value in common.
    pub fn meets(&self, other: &Self) -> bool {
        !self.values.is_disjoint(&other.values)
    }
}
