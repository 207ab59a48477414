//! Handling a log that already exists at the path where a build is about to publish a new index.
//!
//! The build records the log's file id in the new file's header, which makes the log obsolete, and
//! gets rid of the log afterwards. See "A build beside a log" in `docs/durability.md`.

use super::{Log, log_of};
use crate::storage::{Access, Location};
use crate::{Error, Result};

/// A file that a build found at the log's path. It may not be a valid log.
pub(crate) struct LeftoverLog {
    location: Location,
    file_id: Option<[u8; 16]>,
    /// Whether an index file exists beside the log. If so, the user has asked to replace that
    /// index.
    has_index: bool,
}

impl LeftoverLog {
    /// Returns the file at the log's path for `index`, or `None` if there is none.
    pub(crate) fn find(index: &Location) -> Result<Option<Self>> {
        let file_id = match Log::open(index, Access::Read) {
            Ok(None) => return Ok(None),
            Ok(Some(log)) => Some(log.header.file_id),
            Err(Error::LogDamaged { .. } | Error::Unsupported { .. }) => None,
            Err(other) => return Err(other),
        };
        Ok(Some(Self { location: log_of(index), file_id, has_index: index.find().is_ok() }))
    }

    /// Returns the file id of the index that the log belongs to, or `None` if the log's header is
    /// damaged or unsupported.
    pub(crate) fn file_id(&self) -> Option<[u8; 16]> {
        self.file_id
    }

    /// Removes the log, or renames it to `INDEX.wal.old-*` if it might still be needed. The new
    /// index must already be on the disk.
    pub(crate) fn retire(self) -> Result<()> {
        if self.file_id.is_some() && self.has_index {
            // The new index marks this log as superseded, so readers ignore the log if the removal
            // fails.
            let _ = self.location.remove();
            return Ok(());
        }
        // Keep the file: it may belong to another program, or to an index that was moved without
        // its log.
        let aside = self.location.beside("", &format!(".old-{:08x}", fastrand::u32(..)));
        self.location.rename(&aside, false).map_err(self.location.failed("move it aside"))?;
        self.location.sync_folder()
    }
}
