//! A log that lies where a build is about to publish a new index.

use super::{Log, log_of};
use crate::storage::{Access, Location};
use crate::{Error, Result};

pub(crate) struct LeftoverLog {
    location: Location,
    file_id: Option<[u8; 16]>,
    /// Whether it lies beside an index, which the user has asked to replace.
    has_index: bool,
}

impl LeftoverLog {
    pub(crate) fn find(index: &Location) -> Result<Option<Self>> {
        let file_id = match Log::open(index, Access::Read) {
            Ok(None) => return Ok(None),
            Ok(Some(log)) => Some(log.header.file_id),
            Err(Error::LogDamaged { .. } | Error::Unsupported { .. }) => None,
            Err(other) => return Err(other),
        };
        Ok(Some(Self { location: log_of(index), file_id, has_index: index.find().is_ok() }))
    }

    /// The index that it belongs to, unless its header cannot be read.
    pub(crate) fn file_id(&self) -> Option<[u8; 16]> {
        self.file_id
    }

    /// Takes it away, once the new index is on the disk.
    pub(crate) fn retire(self) -> Result<()> {
        if self.file_id.is_some() && self.has_index {
            // The new index names it as superseded, so it does no harm if it stays.
            let _ = self.location.remove();
            return Ok(());
        }
        // It may be some other program's file, or the log of an index that was moved without it.
        let aside = self.location.beside("", &format!(".old-{:08x}", fastrand::u32(..)));
        self.location.rename(&aside, false).map_err(self.location.failed("move it aside"))?;
        self.location.sync_folder()
    }
}
