//! An output file that appears under its name only when it is whole.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::error::{Error, Result};

/// A file being written. Dropping it, or the death of the process, leaves the old file as it was.
///
/// On Linux the new file has no name until [`OutputFile::commit`], so even `SIGKILL` leaves
/// nothing behind. A device or a named pipe is written directly.
pub struct OutputFile {
    file: File,
    path: PathBuf,
    state: State,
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

impl OutputFile {
    /// Prepares to write `path`, and fails now if that cannot be done.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::open(path.as_ref()).map_err(|cause| failure(path.as_ref(), cause))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let existing = match fs::metadata(path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
            other => other.ok(),
        };
        if let Some(existing) = &existing {
            let file = OpenOptions::new().append(true).open(path)?;
            if !existing.is_file()
                || path.starts_with("/dev/fd")
                || path == Path::new("/dev/stdout")
            {
                return Ok(Self {
                    file,
                    path: path.into(),
                    state: State::Direct,
                });
            }
        } else if path
            .as_os_str()
            .as_encoded_bytes()
            .last()
            .is_none_or(|&last| last == b'/')
        {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // Write through a symbolic link, not over it.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let (file, state) = match unnamed::create(folder_of(&path)) {
            Some(file) => (file, State::Unnamed),
            None => {
                let mode = fs::Permissions::from_mode(0o666);
                let named = Builder::new()
                    .prefix(".sbm-ooc")
                    .permissions(mode)
                    .tempfile_in(folder_of(&path))?;
                let (file, name) = named.into_parts();
                (file, State::Named(name))
            }
        };
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        Ok(Self { file, path, state })
    }

    /// Gives the file its name, replacing any older file in one step.
    pub fn commit(self) -> Result<()> {
        let Self { file, path, state } = self;
        let named = match state {
            State::Direct => return Ok(()),
            State::Named(name) => Ok(name),
            State::Unnamed if unnamed::link(&file, &path).is_ok() => return Ok(()),
            // A link cannot replace a file, so it takes a passing name and is then renamed.
            State::Unnamed => Builder::new()
                .prefix(".sbm-ooc")
                .make_in(folder_of(&path), |name| unnamed::link(&file, name))
                .map(|link| link.into_temp_path()),
        };
        named
            .and_then(|name| name.persist(&path).map_err(|e| e.error))
            .map_err(|cause| failure(&path, cause))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .map_err(|cause| io::Error::new(cause.kind(), failure(&self.path, cause)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod unnamed {
    use std::ffi::CString;
    use std::os::fd::AsRawFd;
    use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};

    use super::*;

    pub fn create(folder: &Path) -> Option<File> {
        fs::metadata("/proc/self/fd").ok()?;
        OpenOptions::new()
            .write(true)
            .custom_flags(libc::O_TMPFILE)
            .open(folder)
            .ok()
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
        let to = CString::new(path.as_os_str().as_bytes())?;
        let here = libc::AT_FDCWD;
        let follow = libc::AT_SYMLINK_FOLLOW;
        // SAFETY: both pointers are to NUL-terminated strings that outlive the call.
        match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::*;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
