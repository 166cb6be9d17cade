//! Lists a tar archive by seeking from one header to the next.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::{Entry, Kind, Listing, Packing};
use crate::budget::KIB;
use crate::error::Result;

/// The most that the headers of one entry may take, with a long name and extensions.
const HEADER_BYTES: usize = 64 * KIB;
/// An archive is made of blocks of this size, and ends with an empty one.
const BLOCK_BYTES: u64 = 512;

/// A file that fails once more than `left` bytes are read, since the `tar` crate holds an entry's headers
/// whole in memory.
struct Rationed<'a> {
    file: &'a File,
    left: &'a Cell<usize>,
}

impl Read for Rationed<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(out)?;
        let left = self.left.get().checked_sub(len);
        let too_long = || io::Error::other("a header is longer than the limit of 64 KiB");
        self.left.set(left.ok_or_else(too_long)?);
        Ok(len)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Lists `file`, which has `len` bytes.
pub fn list(mut file: &File, len: u64, listing: &mut Listing<'_>) -> Result<()> {
    let name = listing.name;
    let corrupt = |why: io::Error| Kind::Tar.corrupt(name, why);
    file.rewind().map_err(corrupt)?;
    let left = Cell::new(HEADER_BYTES);
    let mut archive = tar::Archive::new(Rationed { file, left: &left });
    let mut end = 0;
    for entry in archive.entries_with_seek().map_err(corrupt)? {
        let entry = entry.map_err(corrupt)?;
        let kind = entry.header().entry_type();
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let start = entry.raw_file_position();
        let is_sparse = kind.is_gnu_sparse() || path.contains("GNUSparseFile");
        let (packing, stored) = if is_sparse {
            (Packing::Unreadable("stored with holes"), 0)
        } else {
            (Packing::Plain, entry.size())
        };
        end = start.saturating_add(stored);
        let link = entry.link_name_bytes().filter(|_| kind.is_hard_link());
        let link = link.map(|link| String::from_utf8_lossy(&link).into_owned());
        let is_file = kind.is_file() || kind.is_contiguous() || is_sparse || link.is_some();
        listing.push(is_file.then_some(Entry {
            path,
            link,
            range: start..end,
            packing,
            len: stored,
            checksum: None,
        }))?;
        left.set(HEADER_BYTES);
    }
    if len.saturating_sub(end) < BLOCK_BYTES {
        return Err(Kind::Tar.corrupt(name, "its end is missing"));
    }
    Ok(())
}
