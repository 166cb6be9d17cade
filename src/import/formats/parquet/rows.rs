//! The rows of a Parquet table as ids and edges, each of them checked.

use super::values::Values;
use crate::columns::NAME_BYTES;
use crate::error::Result;
use crate::import::Collector;
use crate::text::{number, quoted};

/// The outcome of handling one row. The outer error says what is wrong with the row, and the inner one is any
/// other failure.
pub type RowResult = std::result::Result<Result<()>, String>;

/// Some edges whose ends are integers, which need no text.
#[derive(Default)]
pub struct IntegerEdges {
    pub ends: Vec<[i128; 2]>,
    pub weights: Vec<f64>,
}

impl IntegerEdges {
    /// Takes the edges in the columns of `values`, and says whether all have integer ends and, if weighted, a
    /// finite weight.
    pub fn fill(&mut self, values: &[Values]) -> bool {
        let rows = values[0].len();
        let ends = values[0].integers.iter().zip(&values[1].integers);
        self.ends.clear();
        self.ends.extend(ends.map(|(&a, &b)| [a, b]));
        self.weights.clear();
        self.ends.len() == rows
            && values.get(2).is_none_or(|weights| {
                let finite = |row| weights.number(row).filter(|weight| weight.is_finite());
                self.weights.extend((0..rows).map_while(finite));
                self.weights.len() == rows
            })
    }
}

/// The id in this `row` of a column, or what is wrong with it.
pub fn id(values: &Values, row: usize) -> std::result::Result<&[u8], String> {
    let id = values.get(row);
    if id.is_empty() || id.len() > NAME_BYTES || !(id.is_ascii() || str::from_utf8(id).is_ok()) {
        return Err(format!(
            "an id is null, empty, not text, or longer than the limit of {NAME_BYTES} bytes; mend or drop the row"
        ));
    }
    let is_rounded = |&bits: &i32| number(id).is_some_and(|value| value.abs() >= 2f64.powi(bits));
    if let Some(bits) = values.float_bits.filter(is_rounded) {
        return Err(format!(
            "the id {} is a floating-point number, which loses precision from 2^{bits} on; save the ids as integers or strings",
            quoted(id)
        ));
    }
    Ok(id)
}

/// Gives `collector` the edge in this `row` of the columns of its ends and its weight.
pub fn edge(values: &[Values], row: usize, collector: &mut Collector) -> RowResult {
    let a = id(&values[0], row)?;
    let b = id(&values[1], row)?;
    let text = values.get(2).map_or(&b"1"[..], |weights| weights.get(row));
    let weight = if values.len() > 2 {
        number(text)
    } else {
        Some(1.0)
    };
    let weight = weight.filter(|weight| weight.is_finite());
    let weight = weight.ok_or_else(|| {
        format!(
            "the weight {} is not a finite number; mend it, or drop --weight",
            quoted(text)
        )
    })?;
    Ok(collector.edge(a, b, weight))
}
