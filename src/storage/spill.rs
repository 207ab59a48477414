//! Room on the disk for what a build cannot keep in memory.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{File, Location, Mapping};
use crate::{Error, Result};

/// A file in an index's folder, made on first use. It has no name, so the system frees it however
/// the process ends.
pub(crate) struct SpillFile {
    index: Location,
    file: OnceLock<Box<dyn File>>,
    length: AtomicUsize,
    /// How error messages describe a write and a read.
    write_action: &'static str,
    read_action: &'static str,
}

impl SpillFile {
    /// A spill file in the folder of `index`.
    pub(crate) fn beside(index: &Location) -> Self {
        Self {
            index: index.clone(),
            file: OnceLock::new(),
            length: 0.into(),
            write_action: "write a temporary file beside it",
            read_action: "read a temporary file beside it",
        }
    }

    /// A spill file in the system's temporary folder, for an index in memory that is called `name`.
    pub(crate) fn temporary(name: &Path) -> Self {
        Self {
            write_action: "write a temporary file (set TMPDIR, or allow more memory)",
            read_action: "read a temporary file",
            ..Self::beside(&Location::temporary(name.to_owned()))
        }
    }

    /// The name of the index.
    pub(crate) fn index(&self) -> &Path {
        self.index.name()
    }

    /// The offset of so many bytes that nobody else will write.
    pub(crate) fn reserve(&self, bytes: usize) -> usize {
        self.length.fetch_add(bytes, Relaxed)
    }

    pub(crate) fn write_at(&self, offset: usize, bytes: &[u8]) -> Result<()> {
        let written = self.file().and_then(|file| file.write_at(offset as u64, bytes));
        written.map_err(self.index.failed(self.write_action))
    }

    /// Fills `buffer`.
    pub(crate) fn read_at(&self, offset: usize, buffer: &mut [u8]) -> Result<()> {
        let read = self.file().and_then(|file| file.read_at(offset as u64, buffer));
        let read = read.map_err(self.index.failed(self.read_action))?;
        if read == buffer.len() { Ok(()) } else { Err(self.garbled()) }
    }

    /// Maps the file into memory. Taking `self` ensures that nothing writes to it afterwards.
    pub(crate) fn into_mapping(self) -> Result<Mapping> {
        self.file().and_then(File::map).map_err(self.index.failed(self.read_action))
    }

    /// For bytes that are not those that were written.
    #[cold]
    pub(crate) fn garbled(&self) -> Error {
        let cause = io::Error::new(ErrorKind::InvalidData, "it has changed since it was written");
        self.index.failed(self.read_action)(cause)
    }

    fn file(&self) -> io::Result<&dyn File> {
        if let Some(file) = self.file.get() {
            return Ok(&**file);
        }
        let path = &self.index.path;
        let new = self.index.system.create_unnamed(path.parent().unwrap_or(path))?;
        Ok(&**self.file.get_or_init(|| new))
    }
}
