//! Publishing a file atomically: write it under a temporary name, sync, rename, sync the folder.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::mapping::not_a_file;
use crate::{Error, Result};

/// The place where a file is going to be published.
#[derive(Debug)]
pub(crate) struct Destination {
    /// The path as it was given, for messages.
    name: PathBuf,
    /// The same with links resolved, so that a link to an index stays a link.
    target: PathBuf,
    replace: bool,
}

impl Destination {
    /// Checks now what would otherwise fail only after all the work is done.
    pub(crate) fn new(path: &Path, replace: bool) -> Result<Self> {
        let failed = Error::io(path, "create");
        let target = resolve(path).map_err(&failed)?;
        if path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(failed(not_a_file()));
        }
        match fs::metadata(&target) {
            Ok(found) if !found.is_file() => return Err(failed(not_a_file())),
            Ok(_) if !replace => return Err(Error::AlreadyExists { path: path.to_owned() }),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(failed(error)),
            _ => {}
        }
        let destination = Self { name: path.to_owned(), target, replace };
        destination.draft()?;
        Ok(destination)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.name
    }

    /// Starts the file. Dropping the draft removes it.
    pub(crate) fn draft(&self) -> Result<Draft<'_>> {
        let failed = Error::io(&self.name, "create");
        // Opened here and not by `tempfile`, whose files ignore the umask and whose errors name
        // a path that the user never gave.
        let create = |path: &Path| File::create_new(path);
        let mut temporary = tempfile::Builder::new();
        temporary.prefix(".twolayer-").suffix(".tmp");
        let file = temporary.make_in(self.folder(), create).map_err(&failed)?;
        if let Ok(replaced) = fs::metadata(&self.target) {
            file.as_file().set_permissions(replaced.permissions()).map_err(&failed)?;
        }
        Ok(Draft { destination: self, file })
    }

    fn folder(&self) -> &Path {
        self.target.parent().unwrap_or(&self.target)
    }
}

/// A file that no reader can see yet.
pub(crate) struct Draft<'a> {
    destination: &'a Destination,
    file: NamedTempFile,
}

impl Draft<'_> {
    /// The path that it will have.
    pub(crate) fn path(&self) -> &Path {
        self.destination.path()
    }

    pub(crate) fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let file = self.file.as_file_mut();
        let written = file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(bytes));
        written.map_err(Error::io(&self.destination.name, "write"))
    }

    /// Gives the file its name. With `sync`, it is on the disk when this returns.
    pub(crate) fn publish(self, sync: bool) -> Result<()> {
        let Destination { name, target, replace } = self.destination;
        if sync {
            self.file.as_file().sync_all().map_err(Error::io(name, "sync"))?;
        }
        let renamed =
            if *replace { self.file.persist(target) } else { self.file.persist_noclobber(target) };
        renamed.map_err(|failure| match failure.error.kind() {
            io::ErrorKind::AlreadyExists => Error::AlreadyExists { path: name.clone() },
            _ => Error::io(name, "rename the finished file")(failure.error),
        })?;
        // Other systems cannot open a folder as a file.
        if sync && cfg!(unix) {
            let synced = File::open(self.destination.folder()).and_then(|folder| folder.sync_all());
            synced.map_err(Error::io(name, "sync its folder"))?;
        }
        Ok(())
    }
}

/// The absolute path of the file that `path` leads to, which need not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    /// Linux's own limit. A longer chain is a loop, which the caller's next step reports.
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let Ok(link) = fs::read_link(&path) else { break };
        path.pop();
        path.push(link);
    }
    Ok(path)
}
