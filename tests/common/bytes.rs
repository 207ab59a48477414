//! Changing the bytes of an index as a faulty or a later writer would.

use std::ops::Range;

use twolayer::Index;
use twolayer_format::{HEADER_SIZE, Header, PAGE_SIZE, SectionKind, checksum};

/// The bytes of an index file.
#[derive(Clone)]
pub struct Bytes {
    pub bytes: Vec<u8>,
    header: Header,
}

impl Bytes {
    pub fn of(built: &super::Built) -> Self {
        let bytes = std::fs::read(&built.path).unwrap();
        Self { header: Header::parse(&bytes).unwrap().clone(), bytes }
    }

    /// Where a section was before any change.
    pub fn section(&self, kind: SectionKind) -> Range<usize> {
        self.header.section(kind)
    }

    pub fn put(&mut self, offset: usize, bytes: &[u8]) -> &mut Self {
        self.bytes[offset..offset + bytes.len()].copy_from_slice(bytes);
        self
    }

    /// Makes every checksum right again.
    pub fn reseal(&mut self) -> &mut Self {
        let table = self.section(SectionKind::Checksums).start;
        for page in 1..table / PAGE_SIZE {
            let sum = checksum(&self.bytes[page * PAGE_SIZE..][..PAGE_SIZE]);
            self.put(table + 4 * (page - 1), &sum.to_le_bytes());
        }
        let sum = checksum(&self.bytes[..HEADER_SIZE - 4]);
        self.put(HEADER_SIZE - 4, &sum.to_le_bytes())
    }

    pub fn open(&self) -> twolayer::Result<Index> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &self.bytes).unwrap();
        Index::open(&file)
    }
}
