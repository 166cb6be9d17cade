//! An output file that appears under its name only when it is whole.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Seek, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use super::descriptors;
use crate::budget::{MIB, system};
use crate::error::{Error, Result};

/// Linux gives up on a chain of symbolic links at this length too.
const MOST_LINKS: usize = 40;
/// Bytes start for the disk once there are so many, which leaves little to wait for at the end.
const WRITEBACK_BYTES: usize = MIB;

/// A file being written. Dropping it, or the death of the process, leaves the old file as it was.
///
/// On Linux the new file has no name until [`OutputFile::commit`], so even `SIGKILL` leaves
/// nothing behind. A device, a named pipe or an open descriptor such as `/dev/stderr` is written
/// directly.
pub struct OutputFile {
    file: File,
    path: PathBuf,
    state: State,
    /// The bytes that have not started for the disk.
    waiting: usize,
}

enum State {
    Direct,
    Unnamed,
    Named(TempPath),
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn failure(path: &Path, cause: io::Error) -> Error {
    Error::io(format!("cannot write {}", path.display()), cause)
}

/// Where `path` leads: past every symbolic link, even to nothing, but not past an open descriptor.
fn destination(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) if descriptors::named_by(&path).is_none() => {
                path = folder_of(&path).join(target);
            }
            _ => break,
        }
    }
    path
}

/// A new file in `folder`, without a name if that can be.
fn create_in(folder: &Path) -> io::Result<(File, State)> {
    if let Some(file) = descriptors::create_unnamed(folder) {
        return Ok((file, State::Unnamed));
    }
    // The error for a missing folder should not show the hidden name of a file that was never made.
    fs::metadata(folder)?;
    let named = Builder::new()
        .prefix(".sbm-ooc")
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder)?;
    let (file, name) = named.into_parts();
    Ok((file, State::Named(name)))
}

/// Gives `file` the rights of the `old` one, and its owner and group as far as that is allowed.
fn take_after(file: &File, old: &Metadata) -> io::Result<()> {
    let _ = fchown(file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(file, None, Some(old.gid())));
    unless_unsupported(file.set_permissions(old.permissions()))
}

/// Waits until the bytes are on the disk, so that a crash cannot leave a named file empty.
fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        // On macOS that call also flushes the drive's own cache, which a network share cannot do.
        Err(cause) if is_unsupported(&cause) => unless_unsupported(descriptors::fsync(file)),
        outcome => outcome,
    }
}

/// Whether a call failed only because the file system does not offer it.
fn is_unsupported(cause: &io::Error) -> bool {
    // On macOS, ENOTSUP differs from EOPNOTSUPP and has no `ErrorKind`.
    let codes = [
        libc::ENOTSUP,
        libc::EOPNOTSUPP,
        libc::ENOSYS,
        libc::ENOTTY,
        libc::EINVAL,
    ];
    cause
        .raw_os_error()
        .is_some_and(|code| codes.contains(&code))
}

/// The `outcome` of a call that the file can do without, if its file system does not offer the call.
fn unless_unsupported(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(cause) if is_unsupported(&cause) => Ok(()),
        outcome => outcome,
    }
}

/// Copies `file` over the one at `path`, which is a mount point and so cannot be replaced.
fn overwrite(mut file: File, path: &Path) -> io::Result<()> {
    file.rewind()?;
    let mut mounted = File::create(path)?;
    io::copy(&mut file, &mut mounted)?;
    sync(&mounted)
}

impl OutputFile {
    /// Prepares to write `path`, and fails now if that cannot be done.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::open(path.as_ref()).map_err(|cause| failure(path.as_ref(), cause))
    }

    fn open(asked: &Path) -> io::Result<Self> {
        let direct = |file| Self {
            file,
            path: asked.into(),
            state: State::Direct,
            waiting: 0,
        };
        let path = destination(asked);
        if let Some(descriptor) = descriptors::named_by(&path) {
            return descriptors::duplicate(descriptor).map(direct);
        }
        let existing = match fs::metadata(asked) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
            other => other.ok(),
        };
        let last = path.as_os_str().as_encoded_bytes().last();
        if let Some(existing) = &existing {
            let file = OpenOptions::new().append(true).open(asked)?;
            if !existing.is_file() {
                return Ok(direct(file));
            }
        } else if last.is_none_or(|&last| last == b'/') {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let path = std::path::absolute(path)?;
        let (file, state) = create_in(folder_of(&path))?;
        if let Some(existing) = existing {
            take_after(&file, &existing)?;
        }
        Ok(Self {
            file,
            path,
            state,
            waiting: 0,
        })
    }

    /// Gives the file its name, replacing any older file in one step. An older file that is mounted
    /// in its place, as in a container, is overwritten instead.
    pub fn commit(self) -> Result<()> {
        let path = self.path.clone();
        self.take_name().map_err(|cause| failure(&path, cause))
    }

    fn take_name(self) -> io::Result<()> {
        let Self {
            file, path, state, ..
        } = self;
        if matches!(state, State::Direct) {
            return Ok(());
        }
        sync(&file)?;
        let passing = match state {
            State::Named(name) => name,
            _ if descriptors::link(&file, &path).is_ok() => return Ok(()),
            // A link cannot replace a file, so it takes a passing name and is then renamed.
            _ => Builder::new()
                .prefix(".sbm-ooc")
                .make_in(folder_of(&path), |name| descriptors::link(&file, name))?
                .into_temp_path(),
        };
        match passing.persist(&path).map_err(|refusal| refusal.error) {
            Err(cause) if cause.kind() == io::ErrorKind::ResourceBusy => overwrite(file, &path),
            outcome => outcome,
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.waiting += bytes.len();
        if self.waiting > WRITEBACK_BYTES && !matches!(self.state, State::Direct) {
            system::start_writeback(&self.file);
            self.waiting = 0;
        }
        self.file
            .write(bytes)
            .map_err(|cause| io::Error::new(cause.kind(), failure(&self.path, cause)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_that_cannot_sync_is_forgiven_and_one_that_fails_is_not() {
        let after = |code| unless_unsupported(Err(io::Error::from_raw_os_error(code)));
        assert!(after(libc::ENOTSUP).is_ok() && after(libc::EOPNOTSUPP).is_ok());
        assert!(after(libc::EIO).is_err() && after(libc::ENOSPC).is_err());

        let device = File::create("/dev/null").unwrap();
        assert!(descriptors::fsync(&device).is_err_and(|cause| is_unsupported(&cause)));
        sync(&device).unwrap();
    }
}
