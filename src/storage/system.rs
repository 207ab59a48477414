//! What twolayer asks of a file system.
//!
//! The syncs track their callers, so that a test can leave out any one of them.

use std::io::Result;
use std::path::{Path, PathBuf};

use super::Mapping;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Read,
    Write,
}

/// A lock that is held until this is dropped, or the process ends.
pub(crate) type Lock = Box<dyn Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>;

pub(crate) trait FileSystem: Send + Sync + std::panic::RefUnwindSafe {
    /// Where a symbolic link leads, or `None` for anything else.
    fn read_link(&self, path: &Path) -> Option<PathBuf>;

    /// The path of a folder without any links, if it exists.
    fn real_folder(&self, folder: &Path) -> Option<PathBuf>;

    /// Succeeds if there is a regular file at `path`.
    fn find(&self, path: &Path) -> Result<()>;

    /// Opens a regular file.
    fn open(&self, path: &Path, access: Access) -> Result<Box<dyn File>>;

    /// Makes a new file, with the owner and permissions of `like` if that exists. With
    /// [`Access::Write`], its owner may also open it for writing later.
    fn create(&self, path: &Path, like: &Path, later: Access) -> Result<Box<dyn File>>;

    /// Makes a file in `folder` that lasts only as long as it is open.
    fn create_unnamed(&self, folder: &Path) -> Result<Box<dyn File>>;

    /// Moves a file within its folder, in one step. After an error, it may have moved.
    fn rename(&self, from: &Path, to: &Path, replace: bool) -> Result<()>;

    fn remove(&self, path: &Path) -> Result<()>;

    /// Waits until the names in a folder are on the disk.
    #[track_caller]
    fn sync_folder(&self, folder: &Path) -> Result<()>;

    /// Takes the lock at `path`. Unless it may `wait`, it gives `None` if another has it.
    fn lock(&self, path: &Path, like: &Path, wait: bool) -> Result<Option<Lock>>;
}

pub(crate) trait File:
    Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe
{
    fn len(&self) -> Result<u64>;

    /// Reads until `buffer` is full or the file ends, and returns how much that was.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize>;

    /// Writes all of `bytes`. After an error, any part of them may have been written.
    fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()>;

    fn truncate(&self, length: u64) -> Result<()>;

    /// Waits until the file's bytes and length are on the disk.
    #[track_caller]
    fn sync(&self) -> Result<()>;

    /// The bytes of a file that never changes.
    fn map(&self) -> Result<Mapping>;
}
