//! From a list of edges to columns in random order, through one external sort.

use std::io::Write;
use std::ops::Range;

use super::join::{Joined, Joining, Rows, Survey};
use super::suspects::Suspects;
use super::{Imported, Repeats};
use crate::budget::{Buffer, KIB, MIB};
use crate::columns::{ColumnAssembler, ColumnFile, ColumnWriter, Header};
use crate::context::Context;
use crate::dictionary::{BATCH, Ids, Nodes};
use crate::error::{Error, Result};
use crate::random::Permutation;
use crate::sets::Node;
use crate::spill::{EvenSorter, Key, KeyShape, Queue, Replay, Sorter, Spool};

/// Left free for the buffers that read the names back.
const BUFFERS: usize = 64 * KIB;
/// Sort keys are made in batches, called lots, that take one part in this many of the memory. The sort hardly
/// misses that.
const LOT_DIVISOR: usize = 64;
/// The most bytes in a lot of sort keys. A larger lot would not fit in the cache.
const MOST_LOT_BYTES: usize = MIB;
/// A lot of fewer batches than this is made sooner than another thread wakes.
const LEAST_SHARED_BATCHES: usize = 8;
/// If the heaviest weight lies in this range, single precision holds the others and their sums.
const PLAIN_WEIGHTS: Range<f64> = 1e-20..1e25;
/// The bit of a weighted key that says that its edge was listed the other way round. It takes the place of
/// the weight's last bit, which single precision does not keep.
const REVERSED: u64 = 1;
/// Joined entries wait in memory if they take at most one part in this many of the free memory.
const JOINED_DIVISOR: usize = 8;

/// Tells the user of the input `name` if its weights are divided by the `heaviest`.
pub fn tell_of_scale(context: &Context, name: &str, heaviest: f64) {
    if heaviest > 0.0 && !PLAIN_WEIGHTS.contains(&heaviest) {
        context.observer.notice(&format!(
            "{name}: the weights are too extreme to store, so all are divided by {heaviest:e}; divide a resolution for cpm by it too"
        ));
    }
}

/// `weight` divided by the `heaviest` weight if that one is extreme, and otherwise as it is. Only 0 becomes
/// 0.
fn scaled(weight: f64, heaviest: f64) -> f64 {
    if weight == 0.0 {
        return 0.0;
    }
    let unit = if PLAIN_WEIGHTS.contains(&heaviest) {
        1.0
    } else {
        heaviest
    };
    (weight / unit)
        .abs()
        .max(f64::MIN_POSITIVE)
        .copysign(weight)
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
    /// The format should list each edge both ways, and this file does not. The sort only serves to name the
    /// fault.
    Asymmetric,
}

pub struct Transposer<'a> {
    pub context: &'a Context,
    pub name: &'a str,
    pub ids: Ids,
    pub listing: Listing,
    pub joining: Joining,
    /// The greatest weight that is listed, without its sign.
    pub heaviest: f64,
    /// Bytes of the ledger to leave for the output.
    pub spare: usize,
}

/// Both entries of every edge, each as its column's place and its row.
pub enum Entries {
    Plain(EvenSorter<u64>),
    /// Keys with the entry in their high half, and the weight and the direction in their low half.
    Weighted(EvenSorter<u128>),
}

/// Writes entries that come sorted by their column's place, and empty columns between them.
pub struct Columns<W> {
    out: ColumnAssembler<W>,
    order: Permutation,
    /// The place after the current column's, and that column's node.
    next: u32,
    node: Node,
}

impl<W: Write> Columns<W> {
    /// Columns that start at the place `first`.
    pub fn new(out: W, header: Header, first: u32) -> Result<Self> {
        let writer = ColumnWriter::with_header(out, header)?.after(first);
        Ok(Self {
            out: ColumnAssembler::new(writer),
            order: column_order(header.nodes),
            next: first,
            node: Node(0),
        })
    }

