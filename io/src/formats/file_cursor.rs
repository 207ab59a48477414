//! Reading one open file at several offsets, from any number of threads.

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Read};

/// Reads a shared file from an offset of its own.
pub struct FileCursor<F> {
    pub file: F,
    pub offset: u64,
}

impl<F: Borrow<File>> Read for FileCursor<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(self.file.borrow(), buffer, self.offset)?;
        #[cfg(windows)]
        let read =
            std::os::windows::fs::FileExt::seek_read(self.file.borrow(), buffer, self.offset)?;
        self.offset += read as u64;
        Ok(read)
    }
}
