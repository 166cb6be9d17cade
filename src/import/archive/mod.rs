//! The files in a zip or tar archive. Nothing is extracted: each is read from where it lies.

mod tar;
mod zip;

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use flate2::bufread::DeflateDecoder;
use rawzip::{FileReader, RangeReader};

use crate::budget::Reservation;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::Bytes;

/// The most entries in an archive, folders included.
const MOST_ENTRIES: usize = 100_000;

/// The hard links of an archive may stand for this many times its bytes.
const MOST_LINKED_FACTOR: u64 = 1000;

/// A kind of archive.
#[derive(Clone, Copy)]
pub enum Kind {
    Zip,
    Tar,
}

impl Kind {
    /// The kind of a file with this `start`, if it is an archive.
    pub fn of(start: &[u8]) -> Option<Self> {
        if let [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] = start {
            return Some(Self::Zip);
        }
        let is_tar = start.get(257..262) == Some(b"ustar") && start[..257].contains(&0);
        is_tar.then_some(Self::Tar)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Zip => "zip",
            Self::Tar => "tar",
        }
    }

    fn corrupt(self, name: &str, why: impl std::fmt::Display) -> Error {
        let trouble = format!(
            "the {} archive is truncated or corrupt ({why}); download or pack it again",
            self.name()
        );
        Error::input(name, trouble)
    }
}

/// How a file is stored in its archive.
#[derive(Clone, Copy)]
enum Packing {
    Plain,
    Deflated,
    /// As a bzip2, xz or zstd stream, whose first bytes tell which it is.
    Compressed,
    /// In a way that cannot be read. The text describes it for the error message.
    Unreadable(&'static str),
}

/// A file, as its archive lists it.
#[derive(Clone)]
struct Entry {
    path: String,
    /// For a hard link, the path of the earlier entry whose contents it shares.
    link: Option<String>,
    range: Range<u64>,
    packing: Packing,
    /// The file's length once unpacked.
    len: u64,
    checksum: Option<u32>,
}

/// The entries of an archive, as they are found.
struct Listing<'a> {
    name: &'a str,
    entries: Vec<Entry>,
    seen: usize,
    memory: Reservation,
}

impl Listing<'_> {
    /// Counts an entry, and keeps it if it is a file.
    fn push(&mut self, entry: Option<Entry>) -> Result<()> {
        self.seen += 1;
        if self.seen > MOST_ENTRIES {
            let trouble = format!(
                "the archive has more than the limit of {MOST_ENTRIES} entries; extract the graph from it"
            );
            return Err(Error::input(self.name, trouble));
        }
        let Some(entry) = entry else {
            return Ok(());
        };
        // A vector may have twice the capacity that it uses, and the list of entries is copied once.
        let bytes =
            4 * size_of::<Member>() + entry.path.len() + entry.link.as_ref().map_or(0, String::len);
        self.memory.resize(self.memory.bytes() + bytes)?;
        self.entries.push(entry);
        Ok(())
    }
}

/// What the members of an archive share.
struct Archive {
    name: String,
    kind: Kind,
    _memory: Reservation,
}

/// A file in an archive.
pub struct Member {
    archive: Arc<Archive>,
    file: Arc<FileReader>,
    entry: Entry,
}

fn plain(path: &str) -> &str {
    path.strip_prefix("./").unwrap_or(path)
}

/// Gives each hard link among `entries` the contents of its target. The entries are in order of name, and
/// come from the archive `name` of `len` bytes.
fn follow_links(name: &str, len: u64, entries: &mut [Entry]) -> Result<()> {
    let mut linked = 0u64;
    for at in 0..entries.len() {
        let Some(link) = entries[at].link.take() else {
            continue;
        };
        let first = entries.partition_point(|entry| plain(&entry.path) < plain(&link));
        let versions = entries[first..]
            .iter()
            .take_while(|entry| plain(&entry.path) == plain(&link));
        let target = versions
            .take_while(|entry| entry.range.start < entries[at].range.start)
            .last();
        let target = target.filter(|target| target.link.is_none()).cloned();
        let target = target.ok_or_else(|| Kind::Tar.corrupt(name, format!("{link} is missing")))?;
        linked = linked.saturating_add(target.len);
        entries[at] = Entry {
            path: std::mem::take(&mut entries[at].path),
            ..target
        };
    }
    if linked / MOST_LINKED_FACTOR > len {
        let trouble = format!(
            "its hard links repeat more than the limit of {MOST_LINKED_FACTOR} times its size; extract the graph from it"
        );
        return Err(Error::input(name, trouble));
    }
    Ok(())
}

