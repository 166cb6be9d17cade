//! The files of a graph, opened one at a time: decompressed, and found in archives.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use super::archive::{self, Kind, Member};
use super::folder::{Found, files_in};
use super::input::stdin_file;
use super::members::{Container, are_parts, graph_among};
use crate::budget::KIB;
use crate::columns::MAGIC;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::Bytes;

/// The most archives around a file. Two are usual for an `.npz` that is packed for download.
const MOST_ARCHIVES: usize = 3;
/// A stream is copied in pieces of this size.
const COPIED_BYTES: usize = 64 * KIB;

/// One file of a graph, decompressed.
pub(super) struct Part {
    pub bytes: Bytes,
    /// The file itself, if it is a regular, uncompressed one that holds exactly `bytes`.
    pub file: Option<File>,
    /// The length of the file that `bytes` come from, unless that is a pipe.
    pub stored: Option<u64>,
    /// Whether the file was found in a folder or an archive, and not named itself.
    pub is_found: bool,
}

/// The input of one format's reader: a file, or the arrays of an `.npz` archive.
pub(super) enum Piece {
    File(Part),
    /// The name of an `.npz` archive, and its arrays.
    Arrays(String, Vec<Member>),
}

/// A file that has yet to be opened.
enum Waiting {
    Path(Found),
    File(String, File),
    Reader(String, Box<dyn Read + Send>),
    /// A file in an archive, with the number of archives around it.
    Member(Member, usize),
}

/// The files that have yet to be read, the next one last.
pub(super) struct Pieces {
    context: Context,
    waiting: Vec<Waiting>,
}

impl Part {
    fn of_path(context: &Context, path: &Path) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Self::of_file(context, "standard input", stdin_file()?);
        }
        let name = path.display().to_string();
        let file =
            File::open(path).map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        Self::of_file(context, &name, file)
    }

    fn of_file(context: &Context, name: &str, mut file: File) -> Result<Self> {
        let at_start = file.stream_position().is_ok_and(|position| position == 0);
        let stored = file
            .metadata()
            .ok()
            .filter(|metadata| at_start && metadata.is_file())
            .map(|metadata| metadata.len());
        let copy = stored.and_then(|_| file.try_clone().ok());
        let whole = Whole {
            file,
            name: name.into(),
            opened: stored.unwrap_or(0),
        };
        let bytes = Bytes::new(name, Box::new(whole))?;
        Ok(Self {
            file: copy.filter(|_| !bytes.is_compressed()),
            ..Self::of_bytes(context, bytes, stored)?
        })
    }

    fn of_bytes(context: &Context, bytes: Bytes, stored: Option<u64>) -> Result<Self> {
        Ok(Self {
            bytes: bytes.decompressed(context)?,
            file: None,
            stored,
            is_found: false,
        })
    }

    pub fn is_column_file(&self) -> bool {
        !self.bytes.start.is_empty()
            && self
                .bytes
                .start
                .iter()
                .zip(MAGIC)
                .all(|(&own, magic)| own == magic)
    }

    /// The part's bytes as a file that can be read in any order. A stream is copied to a temporary file.
    pub fn into_file(self, context: &Context) -> Result<File> {
        if let Some(file) = self.file {
            return Ok(file);
        }
        let name = self.bytes.name.clone();
        let unreadable = |cause| Error::io(format!("cannot read {name}"), cause);
        let mut reader = self.bytes.into_reader();
        let mut file = context.temp_file()?;
        let mut piece = Vec::with_capacity(COPIED_BYTES);
        loop {
            piece.clear();
            let mut next = reader.by_ref().take(COPIED_BYTES as u64);
            if next.read_to_end(&mut piece).map_err(unreadable)? == 0 {
                return Ok(file);
            }
            file.write_all(&piece)
                .map_err(|cause| context.temp_error(cause))?;
            context.check()?;
        }
    }
}

impl Piece {
    /// What messages call the file or the archive.
    pub fn name(&self) -> &str {
        match self {
            Self::File(part) => &part.bytes.name,
            Self::Arrays(name, _) => name,
        }
    }

    /// About how many bytes the piece takes as stored, unless it comes through a pipe.
    pub fn stored(&self) -> Option<u64> {
        match self {
            Self::File(part) => part.stored,
            Self::Arrays(_, arrays) => arrays.iter().map(Member::len).max(),
        }
    }
}

