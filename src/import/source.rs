//! Opens an input, and tells a column file from one that must be imported.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::input::{Origin, files_in};
use super::part::Part;
use super::{Collector, Format, Imported, Input, formats};
use crate::budget::{KIB, MIB};
use crate::columns::ColumnFile;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::spill::Spool;
use crate::text::Bytes;

/// The least in which the sorts and the dictionary work.
const LEAST_BYTES: usize = MIB;

/// An input, opened.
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
    first: Option<Part>,
    later: Vec<PathBuf>,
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

/// `files` without the tables of nodes that graph tools save beside one of edges.
fn without_node_tables(context: &Context, mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    let has_word = |path: &PathBuf, words: &[&str]| {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        name.split(|letter: char| !letter.is_alphabetic())
            .any(|word| words.contains(&word))
    };
    let is_of_edges =
        |path: &PathBuf| has_word(path, &["edges", "edgelist", "links", "relationships"]);
    let is_of_nodes =
        |path: &PathBuf| has_word(path, &["nodes", "nodelist", "vertices"]) && !is_of_edges(path);
    if files.iter().any(is_of_edges) {
        for table in files.extract_if(.., |path| is_of_nodes(path)) {
            context.say_once("node table", false, || {
                format!(
                    "{}: skipped as a table of nodes; rename it if it holds edges",
                    table.display()
                )
            });
        }
    }
    files
}

impl<'a> Source<'a> {
    /// Opens the input's first file, and reads its first bytes.
    pub fn open(context: &Context, mut input: Input<'a>) -> Result<Self> {
        let (first, later) = match std::mem::replace(&mut input.origin, Origin::Stdin) {
            Origin::Paths(paths) => {
                let mut files = without_node_tables(context, files_in(&paths)?);
                (Some(Part::of_path(context, &files.remove(0))?), files)
            }
            Origin::Stdin => (Some(Part::of_path(context, Path::new("-"))?), Vec::new()),
            Origin::File(name, file) => (Some(Part::of_file(context, &name, file)?), Vec::new()),
            Origin::Reader(name, reader) => (
                Some(Part {
                    bytes: Bytes::new(&name, reader)?.decompressed(context)?,
                    file: None,
                    stored: None,
                }),
                Vec::new(),
            ),
            edges @ Origin::Edges(..) => {
                input.origin = edges;
                (None, Vec::new())
            }
        };
        match first {
            Some(Part { bytes, .. }) if later.is_empty() && bytes.start.is_empty() => {
                Err(Error::input(
                    &bytes.name,
                    "the input is empty; check the command or the file that it came from",
                ))
            }
            Some(part)
                if later.is_empty()
                    && input
                        .format
                        .map_or(part.is_column_file(), |f| f == Format::Columns) =>
            {
                if input.bipartite {
                    return Err(Error::usage(
                        "a column file has its ids already; give --bipartite when importing it",
                    ));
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

    /// The text of a single file.
    pub fn text(context: &Context, path: &Path) -> Result<Bytes> {
        Part::of_path(context, path).map(|part| part.bytes)
    }
}

impl Foreign<'_> {
    fn name(&self) -> String {
        let first = self
            .first
            .as_ref()
            .map_or("the edges", |part| &part.bytes.name);
        if self.later.is_empty() {
            first.into()
        } else {
            format!("{first} and {} more", self.later.len())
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
        let for_labels = first.as_ref().and_then(|part| part.stored).unwrap_or(0) as usize / 16;
        context.ledger.require_or(
            "importing a graph",
            LEAST_BYTES,
            4 * LEAST_BYTES + for_labels,
        )?;
        context.stage("read");
        let mut collector = Collector::new(&context, input.weight.is_some());
        if input.bipartite {
            collector.part_sides();
        }
        if let Origin::Edges(nodes, edges) = std::mem::replace(&mut input.origin, Origin::Stdin) {
            collector.numbered(nodes, edges)?;
        }
        let mut layout = None;
        let several = !later.is_empty();
        for part in first
            .map(Ok)
            .into_iter()
            .chain(later.iter().map(|path| Part::of_path(&context, path)))
        {
            let part = part?;
            if part.is_column_file() && (several || input.format.is_none()) {
                return Err(Error::input(
                    &part.bytes.name,
                    "a column file cannot be one of several inputs; export it to edges first",
                ));
            }
            formats::read(&context, part, &input, &mut layout, &mut collector)?;
        }
        collector.finish(&name, several, out, spare)
    }
}
