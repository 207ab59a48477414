//! Publishing a file atomically: write it under a temporary name, sync it, rename it, and sync its
//! folder.
//!
//! Index files, logs and copies of torn tails are all created this way, so a file's real name never
//! refers to a partly written file.

use std::io::ErrorKind;
use std::path::Path;

use super::{Access, File, Location};
use crate::{Error, Result};

/// A file that is being written under a temporary name, where no reader looks for it. Dropping it
/// before it is published removes it.
///
/// Only the owner of an index's lock creates pending files, and only one at a time. So all the
/// pending files of an index share the name `.INDEX.draft`, and the next owner of the lock can
/// remove one that a killed process left behind.
pub(crate) struct PendingFile {
    temporary: Location,
    /// Where the file will be published.
    target: Location,
    file: Box<dyn File>,
    /// `None` until the rename is attempted, and then whether it reported success. A rename that
    /// reported an error may still have happened.
    renamed: Option<bool>,
}

impl PendingFile {
    /// Starts a new index file for `index`. It gets the permissions of the file that it will
    /// replace, if there is one.
    pub(crate) fn of_index(index: &Location) -> Result<Self> {
        Self::new(index, index, Access::Read)
    }

    /// Starts a file, such as a log, that belongs to `index` and will be published at `target`.
    ///
    /// The file gets the permissions of the index, so that every reader of the index can read it.
    /// Its owner can also write to it.
    pub(crate) fn beside(index: &Location, target: &Location) -> Result<Self> {
        Self::new(index, target, Access::Write)
    }

    fn new(index: &Location, target: &Location, owner_access: Access) -> Result<Self> {
        let temporary = Self::clear(index)?;
        let file = index.system.create(&temporary.path, &index.path, owner_access);
        let file =
            file.inspect_err(|_| drop(temporary.remove())).map_err(target.failed("create"))?;
        Ok(Self { temporary, target: target.clone(), file, renamed: None })
    }

    /// Removes the temporary file of `index` if there is one, and returns its location. The caller
    /// must have the index's lock.
    pub(crate) fn clear(index: &Location) -> Result<Location> {
        let temporary = index.beside(".", ".draft");
        temporary.remove().map_err(temporary.failed("remove"))?;
        Ok(temporary)
    }

    /// Returns the name that the file will be published under, for error messages.
    pub(crate) fn name(&self) -> &Path {
        self.target.name()
    }

    pub(crate) fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.write_at(offset, bytes).map_err(self.target.failed("write"))
    }

    /// Renames the file to its target. With `sync`, both the contents and the new name are on the
    /// disk when this returns.
    ///
    /// Unless `replace` is set, an existing target gives [`Error::AlreadyExists`].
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

    /// Returns whether readers may see the file at its target. This is true once the rename has
    /// been attempted, even if [`publish`](Self::publish) returned an error.
    pub(crate) fn may_be_exposed(&self) -> bool {
        self.renamed.is_some()
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        if self.renamed != Some(true) {
            // If this fails, the next owner of the lock removes the file.
            let _ = self.temporary.remove();
        }
    }
}
