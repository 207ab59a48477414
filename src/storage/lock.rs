//! The lock that keeps writers apart. The system releases it when its holder dies.
//!
//! On Unix the holder removes the file before it lets go, so that an index at rest has none beside
//! it. Whoever was waiting then holds a file without a name, sees that, and starts again.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Result};
use std::path::{Path, PathBuf};

use super::Access;
use super::real::{imitate, not_a_file};

pub(super) struct Held {
    file: File,
    path: PathBuf,
}

pub(super) fn take(path: &Path, like: &Path, wait: bool) -> Result<Option<Held>> {
    loop {
        let Some(file) = open(path, like)? else { continue };
        match if wait { file.lock().map_err(TryLockError::Error) } else { file.try_lock() } {
            Ok(()) if is_named(&file, path)? => {
                return Ok(Some(Held { file, path: path.to_owned() }));
            }
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Interrupted => {}
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
}

/// The lock's file, or `None` if its holder has just removed it.
fn open(path: &Path, like: &Path) -> Result<Option<File>> {
    match File::create_new(path) {
        Ok(file) => {
            // This only helps other users to wait their turn.
            let _ = imitate(&file, like, Access::Write);
            return Ok(Some(file));
        }
        Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
        Err(_) => {}
    }
    let existing = fs::symlink_metadata(path).and_then(|found| {
        if !found.is_file() {
            return Err(not_a_file());
        }
        // Reading is enough for a lock, except on some network file systems.
        File::options().write(true).open(path).or_else(|_| File::open(path))
    });
    match existing {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

#[cfg(unix)]
fn is_named(file: &File, path: &Path) -> Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let held = file.metadata()?;
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        named => named.map(|named| (named.dev(), named.ino()) == (held.dev(), held.ino())),
    }
}

#[cfg(not(unix))]
fn is_named(_: &File, _: &Path) -> Result<bool> {
    Ok(true)
}

impl Drop for Held {
    fn drop(&mut self) {
        // A file with something in it is not ours to remove. One that stays does no harm.
        let is_empty = self.file.metadata().is_ok_and(|found| found.len() == 0);
        if cfg!(unix) && is_empty && is_named(&self.file, &self.path).unwrap_or(false) {
            let _ = fs::remove_file(&self.path);
        }
        // Closing is not enough while a child process that is just starting shares the file.
        let _ = self.file.unlock();
    }
}
