//! Telling a file system that lacks an operation from one on which the operation went wrong.
//!
//! FAT, SMB, FUSE and the shared folders of virtual machines each lack some of the operations that
//! twolayer uses. `docs/durability.md` says what is promised without each of them.

use std::io::{Error, ErrorKind};

/// Returns whether `error` says that a call is not offered here, or not to this process.
///
/// File systems disagree on the code for that. An I/O error or a full disk never counts.
pub(super) fn is_unsupported(error: &Error) -> bool {
    #[cfg(unix)]
    if let Some(code) = error.raw_os_error()
        && [libc::ENOTSUP, libc::ENOTTY, libc::EBADF, libc::EISDIR, libc::ENOLCK].contains(&code)
    {
        return true;
    }
    matches!(
        error.kind(),
        ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::PermissionDenied
    )
}