    /// The writer, once every column before the place `end` is written.
    pub fn into_writer(mut self, end: u32) -> Result<ColumnWriter<W>> {
        self.reach(end)?;
        self.out.into_writer()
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

    /// Adds unweighted `rows` to the column at `place`.
    #[inline]
    fn extend(&mut self, place: u32, rows: &[Node]) -> Result<()> {
        self.reach(place + 1)?;
        self.out.extend(rows)
    }

    /// Adds each distinct one of the unweighted entries in `sorter`, and returns their number.
    pub fn push_distinct(&mut self, sorter: EvenSorter<u64>) -> Result<u64> {
        let mut entries = 0;
        let mut previous = u64::MAX;
        let mut rows = [Node(0); BATCH];
        sorter.drain(|mut keys| {
            while let Some(&first) = keys.first() {
                let place = (first >> 32) as u32;
                let is_in_column = |key: &&u64| (**key >> 32) as u32 == place;
                let mut taken = 0;
                let mut len = 0;
                for &entry in keys.iter().take(BATCH).take_while(is_in_column) {
                    rows[len] = Node(entry as u32);
                    len += usize::from(entry != previous);
                    previous = entry;
                    taken += 1;
                }
                self.extend(place, &rows[..len])?;
                entries += len as u64;
                keys = &keys[taken..];
            }
            Ok(())
        })?;
        Ok(entries)
    }

    /// Adds the `joined` entries that the `survey` of the whole graph keeps, and returns their number.
    pub fn push_joined(&mut self, joined: &[Joined], survey: &Survey) -> Result<u64> {
        let mut entries = 0;
        for &joined in joined {
            if let Some(weight) = survey.weight(joined) {
                self.push(joined.entry, weight)?;
                entries += 1;
            }
        }
        Ok(entries)
    }

    /// Adds an `entry`, which has its column's place in the high 32 bits and its row in the low 32.
    #[inline(always)]
    fn push(&mut self, entry: u64, weight: f32) -> Result<()> {
        self.reach((entry >> 32) as u32 + 1)?;
        self.out.entry(self.node, Node(entry as u32), weight)
    }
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
        let weighted = weights.is_some() || self.joining.repeats.is_some();
        let mut header = Header {
            nodes: count,
            random_order: true,
            weighted,
            signed: false,
            named: self.ids.are_names(),
            first_id: self.ids.first,
        };
        let share = self.context.ledger.free().saturating_sub(self.spare) / JOINED_DIVISOR;
        let stays = weighted && 2 * listed as usize * size_of::<Joined>() <= share;
        // A queue may have to be copied in order to grow.
        let for_joined = if stays { 2 * share } else { 0 };
        self.spare += for_joined;
        let (sorted, self_loops) = self.entries(nodes, weights, listed)?;
        let (columns, distinct, kept) = match sorted {
            Entries::Plain(sorter) => {
                let mut columns = Columns::new(out, header, 0)?;
                let entries = columns.push_distinct(sorter)?;
                (columns, entries, entries)
            }
            Entries::Weighted(sorter) => {
                let mut queue = Queue::new(self.context, "sort", for_joined);
                let survey = self.join(sorter, |joined| queue.extend(&[joined]))?;
                if self.listing == Listing::Any {
                    survey.tell_of_directions(self.context, self.name);
                }
                survey.tell_of_losses(self.context, self.name);
                header.signed = survey.is_signed();
                let mut columns = Columns::new(out, header, 0)?;
                let mut joined = queue.replay()?;
                while let some @ [_, ..] = joined.take(BATCH)? {
                    columns.push_joined(some, &survey)?;
                }
                (columns, survey.entries, survey.kept())
            }
        };
        let mut writer = columns.into_writer(count)?;
        if header.named {
            let mut suspects = Suspects::default();
            self.ids.visit(|_, name| {
                suspects.note(name);
                writer.name(name)
            })?;
            suspects.warn(self.context, self.name, &mut self.ids)?;
        }
        writer.finish()?;
        let expected = if self.listing == Listing::Any {
            distinct / 2
        } else {
            distinct
        };
        let repeats = (listed - self_loops).saturating_sub(expected);
        Ok(Imported {
            nodes: count.into(),
            edges: kept / 2,
            repeats,
            self_loops,
            ..Imported::default()
        })
    }

    /// Sorts the entries of `listed` edges, whose ends are `nodes`, and counts the self-loops.
    pub fn entries(
        &self,
        nodes: Nodes,
        weights: Option<Replay<f64>>,
        listed: u64,
    ) -> Result<(Entries, u64)> {
        if weights.is_none()
            && self.joining.repeats.is_none()
            && self.listing != Listing::Asymmetric
        {
            let (sorter, loops) = self.sort(nodes, None, listed, |entry, _, _| entry)?;
            return Ok((Entries::Plain(sorter), loops));
        }
        let key = |entry: u64, reversed: bool, weight: f64| {
            u128::from(entry) << 64 | u128::from(weight.to_bits() & !REVERSED | u64::from(reversed))
        };
        let (sorter, loops) = self.sort(nodes, weights, listed, key)?;
        Ok((Entries::Weighted(sorter), loops))
    }