/// A regular file, which fails at its end if it is shorter than it was when it was `opened`.
struct Whole {
    file: File,
    name: String,
    opened: u64,
}

impl Read for Whole {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(out)?;
        let has_shrunk = || {
            self.file
                .metadata()
                .is_ok_and(|now| now.len() < self.opened)
        };
        if len == 0 && !out.is_empty() && has_shrunk() {
            let trouble = "the file shrank while it was read; run again once it has been written";
            return Err(io::Error::other(Error::input(&self.name, trouble)));
        }
        Ok(len)
    }
}

/// Whether the `members` of an archive of this `kind` are the arrays of one `.npz` file, and not parts.
fn are_arrays(kind: Kind, members: &[&str]) -> bool {
    let are_all_arrays = members.len() > 1 && members.iter().all(|path| path.ends_with(".npy"));
    let may_be_parts = || matches!(kind, Kind::Tar) || members[0].contains("part");
    are_all_arrays && !(may_be_parts() && are_parts(members))
}

impl Pieces {
    fn new(context: &Context, waiting: Vec<Waiting>) -> Self {
        Self {
            context: context.clone(),
            waiting,
        }
    }

    /// An empty list of files.
    pub fn none(context: &Context) -> Self {
        Self::new(context, Vec::new())
    }

    /// The files at `paths`, and in the folders among them.
    pub fn of_paths(context: &Context, paths: &[PathBuf]) -> Result<Self> {
        let files = files_in(context, paths)?;
        let waiting = files.into_iter().rev().map(Waiting::Path).collect();
        Ok(Self::new(context, waiting))
    }

    pub fn of_file(context: &Context, name: String, file: File) -> Self {
        Self::new(context, vec![Waiting::File(name, file)])
    }

    pub fn of_reader(context: &Context, name: String, reader: Box<dyn Read + Send>) -> Self {
        Self::new(context, vec![Waiting::Reader(name, reader)])
    }

    /// How many files are known to be left. An archive that is not open yet counts as one.
    pub fn left(&self) -> usize {
        self.waiting.len()
    }

    /// Opens a file, and says how many archives are around it.
    fn open(&self, waiting: Waiting) -> Result<(Part, usize)> {
        let context = &self.context;
        Ok(match waiting {
            Waiting::Path(Found { path, is_in_folder }) => (
                Part {
                    is_found: is_in_folder,
                    ..Part::of_path(context, &path)?
                },
                0,
            ),
            Waiting::File(name, file) => (Part::of_file(context, &name, file)?, 0),
            Waiting::Reader(name, reader) => (
                Part::of_bytes(context, Bytes::new(&name, reader)?, None)?,
                0,
            ),
            Waiting::Member(member, depth) => {
                let bytes = member.open(context)?;
                let part = Part::of_bytes(context, bytes, Some(member.len()))?;
                (
                    Part {
                        is_found: true,
                        ..part
                    },
                    depth,
                )
            }
        })
    }

    /// Opens the next file. An archive is replaced by the files in it that hold the graph.
    pub fn next(&mut self) -> Result<Option<Piece>> {
        while let Some(waiting) = self.waiting.pop() {
            let (part, depth) = self.open(waiting)?;
            let Some(kind) = Kind::of(&part.bytes.start) else {
                return Ok(Some(Piece::File(part)));
            };
            let context = &self.context;
            let name = part.bytes.name.clone();
            if depth == MOST_ARCHIVES {
                let trouble = format!(
                    "archives are nested past the limit of {MOST_ARCHIVES}; extract the graph"
                );
                return Err(Error::input(name, trouble));
            }
            let members = archive::members(context, &name, kind, part.into_file(context)?)?;
            let paths: Vec<&str> = members.iter().map(Member::path).collect();
            if are_arrays(kind, &paths) {
                return Ok(Some(Piece::Arrays(name, members)));
            }
            let are_chosen = graph_among(context, Container::Archive, &name, &paths)?;
            let chosen = members
                .into_iter()
                .zip(are_chosen)
                .filter(|chosen| chosen.1);
            self.waiting.extend(
                chosen
                    .rev()
                    .map(|(member, _)| Waiting::Member(member, depth + 1)),
            );
        }
        Ok(None)
    }
}
