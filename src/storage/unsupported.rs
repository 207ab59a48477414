//! Telling a file system that lacks an operation from one on which the operation went wrong.
//!
//! FAT, SMB, FUSE and the shared folders of virtual machines each lack some of the operations that
//! twolayer uses. `docs/durability.md` says what is promised without each of them.

use std::io::{Error, ErrorKind};

/// An operation that twolayer can do without.
#[derive(Clone, Copy)]
pub(super) enum Operation {
    /// Syncing a folder that is already open.
    SyncFolder,
    ChangeMode,
    /// Renaming without replacing, or making a hard link in its stead.
    RenameExclusively,
    /// Creating a file with `O_TMPFILE`.
    CreateUnnamed,
}

impl Operation {
    /// Returns whether `error`, from this operation, says that the file system does not offer it.
    /// An I/O error or a full disk never counts.
    pub(super) fn is_unsupported(self, error: &Error) -> bool {
        error.kind() == ErrorKind::Unsupported
            || error.raw_os_error().is_some_and(|code| self.codes().contains(&code))
    }

    /// Returns the codes with which file systems refuse the operation, besides `ENOSYS`.
    #[cfg(unix)]
    fn codes(self) -> &'static [i32] {
        use libc::{EACCES, EBADF, EINVAL, ENOTSUP, EPERM};
        match self {
            // Some systems sync only what is open for writing, which a folder cannot be.
            Self::SyncFolder => &[EINVAL, ENOTSUP, EBADF],
            // FAT gives `EPERM`, and SMB gives `EACCES`.
            Self::ChangeMode => &[EINVAL, ENOTSUP, EPERM, EACCES],
            // `link` gives `EPERM` on a file system that has no hard links.
            Self::RenameExclusively | Self::CreateUnnamed => &[EINVAL, ENOTSUP, EPERM],
        }
    }

    #[cfg(not(unix))]
    fn codes(self) -> &'static [i32] {
        &[]
    }
}
