//! Opens the input for the kind of reading that [`super::access`] decides on.

use std::io::{Cursor, Read};

use super::access::{self, FileAccess, SpoolReason, Stored, StreamAccess};
use super::spooling::announce;
use crate::columns::{ColumnFile, ColumnStream, Header, NameTable, estimated_bytes};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::{Input, Source, shuffled, spool};
use crate::spill::{Spool, SpoolCursor};
use crate::task::Options;
use crate::text::Bytes;

/// Enough of a stream to hold its first chunk's frame, from which its length can be estimated.
const GLIMPSE_BYTES: usize = 64;

/// An opened input, and how often its columns can be read.
pub enum Route {
    /// Any number of passes. A `held` graph was read once, and is replayed from memory.
    Replay { file: ColumnFile, held: bool },
    /// One pass. A file, if there is one, gives the node names without reading past all the columns.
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

    /// The table in which an online run looks up the ids of its nodes.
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
    let free = context.ledger.free();
    let file = match Source::open(context, input)? {
        Source::Stream(bytes, unpacked) => {
            let name = &bytes.name;
            let start = Box::new(Cursor::new(bytes.start.clone()));
            let header = ColumnStream::open(context, start, name)?.header;
            match access::stream_access(&header, unpacked, options, free) {
                StreamAccess::Spool(reason) => explain_spooling(context, name, reason),
                StreamAccess::Once { held_bytes } => {
                    if !header.random_order {
                        warn_of_order(context, name);
                    }
                    context.forbid_disk();
                    return hold(context, bytes, &header, held_bytes, options);
                }
            }
            Source::Stream(bytes, unpacked).into_file(context, 0)?
        }
        source => source.into_file(context, access::imported_bytes(options, free))?,
    };
    match access::file_access(&Stored::of(&file), options, free) {
        FileAccess::Replay => Ok(Route::Replay { file, held: false }),
        FileAccess::Hold => hold(
            context,
            Bytes::new(&file.name, file.reader())?,
            &file.header,
            usize::MAX,
            options,
        ),
        FileAccess::Shuffle => {
            context.observer.notice(&format!(
                "{} does not declare a random column order, so it is shuffled in a temporary file",
                file.name
            ));
            Route::once(shuffled(context, &file)?)
        }
        FileAccess::Once => {
            if !file.header.random_order {
                warn_of_order(context, &file.name);
            }
            Route::once(file)
        }
    }
}

fn explain_spooling(context: &Context, name: &str, reason: SpoolReason) {
    let reason = match reason {
        SpoolReason::Order => "does not declare a random column order",
        SpoolReason::Replaying(option) => &format!("is read several times for {option}"),
        SpoolReason::Names => "has its node names at the end",
        SpoolReason::Passes => return,
    };
    announce(context, name, reason);
}

/// The route for a `file` that a stream has been copied to. Only a complete file can be replayed.
fn replayed(file: ColumnFile, held: bool) -> Result<Route> {
    if file.is_complete() {
        Ok(Route::Replay { file, held })
    } else {
        Route::once(file)
    }
}

/// Reads up to `most` bytes ahead. If that is the whole graph, it is replayed from memory.
fn hold(
    context: &Context,
    bytes: Bytes,
    header: &Header,
    most: usize,
    options: &Options,
) -> Result<Route> {
    let name = bytes.name.clone();
    let mut reader = bytes.into_reader();
    let mut start = Spool::new(context, "graph", most);
    context.stage("read");
    let mut ended = spool(
        context,
        &mut reader,
        &name,
        &mut start,
        most.min(GLIMPSE_BYTES) as u64,
    )?;
    // The estimate is from one chunk, so it is trusted only to within a factor of two.
    let estimate = start.in_memory().and_then(estimated_bytes);
    if !ended && estimate.is_none_or(|bytes| bytes / 2 <= most as u64) {
        ended = spool(context, &mut reader, &name, &mut start, most as u64)?;
    }
    if ended {
        return replayed(ColumnFile::from_spool(context, start, &name)?, true);
    }
    let mut rest = SpoolCursor::new(start).chain(reader);
    // One pass cannot run the multilevel method, and could use weights only to thin the edges.
    let reason = match options.needs_multilevel() {
        true => Some(format!(
            "is read several times for {}",
            options.multilevel_option()
        )),
        false => header
            .weighted
            .then(|| "has weights, which take several passes".into()),
    };
    if let Some(reason) =
        reason.filter(|_| access::may_spool(options, header) && context.allow_disk())
    {
        announce(context, &name, &reason);
        let mut copy = Spool::new(context, "graph", 0);
        spool(context, &mut rest, &name, &mut copy, u64::MAX)?;
        drop(rest);
        return replayed(ColumnFile::from_spool(context, copy, &name)?, false);
    }
    if options.needs_multilevel() && most > 0 {
        return Err(Error::usage(format!(
            "{} needs several passes, and {name} is too large to hold; read it from a file, or let it be \
             spooled, which takes --passes above 1 and a --temp-dir that can be written",
            options.multilevel_option()
        )));
    }
    let stream = Box::new(ColumnStream::open(context, Box::new(rest), &name)?);
    Ok(Route::Once { stream, file: None })
}
