//! Where a reader puts its temporary files, and the copy that lets it read a pipe again.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, Write};
use std::path::PathBuf;
use std::sync::Arc;

/// The most bytes of a pipe that are kept in memory, so that a short one needs no file.
const MAX_BYTES_IN_MEMORY: usize = 1 << 20;

/// Returns the folder for a temporary file, which it may have to create first.
#[derive(Clone)]
pub(crate) struct TemporaryFolder(pub Arc<dyn Fn() -> io::Result<PathBuf> + Send + Sync>);

impl TemporaryFolder {
    /// Creates a file with no name.
    pub fn create_file(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.0()?)
    }
}

impl Default for TemporaryFolder {
    fn default() -> Self {
        Self(Arc::new(|| Ok(std::env::temp_dir())))
    }
}

/// Everything that has come from a pipe so far: its start in memory, and the rest in a file.
pub(super) struct PipeCopy {
    start: Cursor<Vec<u8>>,
    rest: Option<File>,
    folder: TemporaryFolder,
}

impl PipeCopy {
    pub fn new(folder: TemporaryFolder) -> Self {
        Self { start: Cursor::default(), rest: None, folder }
    }

    /// Appends bytes. The copy must have been read to its end.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.rest {
            Some(file) => file.write_all(bytes),
            None if self.start.get_ref().len() + bytes.len() <= MAX_BYTES_IN_MEMORY => {
                self.start.write_all(bytes)
            }
            none => none.insert(self.folder.create_file()?).write_all(bytes),
        }
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.start.set_position(0);
        self.rest.as_mut().map_or(Ok(()), File::rewind)
    }
}

impl Read for PipeCopy {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match (self.start.read(buffer)?, &mut self.rest) {
            (0, Some(file)) => file.read(buffer),
            (read, _) => Ok(read),
        }
    }
}