    /// Joins the repeats of each weighted entry in `sorter`, gives `take` the result, and returns the survey
    /// of all.
    pub fn join(
        &self,
        sorter: EvenSorter<u128>,
        mut take: impl FnMut(Joined) -> Result<()>,
    ) -> Result<Survey> {
        let unit = |weight| scaled(weight, self.heaviest);
        let is_counted = self.joining.repeats == Some(Repeats::Count);
        let joining = Joining {
            min_weight: self
                .joining
                .min_weight
                .map(|least| if is_counted { least } else { unit(least) }),
            ..self.joining
        };
        let mut survey = Survey::default();
        let mut close = |entry: Option<u64>, rows: Rows| match entry {
            Some(entry) if self.listing == Listing::Asymmetric => self.check_mirror(entry, rows),
            Some(entry) => take(joining.join(entry, rows, &mut survey)),
            None => Ok(()),
        };
        let mut entry = None;
        let mut rows = Rows::default();
        sorter.drain(|keys| {
            for &key in keys {
                if entry != Some(key.lead()) {
                    close(entry.replace(key.lead()), std::mem::take(&mut rows))?;
                }
                rows.add(
                    key as u64 & REVERSED != 0,
                    f64::from_bits(key as u64 & !REVERSED),
                );
            }
            Ok(())
        })?;
        close(entry, rows)?;
        Ok(survey)
    }

    /// Sorts two keys for each edge that is not a self-loop, and counts those that are.
    fn sort<T: Key>(
        &self,
        mut nodes: Nodes,
        mut weights: Option<Replay<f64>>,
        listed: u64,
        key: impl Fn(u64, bool, f64) -> T + Sync,
    ) -> Result<(EvenSorter<T>, u64)> {
        let context = self.context;
        let free = context.ledger.free().saturating_sub(self.spare + BUFFERS);
        // One lot of keys is made while the one before it is sorted in.
        let lot_bytes = (free / LOT_DIVISOR).min(MOST_LOT_BYTES);
        let lot_keys = (lot_bytes / size_of::<T>() / BATCH).max(1) * BATCH;
        let lot = || Buffer::with_capacity(&context.ledger, "sort", lot_keys);
        let mut ready = lot()?;
        let mut next = lot()?;
        let shape = KeyShape {
            count: 2 * listed,
            groups: self.ids.count as usize,
            members: self.ids.count as usize,
        };
        let memory = free.saturating_sub(2 * lot_keys * size_of::<T>());
        let mut sorter = EvenSorter::new(context, memory, shape)?;

        let order = column_order(self.ids.count);
        let heaviest = self.heaviest;
        let mut ends = Vec::new();
        let mut places = Vec::new();
        let mut loops = 0;
        let mut make = |keys: &mut Buffer<T>| {
            nodes.read(BATCH, &mut ends)?;
            places.clone_from(&ends);
            order.apply_to_all(&mut places);
            let weights = weights
                .as_mut()
                .map_or(Ok(&[][..]), |weights| weights.take(BATCH / 2))?;
            let edges = ends.as_chunks().0.iter().zip(places.as_chunks().0);
            for (at, (&[a, b], &[of_a, of_b])) in edges.enumerate() {
                let weight = weights
                    .get(at)
                    .map_or(1.0, |&weight| scaled(weight, heaviest));
                if a == b {
                    loops += 1;
                } else {
                    keys.extend(&[
                        key(u64::from(of_a) << 32 | u64::from(b), false, weight),
                        key(u64::from(of_b) << 32 | u64::from(a), true, weight),
                    ])?;
                }
            }
            Ok(())
        };
        for done in (0..listed).step_by(lot_keys / 2) {
            next.clear();
            let batches = ((listed - done) as usize)
                .min(lot_keys / 2)
                .div_ceil(BATCH / 2);
            let mut make_lot = || (0..batches).try_for_each(|_| make(&mut next));
            if batches < LEAST_SHARED_BATCHES {
                make_lot()?;
                sorter.extend(&ready)?;
            } else {
                context.beside(make_lot, || sorter.extend(&ready))?;
            }
            std::mem::swap(&mut ready, &mut next);
            context.progress(done, listed)?;
        }
        sorter.extend(&ready)?;
        Ok((sorter, loops))
    }

    /// Fails unless the `rows` of an `entry` list it alike in both directions.
    fn check_mirror(&self, entry: u64, rows: Rows) -> Result<()> {
        let [forth, back] = rows.directions;
        if forth != back {
            let [own, other] = [
                column_order(self.ids.count).invert((entry >> 32) as u32),
                entry as u32,
            ]
            .map(|node| self.ids.first + u64::from(node));
            let (a, b) = if forth.rows >= back.rows {
                (own, other)
            } else {
                (other, own)
            };
            let how = if forth.rows.min(back.rows) == 0 {
                ""
            } else {
                " as often, with the same weight"
            };
            let trouble = format!(
                "the METIS file is not symmetric: node {a} lists {b}, but {b} does not list {a}{how}; list each edge from both ends"
            );
            return Err(Error::input(self.name, trouble));
        }
        Ok(())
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
    let mut columns = Columns::new(Spool::new(context, "graph", 0), header, 0)?;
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
    let copy = columns
        .into_writer(header.nodes)?
        .finish_with_ids_of(file)?;
    ColumnFile::from_spool(context, copy, &file.name)
}
