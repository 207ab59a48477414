//! The first page of the file: what it is, and where its sections lie.

use std::ops::Range;

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{F64, FormatError, MAX_COUNT, PAGE_SIZE, U32, U64, checksum};

/// The format version that this crate reads and writes.
pub const VERSION: u32 = 1;
/// The size of the header: one page.
pub const HEADER_SIZE: usize = PAGE_SIZE;
/// Every section starts at a multiple of this.
pub const SECTION_ALIGNMENT: usize = 64;

/// The high first byte and the line end expose a transfer in text mode.
const MAGIC: [u8; 8] = *b"\x892LAYER\n";
const MAX_SECTIONS: usize = 128;
const KNOWN_REQUIRED_FEATURES: u64 = 0;

/// The sections of version 1. Those up to `Checksums` are in every file, and none comes twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum SectionKind {
    /// Named values: [`Metadata`](crate::Metadata).
    Metadata = 1,
    /// A [`GridEntry`](crate::GridEntry) for each grid.
    Grids = 2,
    /// A [`RowEntry`](crate::RowEntry) for each row.
    Rows = 3,
    /// The low x edge of each tile.
    Cuts = 4,
    /// A [`TileEntry`](crate::TileEntry) for each tile, and one to close the last.
    Tiles = 5,
    /// A [`Block`](crate::Block) for each tile.
    Sketches = 6,
    /// Ids, by home.
    Ids = 7,
    /// Exact boxes, by home.
    Boxes = 8,
    /// Homes, in order of id.
    IdOrder = 9,
    /// A checksum for each page between the header and this section.
    Checksums = 10,
    /// Where each object's shape ends, by home.
    ShapeEnds = 11,
    /// The shapes, one after another.
    Shapes = 12,
    /// Where each object's payload ends, by home.
    PayloadEnds = 13,
    /// The payloads, one after another.
    Payloads = 14,
}

impl SectionKind {
    /// Every kind, in order of number.
    pub const ALL: [Self; 14] = [
        Self::Metadata,
        Self::Grids,
        Self::Rows,
        Self::Cuts,
        Self::Tiles,
        Self::Sketches,
        Self::Ids,
        Self::Boxes,
        Self::IdOrder,
        Self::Checksums,
        Self::ShapeEnds,
        Self::Shapes,
        Self::PayloadEnds,
        Self::Payloads,
    ];

    /// The section's name in the specification.
    pub fn name(self) -> &'static str {
        match self {
            Self::Metadata => "metadata",
            Self::Grids => "grids",
            Self::Rows => "rows",
            Self::Cuts => "cuts",
            Self::Tiles => "tiles",
            Self::Sketches => "sketches",
            Self::Ids => "ids",
            Self::Boxes => "boxes",
            Self::IdOrder => "id-order",
            Self::Checksums => "checksums",
            Self::ShapeEnds => "shape-ends",
            Self::Shapes => "shapes",
            Self::PayloadEnds => "payload-ends",
            Self::Payloads => "payloads",
        }
    }
}

/// One line of the header's table of sections.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct SectionEntry {
    /// A [`SectionKind`], or the number of a section that a later release defines.
    pub kind: U64,
    /// Where the section starts, in bytes from the start of the file.
    pub offset: U64,
    /// Its length in bytes.
    pub length: U64,
}

impl SectionEntry {
    /// The section's kind, if this release knows it.
    pub fn known_kind(&self) -> Option<SectionKind> {
        SectionKind::ALL.into_iter().find(|&kind| self.kind == kind as u64)
    }

    /// The section's bytes in the file. In a parsed header they lie inside it.
    pub fn range(&self) -> Range<usize> {
        let start = self.offset.get() as usize;
        start..start.saturating_add(self.length.get() as usize)
    }
}

/// The header.
#[derive(Clone, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Header {
    magic: [u8; 8],
    /// The format version.
    pub version: U32,
    /// The number of dimensions: 2.
    pub dimensions: U32,
    /// Features without which the file cannot be read.
    pub required_features: U64,
    /// Features that a reader may ignore.
    pub optional_features: U64,
    /// Random bytes that tell this index from all others.
    pub file_id: [u8; 16],
    /// The file id of an index whose log this file makes obsolete, or zeros.
    pub superseded_id: [u8; 16],
    /// How many files have carried this file id, this one included.
    pub generation: U64,
    /// The length of the whole file.
    pub file_length: U64,
    /// The number of objects.
    pub objects: U64,
    /// The least id, or 0 without objects.
    pub min_id: U64,
    /// The greatest id, or 0 without objects.
    pub max_id: U64,
    /// The least box that holds every object, or zeros without objects.
    pub extent: [F64; 4],
    /// The bytes that an id takes: 4 or 8.
    pub id_width: U32,
    section_count: U32,
    /// Random bits that tell this file from any other of its index and generation.
    pub stamp: U64,
    /// The stamp of the generation before, or 0.
    pub previous_stamp: U64,
    reserved: [u8; 96],
    sections: [SectionEntry; MAX_SECTIONS],
    padding: [u8; 764],
    checksum: U32,
}

const _: () = assert!(size_of::<Header>() == HEADER_SIZE);

