//! A temporary file for the data that a build cannot keep in memory.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{File, Location, Mapping};
use crate::{Error, Result};

/// An unnamed temporary file, which is created on first use and can be shared between threads.
///
/// Because the file has no name, the system frees its space however the process ends.
pub(crate) struct SpillFile {
    /// The index that is being built. The file is created in its folder, and errors name it.
    index: Location,
    file: OnceLock<Box<dyn File>>,
    /// The number of bytes reserved so far.
    length: AtomicUsize,
    /// How error messages describe a write and a read.
    write_action: &'static str,
    read_action: &'static str,
}

impl SpillFile {
    /// Returns a spill file in the folder of `index`.
    pub(crate) fn beside(index: &Location) -> Self {
        Self {
            index: index.clone(),
            file: OnceLock::new(),
            length: 0.into(),
            write_action: "write a temporary file beside it",
            read_action: "read a temporary file beside it",
        }
    }

    /// Returns a spill file in the system's temporary folder, for an in-memory index that error
    /// messages call `name`.
    pub(crate) fn temporary(name: &Path) -> Self {
        Self {
            write_action: "write a temporary file (set TMPDIR, or allow more memory)",
            read_action: "read a temporary file",
            ..Self::beside(&Location::temporary(name.to_owned()))
        }
    }

    /// Returns the name of the index, for error messages.
    pub(crate) fn index(&self) -> &Path {
        self.index.name()
    }

    /// Reserves a range of `bytes` bytes that no other caller will get, and returns its offset.
    pub(crate) fn reserve(&self, bytes: usize) -> usize {
        self.length.fetch_add(bytes, Relaxed)
    }

    pub(crate) fn write_at(&self, offset: usize, bytes: &[u8]) -> Result<()> {
        let written = self.file().and_then(|file| file.write_at(offset as u64, bytes));
        written.map_err(self.index.failed(self.write_action))
    }

    /// Fills `buffer` from `offset`. It is an error if the file ends first.
    pub(crate) fn read_at(&self, offset: usize, buffer: &mut [u8]) -> Result<()> {
        let read = self.file().and_then(|file| file.read_at(offset as u64, buffer));
        let read = read.map_err(self.index.failed(self.read_action))?;
        if read == buffer.len() { Ok(()) } else { Err(self.corruption_error()) }
    }

    /// Maps the file into memory. Taking `self` ensures that nothing writes to it afterwards.
    pub(crate) fn into_mapping(self) -> Result<Mapping> {
        self.file().and_then(File::map).map_err(self.index.failed(self.read_action))
    }

    /// Returns the error for data that was read back truncated or corrupt.
    #[cold]
    pub(crate) fn corruption_error(&self) -> Error {
        let cause = io::Error::new(ErrorKind::InvalidData, "it has changed since it was written");
        self.index.failed(self.read_action)(cause)
    }

    /// Returns the file, creating it on the first call. If threads race, each creates a file and
    /// only one is kept.
    fn file(&self) -> io::Result<&dyn File> {
        if let Some(file) = self.file.get() {
            return Ok(&**file);
        }
        let path = &self.index.path;
        let new = self.index.system.create_unnamed(path.parent().unwrap_or(path))?;
        Ok(&**self.file.get_or_init(|| new))
    }
}
