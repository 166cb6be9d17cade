//! The workers' steps that handle edges: reading them, dealing them out to the shards, and writing them as
//! columns.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::NAME;
use crate::budget::{Buffer, MIB};
use crate::columns::{Header, Stretch};
use crate::context::Context;
use crate::dictionary::{BATCH, Dictionary, Ids};
use crate::error::Result;
use crate::import::ends::{Choice, Layout};
use crate::import::join::{Joined, Joining, Survey};
use crate::import::source::lone_column_file;
use crate::import::transpose::{Columns, Entries, Listing, Transposer};
use crate::import::{Input, Source};
use crate::remote::{Outbox, REPLY, Task};
use crate::spill::{EvenSorter, Key, Queue, Sorter};

/// The name under which the task [`read`] is submitted.
pub const READ: &str = "read";
pub const DEAL: &str = "deal";
pub const JOIN: &str = "join";
pub const WRITE: &str = "write";

/// The number of the output of a `read` task that holds the part's edges.
pub const EDGES: usize = 1;
/// The number of the output of a `read` task that holds the part's distinct ids.
pub const NAMES: usize = 2;
/// The number of the first output of a `deal` task that holds entries. There is one for each shard.
pub const ENTRIES: usize = 1;
/// The number of the output of a `join` task that holds the joined entries.
pub const JOINED: usize = 1;
/// The number of the output of a `write` task that holds the shard's columns.
pub const COLUMNS: usize = 1;

/// A part sends the driver at most this many of its ids, each cut to `SAMPLED_BYTES`. The driver picks the
/// borders between ranges of ids from them.
const SAMPLED_IDS: u32 = 256;
const SAMPLED_BYTES: usize = 64;

/// What the driver learns of one part.
#[derive(Serialize, Deserialize)]
pub struct Seen {
    pub edges: u64,
    pub heaviest: f64,
    pub joining: Joining,
    pub choice: Choice,
    /// The number of distinct ids in the part. `sample` has some of them, at even steps.
    pub ids: u32,
    pub sample: Vec<Vec<u8>>,
    pub layout: Option<Layout>,
}

/// What the tasks that deal, join and write entries need to know of the whole graph.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Dealing {
    pub header: Header,
    pub shards: usize,
    pub joining: Joining,
    /// The greatest weight of any part.
    pub heaviest: f64,
}

impl Dealing {
    /// The places of the columns of `shard`.
    fn places(&self, shard: usize) -> Range<u32> {
        let bound = |shard: usize| {
            (u64::from(self.header.nodes) * shard as u64 / self.shards as u64) as u32
        };
        bound(shard)..bound(shard + 1)
    }

    fn transposer<'a>(&self, context: &'a Context) -> Transposer<'a> {
        Transposer {
            context,
            name: NAME,
            ids: Ids::consecutive(0, self.header.nodes),
            listing: Listing::Any,
            joining: self.joining,
            heaviest: self.heaviest,
            spare: MIB,
        }
    }
}

/// Reads the part that is `input`.
pub fn read(task: &Task<'_>, input: Input<'_>) -> Result<()> {
    let mut layout: Option<Layout> = task.note()?;
    let mut part = match Source::open_as(&task.context, input, false)? {
        Source::Foreign(foreign) => foreign.list(&mut layout)?,
        Source::File(file) => return Err(lone_column_file(&file.name)),
        Source::Stream(bytes, _) => return Err(lone_column_file(&bytes.name)),
    };
    task.write(EDGES, |out| {
        let mut ends = Vec::new();
        for _ in (0..part.edges).step_by(BATCH / 2) {
            part.ends.read(BATCH, &mut ends)?;
            out.list(&ends)?;
            let weights = part.weights.as_mut().map(|weights| weights.take(BATCH / 2));
            out.list(weights.transpose()?.unwrap_or_default())?;
        }
        out.end_series()
    })?;
    let step = part.ids.count.div_ceil(SAMPLED_IDS).max(1);
    let mut sample = Vec::new();
    task.write(NAMES, |out| {
        part.ids.visit(|number, id| {
            if number % step == 0 {
                sample.push(id[..id.len().min(SAMPLED_BYTES)].to_vec());
            }
            out.list(id)
        })?;
        out.end_series()
    })?;
    let seen = Seen {
        edges: part.edges,
        heaviest: part.heaviest,
        joining: part.joining,
        choice: part.choice,
        ids: part.ids.count,
        sample,
        layout,
    };
    task.write(REPLY, |reply| reply.value(&seen))
}