impl Header {
    /// The header of a first generation with no objects and no sections yet.
    pub fn new(file_id: [u8; 16], stamp: u64) -> Self {
        Self {
            magic: MAGIC,
            version: VERSION.into(),
            dimensions: 2.into(),
            file_id,
            generation: 1.into(),
            stamp: stamp.into(),
            id_width: 4.into(),
            ..Self::new_zeroed()
        }
    }

    /// Adds a section to the table. Sections must come in the order of their offsets.
    ///
    /// # Panics
    /// If the table is full.
    pub fn push_section(&mut self, kind: SectionKind, bytes: Range<usize>) {
        self.sections[self.section_count.get() as usize] = SectionEntry {
            kind: (kind as u64).into(),
            offset: (bytes.start as u64).into(),
            length: (bytes.len() as u64).into(),
        };
        self.section_count += 1;
    }

    /// Sets the header's checksum. Call it after the last change.
    pub fn seal(&mut self) {
        self.checksum = self.computed_checksum().into();
    }

    /// Reads and checks the header of `file`, touching nothing past its first page.
    pub fn parse(file: &[u8]) -> Result<&Self, FormatError> {
        if !file.starts_with(&MAGIC) {
            return Err(FormatError::NotAnIndex);
        }
        let found = file.len() as u64;
        let (header, _) = Self::ref_from_prefix(file)
            .map_err(|_| FormatError::Length { expected: HEADER_SIZE as u64, found })?;
        // Only the magic and the version are the same in every version, so they come first.
        if header.version != VERSION {
            return Err(FormatError::Version(header.version.get()));
        }
        if header.checksum != header.computed_checksum() {
            return Err(malformed("the header does not match its checksum"));
        }
        let unknown = header.required_features.get() & !KNOWN_REQUIRED_FEATURES;
        if unknown != 0 {
            return Err(FormatError::Features(unknown));
        }
        if header.dimensions != 2 {
            return Err(FormatError::Dimensions(header.dimensions.get()));
        }
        if header.file_length != found {
            return Err(FormatError::Length { expected: header.file_length.get(), found });
        }
        if header.objects > MAX_COUNT || !matches!(header.id_width.get(), 4 | 8) {
            return Err(malformed("the number of objects or the width of ids is out of range"));
        }
        header.check_sections()?;
        Ok(header)
    }

    /// The table of sections, in the order of their offsets.
    pub fn sections(&self) -> &[SectionEntry] {
        self.sections.get(..self.section_count.get() as usize).unwrap_or_default()
    }

    /// The bytes of a section, which are none if it is absent.
    pub fn section(&self, kind: SectionKind) -> Range<usize> {
        let entry = self.sections().iter().find(|entry| entry.kind == kind as u64);
        entry.map_or(0..0, SectionEntry::range)
    }

    fn computed_checksum(&self) -> u32 {
        checksum(&self.as_bytes()[..HEADER_SIZE - size_of::<U32>()])
    }

    fn check_sections(&self) -> Result<(), FormatError> {
        for kind in SectionKind::ALL {
            let count = self.sections().iter().filter(|entry| entry.kind == kind as u64).count();
            if count > 1 || (count == 0 && kind as u32 <= SectionKind::Checksums as u32) {
                let name = kind.name();
                return Err(malformed(format!("expected one {name} section, found {count}")));
            }
        }
        let mut end = HEADER_SIZE as u64;
        for entry in self.sections() {
            let offset = entry.offset.get();
            let in_order = offset >= end && offset.is_multiple_of(SECTION_ALIGNMENT as u64);
            end = offset.saturating_add(entry.length.get());
            if !in_order || end > self.file_length.get() {
                return Err(malformed(format!("section {} is out of place", entry.kind)));
            }
        }
        let table = self.section(SectionKind::Checksums);
        let covers_the_file = table.start.is_multiple_of(PAGE_SIZE)
            && table.len() == (table.start / PAGE_SIZE - 1) * size_of::<U32>()
            && self.file_length == table.end as u64;
        if !covers_the_file {
            return Err(malformed("the checksums do not cover the file"));
        }
        Ok(())
    }
}

fn malformed(detail: impl Into<String>) -> FormatError {
    FormatError::Malformed(detail.into())
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;

    #[test]
    fn fields_lie_where_the_spec_says() {
        let offsets = [
            offset_of!(Header, version),
            offset_of!(Header, dimensions),
            offset_of!(Header, required_features),
            offset_of!(Header, optional_features),
            offset_of!(Header, file_id),
            offset_of!(Header, superseded_id),
            offset_of!(Header, generation),
            offset_of!(Header, file_length),
            offset_of!(Header, objects),
            offset_of!(Header, min_id),
            offset_of!(Header, max_id),
            offset_of!(Header, extent),
            offset_of!(Header, id_width),
            offset_of!(Header, section_count),
            offset_of!(Header, stamp),
            offset_of!(Header, previous_stamp),
            offset_of!(Header, sections),
            offset_of!(Header, checksum),
        ];
        assert_eq!(
            offsets,
            [8, 12, 16, 24, 32, 48, 64, 72, 80, 88, 96, 104, 136, 140, 144, 152, 256, 4092]
        );
    }
}
