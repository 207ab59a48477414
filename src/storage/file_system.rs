//! The file operations that twolayer needs, as traits that a real and a simulated file system
//! implement.
//!
//! The sync methods are `#[track_caller]`. This lets the simulated file system identify each sync
//! by its line in the source, so that the crash tests can omit one sync at a time.

use std::io::{self, ErrorKind, Result};
use std::path::{Path, PathBuf};

use super::Mapping;

/// Whether a file is opened for reading only, or for both reading and writing.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Read,
    Write,
}

/// A guard that keeps a lock until the guard is dropped or the process ends.
pub(crate) type Lock = Box<dyn Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>;

/// The operations on paths and folders.
pub(crate) trait FileSystem: Send + Sync + std::panic::RefUnwindSafe {
    /// Returns the target of the symbolic link at `path`, or `None` if there is no such link.
    fn read_link(&self, path: &Path) -> Option<PathBuf>;

    /// Returns the path of `folder` with all symbolic links resolved, or `None` if that fails, for
    /// example because the folder does not exist.
    fn canonical_folder(&self, folder: &Path) -> Option<PathBuf>;

    /// Succeeds if there is a regular file at `path`.
    fn find(&self, path: &Path) -> Result<()>;

    /// Opens an existing regular file.
    fn open(&self, path: &Path, access: Access) -> Result<Box<dyn File>>;

    /// Creates a file and opens it for writing. Fails if `path` already exists.
    ///
    /// If the file `template` exists, the new file gets its permissions and owner where that is
    /// possible, and is never readable by more users. If `owner_access` is [`Access::Write`], the
    /// owner also gets write permission, so that the new file can be reopened for writing even if
    /// `template` is read-only.
    fn create(&self, path: &Path, template: &Path, owner_access: Access) -> Result<Box<dyn File>>;

    /// Creates a file in `folder` that has no name, and is deleted when it is no longer open or
    /// mapped.
    fn create_unnamed(&self, folder: &Path) -> Result<Box<dyn File>>;

    /// Renames a file within its folder, atomically. Unless `replace` is set, fails if `to` exists.
    ///
    /// An error does not prove that the rename did not happen: a network file system can lose the
    /// reply.
    fn rename(&self, from: &Path, to: &Path, replace: bool) -> Result<()>;

    /// Removes the name `path`. A file that is open stays readable.
    fn remove(&self, path: &Path) -> Result<()>;

    /// Waits until the creations, renames and removals in `folder` are on the disk. Does nothing if
    /// the file system cannot sync a folder, but fails if the folder cannot be opened.
    #[track_caller]
    fn sync_folder(&self, folder: &Path) -> Result<()>;

    /// Locks the lock file at `path`, creating it with the permissions of `template` if necessary.
    ///
    /// If the lock is already taken, blocks if `wait` is set, and otherwise returns `None`.
    fn lock(&self, path: &Path, template: &Path, wait: bool) -> Result<Option<Lock>>;
}

/// An open file. Reads and writes take an offset, so threads can share one handle.
pub(crate) trait File:
    Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe
{
    /// Returns the file's length in bytes.
    fn len(&self) -> Result<u64>;

    /// Reads until `buffer` is full or the file ends, and returns the number of bytes read.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// Writes all of `bytes`. After an error, any part of them may have been written.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()>;

    /// Sets the file's length in bytes.
    fn truncate(&self, length: u64) -> Result<()>;

    /// Waits until the file's bytes and length are on the disk.
    #[track_caller]
    fn sync(&self) -> Result<()>;

    /// Maps the whole file into memory for reading. The file must never change afterwards.
    fn map(&self) -> Result<Mapping>;
}

/// Returns the error for a path that names a folder, a pipe or anything else but a regular file.
pub(super) fn not_a_file() -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, "not a regular file")
}
