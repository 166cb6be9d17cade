//! A column file in shards.
//!
//! A shard that a worker has written is a file of its own, whose chunks are numbered as in the whole.
//! The driver sees their chunks end to end, and fetches a shard to its disk only when it reads from it.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::ColumnFile;
use super::fetched::FetchedShards;
use super::file::Storage;
use super::format::{Footer, HEADER_BYTES, Header, MOST_MARKS, Mark, end_record};
use crate::error::{Error, Result};
use crate::remote::{ClusterClient, Holding, RemoteBlob, Shard, Task, Whole, garbled};

/// What one shard adds to the file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stretch {
    /// The numbers of the shard's columns.
    pub columns: Range<u32>,
    /// The number of entries in the shard's columns.
    pub entries: u64,
    /// The bytes of the shard's chunks.
    pub bytes: u64,
}

impl ColumnFile {
    /// The file that has this `header` and the columns of `shards`, on the driver.
    pub fn of_shards(
        client: &ClusterClient,
        name: &str,
        header: Header,
        shards: &[(Stretch, RemoteBlob)],
    ) -> Result<Self> {
        let context = &client.context;
        let mut footer = Footer {
            chunks_end: HEADER_BYTES as u64,
            ..Footer::default()
        };
        let mut marks = Vec::new();
        let mut missing = Vec::new();
        for (stretch, blob) in shards {
            let offset = footer.chunks_end;
            marks.push(Mark {
                offset,
                first: stretch.columns.start,
            });
            missing.push((offset..offset + stretch.bytes, blob.clone()));
            footer.columns = stretch.columns.end;
            footer.entries += stretch.entries;
            footer.chunks_end += stretch.bytes;
        }
        footer.offset = footer.chunks_end;
        marks.truncate(MOST_MARKS);
        let end = end_record(footer, &marks);
        let copy = context.temp_file()?;
        copy.write_all_at(&header.to_bytes(), 0)
            .and_then(|()| copy.write_all_at(&end, footer.offset))
            .map_err(|cause| context.temp_error(cause))?;
        let spread = FetchedShards {
            client: client.clone(),
            copy,
            missing: Mutex::new(missing),
        };
        let bytes = footer.offset + end.len() as u64;
        Self::new(context, Storage::FetchedShards(spread), bytes, name)
    }

    /// Cuts the file into `count` shards, for workers that see it under this `path`.
    pub fn shared_shards(&self, path: &std::path::Path, count: usize) -> Vec<Shard> {
        let bound = |shard: usize| (u64::from(self.columns()) * shard as u64 / count as u64) as u32;
        let shard = |shard: usize| Shard {
            holding: Holding::Shared {
                path: path.into(),
                bytes: self.bytes,
                columns: bound(shard)..bound(shard + 1),
            },
            blob: None,
        };
        (0..count).map(shard).collect()
    }

    /// The file that has the shard of `task`, and the shard's columns in it. The file reports the
    /// number of entries of the `whole` graph.
    pub fn of_task(task: &Task<'_>, whole: Whole, holding: Holding) -> Result<(Self, Range<u32>)> {
        let (path, expected, columns) = match (holding, task.inputs) {
            (
                Holding::Shared {
                    path,
                    bytes,
                    columns,
                },
                _,
            ) => (path.into(), Some(bytes), columns),
            (Holding::Columns(columns), [input]) => (input.clone(), None, columns),
            _ => return Err(garbled("the shard is no column file")),
        };
        let name = path.display().to_string();
        let unshared = |what: &str| {
            let mend = "put it on storage that all share, or give a Dask DataFrame";
            Error::input(&name, format!("a worker {what}; {mend}"))
        };
        let file =
            File::open(&path).map_err(|cause| unshared(&format!("cannot open it ({cause})")))?;
        let bytes = file.metadata().map_or(0, |metadata| metadata.len());
        if expected.is_some_and(|expected| expected != bytes) {
            return Err(unshared(
                "sees another file of this name than the driver does",
            ));
        }
        let mut file = Self::unchecked(&task.context, Storage::File(file), bytes, &name)?;
        if file.nodes() != whole.nodes {
            return Err(unshared("sees another graph than the driver does"));
        }
        file.footer.entries = whole.entries;
        Ok((file.reweighed(whole.weighing), columns))
    }
}
