//! The lock file that admits one writer or build to an index at a time.
//!
//! The lock is an operating-system lock on an empty file, so the system releases it if its owner
//! dies.
//!
//! On Unix the owner removes the file before unlocking it, so that an idle index has no lock file
//! beside it. A process that was waiting then acquires a lock on a file that has no name, which
//! excludes nobody. Every process therefore checks after locking that the path still refers to its
//! file, and starts again if not.
//!
//! If the system refuses to lock the file, that is an error. Nothing can stand in for the lock,
//! because the refusal may be temporary, and the next process would then be granted it.

use std::fs::{self, File, TryLockError};
use std::io::{Error, ErrorKind, Result};
use std::path::{Path, PathBuf};

use super::file_system::{Access, not_a_file};
use super::permissions::copy_permissions;

/// A lock file that this process has locked. Dropping it releases the lock.
pub(super) struct LockFile {
    file: File,
    path: PathBuf,
}

/// Locks the file at `path`, creating it with the permissions of `template` if necessary.
///
/// If the lock is already taken, blocks if `wait` is set, and otherwise returns `None`.
pub(super) fn acquire(path: &Path, template: &Path, wait: bool) -> Result<Option<LockFile>> {
    loop {
        let Some(file) = open_or_create(path, template)? else { continue };
        match if wait { file.lock().map_err(TryLockError::Error) } else { file.try_lock() } {
            Ok(()) if is_at_path(&file, path)? => {
                return Ok(Some(LockFile { file, path: path.to_owned() }));
            }
            // The previous owner has removed the file that we locked, so try again.
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Interrupted => {}
            // The file stays, because another process may have locked it.
            Err(TryLockError::Error(error)) => {
                let cause = format!("the file system refused the lock that writing needs: {error}");
                return Err(Error::new(error.kind(), cause));
            }
        }
    }
}

/// Opens or creates the lock file. Returns `None` if the file existed but its owner removed it
/// before it could be opened.
fn open_or_create(path: &Path, template: &Path) -> Result<Option<File>> {
    match File::create_new(path) {
        Ok(file) => {
            // The permissions only let other users open the file to wait for the lock, so a failure
            // is ignored.
            let _ = copy_permissions(&file, template, Access::Write);
            return Ok(Some(file));
        }
        Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
        Err(_) => {}
    }
    let existing = fs::symlink_metadata(path).and_then(|metadata| {
        if !metadata.is_file() {
            return Err(not_a_file());
        }
        // Some network file systems can lock only a file that is open for writing. Elsewhere, read
        // access is enough.
        File::options().write(true).open(path).or_else(|_| File::open(path))
    });
    match existing {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Returns whether `path` still refers to the open `file`.
#[cfg(unix)]
fn is_at_path(file: &File, path: &Path) -> Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let locked = file.metadata()?;
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        at_path => {
            at_path.map(|at_path| (at_path.dev(), at_path.ino()) == (locked.dev(), locked.ino()))
        }
    }
}

/// Always returns true, because the lock file is removed only on Unix.
#[cfg(not(unix))]
fn is_at_path(_: &File, _: &Path) -> Result<bool> {
    Ok(true)
}

impl Drop for LockFile {
    fn drop(&mut self) {
        // twolayer never writes to a lock file, so a file with contents belongs to someone else and
        // must not be removed. A lock file that stays behind is harmless.
        let is_empty = self.file.metadata().is_ok_and(|metadata| metadata.len() == 0);
        if cfg!(unix) && is_empty && is_at_path(&self.file, &self.path).unwrap_or(false) {
            let _ = fs::remove_file(&self.path);
        }
        // Unlock explicitly. Closing the file would not release the lock while a child process that
        // has just been forked still shares the descriptor.
        let _ = self.file.unlock();
    }
}
