//! Editing the bytes of an index file, to imitate damage, a defective writer or a later release.

use std::ops::Range;

use twolayer::Index;
use twolayer_format::{HEADER_SIZE, Header, PAGE_SIZE, SectionKind, checksum};

/// An in-memory copy of an index file.
#[derive(Clone)]
pub struct IndexBytes {
    pub bytes: Vec<u8>,
    /// The header as it was before any edit.
    header: Header,
}

impl IndexBytes {
    /// Reads the file that is currently at the index's path.
    pub fn of(built: &super::TempIndex) -> Self {
        let bytes = std::fs::read(&built.path).unwrap();
        Self { header: Header::parse(&bytes).unwrap().clone(), bytes }
    }

    /// Returns the byte range that a section had before any edit.
    pub fn section(&self, kind: SectionKind) -> Range<usize> {
        self.header.section(kind)
    }

    /// Overwrites the bytes at `offset`, without updating any checksum.
    pub fn put(&mut self, offset: usize, bytes: &[u8]) -> &mut Self {
        self.bytes[offset..offset + bytes.len()].copy_from_slice(bytes);
        self
    }

    /// Recomputes the checksums of the pages and the header, so that only the structural checks can
    /// detect an edit.
    pub fn fix_checksums(&mut self) -> &mut Self {
        let table = self.section(SectionKind::Checksums).start;
        for page in 1..table / PAGE_SIZE {
            let sum = checksum(&self.bytes[page * PAGE_SIZE..][..PAGE_SIZE]);
            self.put(table + 4 * (page - 1), &sum.to_le_bytes());
        }
        let sum = checksum(&self.bytes[..HEADER_SIZE - 4]);
        self.put(HEADER_SIZE - 4, &sum.to_le_bytes())
    }

    /// Writes the bytes to a temporary file and opens it as an index.
    pub fn open(&self) -> twolayer::Result<Index> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &self.bytes).unwrap();
        Index::open(&file)
    }
}
