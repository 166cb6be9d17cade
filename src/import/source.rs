//! Opens an input, and tells a column file from one that must be imported.

use std::io::{Read, Write};

use super::collector::Listed;
use super::ends::Layout;
use super::filter::{filtered, nothing_to_weigh};
use super::input::Origin;
use super::node_list::read_nodes;
use super::part::{Piece, Pieces};
use super::update::{prepared, spooled, update};
use super::{Collector, Feeder, Format, Imported, Input, Repeats, formats};
use crate::budget::{KIB, MIB};
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::spill::Spool;
use crate::text::Bytes;

/// The least memory in which the sorts and the dictionary work.
const LEAST_BYTES: usize = MIB;

/// An input, opened.
#[expect(clippy::large_enum_variant, reason = "a run opens one")]
pub enum Source<'a> {
    /// A column file that can be replayed.
    File(ColumnFile),
    /// A column file that can be read once, and whether it was unpacked from a regular file.
    Stream(Bytes, bool),
    /// A graph in another format.
    Foreign(Box<Foreign<'a>>),
}

/// A graph that has yet to be imported.
pub struct Foreign<'a> {
    context: Context,
    input: Input<'a>,
    first: Option<Piece>,
    later: Pieces,
}

/// Copies `reader` into `spool` until it ends or `most` bytes have been copied. Says whether it ended.
pub fn spool(
    context: &Context,
    reader: &mut dyn Read,
    name: &str,
    spool: &mut Spool,
    most: u64,
) -> Result<bool> {
    let mut piece = Vec::with_capacity(64 * KIB);
    while spool.len() < most {
        piece.clear();
        let wanted = (most - spool.len()).min(64 * KIB as u64);
        reader
            .take(wanted)
            .read_to_end(&mut piece)
            .map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        spool.append(&piece)?;
        context.progress(spool.len(), 0)?;
        if (piece.len() as u64) < wanted {
            return Ok(true);
        }
    }
    Ok(false)
}

impl<'a> Source<'a> {
    /// Opens the input's first file, and reads its first bytes.
    pub fn open(context: &Context, input: Input<'a>) -> Result<Self> {
        Self::open_as(context, input, true)
    }

    /// Opens the input's first file, and reads its first bytes. `is_whole` says that the input is the whole
    /// graph and not one part of several, so that a lone empty file is refused.
    pub(super) fn open_as(context: &Context, mut input: Input<'a>, is_whole: bool) -> Result<Self> {
        check_weights(&input)?;
        let mut later = match std::mem::replace(&mut input.origin, Origin::Stdin) {
            Origin::Paths(paths) => Pieces::of_paths(context, &paths)?,
            Origin::Stdin => Pieces::of_paths(context, &["-".into()])?,
            Origin::File(name, file) => Pieces::of_file(context, name, file),
            Origin::Reader(name, reader) => Pieces::of_reader(context, name, reader),
            edges @ (Origin::Edges(..) | Origin::Feed(_)) => {
                input.origin = edges;
                Pieces::none(context)
            }
        };
        let first = later.next()?;
        let is_alone = is_whole && later.left() == 0;
        match first {
            Some(Piece::File(part)) if is_alone && part.bytes.start.is_empty() => {
                Err(Error::input(
                    &part.bytes.name,
                    "the input is empty; check the command or the file that it came from",
                ))
            }
            Some(Piece::File(part))
                if is_alone
                    && !input.has_edits()
                    && input
                        .format
                        .map_or(part.is_column_file(), |f| f == Format::Columns) =>
            {
                if input.bipartite {
                    return Err(Error::usage(
                        "a column file has its ids already; give --bipartite when importing it",
                    ));
                }
                if input.repeats.is_some() {
                    return Err(joined_already(&part.bytes.name));
                }
                let source = match part.file {
                    Some(file) => Self::File(ColumnFile::open(context, file, &part.bytes.name)?),
                    None => Self::Stream(part.bytes, part.stored.is_some()),
                };
                if input.weight.is_some()
                    && !matches!(&source, Self::File(file) if file.header.weighted)
                {
                    context.observer.notice(
                        "--weight is for text input; a column file has the weights that it was imported with",
                    );
                }
                Ok(source)
            }
            first => Ok(Self::Foreign(Box::new(Foreign {
                context: context.clone(),
                input,
                first,
                later,
            }))),
        }
    }

