//! External merge sort of short byte strings, each with a number attached.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use byteorder::{ByteOrder, LE};

use super::sorter::{LEAST_READ, MOST_READ};
use super::{Spool, SpoolReader};
use crate::budget::Buffer;
use crate::context::Context;
use crate::error::Result;

/// The bytes of a record before its text: the text's length (2 bytes), and the number (8 bytes).
const HEAD: usize = 10;

/// Sorts by length and then by bytes, which puts plain decimal numbers in numeric order.
pub struct TextSorter {
    context: Context,
    memory: usize,
    records: Buffer<u8>,
    /// The length and first bytes of each text, which settle most comparisons, and its place.
    places: Buffer<(u64, usize)>,
    spool: Spool,
    runs: Vec<Range<u64>>,
}

/// The head of a run in a merge: length, text, number, and which run.
type Head = Reverse<(usize, Vec<u8>, u64, usize)>;

fn record_at(records: &[u8], at: usize) -> &[u8] {
    &records[at..at + HEAD + usize::from(LE::read_u16(&records[at..]))]
}

fn append_record(records: &mut Buffer<u8>, text: &[u8], number: u64) -> Result<()> {
    records.extend(&(text.len() as u16).to_le_bytes())?;
    records.extend(&number.to_le_bytes())?;
    records.extend(text)
}

/// Moves `staged` to the spool once it is large enough to be worth a write.
fn drain(staged: &mut Buffer<u8>, spool: &mut Spool, least: usize) -> Result<()> {
    if staged.len() >= least {
        spool.append(staged)?;
        staged.clear();
    }
    Ok(())
}

impl TextSorter {
    /// A sorter that holds about `memory` bytes at most.
    pub fn new(context: &Context, memory: usize) -> Self {
        Self {
            context: context.clone(),
            memory: memory.max(8 * LEAST_READ),
            records: Buffer::new(&context.ledger, "sort"),
            places: Buffer::new(&context.ledger, "sort"),
            spool: Spool::new(context, "sort", 0),
            runs: Vec::new(),
        }
    }

    /// Adds a text of less than 64 KiB.
    pub fn push(&mut self, text: &[u8], number: u64) -> Result<()> {
        // A quarter is left for the buffers' spare capacity and for writing a run.
        if self.records.len() + size_of_val(&*self.places) > self.memory / 4 * 3 {
            self.write_run()?;
        }
        let mut prefix = [0; 8];
        prefix[..2].copy_from_slice(&(text.len() as u16).to_be_bytes());
        prefix[2..]
            .iter_mut()
            .zip(text)
            .for_each(|(to, from)| *to = *from);
        self.places
            .push((u64::from_be_bytes(prefix), self.records.len()))?;
        append_record(&mut self.records, text, number)
    }

    fn sort(&mut self) -> Result<()> {
        let text = |at: usize| &record_at(&self.records, at)[HEAD..];
        self.places
            .sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| text(a.1).cmp(text(b.1))));
        self.context.check()
    }

    fn write_run(&mut self) -> Result<()> {
        self.sort()?;
        let start = self.spool.len();
        let mut staged = Buffer::new(&self.context.ledger, "sort");
        for &(_, at) in self.places.iter() {
            staged.extend(record_at(&self.records, at))?;
            drain(&mut staged, &mut self.spool, LEAST_READ)?;
        }
        drain(&mut staged, &mut self.spool, 0)?;
        self.runs.push(start..self.spool.len());
        self.records = Buffer::new(&self.context.ledger, "sort");
        self.places = Buffer::new(&self.context.ledger, "sort");
        Ok(())
    }

    /// Visits the texts in order, each with its number.
    pub fn finish(mut self, mut visit: impl FnMut(&[u8], u64) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            self.sort()?;
            let mut records = self
                .places
                .iter()
                .map(|&(_, at)| record_at(&self.records, at));
            return records
                .try_for_each(|record| visit(&record[HEAD..], LE::read_u64(&record[2..])));
        }
        self.write_run()?;
        // Half of the memory is for read buffers; the rest holds the text at the head of each run.
        let fan_in = self.memory / LEAST_READ / 2;
        while self.runs.len() > fan_in {
            let mut merged = Spool::new(&self.context, "sort", 0);
            let mut longer = Vec::new();
            let mut staged = Buffer::new(&self.context.ledger, "sort");
            for group in self.runs.chunks(fan_in) {
                let start = merged.len();
                self.merge(group, &mut |text, number| {
                    append_record(&mut staged, text, number)?;
                    drain(&mut staged, &mut merged, LEAST_READ)
                })?;
                drain(&mut staged, &mut merged, 0)?;
                longer.push(start..merged.len());
            }
            self.spool = merged;
            self.runs = longer;
        }
        self.merge(&self.runs, &mut visit)
    }

    fn merge(
        &self,
        runs: &[Range<u64>],
        visit: &mut dyn FnMut(&[u8], u64) -> Result<()>,
    ) -> Result<()> {
        let read = (self.memory / 2 / runs.len()).min(MOST_READ);
        let _heads = self
            .context
            .ledger
            .reserve("sort", runs.len() * LEAST_READ / 2)?;
        let advance = |reader: &mut SpoolReader<u8>, Reverse(head): &mut Head| -> Result<bool> {
            let bytes = reader.take(&self.spool, HEAD)?;
            if bytes.is_empty() {
                return Ok(false);
            }
            head.0 = usize::from(LE::read_u16(bytes));
            head.2 = LE::read_u64(&bytes[2..]);
            reader.take(&self.spool, head.0)?.clone_into(&mut head.1);
            Ok(true)
        };
        let mut readers = Vec::new();
        let mut heap = BinaryHeap::new();
        for (run, range) in runs.iter().enumerate() {
            readers.push(SpoolReader::new(&self.context, range.clone(), read)?);
            let mut head = Reverse((0, Vec::new(), 0, run));
            if advance(&mut readers[run], &mut head)? {
                heap.push(head);
            }
        }
        while let Some(mut head) = heap.peek_mut() {
            visit(&head.0.1, head.0.2)?;
            if !advance(&mut readers[head.0.3], &mut head)? {
                PeekMut::pop(head);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::hash;

    #[test]
    fn decimal_texts_come_out_in_numeric_order_with_their_numbers() {
        for len in [0, 100, 60_000] {
            let mut expected: Vec<u64> = (0..len).map(|i| hash(2, i) >> (i % 60)).collect();
            let mut sorter = TextSorter::new(&Context::for_test(8), 0);
            expected
                .iter()
                .for_each(|&value| sorter.push(value.to_string().as_bytes(), value).unwrap());
            let mut found = Vec::new();
            sorter
                .finish(|text, value| {
                    assert_eq!(text, value.to_string().as_bytes());
                    found.push(value);
                    Ok(())
                })
                .unwrap();
            expected.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}
