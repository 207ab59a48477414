//! [`Location`]: a path, together with the file system that it is on and the name that error
//! messages show for it.

use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file_system::{Access, File, FileSystem, Lock, not_a_file};
use super::real::RealFileSystem;
use crate::{Error, Result};

/// The path of an index, or of a file that belongs to an index. The file need not exist.
#[derive(Clone)]
pub(crate) struct Location {
    pub(super) system: Arc<dyn FileSystem>,
    /// The path for file operations. It is absolute, so a later change of the working directory
    /// does not affect it.
    pub(super) path: PathBuf,
    /// The path as the user gave it, for error messages.
    name: PathBuf,
    /// Whether `name` is a symbolic link that was followed to get `path`.
    is_link_target: bool,
}

impl Location {
    /// Returns the location of `name` on the real file system.
    pub(crate) fn new(name: &Path) -> Result<Self> {
        Self::on(Arc::new(RealFileSystem), name)
    }

    /// A place in the system's temporary folder, for the unnamed files of an index that has no
    /// path. Error messages call that index `name`.
    pub(crate) fn temporary(name: PathBuf) -> Self {
        let path = std::env::temp_dir().join("twolayer");
        Self { system: Arc::new(RealFileSystem), path, name, is_link_target: false }
    }

    /// Returns the location of `name` on `system`. Fails if `name` cannot be a file, for example
    /// because it ends in a slash.
    pub(super) fn on(system: Arc<dyn FileSystem>, name: &Path) -> Result<Self> {
        let failed = Error::io(name, "open");
        if name.file_name().is_none() || name.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(failed(not_a_file()));
        }
        let path = std::path::absolute(name).map_err(failed)?;
        Ok(Self { system, path, name: name.to_owned(), is_link_target: false })
    }

    /// Returns the path as the user gave it.
    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    /// Returns this location with all symbolic links resolved.
    ///
    /// The paths of the log and the lock are derived from the resolved path. So all symbolic links
    /// to an index share one log and one lock, and a link that is changed later cannot separate a
    /// writer from its files.
    pub(crate) fn resolved(&self) -> Self {
        /// The limit that Linux uses. A longer chain is probably a loop, which the caller's next
        /// file operation reports.
        const MAX_LINKS: usize = 40;
        let mut resolved = self.clone();
        for _ in 0..MAX_LINKS {
            let Some(link) = self.system.read_link(&resolved.path) else { break };
            resolved.path.pop();
            resolved.path.push(link);
            resolved.is_link_target = true;
        }
        if let (Some(folder), Some(name)) = (resolved.path.parent(), resolved.path.file_name())
            && let Some(folder) = self.system.canonical_folder(folder)
        {
            resolved.path = folder.join(name);
        }
        resolved
    }

    /// Returns the location in the same folder whose file name is `prefix`, this file's name and
    /// `suffix`.
    pub(crate) fn beside(&self, prefix: &str, suffix: &str) -> Self {
        let own_name = self.path.file_name().unwrap_or_default();
        let file_name = [OsStr::new(prefix), own_name, OsStr::new(suffix)].join(OsStr::new(""));
        // The new file is beside the target of a link, so messages must not place it beside the
        // link.
        let name =
            if self.is_link_target { &self.path } else { &self.name }.with_file_name(&file_name);
        Self {
            path: self.path.with_file_name(file_name),
            name,
            is_link_target: false,
            system: self.system.clone(),
        }
    }

    /// Returns a function for `map_err` that adds this file's name and `action` to an I/O error.
    pub(crate) fn failed(&self, action: &'static str) -> impl Fn(io::Error) -> Error {
        Error::io(&self.name, action)
    }

    /// Succeeds if there is a regular file at this location.
    pub(crate) fn find(&self) -> io::Result<()> {
        self.system.find(&self.path)
    }

    pub(crate) fn open(&self, access: Access) -> io::Result<Box<dyn File>> {
        self.system.open(&self.path, access)
    }

    /// Removes the file, if there is one.
    pub(crate) fn remove(&self) -> io::Result<()> {
        match self.system.remove(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other,
        }
    }

    /// Renames the file, as [`FileSystem::rename`] does.
    pub(crate) fn rename(&self, to: &Self, replace: bool) -> io::Result<()> {
        self.system.rename(&self.path, &to.path, replace)
    }

    /// Waits until the names in the folder that contains this file are on the disk. Does nothing on a
    /// file system that cannot sync a folder.
    #[track_caller]
    pub(crate) fn sync_folder(&self) -> Result<()> {
        let folder = self.path.parent().unwrap_or(&self.path);
        self.system.sync_folder(folder).map_err(self.failed("sync its folder"))
    }

    /// Takes the lock that is needed to change or create the index at this location.
    ///
    /// If another writer or build has the lock, blocks if `wait` is set, and otherwise returns
    /// [`Error::Locked`].
    pub(crate) fn lock(&self, wait: bool) -> Result<Lock> {
        let lock = self.system.lock(&self.beside("", ".lock").path, &self.path, wait);
        let lock = lock.map_err(self.failed("make a lock file beside it"))?;
        lock.ok_or_else(|| Error::Locked { path: self.name.clone() })
    }
}