    /// The graph as a file that can be replayed, spooled or imported if need be. It stays in
    /// memory if it takes no more than `memory`.
    pub fn into_file(self, context: &Context, memory: usize) -> Result<ColumnFile> {
        let mut copy = Spool::new(context, "graph", memory);
        match self {
            Self::File(file) => Ok(file),
            Self::Stream(bytes, _) => {
                context.stage("spool");
                let name = bytes.name.clone();
                spool(
                    context,
                    &mut bytes.into_reader(),
                    &name,
                    &mut copy,
                    u64::MAX,
                )?;
                ColumnFile::from_spool(context, copy, &name)
            }
            Self::Foreign(foreign) => {
                let name = foreign.name();
                foreign.import(&mut copy, memory)?;
                ColumnFile::from_spool(context, copy, &name)
            }
        }
    }
}

/// Refuses options on the weights of `input` that cannot be served.
fn check_weights(input: &Input<'_>) -> Result<()> {
    if input.min_weight.is_some_and(|least| !least.is_finite()) {
        return Err(Error::usage("--min-weight must be a finite number"));
    }
    if input.weight.is_none()
        && input
            .repeats
            .is_some_and(|repeats| repeats != Repeats::Count)
    {
        return Err(Error::usage(
            "--repeats needs --weight COLUMN, unless it is count",
        ));
    }
    Ok(())
}

/// The error for a rule on repeats that would need the rows behind the column file `name`.
fn joined_already(name: &str) -> Error {
    Error::usage(format!(
        "{name}: a column file has joined its repeats already; give --repeats when importing the rows"
    ))
}

/// The error for the column file `name`, where a part of a graph was expected.
pub(super) fn lone_column_file(name: &str) -> Error {
    Error::usage(format!(
        "{name}: workers share a column file only if it is alone and not compressed; make one with `sbm-ooc import`"
    ))
}

impl Foreign<'_> {
    fn name(&self) -> String {
        let first = self.first.as_ref().map_or("the edges", Piece::name);
        match self.later.left() {
            0 => first.into(),
            more => format!("{first} and {more} more"),
        }
    }

    /// Reads this input as one part of a graph. `layout` holds the layout of an earlier part's table, and is
    /// replaced by this part's.
    pub(super) fn list(mut self, layout: &mut Option<Layout>) -> Result<Listed> {
        let name = self.name();
        self.context
            .ledger
            .require_or("importing a graph", LEAST_BYTES, 4 * LEAST_BYTES)?;
        let graphs = Graphs::read(
            &self.context,
            &mut self.input,
            self.first,
            self.later,
            layout,
        )?;
        match graphs.files.first() {
            Some(file) => Err(lone_column_file(&file.name)),
            None => graphs
                .with_min_weight(&name, &self.input)?
                .into_listed(&name),
        }
    }

    /// Writes the column file to `out`, leaving `spare` bytes of the ledger for it.
    pub fn import(self, out: &mut dyn Write, spare: usize) -> Result<Imported> {
        let name = self.name();
        let Self {
            context,
            mut input,
            first,
            later,
        } = self;
        // A node takes several bytes of a file, and well under one of memory.
        let for_labels = first.as_ref().and_then(Piece::stored).unwrap_or(0) as usize / 16;
        context.ledger.require_or(
            "importing a graph",
            LEAST_BYTES,
            4 * LEAST_BYTES + for_labels,
        )?;
        let mut graphs = Graphs::read(&context, &mut input, first, later, &mut None)?;
        graphs
            .collector
            .joining
            .tell_of_distances(&context, &name, input.counts_weights_as_given);
        if graphs.files.is_empty() && input.remove.is_empty() {
            let several = graphs.parts > 1;
            return graphs
                .with_min_weight(&name, &input)?
                .finish(&name, several, out, spare);
        }
        let adds_up = matches!(input.repeats, None | Some(Repeats::Sum | Repeats::Count));
        if let Some(file) = graphs
            .files
            .first()
            .filter(|_| !adds_up || graphs.parts == 0 && input.repeats.is_some())
        {
            return Err(joined_already(&file.name));
        }
        graphs.first_name.get_or_insert(name.clone());
        let (mut files, of_text) = graphs.into_files(&context)?;
        if files.is_empty() {
            return Err(Error::input(
                name,
                "there are no edges in it to remove any from",
            ));
        }
        let mut removed = Vec::new();
        if !input.remove.is_empty() {
            (input.weight, input.repeats, input.nodes) = (None, None, None);
            let pieces = Pieces::of_paths(&context, &input.remove)?;
            removed = Graphs::read(&context, &mut input, None, pieces, &mut None)?
                .into_files(&context)?
                .0;
        }
        let is_filtered = input.min_weight.is_some() || files.iter().any(|file| file.header.signed);
        let old = prepared(&context, files.remove(0))?;
        let imported = if !is_filtered {
            update(&context, old, files, removed, out)?
        } else {
            let (file, imported) = match files.is_empty() && removed.is_empty() {
                true => (old, Imported::default()),
                false => spooled(&context, &name, |out, _| {
                    update(&context, old, files, removed, out)
                })?,
            };
            Imported {
                nodes: file.nodes() as u64,
                edges: filtered(&context, &file, input.min_weight, out)?,
                ..imported
            }
        };
        Ok(Imported {
            repeats: imported.repeats + of_text.repeats,
            self_loops: of_text.self_loops,
            ..imported
        })
    }
}

