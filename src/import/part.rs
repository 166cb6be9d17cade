//! One opened file of a graph.

use std::fs::File;
use std::io::Seek;
use std::path::Path;

use super::input::stdin_file;
use crate::columns::MAGIC;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::Bytes;

/// One file of a graph, decompressed.
pub(super) struct Part {
    pub bytes: Bytes,
    /// The same bytes, if they are a regular file's.
    pub file: Option<File>,
    /// The length of the regular file that they come from.
    pub stored: Option<u64>,
}

impl Part {
    pub fn of_path(context: &Context, path: &Path) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Self::of_file(context, "standard input", stdin_file()?);
        }
        let name = path.display().to_string();
        Self::of_file(
            context,
            &name,
            File::open(path).map_err(|cause| Error::io(format!("cannot read {name}"), cause))?,
        )
    }

    pub fn of_file(context: &Context, name: &str, mut file: File) -> Result<Self> {
        let at_start = file.stream_position().is_ok_and(|position| position == 0);
        let stored = file
            .metadata()
            .ok()
            .filter(|metadata| at_start && metadata.is_file())
            .map(|metadata| metadata.len());
        let copy = stored.and_then(|_| file.try_clone().ok());
        let bytes = Bytes::new(name, Box::new(file))?;
        Ok(Self {
            file: copy.filter(|_| !bytes.is_compressed()),
            bytes: bytes.decompressed(context)?,
            stored,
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
}