/// The files in the archive `file`, in order of name.
pub fn members(context: &Context, name: &str, kind: Kind, file: File) -> Result<Vec<Member>> {
    let mut listing = Listing {
        name,
        entries: Vec::new(),
        seen: 0,
        memory: context.ledger.empty("archive's list"),
    };
    let unreadable = |cause| Error::io(format!("cannot read {name}"), cause);
    let len = file.metadata().map_err(unreadable)?.len();
    match kind {
        Kind::Zip => zip::list(file.try_clone().map_err(unreadable)?, &mut listing)?,
        Kind::Tar => tar::list(&file, len, &mut listing)?,
    }
    let Listing {
        mut entries,
        memory,
        ..
    } = listing;
    // Entries that share their bytes would let a small archive take any time to read.
    entries.sort_by_key(|entry| entry.range.start);
    let starts = entries.iter().skip(1).map(|entry| entry.range.start);
    let mut with_limits = entries.iter().zip(starts.chain([len]));
    if let Some((entry, _)) = with_limits.find(|(entry, limit)| entry.range.end > *limit) {
        return Err(kind.corrupt(name, format!("{} is cut short", entry.path)));
    }
    entries.sort_by(|a, b| plain(&a.path).cmp(plain(&b.path)));
    follow_links(name, len, &mut entries)?;
    // An archive is updated by appending, so the last entry of a name counts.
    entries.dedup_by(|later, earlier| {
        let is_update = plain(&later.path) == plain(&earlier.path);
        if is_update {
            std::mem::swap(later, earlier);
        }
        is_update
    });
    let archive = Arc::new(Archive {
        name: name.into(),
        kind,
        _memory: memory,
    });
    let file = Arc::new(FileReader::from(file));
    let member = |entry| Member {
        archive: archive.clone(),
        file: file.clone(),
        entry,
    };
    Ok(entries.into_iter().map(member).collect())
}

impl Member {
    /// The file's path in the archive.
    pub fn path(&self) -> &str {
        plain(&self.entry.path)
    }

    /// The file's length once unpacked, as the archive states it.
    pub fn len(&self) -> u64 {
        self.entry.len
    }

    /// Opens the file's contents. Messages name the file as if the archive were a folder.
    pub fn open(&self, context: &Context) -> Result<Bytes> {
        let name = format!("{}/{}", self.archive.name, self.path());
        let packed = RangeReader::new(self.file.clone(), self.entry.range.clone());
        let contents: Box<dyn Read + Send> = match self.entry.packing {
            Packing::Plain => Box::new(packed),
            Packing::Deflated => Box::new(DeflateDecoder::new(BufReader::new(packed))),
            Packing::Compressed => Bytes::new(&name, Box::new(packed))?
                .decompressed(context)?
                .into_reader(),
            Packing::Unreadable(how) => {
                let trouble = format!("it is {how}, which is not read; extract it");
                return Err(Error::input(name, trouble));
            }
        };
        let checked = Checked {
            contents,
            left: self.entry.len,
            expected: self.entry.checksum,
            hasher: crc32fast::Hasher::new(),
        };
        Bytes::decoded(&name, self.archive.kind.name(), checked, None)
    }
}

/// A reader of a member's contents that fails if their length or checksum is not the one that the archive
/// lists.
struct Checked {
    contents: Box<dyn Read + Send>,
    left: u64,
    expected: Option<u32>,
    hasher: crc32fast::Hasher,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.contents.read(out)?;
        let has_ended = len == 0 && !out.is_empty();
        if len as u64 > self.left || (has_ended && self.left > 0) {
            return Err(io::Error::other("its length is not the one listed"));
        }
        self.left -= len as u64;
        if let Some(expected) = self.expected {
            self.hasher.update(&out[..len]);
            if self.left == 0 && self.hasher.clone().finalize() != expected {
                return Err(io::Error::other("its checksum does not match"));
            }
        }
        Ok(len)
    }
}