/// Deals one part's entries out to the shards. The task's inputs are the part's edges, and then the ranks of
/// its ids in each range.
pub fn deal(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    let ledger = &context.ledger;
    let (dealing, counts): (Dealing, Vec<u32>) = task.note()?;
    let mut numbers = Buffer::<u32>::new(ledger, "a part's node ids");
    let mut batch = Buffer::<u32>::new(ledger, "read buffers");
    let mut first = 0;
    for (mut ranks, count) in task.inputs().skip(1).zip(counts) {
        while ranks.list(&mut batch)? {
            batch
                .iter()
                .try_for_each(|rank| numbers.push(first + rank))?;
        }
        first += count;
    }

    let mut ends = Dictionary::new(context, 0);
    let mut weights = Queue::new(context, "weights", 0);
    let mut more_weights = Buffer::<f64>::new(ledger, "read buffers");
    let mut edges = task.input();
    let mut listed = 0;
    while edges.list(&mut batch)? {
        batch
            .iter_mut()
            .for_each(|end| *end = numbers[*end as usize]);
        ends.push_numbers(&batch)?;
        edges.list(&mut more_weights)?;
        weights.extend(&more_weights)?;
        listed += batch.len() as u64 / 2;
    }
    drop(numbers);

    let weights = (weights.len() > 0 || (listed == 0 && dealing.header.weighted))
        .then(|| weights.replay())
        .transpose()?;
    match dealing
        .transposer(context)
        .entries(ends.unchanged()?, weights, listed)?
        .0
    {
        Entries::Plain(sorter) => hand_out(task, dealing, sorter),
        Entries::Weighted(sorter) => hand_out(task, dealing, sorter),
    }?;
    task.write(REPLY, |reply| reply.value(&()))
}

/// Writes each of the keys in `sorter` to the shard that has its place.
fn hand_out<T: Key>(task: &Task<'_>, dealing: Dealing, sorter: EvenSorter<T>) -> Result<()> {
    let close = |mut out: Outbox<'_>| out.list::<T>(&[]).and_then(|()| out.finish());
    let mut shard = 0;
    let mut out = task.output(ENTRIES)?;
    sorter.drain(|mut keys| {
        loop {
            let end = u64::from(dealing.places(shard).end) << 32;
            let (own, later) = keys.split_at(keys.partition_point(|key| key.lead() < end));
            own.chunks(BATCH).try_for_each(|batch| out.list(batch))?;
            if later.is_empty() {
                return Ok(());
            }
            keys = later;
            shard += 1;
            close(std::mem::replace(&mut out, task.output(ENTRIES + shard)?))?;
        }
    })?;
    close(out)?;
    (shard + 1..dealing.shards).try_for_each(|empty| close(task.output(ENTRIES + empty)?))
}

/// Sorts the keys of all the inputs of `task`.
fn collect<T: Key>(task: &Task<'_>) -> Result<EvenSorter<T>> {
    let ledger = &task.context.ledger;
    let mut keys = Buffer::<T>::with_capacity(ledger, "read buffers", BATCH)?;
    let mut sorter = Sorter::new(&task.context, ledger.free() * 3 / 4);
    for mut input in task.inputs() {
        while input.list(&mut keys)? {
            keys.iter().try_for_each(|&key| sorter.push(key))?;
        }
    }
    Ok(EvenSorter::Runs(sorter))
}

/// Joins the weighted entries that each part has for one shard.
pub fn join(task: &Task<'_>) -> Result<()> {
    let dealing: Dealing = task.note()?;
    let mut out = task.output(JOINED)?;
    let mut batch = Vec::with_capacity(BATCH);
    let survey = dealing
        .transposer(&task.context)
        .join(collect(task)?, |joined| {
            if batch.len() == BATCH {
                out.list(&batch)?;
                batch.clear();
            }
            batch.push(joined);
            Ok(())
        })?;
    out.more(&batch)?;
    out.end_series()?;
    out.finish()?;
    task.write(REPLY, |reply| reply.value(&survey))
}

/// Writes one shard. For a weighted graph, which comes with a survey, the input is the shard's joined
/// entries. Otherwise the inputs are the unweighted entries that each part has for the shard.
pub fn write(task: &Task<'_>) -> Result<()> {
    let (dealing, shard, survey): (Dealing, usize, Option<Survey>) = task.note()?;
    let places = dealing.places(shard);
    let mut columns = Columns::new(task.output(COLUMNS)?, dealing.header, places.start)?;
    let mut entries = 0;
    if let Some(survey) = survey {
        let mut joined = Buffer::<Joined>::new(&task.context.ledger, "read buffers");
        let mut input = task.input();
        while input.list(&mut joined)? {
            entries += columns.push_joined(&joined, &survey)?;
        }
    } else {
        entries = columns.push_distinct(collect(task)?)?;
    }
    let mut writer = columns.into_writer(places.end)?;
    let stretch = Stretch {
        columns: places,
        entries,
        bytes: writer.chunk_bytes()?,
    };
    writer.finish()?.finish()?;
    task.write(REPLY, |reply| reply.value(&stretch))
}
