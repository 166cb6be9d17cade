//! Decides how the columns are read: replayed or once, and from where.

use std::io::{Cursor, Read};

use crate::columns::{ColumnFile, ColumnStream, NameTable, estimated_bytes};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::{Input, Source, shuffled, spool};
use crate::spill::{Spool, SpoolCursor};
use crate::task::{Method, Options};
use crate::text::Bytes;

/// A graph that is read once is held in memory, and replayed there, if it takes at most one part in
/// this many of the budget.
const HELD_DIVISOR: usize = 4;
/// An imported graph stays in memory if it takes at most one part in this many.
const IMPORTED_DIVISOR: usize = 8;

/// The way to the columns.
pub enum Route {
    /// Any number of passes. A `held` graph was read once, and is replayed from memory.
    Replay { file: ColumnFile, held: bool },
    /// One pass. A file, if there is one, gives the names without reading on to them.
    Once {
        stream: Box<ColumnStream>,
        file: Option<ColumnFile>,
    },
}

impl Route {
    pub fn once(file: ColumnFile) -> Result<Self> {
        Ok(Self::Once {
            stream: Box::new(file.stream()?),
            file: Some(file),
        })
    }

    /// The ids of an online run.
    pub fn names(
        context: &Context,
        stream: &ColumnStream,
        file: Option<&ColumnFile>,
    ) -> Result<NameTable> {
        file.map_or(Ok(NameTable::numbered(&stream.header)), |file| {
            NameTable::new(context, file, context.ledger.free() / 8)
        })
    }
}

fn warn_of_order(context: &Context, name: &str) {
    let warning =
        "does not declare a random column order; one pass over sorted columns can go badly wrong";
    context.say_once("order", true, || format!("{name} {warning}"));
}

/// Opens `input`, importing, spooling or shuffling it as `options` need.
pub fn route(context: &Context, input: Input<'_>, options: &Options) -> Result<Route> {
    // Under the paper's bound, the graph must not take any of the memory that is being measured.
    let spare = if options.h.is_some() || options.online {
        0
    } else {
        context.ledger.free()
    };
    let by_nature = options.online || options.method == Method::Paper;
    let file = match Source::open(context, input)? {
        Source::Stream(bytes, stored) => {
            let (name, header) = (
                bytes.name.clone(),
                ColumnStream::open(
                    context,
                    Box::new(Cursor::new(bytes.start.clone())),
                    &bytes.name,
                )?
                .header,
            );
            let once = by_nature
                || options
                    .columns
                    .is_some_and(|columns| columns.of(header.nodes) < header.nodes);
            let reorders =
                !header.random_order && options.passes != Some(1) && options.columns.is_none();
            let names_first = options.online && header.named;
            if reorders || names_first {
                let reason = if reorders {
                    "does not declare a random column order"
                } else {
                    "has its node names at the end"
                };
                context.observer.notice(&format!(
                    "{name} {reason}, so it is spooled to a temporary file"
                ));
            } else if !header.random_order {
                warn_of_order(context, &name);
            }
            if !(reorders
                || names_first
                || (!once && options.passes.map_or(stored, |passes| passes > 1)))
            {
                context.forbid_disk();
                return hold(
                    context,
                    bytes,
                    if once { 0 } else { spare / HELD_DIVISOR },
                    options,
                );
            }
            Source::Stream(bytes, stored).into_file(context, 0)?
        }
        source => source.into_file(context, spare / IMPORTED_DIVISOR)?,
    };
    let whole = file.is_complete()
        && options
            .columns
            .is_none_or(|columns| columns.of(file.header.nodes) == file.header.nodes);
    // Besides the first sweep, weights take a pass to add up, and a sorted file one to sample.
    let least_passes = 1 + u32::from(file.header.weighted) + u32::from(!file.header.random_order);
    match options.passes {
        _ if !whole || by_nature => {}
        Some(_) if file.bytes <= (spare / HELD_DIVISOR) as u64 => {
            return hold(
                context,
                Bytes::new(&file.name, file.reader())?,
                usize::MAX,
                options,
            );
        }
        passes if passes.is_none_or(|passes| passes >= least_passes.max(2)) => {
            return Ok(Route::Replay { file, held: false });
        }
        _ => {}
    }
    if !file.header.random_order && whole && options.passes != Some(1) {
        context.observer.notice(&format!(
            "{} does not declare a random column order, so it is shuffled in a temporary file",
            file.name
        ));
        return Route::once(shuffled(context, &file)?);
    } else if !file.header.random_order {
        warn_of_order(context, &file.name);
    }
    Route::once(file)
}

/// Reads up to `most` bytes ahead. If that is the whole graph, it is replayed from memory.
fn hold(context: &Context, bytes: Bytes, most: usize, options: &Options) -> Result<Route> {
    let (name, mut reader, mut start) = (
        bytes.name.clone(),
        bytes.into_reader(),
        Spool::new(context, "graph", most),
    );
    context.stage("read");
    // The first chunk shows whether there is any hope.
    let ended = spool(context, &mut reader, &name, &mut start, most.min(64) as u64)?;
    let hopeful = start
        .in_memory()
        .and_then(estimated_bytes)
        .is_none_or(|bytes| bytes / 2 <= most as u64);
    if ended || (hopeful && spool(context, &mut reader, &name, &mut start, most as u64)?) {
        let file = ColumnFile::from_spool(context, start, &name)?;
        return if file.is_complete() {
            Ok(Route::Replay { file, held: true })
        } else {
            Route::once(file)
        };
    }
    if options.needs_multilevel() && most > 0 {
        let mend = "read it from a file, or add --passes 100 to spool it";
        return Err(Error::usage(format!(
            "{} needs several passes, and {name} is too large to hold; {mend}",
            options.multilevel_option()
        )));
    }
    let stream = ColumnStream::open(
        context,
        Box::new(SpoolCursor::new(start).chain(reader)),
        &name,
    )?;
    Ok(Route::Once {
        stream: Box::new(stream),
        file: None,
    })
}
