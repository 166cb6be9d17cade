//! Adds edges to a column file and removes some, without sorting its own edges again.
//!
//! The new edges are imported alone. Their ids are merged with the old file's, their entries are
//! sorted by column, and one pass over the old file applies them.

mod edits;
mod ids;
mod merge;

use std::io::Write;

use self::merge::merge;
use super::{Collector, Imported, shuffled};
use crate::columns::{ColumnFile, NameTable};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::spill::Spool;

/// A graph that waits for its merge takes at most one part in this many of the memory.
const WAITING_DIVISOR: usize = 16;

/// What `write` writes, as a temporary column file that is called `name`.
pub(super) fn spooled(
    context: &Context,
    name: &str,
    write: impl FnOnce(&mut dyn Write, usize) -> Result<Imported>,
) -> Result<(ColumnFile, Imported)> {
    let memory = context.ledger.free() / WAITING_DIVISOR;
    let mut spool = Spool::new(context, "graph", memory);
    let imported = write(&mut spool, memory)?;
    Ok((ColumnFile::from_spool(context, spool, name)?, imported))
}

/// `file` with its ids in order. A file from another writer may have to be imported again for that.
fn ordered(context: &Context, file: ColumnFile) -> Result<ColumnFile> {
    if !file.is_complete() {
        let trouble = "it holds only some columns, so it cannot be merged; give the whole graph";
        return Err(Error::input(&file.name, trouble));
    }
    if file.has_ordered_ids {
        return Ok(file);
    }
    let mut names = NameTable::new(context, &file, context.ledger.free() / WAITING_DIVISOR)?;
    let mut collector = Collector::new(context, file.header.weighted);
    file.scan(|chunk| {
        for piece in chunk.pieces() {
            let own = names.get(piece.node)?.to_string();
            collector.node(own.as_bytes())?;
            for (row, weight) in piece.entries().filter(|&(row, _)| row < piece.node) {
                let other = names.get(row)?.to_string();
                collector.edge(own.as_bytes(), other.as_bytes(), weight.into())?;
            }
        }
        Ok(())
    })?;
    let write = |out: &mut dyn Write, spare| collector.finish(&file.name, true, out, spare);
    Ok(spooled(context, &file.name, write)?.0)
}

fn warn_of_weights(context: &Context, old: &ColumnFile, added: &ColumnFile) {
    let (with, without) = match (old.header.weighted, added.header.weighted) {
        (true, false) => (old, added),
        (false, true) => (added, old),
        _ => return,
    };
    context.observer.warning(&format!(
        "{} has weights and {} was read without, so its edges weigh 1; import both with --weight, or neither",
        with.name, without.name
    ));
}

/// `file` with its ids in order, and its columns in random order.
pub(super) fn prepared(context: &Context, file: ColumnFile) -> Result<ColumnFile> {
    let file = ordered(context, file)?;
    if file.header.random_order {
        Ok(file)
    } else {
        shuffled(context, &file)
    }
}

/// Writes the graph that has the edges of the [`prepared`] file `old` and of the `others`, but not those of
/// `removed`.
pub(super) fn update(
    context: &Context,
    old: ColumnFile,
    mut others: Vec<ColumnFile>,
    removed: Vec<ColumnFile>,
    out: &mut dyn Write,
) -> Result<Imported> {
    for other in others.iter().filter(|other| other.entries() > 0) {
        warn_of_weights(context, &old, other);
    }
    let added = others
        .pop()
        .map(|last| union(context, last, others))
        .transpose()?;
    let mut removed = removed.into_iter();
    let removed = removed
        .next()
        .map(|first| union(context, first, removed.collect()))
        .transpose()?;
    let imported = merge(context, &old, added.as_ref(), removed.as_ref(), out)?;
    if let Some(removed) = removed.filter(|removed| removed.edges() > imported.removed) {
        let absent = removed.edges() - imported.removed;
        let message = format!(
            "{}: {absent} of its {} edges are not in the graph",
            removed.name,
            removed.edges()
        );
        if imported.removed == 0 {
            context
                .observer
                .warning(&format!("{message}; check that both use the same ids"));
        } else {
            context.observer.notice(&message);
        }
    }
    Ok(imported)
}

/// One graph with the edges of `first` and of the `others`, and with its ids in order.
fn union(context: &Context, first: ColumnFile, others: Vec<ColumnFile>) -> Result<ColumnFile> {
    others
        .into_iter()
        .try_fold(ordered(context, first)?, |sum, other| {
            let other = ordered(context, other)?;
            let write = |out: &mut dyn Write, _| merge(context, &sum, Some(&other), None, out);
            Ok(spooled(context, &sum.name, write)?.0)
        })
}
