//! Decides how the columns are read: many times or once, and from where. `plan` calls the same
//! functions as a run does.

use crate::columns::{ColumnFile, Header};
use crate::task::{Method, Options};

/// A graph that is read once is held in memory, and replayed there, if it takes at most one part in
/// this many of the memory.
const HELD_DIVISOR: usize = 4;
/// An imported graph stays in memory if it takes at most one part in this many of the free memory.
const IMPORTED_DIVISOR: usize = 8;

/// What is known of a column file before it is read.
#[derive(Clone, Copy)]
pub struct Stored {
    pub header: Header,
    /// The number of columns in the file, which may be fewer than the nodes.
    pub columns: u32,
    pub bytes: u64,
}

/// How a column file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileAccess {
    /// The file is read as often as needed.
    Replay,
    /// The file is read once into memory, and replayed there.
    Hold,
    /// The file is shuffled into random order, and then read once.
    Shuffle,
    /// The file is read once, in the order that it has.
    Once,
}

/// How a stream of columns is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamAccess {
    /// The stream is copied to a temporary file.
    Spool(SpoolReason),
    /// The stream is read once. If it ends within `held_bytes`, it is held in memory and replayed there.
    Once { held_bytes: usize },
}

/// Why a stream is copied to disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpoolReason {
    /// The stream does not declare a random order, and one pass over sorted columns can go badly wrong.
    Order,
    /// An online run prints names, which come after the columns.
    Names,
    /// Several passes are allowed.
    Passes,
    /// The option with this name reads the graph again.
    Replaying(&'static str),
}

impl Stored {
    pub fn of(file: &ColumnFile) -> Self {
        Self {
            header: file.header,
            columns: file.columns(),
            bytes: file.bytes,
        }
    }
}

/// The part of `free` that the graph itself may take. In an online run, and under the paper's bound
/// that `--h` sets, the graph must not take any of the memory that is being measured.
fn spare(options: &Options, free: usize) -> usize {
    if options.h.is_some() || options.online {
        0
    } else {
        free
    }
}

/// The most bytes that an imported graph may keep in memory when `free` bytes are left.
pub fn imported_bytes(options: &Options, free: usize) -> usize {
    spare(options, free) / IMPORTED_DIVISOR
}

fn streams_by_nature(options: &Options) -> bool {
    options.online || options.method == Method::Paper
}

fn wants_every_column(options: &Options, header: &Header) -> bool {
    options
        .columns
        .is_none_or(|columns| columns.of(header.nodes) == header.nodes)
}

/// Whether a stream that has this `header` may be copied to disk if one pass turns out not to be enough.
pub fn may_spool(options: &Options, header: &Header) -> bool {
    let is_free = options.passes.is_none() && options.h.is_none();
    is_free && !streams_by_nature(options) && wants_every_column(options, header)
}

/// How `file` is read when `free` bytes of memory are left.
pub fn file_access(file: &Stored, options: &Options, free: usize) -> FileAccess {
    let header = &file.header;
    let whole = file.columns == header.nodes && wants_every_column(options, header);
    if whole && !streams_by_nature(options) {
        let Some(passes) = options.passes else {
            return FileAccess::Replay;
        };
        if file.bytes <= (spare(options, free) / HELD_DIVISOR) as u64 {
            return FileAccess::Hold;
        }
        // Besides the first sweep, weights take a pass to add up, and a sorted file one to sample.
        let least_passes = 1 + u32::from(header.weighted) + u32::from(!header.random_order);
        if passes >= least_passes.max(2) || options.replaying_option().is_some() {
            return FileAccess::Replay;
        }
    }
    let may_shuffle = whole && options.passes != Some(1);
    if may_shuffle && !header.random_order {
        FileAccess::Shuffle
    } else {
        FileAccess::Once
    }
}

