//! Small integers, one for each node, in as few bits as hold them.

use bytemuck::Pod;

use super::{Community, Node};
use crate::budget::{Buffer, Ledger, system};
use crate::error::Result;

/// Look-ups between a prefetch and its use: about one memory latency.
const AHEAD: usize = 64;

/// Values of 1, 2, 4, 8, 16 or 32 bits. A width that is a power of two never straddles a word.
pub struct Packed {
    words: Buffer<u32>,
    /// log₂ of the width.
    log_width: u32,
    mask: u32,
}

fn log_width(values: u64) -> u32 {
    values
        .max(2)
        .next_power_of_two()
        .trailing_zeros()
        .next_power_of_two()
        .trailing_zeros()
}

impl Packed {
    /// The bytes that `len` values below `values` reserve.
    pub fn bytes(len: usize, values: u64) -> usize {
        (len << log_width(values)).div_ceil(32) * 4
    }

    /// `len` zeros, with room for any value below `values`.
    pub fn new(ledger: &Ledger, name: &'static str, len: usize, values: u64) -> Result<Self> {
        let log_width = log_width(values);
        let words = Buffer::filled(ledger, name, Self::bytes(len, values) / 4, 0)?;
        Ok(Self {
            words,
            log_width,
            mask: u32::MAX >> (32 - (1 << log_width)),
        })
    }

    /// `len` values below `values`, each a function of its node.
    pub fn from_fn(
        ledger: &Ledger,
        len: usize,
        values: u64,
        mut value: impl FnMut(Node) -> u32,
    ) -> Result<Self> {
        let mut packed = Self::new(ledger, "labels", len, values)?;
        let width = 1 << packed.log_width;
        let each = 32 >> packed.log_width;
        for (at, word) in packed.words.iter_mut().enumerate() {
            let nodes = at * each..len.min((at + 1) * each);
            *word = nodes.enumerate().fold(0, |word, (i, node)| {
                word | value(Node::at(node)) << (i * width)
            });
        }
        Ok(packed)
    }

    /// Takes over a table of whole words.
    pub fn from_words(words: Buffer<u32>) -> Self {
        Self {
            words,
            log_width: 5,
            mask: u32::MAX,
        }
    }

    /// The table as stored, for the kernels and to send elsewhere.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// The table as stored, to fill from elsewhere.
    pub fn words_mut(&mut self) -> &mut [u32] {
        &mut self.words
    }

    /// Bits for each value.
    pub fn width(&self) -> u32 {
        1 << self.log_width
    }

    /// The value of `node`.
    #[inline]
    pub fn get(&self, node: Node) -> u32 {
        let bit = node.index() << self.log_width;
        self.words[bit / 32] >> (bit % 32) & self.mask
    }

    /// Sets the value of `node`.
    #[inline]
    pub fn set(&mut self, node: Node, value: u32) {
        let bit = node.index() << self.log_width;
        let word = &mut self.words[bit / 32];
        *word = *word & !(self.mask << (bit % 32)) | value << (bit % 32);
    }

    /// Starts loading the values of `nodes`, if the table outgrows the cache.
    #[inline]
    pub fn prefetch_all(&self, nodes: &[Node]) {
        if size_of_val(self.words()) > system::CACHE_BYTES {
            nodes.iter().for_each(|&node| self.prefetch(node));
        }
    }

    /// Sets `out` to the values of `nodes`, as communities.
    pub fn gather(&self, nodes: &[Node], out: &mut [Community]) {
        match self.width() {
            32 => self.gather_whole::<u32>(nodes, out),
            16 if cfg!(target_endian = "little") => self.gather_whole::<u16>(nodes, out),
            8 if cfg!(target_endian = "little") => self.gather_whole::<u8>(nodes, out),
            _ => self.gather_with(
                nodes,
                out,
                |node| self.prefetch(node),
                |node| self.get(node),
            ),
        }
    }

    /// Does what `gather` does, for a width that the processor can load without shifting.
    #[inline(always)]
    fn gather_whole<T: Pod + Into<u32>>(&self, nodes: &[Node], out: &mut [Community]) {
        let table: &[T] = bytemuck::cast_slice(&self.words);
        let prefetch = |node: Node| system::prefetch(table, node.index());
        self.gather_with(nodes, out, prefetch, |node| table[node.index()].into());
    }

    #[inline(always)]
    fn gather_with(
        &self,
        nodes: &[Node],
        out: &mut [Community],
        prefetch: impl Fn(Node),
        get: impl Fn(Node) -> u32,
    ) {
        let mut done = 0;
        if size_of_val(self.words()) > system::CACHE_BYTES && nodes.len() > AHEAD {
            nodes[..AHEAD].iter().for_each(|&node| prefetch(node));
            for ((&node, &ahead), out) in nodes.iter().zip(&nodes[AHEAD..]).zip(out.iter_mut()) {
                prefetch(ahead);
                *out = Community(get(node));
            }
            done = nodes.len() - AHEAD;
        }
        for (&node, out) in nodes[done..].iter().zip(&mut out[done..]) {
            *out = Community(get(node));
        }
    }

    /// Fills `out` with the values from the node `first` on.
    pub fn read(&self, first: usize, out: &mut [Community]) {
        match self.width() {
            32 => self.read_whole::<u32>(first, out),
            16 if cfg!(target_endian = "little") => self.read_whole::<u16>(first, out),
            8 if cfg!(target_endian = "little") => self.read_whole::<u8>(first, out),
            _ => {
                for (at, out) in out.iter_mut().enumerate() {
                    *out = Community(self.get(Node::at(first + at)));
                }
            }
        }
    }

