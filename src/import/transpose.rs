//! From a list of edges to columns in random order, through one external sort.

use std::io::Write;
use std::ops::Range;

use super::Imported;
use super::suspects::Suspects;
use crate::budget::KIB;
use crate::columns::{ColumnAssembler, ColumnFile, ColumnWriter, Header};
use crate::context::Context;
use crate::dictionary::{BATCH, Ids, Nodes};
use crate::error::{Error, Result};
use crate::random::Permutation;
use crate::sets::Node;
use crate::spill::{Key, Replay, Sorter, Spool};

/// Left free for the buffers that read the names back.
const BUFFERS: usize = 64 * KIB;
/// If the heaviest weight lies in this range, single precision holds the others and their sums.
const PLAIN_WEIGHTS: Range<f64> = 1e-20..1e25;
/// Two sums of weights in single precision are the same if they differ by less than this share.
const ROUNDING: f64 = 1e-6;

/// `weight` in single precision, over the `heaviest` if that is extreme. Only 0 becomes 0.
fn narrowed(weight: f64, heaviest: f64) -> f32 {
    if weight == 0.0 {
        return 0.0;
    }
    let unit = if PLAIN_WEIGHTS.contains(&heaviest) {
        1.0
    } else {
        heaviest
    };
    ((weight / unit) as f32).max(f32::MIN_POSITIVE)
}

/// From a node to the place of its column. It is fixed, so that an import is reproducible.
pub fn column_order(nodes: u32) -> Permutation {
    Permutation::new(nodes.into(), 0x5b0c)
}

/// How a format lists its edges.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    Any,
    BothWays,
    /// It should list them both ways and does not. The sort only serves to name the fault.
    Asymmetric,
}

pub struct Transposer<'a> {
    pub context: &'a Context,
    pub name: &'a str,
    pub ids: Ids,
    pub listing: Listing,
    /// The greatest weight that is listed.
    pub heaviest: f64,
    /// Bytes of the ledger to leave for the output.
    pub spare: usize,
}

/// Writes entries that come sorted by their column's place, and empty columns between them.
struct Columns<W> {
    out: ColumnAssembler<W>,
    order: Permutation,
    /// The place after the current column's, and that column's node.
    next: u32,
    node: Node,
}

impl<W: Write> Columns<W> {
    fn new(out: W, header: Header) -> Result<Self> {
        let out = ColumnAssembler::new(ColumnWriter::with_header(out, header)?);
        Ok(Self {
            out,
            order: column_order(header.nodes),
            next: 0,
            node: Node(0),
        })
    }

    /// Starts every column before the place `end`.
    #[inline]
    fn reach(&mut self, end: u32) -> Result<()> {
        while self.next < end {
            self.node = Node(self.order.invert(self.next));
            self.out.column(self.node)?;
            self.next += 1;
        }
        Ok(())
    }

    /// `entry` is a column's place and a row.
    #[inline(always)]
    fn push(&mut self, entry: u64, weight: f32) -> Result<()> {
        self.reach((entry >> 32) as u32 + 1)?;
        self.out.entry(self.node, Node(entry as u32), weight)
    }
}

/// The listings of one edge in one direction.
#[derive(Clone, Copy, Default, PartialEq)]
struct Listings {
    count: u64,
    weight: f64,
}

