//! A file, mapped for reading.

use std::fs::File;
use std::io;
use std::ops::Deref;

use memmap2::Mmap;

/// The bytes of a file, which are read from the disk as they are touched.
pub(crate) struct Mapping {
    pub(super) map: Mmap,
    /// The length of the file. Zeros may follow it in the mapping.
    pub(crate) length: usize,
}

impl Mapping {
    pub(super) fn of(file: &File) -> io::Result<Self> {
        #[allow(unsafe_code)]
        // SAFETY: the mapping is sound while the file's bytes and length stay the same. twolayer
        // never writes to a published index: it renames a new file over it. `Index` documents
        // that other programs must do likewise.
        let map = unsafe { Mmap::map(file) }?;
        Ok(Self { length: map.len(), map })
    }
}

impl Deref for Mapping {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.map
    }
}