    /// Does what `read` does, for a width that the processor can load without shifting.
    fn read_whole<T: Pod + Into<u32>>(&self, first: usize, out: &mut [Community]) {
        let values: &[T] = &bytemuck::cast_slice(&self.words)[first..][..out.len()];
        for (out, &value) in out.iter_mut().zip(values) {
            *out = Community(value.into());
        }
    }

    /// Sets the values from the node `first` on, which starts a word, up to the end of a word.
    pub fn write(&mut self, first: usize, values: &[Community]) {
        match self.width() {
            32 => self.write_words::<1>(first, values),
            16 => self.write_words::<2>(first, values),
            8 => self.write_words::<4>(first, values),
            4 => self.write_words::<8>(first, values),
            2 => self.write_words::<16>(first, values),
            _ => self.write_words::<32>(first, values),
        }
    }

    /// Does what `write` does, for a table with `EACH` values in a word.
    fn write_words<const EACH: usize>(&mut self, first: usize, values: &[Community]) {
        let word_of = |values: &[Community]| {
            let shifted = values.iter().enumerate();
            shifted.fold(0, |word, (at, value)| word | value.0 << (at * 32 / EACH))
        };
        let (whole, rest) = values.as_chunks::<EACH>();
        let words = &mut self.words[first / EACH..];
        for (word, values) in words.iter_mut().zip(whole) {
            *word = word_of(values);
        }
        if !rest.is_empty() {
            words[whole.len()] = word_of(rest);
        }
    }

    /// How many of the first `len` values equal each of 0 to 15, if the values have at most four bits.
    pub fn histogram(&self, len: usize) -> Option<[u32; 16]> {
        let width = self.width() as usize;
        if width > 4 {
            return None;
        }
        let whole_words = len * width / 32;
        let mut of_bytes = [0; 256];
        for &byte in bytemuck::cast_slice::<u32, u8>(&self.words[..whole_words]) {
            of_bytes[usize::from(byte)] += 1;
        }
        let mut counts = [0; 16];
        for (byte, count) in of_bytes.into_iter().enumerate() {
            for bit in (0..8).step_by(width) {
                counts[byte >> bit & self.mask as usize] += count;
            }
        }
        for node in whole_words * 32 / width..len {
            counts[self.get(Node::at(node)) as usize] += 1;
        }
        Some(counts)
    }

    /// Replaces every value by a function of it.
    pub fn map(&mut self, new: impl Fn(u32) -> u32) {
        let width = self.width();
        let mask = self.mask;
        let remap = |word: u32, bits: u32| {
            (0..bits)
                .step_by(width as usize)
                .fold(0, |all, at| all | (new(word >> at & mask) & mask) << at)
        };
        if width < 8 {
            let table: [u8; 256] = std::array::from_fn(|byte| remap(byte as u32, 8) as u8);
            bytemuck::cast_slice_mut(&mut self.words)
                .iter_mut()
                .for_each(|byte: &mut u8| *byte = table[*byte as usize]);
        } else {
            self.words
                .iter_mut()
                .for_each(|word| *word = remap(*word, 32));
        }
    }

    /// Starts loading the value of `node` into the cache.
    #[inline]
    pub fn prefetch(&self, node: Node) {
        system::prefetch(&self.words, (node.index() << self.log_width) / 32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_histogram_counts_narrow_values_up_to_any_length() {
        let ledger = Ledger::new(64 << 20);
        for (values, len) in [(2, 100), (3, 64), (4, 17), (16, 99), (16, 0), (17, 100)] {
            let value = |node: Node| (node.0 * node.0 / 3 + 1) % values;
            let packed = Packed::from_fn(&ledger, 100, values.into(), value).unwrap();
            let count = |of| Node::all(len).filter(|&node| value(node) == of).count() as u32;
            let expected = std::array::from_fn(|of| count(of as u32));
            assert_eq!(packed.histogram(len), (values <= 16).then_some(expected));
        }
    }

    #[test]
    fn a_strip_that_is_written_is_read_back_at_every_width() {
        let ledger = Ledger::new(64 << 20);
        for values in [2, 4, 16, 256, 65_536, 1 << 32] {
            let strip = Vec::from_iter((1..70).map(|at| Community((at * 7919 % values) as u32)));
            let mut packed = Packed::new(&ledger, "test", 32 + strip.len(), values).unwrap();
            packed.write(32, &strip);
            let mut read = vec![Community(1); 1 + strip.len()];
            packed.read(31, &mut read);
            assert_eq!((read[0], &read[1..]), (Community(0), &strip[..]));
            assert_eq!(packed.get(Node(100)), strip[68].0);
        }
    }

    #[test]
    fn every_width_holds_its_largest_value_without_touching_neighbours() {
        let ledger = Ledger::new(64 << 20);
        for values in [2, 3, 4, 5, 16, 17, 300, 70_000, 1 << 32] {
            let value = |node: Node| (u64::from(node) * 7919 % values) as u32;
            let mut packed = Packed::from_fn(&ledger, 100, values, value).unwrap();
            packed.set(Node(41), (values - 1) as u32);
            for node in Node::all(100) {
                assert_eq!(
                    packed.get(node),
                    if node == Node(41) {
                        (values - 1) as u32
                    } else {
                        value(node)
                    }
                );
            }
        }
    }
}
