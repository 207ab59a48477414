//! A file, mapped for reading.

use std::fs::{self, File};
use std::io;
use std::ops::Deref;
use std::path::Path;

use memmap2::Mmap;

use crate::{Error, Result};

/// The bytes of a file, which are read from the disk as they are touched.
pub(crate) struct Mapping(pub(super) Mmap);

impl Mapping {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let failed = Error::io(path, "open");
        // Asked before opening, because opening a pipe waits for a writer.
        if !fs::metadata(path).map_err(&failed)?.is_file() {
            return Err(failed(not_a_file()));
        }
        let file = File::open(path).map_err(&failed)?;
        #[allow(unsafe_code)]
        // SAFETY: the mapping is sound while the file's bytes and length stay the same. twolayer
        // never writes to a published index: it renames a new file over it. `Index` documents
        // that other programs must do likewise.
        let map = unsafe { Mmap::map(&file) };
        map.map(Self).map_err(Error::io(path, "map"))
    }
}

impl Deref for Mapping {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

pub(super) fn not_a_file() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "not a regular file")
}
