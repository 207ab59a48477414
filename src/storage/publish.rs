//! Publishing a file atomically: write it under a temporary name, sync, rename, sync the folder.

use std::io::ErrorKind;
use std::path::Path;

use super::{Access, File, Location};
use crate::{Error, Result};

/// A file that no reader can see yet. Dropping it removes it.
///
/// Only the holder of an index's lock makes drafts, one at a time. So all can have one name, and
/// the next holder clears what a killed one left.
pub(crate) struct PendingFile {
    temporary: Location,
    target: Location,
    file: Box<dyn File>,
    /// Whether a rename was tried, and then whether it is known to have worked.
    renamed: Option<bool>,
}

impl PendingFile {
    /// Starts a new file for `index`, with the permissions of the one that is there.
    pub(crate) fn of_index(index: &Location) -> Result<Self> {
        Self::new(index, index, Access::Read)
    }

    /// Starts a file that goes with `index`, and that those who can read the index can read.
    pub(crate) fn beside(index: &Location, target: &Location) -> Result<Self> {
        Self::new(index, target, Access::Write)
    }

    fn new(index: &Location, target: &Location, later: Access) -> Result<Self> {
        let temporary = Self::clear(index)?;
        let file = index.system.create(&temporary.path, &index.path, later);
        let file =
            file.inspect_err(|_| drop(temporary.remove())).map_err(target.failed("create"))?;
        Ok(Self { temporary, target: target.clone(), file, renamed: None })
    }

    /// Removes any draft of `index`, and returns the place for one.
    pub(crate) fn clear(index: &Location) -> Result<Location> {
        let temporary = index.beside(".", ".draft");
        temporary.remove().map_err(temporary.failed("remove"))?;
        Ok(temporary)
    }

    /// The name that it will have.
    pub(crate) fn name(&self) -> &Path {
        self.target.name()
    }

    pub(crate) fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.write_at(offset, bytes).map_err(self.target.failed("write"))
    }

    /// Gives the file its name. With `sync`, it is on the disk when this returns.
    pub(crate) fn publish(&mut self, replace: bool, sync: bool) -> Result<()> {
        let target = &self.target;
        if sync {
            self.file.sync().map_err(target.failed("sync"))?;
        }
        let renamed = self.temporary.rename(target, replace);
        self.renamed = Some(renamed.is_ok());
        renamed.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => Error::AlreadyExists { path: target.name().to_owned() },
            _ => target.failed("rename the finished file")(error),
        })?;
        if sync { target.sync_folder() } else { Ok(()) }
    }

    /// Whether the file may have its name, even if publishing failed.
    pub(crate) fn may_be_exposed(&self) -> bool {
        self.renamed.is_some()
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        if self.renamed != Some(true) {
            // If this fails, the next holder of the lock tries again.
            let _ = self.temporary.remove();
        }
    }
}
