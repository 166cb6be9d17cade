//! Numbers the ids of all the parts, a range of them on each worker.

use std::path::PathBuf;

use super::edges::{NAMES, Seen};
use crate::budget::Buffer;
use crate::columns::compare;
use crate::context::Context;
use crate::dictionary::{BATCH, Dictionary};
use crate::error::Result;
use crate::remote::{ClusterClient, Inbox, Order, REPLY, RemoteBlob, Task};

pub const CUT: &str = "cut ids";
pub const NUMBER: &str = "number ids";

/// The number of the first output of a `cut` task that holds ids. There is one for each range.
const PIECES: usize = 1;
/// The number of the output of a `number` task that holds the range's distinct ids.
const DISTINCT: usize = 1;
/// The number of the first output of a `number` task that holds the ranks of a part's ids. There is one for
/// each part.
pub const RANKS: usize = 2;

/// The ids of consecutive nodes, on a worker.
pub struct NameRange {
    /// The number of ids in the range.
    pub count: u32,
    /// Whether each id is an integer of 64 bits, written as it prints.
    pub are_integers: bool,
    /// The ids, for `read_names`.
    pub blob: RemoteBlob,
}

/// Borders that cut the ids of all the parts into at most `ranges` ranges of about equal length.
fn borders(seen: &[Seen], ranges: usize) -> Vec<&[u8]> {
    let mut sample: Vec<(&[u8], f64)> = Vec::new();
    for part in seen {
        let stands_for = f64::from(part.ids) / part.sample.len() as f64;
        sample.extend(part.sample.iter().map(|id| (&id[..], stands_for)));
    }
    sample.sort_by(|a, b| compare(a.0, b.0));
    let share = sample.iter().map(|id| id.1).sum::<f64>() / ranges as f64;
    let mut borders = Vec::new();
    let mut before = 0.0;
    for (id, stands_for) in sample {
        if before >= share * (borders.len() + 1) as f64 && borders.last() != Some(&id) {
            borders.push(id);
        }
        before += stands_for;
    }
    borders
}

/// Numbers the ids of all the parts. `parts` are the tasks that read them, and `seen` their replies. Returns
/// the ids in at most `ranges` ranges, and the tasks that hold their ranks.
pub fn number_all(
    client: &ClusterClient,
    parts: &[RemoteBlob],
    seen: &[Seen],
    ranges: usize,
) -> Result<(Vec<NameRange>, Vec<RemoteBlob>)> {
    let borders = borders(seen, ranges);
    let cut = |part: &RemoteBlob| Ok(Order::new(CUT, &borders)?.on([part.beside(NAMES)]));
    let cuts = client.submit(parts.iter().map(cut).collect::<Result<_>>()?)?;
    let number = |range: usize| {
        let pieces = cuts.iter().map(|task| task.beside(PIECES + range));
        Ok(Order::new(NUMBER, &())?.on(pieces))
    };
    let orders = (0..=borders.len()).map(number).collect::<Result<_>>()?;
    let mut counts: Vec<(u32, bool)> = Vec::new();
    let tasks = client.run(orders, |reply| {
        reply.value().map(|count| counts.push(count))
    })?;
    let range = |(task, (count, are_integers)): (&RemoteBlob, (u32, bool))| NameRange {
        count,
        are_integers,
        blob: task.beside(DISTINCT),
    };
    Ok((tasks.iter().zip(counts).map(range).collect(), tasks))
}

/// Cuts one part's sorted ids at the borders, into an output for each range.
pub fn cut(task: &Task<'_>) -> Result<()> {
    let borders: Vec<Vec<u8>> = task.note()?;
    let mut ids = task.input();
    let mut id = Buffer::<u8>::new(&task.context.ledger, "node ids");
    ids.list(&mut id)?;
    for range in 0..=borders.len() {
        let is_inside = |id: &[u8]| {
            borders
                .get(range)
                .is_none_or(|end| compare(id, end).is_lt())
        };
        task.write(PIECES + range, |out| {
            while !id.is_empty() && is_inside(&id) {
                out.list(&id)?;
                ids.list(&mut id)?;
            }
            out.end_series()
        })?;
    }
    task.write(REPLY, |_| Ok(()))
}

fn is_integer(id: &[u8]) -> bool {
    let number = str::from_utf8(id)
        .ok()
        .and_then(|id| id.parse::<i64>().ok());
    number.is_some_and(|number| itoa::Buffer::new().format(number).as_bytes() == id)
}

/// Numbers one range of ids. Each input holds the ids that one part has in that range.
pub fn number(task: &Task<'_>) -> Result<()> {
    let context = &task.context;
    let mut dictionary = Dictionary::new(context, context.ledger.free() / 2);
    let mut id = Buffer::<u8>::new(&context.ledger, "node ids");
    let mut counts = Vec::new();
    for mut input in task.inputs() {
        let mut count = 0;
        while input.list(&mut id)? {
            dictionary.push(&id)?;
            count += 1;
        }
        counts.push(count);
    }
    let (mut ids, mut ranks) = dictionary.finish()?;
    let mut are_integers = true;
    task.write(DISTINCT, |out| {
        ids.visit(|_, id| {
            are_integers &= is_integer(id);
            out.list(id)
        })?;
        out.end_series()
    })?;
    let mut batch = Vec::new();
    for (part, count) in counts.into_iter().enumerate() {
        task.write(RANKS + part, |out| {
            for done in (0..count).step_by(BATCH) {
                ranks.read(BATCH.min(count - done), &mut batch)?;
                out.more(&batch)?;
            }
            out.end_series()
        })?;
    }
    task.write(REPLY, |reply| reply.value(&(ids.count, are_integers)))
}

/// Visits the ids of a [`NameRange`], whose blob is the file at `path`.
pub fn read_names(context: &Context, path: PathBuf, mut visit: impl FnMut(&[u8])) -> Result<()> {
    let mut ids = Inbox::new(std::fs::File::open(path).map_err(|cause| context.temp_error(cause))?);
    let mut id = Buffer::<u8>::new(&context.ledger, "node ids");
    while ids.list(&mut id)? {
        visit(&id);
    }
    Ok(())
}
