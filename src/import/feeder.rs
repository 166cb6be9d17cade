//! Edges that a program hands over, between ids of any kind.

use super::Collector;
use crate::columns::NAME_BYTES;
use crate::error::{Error, Result};
use crate::text::quoted;

/// Takes the rows of a table of edges, and checks them as those of a file are.
pub struct Feeder<'a> {
    collector: &'a mut Collector,
    /// The number of rows taken so far.
    rows: u64,
}

impl<'a> Feeder<'a> {
    pub(super) fn new(collector: &'a mut Collector) -> Self {
        Self { collector, rows: 0 }
    }

    /// The error for this `trouble` with the next row.
    pub fn error(&self, trouble: impl std::fmt::Display) -> Error {
        Error::input(format!("edge {}", self.rows), trouble)
    }

    #[inline]
    fn check_weight(&self, weight: f64) -> Result<()> {
        if weight.is_finite() {
            return Ok(());
        }
        Err(self.error(format!("the weight {weight} is not a finite number")))
    }

    #[inline]
    fn check_id(&self, id: &[u8]) -> Result<()> {
        if id.is_empty() {
            Err(self.error("a node's id is empty; drop such rows"))
        } else if id.len() > NAME_BYTES {
            let id = quoted(id);
            Err(self.error(format!(
                "the id {id} is longer than the limit of {NAME_BYTES} bytes; shorten it"
            )))
        } else if !id.is_ascii() && str::from_utf8(id).is_err() {
            Err(self.error(format!(
                "the id {} is not text; give integers or strings",
                quoted(id)
            )))
        } else {
            Ok(())
        }
    }

    /// Checks and adds an edge between any two ids.
    #[inline]
    pub fn edge(&mut self, a: &[u8], b: &[u8], weight: f64) -> Result<()> {
        self.check_id(a)?;
        self.check_id(b)?;
        self.check_weight(weight)?;
        self.rows += 1;
        self.collector.edge(a, b, weight)
    }

    /// Checks and adds edges between integers of 64 bits and a sign, whose `ends` come in pairs. `weights`
    /// has a weight for each edge, or is empty.
    pub fn pairs(&mut self, ends: &[i128], weights: &[f64]) -> Result<()> {
        let rows = self.rows + ends.len() as u64 / 2;
        for &weight in weights {
            self.check_weight(weight)?;
            self.rows += 1;
        }
        self.rows = rows;
        self.collector.integer_pairs(ends, weights)
    }
}