/// What some files hold: graphs that are column files already, and the edges of all the others.
struct Graphs {
    files: Vec<ColumnFile>,
    collector: Collector,
    /// The number of files that were read into `collector`. `first_name` is the name of the first.
    parts: usize,
    first_name: Option<String>,
}

impl Graphs {
    /// Reads the `first` piece of `input`, if that has been opened, and the `later` ones. `layout` is
    /// that of the last table.
    fn read(
        context: &Context,
        input: &mut Input<'_>,
        mut first: Option<Piece>,
        mut later: Pieces,
        layout: &mut Option<Layout>,
    ) -> Result<Self> {
        context.stage("read");
        let mut graphs = Self {
            files: Vec::new(),
            collector: Collector::new(context, input.weight.is_some()),
            parts: 0,
            first_name: None,
        };
        let collector = &mut graphs.collector;
        if input.bipartite {
            collector.part_sides();
        }
        collector.joining.repeats = input.repeats;
        collector.choice = input.choice;
        collector.name_weights(input.weight.as_deref().unwrap_or_default());
        match std::mem::replace(&mut input.origin, Origin::Stdin) {
            Origin::Edges(nodes, edges) => collector.numbered(nodes, edges)?,
            Origin::Feed(feed) => feed(&mut Feeder::new(collector))?,
            _ => {}
        }
        let is_alone = first.is_some() && later.left() == 0 && input.remove.is_empty();
        let is_foreign = is_alone && input.format.is_some_and(|format| format != Format::Columns);
        while let Some(piece) = first
            .take()
            .map_or_else(|| later.next(), |first| Ok(Some(first)))?
        {
            let name = piece.name().to_owned();
            match piece {
                Piece::File(part) if part.is_column_file() && !is_foreign => {
                    graphs
                        .files
                        .push(ColumnFile::open(context, part.into_file(context)?, &name)?);
                    continue;
                }
                Piece::File(part) => formats::read(context, part, input, layout, collector)?,
                Piece::Arrays(name, arrays) => {
                    formats::read_arrays(context, &name, &arrays, input, collector)?
                }
            }
            graphs.parts += 1;
            graphs.first_name.get_or_insert(name);
        }
        if let Some(path) = &input.nodes {
            read_nodes(context, path, collector)?;
            graphs.parts += 1;
            graphs
                .first_name
                .get_or_insert_with(|| path.display().to_string());
        }
        Ok(graphs)
    }

    /// The collector of the graph `name`, set to drop the edges below the minimum weight of `input`.
    fn with_min_weight(mut self, name: &str, input: &Input<'_>) -> Result<Collector> {
        if input.min_weight.is_some() && input.weight.is_none() && input.repeats.is_none() {
            return Err(nothing_to_weigh(name));
        }
        self.collector.joining.min_weight = input.min_weight;
        Ok(self.collector)
    }

    /// All the graphs as column files, with the collected edges imported as the last, and the counts of that
    /// import.
    fn into_files(mut self, context: &Context) -> Result<(Vec<ColumnFile>, Imported)> {
        // An update without new edges is no error.
        if self.collector.listed() == 0 {
            return Ok((self.files, Imported::default()));
        }
        let name = self.first_name.unwrap_or_default();
        let write =
            |out: &mut dyn Write, spare| self.collector.finish(&name, self.parts > 1, out, spare);
        let (file, imported) = spooled(context, &name, write)?;
        self.files.push(file);
        Ok((self.files, imported))
    }
}
