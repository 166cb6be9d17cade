//! The shards of a column file, which the driver fetches to its disk only when it reads from them.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Mutex, PoisonError};

use super::format::HEADER_BYTES;
use crate::budget::KIB;
use crate::remote::{ClusterClient, RemoteBlob};

/// A shard is copied to the driver's disk in pieces of this size.
const COPIED_BYTES: usize = 64 * KIB;

/// The bytes of the whole file, as the driver sees them.
pub(super) struct FetchedShards {
    pub client: ClusterClient,
    /// The driver's copy of the file, which has holes for the shards that are missing.
    pub copy: File,
    /// Where each missing shard's chunks belong.
    pub missing: Mutex<Vec<(Range<u64>, RemoteBlob)>>,
}

impl FetchedShards {
    pub fn read_at(&self, out: &mut [u8], offset: u64) -> io::Result<usize> {
        let end = offset + out.len() as u64;
        let mut missing = self.missing.lock().unwrap_or_else(PoisonError::into_inner);
        let is_needed =
            |(bytes, _): &mut (Range<u64>, RemoteBlob)| bytes.start < end && offset < bytes.end;
        for (bytes, blob) in missing.extract_if(.., is_needed) {
            self.fetch(bytes, &blob)?;
        }
        drop(missing);
        self.copy.read_at(out, offset)
    }

    fn fetch(&self, bytes: Range<u64>, blob: &RemoteBlob) -> io::Result<()> {
        let mut shard = self.client.reader(blob);
        shard.read_exact(&mut [0; HEADER_BYTES])?;
        let mut piece = vec![0; COPIED_BYTES];
        for offset in bytes.clone().step_by(COPIED_BYTES) {
            let piece = &mut piece[..COPIED_BYTES.min((bytes.end - offset) as usize)];
            shard.read_exact(piece)?;
            let written = self.copy.write_all_at(piece, offset);
            written.map_err(|cause| io::Error::other(self.client.context.temp_error(cause)))?;
        }
        Ok(())
    }
}