/// How a stream is read. One that is `unpacked` from a regular file is spooled by default.
pub fn stream_access(
    header: &Header,
    unpacked: bool,
    options: &Options,
    free: usize,
) -> StreamAccess {
    let may_reorder = options.passes != Some(1) && options.columns.is_none();
    if may_reorder && !header.random_order {
        StreamAccess::Spool(SpoolReason::Order)
    } else if let Some(option) = options.replaying_option() {
        StreamAccess::Spool(SpoolReason::Replaying(option))
    } else if options.online && header.named {
        StreamAccess::Spool(SpoolReason::Names)
    } else if streams_by_nature(options) || !wants_every_column(options, header) {
        StreamAccess::Once { held_bytes: 0 }
    } else if options.passes.map_or(unpacked, |passes| passes > 1) {
        StreamAccess::Spool(SpoolReason::Passes)
    } else {
        StreamAccess::Once {
            held_bytes: spare(options, free) / HELD_DIVISOR,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::amount::Amount;

    const RANDOM: Header = Header {
        nodes: 100,
        random_order: true,
        weighted: false,
        signed: false,
        named: false,
        first_id: 0,
    };
    const SORTED: Header = Header {
        random_order: false,
        ..RANDOM
    };

    fn with(change: impl FnOnce(&mut Options)) -> Options {
        let mut options = Options::default();
        change(&mut options);
        options
    }

    #[test]
    fn a_file_is_replayed_unless_something_forbids_it() {
        let weighted = Header {
            weighted: true,
            ..SORTED
        };
        for (header, columns, free, options, expected) in [
            (RANDOM, 100, 0, Options::default(), FileAccess::Replay),
            (RANDOM, 50, 0, Options::default(), FileAccess::Once),
            (
                RANDOM,
                100,
                3999,
                with(|o| o.passes = Some(1)),
                FileAccess::Once,
            ),
            (
                RANDOM,
                100,
                4000,
                with(|o| o.passes = Some(1)),
                FileAccess::Hold,
            ),
            (
                RANDOM,
                100,
                0,
                with(|o| o.passes = Some(2)),
                FileAccess::Replay,
            ),
            (
                weighted,
                100,
                0,
                with(|o| o.passes = Some(2)),
                FileAccess::Shuffle,
            ),
            (
                SORTED,
                100,
                0,
                with(|o| o.passes = Some(1)),
                FileAccess::Once,
            ),
            (
                SORTED,
                100,
                4000,
                with(|o| o.online = true),
                FileAccess::Shuffle,
            ),
            (
                SORTED,
                100,
                0,
                with(|o| o.columns = Some(Amount::Count(9))),
                FileAccess::Once,
            ),
        ] {
            let file = Stored {
                header,
                columns,
                bytes: 1000,
            };
            assert_eq!(file_access(&file, &options, free), expected, "{options:?}");
        }
    }

    #[test]
    fn a_stream_is_spooled_only_for_a_reason() {
        use StreamAccess::{Once, Spool};
        let named = Header {
            named: true,
            ..RANDOM
        };
        for (header, unpacked, options, expected) in [
            (RANDOM, false, Options::default(), Once { held_bytes: 1000 }),
            (RANDOM, true, Options::default(), Spool(SpoolReason::Passes)),
            (
                RANDOM,
                false,
                with(|o| o.passes = Some(2)),
                Spool(SpoolReason::Passes),
            ),
            (
                RANDOM,
                true,
                with(|o| o.online = true),
                Once { held_bytes: 0 },
            ),
            (
                RANDOM,
                false,
                with(|o| o.h = Some(8.0)),
                Once { held_bytes: 0 },
            ),
            (
                named,
                false,
                with(|o| o.online = true),
                Spool(SpoolReason::Names),
            ),
            (
                RANDOM,
                false,
                with(|o| o.levels = true),
                Spool(SpoolReason::Replaying("--levels")),
            ),
            (SORTED, false, Options::default(), Spool(SpoolReason::Order)),
            (
                SORTED,
                false,
                with(|o| o.passes = Some(1)),
                Once { held_bytes: 1000 },
            ),
        ] {
            assert_eq!(
                stream_access(&header, unpacked, &options, 4000),
                expected,
                "{options:?}"
            );
        }
    }
}
