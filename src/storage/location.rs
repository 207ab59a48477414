//! A path, with its file system and its name in messages.

use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::real::{Real, not_a_file};
use super::system::{Access, File, FileSystem, Lock};
use crate::{Error, Result};

/// The place of an index, or of a file that goes with one. Nothing need be there.
#[derive(Clone)]
pub(crate) struct Location {
    pub(super) system: Arc<dyn FileSystem>,
    /// Absolute, so that a change of the working folder does not matter.
    pub(super) path: PathBuf,
    /// As the user gave it.
    name: PathBuf,
    /// Whether the name is that of a link to the path.
    is_linked: bool,
}

impl Location {
    pub(crate) fn new(name: &Path) -> Result<Self> {
        Self::on(Arc::new(Real), name)
    }

    /// A place in the system's temporary folder, for the unnamed files of an index that has no
    /// path. Error messages call that index `name`.
    pub(crate) fn temporary(name: PathBuf) -> Self {
        let path = std::env::temp_dir().join("twolayer");
        Self { system: Arc::new(Real), path, name, is_linked: false }
    }

    pub(super) fn on(system: Arc<dyn FileSystem>, name: &Path) -> Result<Self> {
        let failed = Error::io(name, "open");
        if name.file_name().is_none() || name.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(failed(not_a_file()));
        }
        let path = std::path::absolute(name).map_err(failed)?;
        Ok(Self { system, path, name: name.to_owned(), is_linked: false })
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    /// Where any links lead now. All names of an index then agree on its log and its lock, and a
    /// link that is moved later does not part them.
    pub(crate) fn resolved(&self) -> Self {
        /// Linux's own limit. A longer chain is a loop, which the caller's next step reports.
        const MAX_LINKS: usize = 40;
        let mut resolved = self.clone();
        for _ in 0..MAX_LINKS {
            let Some(link) = self.system.read_link(&resolved.path) else { break };
            resolved.path.pop();
            resolved.path.push(link);
            resolved.is_linked = true;
        }
        if let (Some(folder), Some(name)) = (resolved.path.parent(), resolved.path.file_name())
            && let Some(folder) = self.system.real_folder(folder)
        {
            resolved.path = folder.join(name);
        }
        resolved
    }

    /// The place in the same folder whose file name is this one's between `prefix` and `suffix`.
    pub(crate) fn beside(&self, prefix: &str, suffix: &str) -> Self {
        let own = self.path.file_name().unwrap_or_default();
        let file_name = [OsStr::new(prefix), own, OsStr::new(suffix)].join(OsStr::new(""));
        let name = if self.is_linked { &self.path } else { &self.name }.with_file_name(&file_name);
        Self {
            path: self.path.with_file_name(file_name),
            name,
            is_linked: false,
            system: self.system.clone(),
        }
    }

    /// For `map_err`: names this file and the action of an I/O error.
    pub(crate) fn failed(&self, action: &'static str) -> impl Fn(io::Error) -> Error {
        Error::io(&self.name, action)
    }

    /// Succeeds if a regular file is here.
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

    pub(crate) fn rename(&self, to: &Self, replace: bool) -> io::Result<()> {
        self.system.rename(&self.path, &to.path, replace)
    }

    #[track_caller]
    pub(crate) fn sync_folder(&self) -> Result<()> {
        let folder = self.path.parent().unwrap_or(&self.path);
        self.system.sync_folder(folder).map_err(self.failed("sync its folder"))
    }

    /// Takes the right to change the index that is here, or to put one here.
    pub(crate) fn lock(&self, wait: bool) -> Result<Lock> {
        let lock = self.system.lock(&self.beside("", ".lock").path, &self.path, wait);
        let lock = lock.map_err(self.failed("make a lock file beside it"))?;
        lock.ok_or_else(|| Error::Locked { path: self.name.clone() })
    }
}