impl Transposer<'_> {
    /// Writes the column file of `listed` edges, whose ends are `nodes`.
    pub fn run(
        mut self,
        nodes: Nodes,
        weights: Option<Replay<f64>>,
        listed: u64,
        out: &mut dyn Write,
    ) -> Result<Imported> {
        let count = self.ids.count;
        let weighted = weights.is_some();
        let header = Header {
            nodes: count,
            random_order: true,
            weighted,
            named: self.ids.are_names(),
            first_id: self.ids.first,
        };
        let (mut columns, mut entries, self_loops, mut weightless);
        columns = Columns::new(out, header)?;
        entries = 0;
        weightless = 0;
        if weighted || self.listing == Listing::Asymmetric {
            let key = |entry: u64, reversed: bool, weight: f32| {
                u128::from(entry) << 64 | u128::from(reversed) << 32 | u128::from(weight.to_bits())
            };
            let (sorter, loops) = self.sort(nodes, weights, listed, key)?;
            let mut sorted = sorter.finish()?;
            let mut next = sorted.next()?;
            while let Some(entry) = next.map(|key| (key >> 64) as u64) {
                let mut ways = [Listings::default(); 2];
                while let Some(key) = next.filter(|key| (key >> 64) as u64 == entry) {
                    let way = &mut ways[(key >> 32) as usize & 1];
                    *way = Listings {
                        count: way.count + 1,
                        weight: way.weight + f64::from(f32::from_bits(key as u32)),
                    };
                    next = sorted.next()?;
                }
                let weight = self.weight(&columns, entry, ways)?;
                if weight > 0.0 && self.listing != Listing::Asymmetric {
                    columns.push(entry, weight)?;
                }
                entries += 1;
                weightless += u64::from(weight == 0.0);
            }
            self_loops = loops;
        } else {
            let (sorter, loops) = self.sort(nodes, None, listed, |entry, _, _| entry)?;
            let mut previous = u64::MAX;
            sorter.drain(|keys| {
                for &entry in keys {
                    if entry != previous {
                        columns.push(entry, 1.0)?;
                        previous = entry;
                        entries += 1;
                    }
                }
                Ok(())
            })?;
            self_loops = loops;
        }
        columns.reach(count)?;
        let mut writer = columns.out.into_writer()?;
        if header.named {
            let mut suspects = Suspects::default();
            self.ids.visit(|_, name| {
                suspects.note(name);
                writer.name(name)
            })?;
            suspects.warn(self.context, self.name, &mut self.ids)?;
        }
        writer.finish()?;
        if weightless > 0 {
            self.context.observer.notice(&format!(
                "{}: {} edges of weight 0 dropped",
                self.name,
                weightless / 2
            ));
        }
        let expected = if self.listing == Listing::Any {
            entries / 2
        } else {
            entries
        };
        let repeats = (listed - self_loops).saturating_sub(expected);
        Ok(Imported {
            nodes: count.into(),
            edges: (entries - weightless) / 2,
            repeats,
            self_loops,
            ..Imported::default()
        })
    }

    /// Sorts two keys for each edge that is not a self-loop, and counts those that are.
    fn sort<T: Key>(
        &self,
        mut nodes: Nodes,
        mut weights: Option<Replay<f64>>,
        listed: u64,
        key: impl Fn(u64, bool, f32) -> T,
    ) -> Result<(Sorter<T>, u64)> {
        let mut sorter = Sorter::new(
            self.context,
            self.context
                .ledger
                .free()
                .saturating_sub(self.spare + BUFFERS),
        );
        let order = column_order(self.ids.count);
        let mut ends = Vec::new();
        let mut places = Vec::new();
        let mut loops = 0;
        for done in (0..listed).step_by(BATCH / 2) {
            nodes.read(BATCH, &mut ends)?;
            places.clone_from(&ends);
            order.apply_to_all(&mut places);
            let weights = weights
                .as_mut()
                .map_or(Ok(&[][..]), |weights| weights.take(BATCH / 2))?;
            for (at, (&[a, b], places)) in ends
                .as_chunks()
                .0
                .iter()
                .zip(places.as_chunks::<2>().0)
                .enumerate()
            {
                let weight = weights
                    .get(at)
                    .map_or(1.0, |&weight| narrowed(weight, self.heaviest));
                if a == b {
                    loops += 1;
                } else {
                    sorter.push(key(
                        u64::from(places[0]) << 32 | u64::from(b),
                        false,
                        weight,
                    ))?;
                    sorter.push(key(u64::from(places[1]) << 32 | u64::from(a), true, weight))?;
                }
            }
            self.context.progress(done, listed)?;
        }
        Ok((sorter, loops))
    }

    /// Repeats add up, but an edge that then has the same weight each way counts once.
    fn weight<W>(
        &self,
        columns: &Columns<W>,
        entry: u64,
        [forth, back]: [Listings; 2],
    ) -> Result<f32> {
        let once = (forth.weight - back.weight).abs() <= ROUNDING * forth.weight.max(back.weight);
        let weight = if once {
            forth.weight.max(back.weight)
        } else {
            forth.weight + back.weight
        } as f32;
        if self.listing == Listing::Asymmetric && forth != back {
            let [own, other] = [columns.order.invert((entry >> 32) as u32), entry as u32]
                .map(|node| self.ids.first + u64::from(node));
            let (a, b) = if forth.count >= back.count {
                (own, other)
            } else {
                (other, own)
            };
            let how = if forth.count.min(back.count) == 0 {
                ""
            } else {
                " as often, with the same weight"
            };
            let trouble = format!(
                "the METIS file is not symmetric: node {a} lists {b}, but {b} does not list {a}{how}; list each edge from both ends"
            );
            return Err(Error::input(self.name, trouble));
        }
        Ok(weight)
    }
}

/// A copy on disk of a complete `file`, with its columns in random order.
pub fn shuffled(context: &Context, file: &ColumnFile) -> Result<ColumnFile> {
    context.stage("sort");
    let header = Header {
        random_order: true,
        ..file.header
    };
    let mut sorter = Sorter::new(context, context.ledger.free().saturating_sub(BUFFERS));
    let mut columns = Columns::new(Spool::new(context, "graph", 0), header)?;
    file.scan(|chunk| {
        chunk.pieces().try_for_each(|piece| {
            let place = u128::from(columns.order.apply(piece.node.0)) << 96;
            piece.entries().try_for_each(|(row, weight)| {
                sorter.push(place | u128::from(row.0) << 64 | u128::from(weight.to_bits()))
            })
        })
    })?;
    let mut sorted = sorter.finish()?;
    while let Some(key) = sorted.next()? {
        columns.push((key >> 64) as u64, f32::from_bits(key as u32))?;
    }
    columns.reach(header.nodes)?;
    let mut writer = columns.out.into_writer()?;
    if header.named {
        file.ids(|_, id| writer.name(id.text(&mut itoa::Buffer::new()).as_bytes()))?;
    }
    ColumnFile::from_spool(context, writer.finish()?, &file.name)
}
