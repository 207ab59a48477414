//! The header: the first page of an index file. It identifies the file and lists its sections.
//!
//! A writer starts from [`Header::new`], adds the sections, and calls [`Header::seal`]. A reader
//! calls [`Header::parse`], and then looks up sections with [`Header::section`].

use std::ops::Range;

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::{F64, FormatError, PAGE_SIZE, U32, U64, VERSION, checksum};

/// The maximum number of objects in a file, and also the maximum number of copies (entries of
/// classes B, C and D). Both are counted in 32 bits.
pub const MAX_COUNT: u64 = u32::MAX as u64;
/// The size of the header, in bytes. It is one page.
pub const HEADER_SIZE: usize = PAGE_SIZE;
/// The offset of every section is a multiple of this number of bytes.
pub const SECTION_ALIGNMENT: usize = 64;
/// The required feature of a file that has attributes. A release that does not know their sections
/// would drop them when it compacts the file.
pub const ATTRIBUTES_FEATURE: u64 = 1 << 2;
/// The required feature of a file whose objects are all points. Its `boxes` section stores only an
/// x and a y for each object.
pub const POINTS_FEATURE: u64 = 1 << 3;

/// The first bytes of an index file. The non-ASCII first byte and the line feed reveal a file that
/// was corrupted by a transfer in text mode.
const MAGIC: [u8; 8] = *b"\x892LAYER\n";
const MAX_SECTIONS: usize = 128;
/// The bits of `required_features` that this release supports.
const KNOWN_REQUIRED_FEATURES: u64 = ATTRIBUTES_FEATURE | POINTS_FEATURE;

/// The sections of format version 1 that need no feature. See also [`AttributeSection`].
///
/// `Metadata` to `Checksums` are in every file, and the others are optional. No kind occurs twice.
/// A section that is "indexed by home" has one item for each object, at the object's row number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum SectionKind {
    /// Named values that describe the index: see [`Metadata`](crate::Metadata).
    Metadata = 1,
    /// A [`GridEntry`](crate::GridEntry) for each grid.
    Grids = 2,
    /// A [`RowEntry`](crate::RowEntry) for each row.
    Rows = 3,
    /// The x coordinate of each tile's left edge.
    Cuts = 4,
    /// A [`TileEntry`](crate::TileEntry) for each tile, and a sentinel after the last.
    Tiles = 5,
    /// A [`Block`](crate::Block) for each tile.
    Sketches = 6,
    /// The objects' ids, indexed by home.
    Ids = 7,
    /// The objects' exact bounding boxes, indexed by home.
    Boxes = 8,
    /// The homes of all objects, sorted by id. It is used to look up an object by its id.
    IdOrder = 9,
    /// A checksum for each page between the header and this section.
    Checksums = 10,
    /// The offset in `Shapes` at which each object's shape ends, indexed by home.
    ShapeEnds = 11,
    /// The shapes as WKB, concatenated in order of home.
    Shapes = 12,
    /// The offset in `Payloads` at which each object's payload ends, indexed by home.
    PayloadEnds = 13,
    /// The payloads, concatenated in order of home.
    Payloads = 14,
}

impl SectionKind {
    /// All the kinds, in numerical order.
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

    /// Returns the name that the specification gives this section.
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

/// The sections of a file that has the [`ATTRIBUTES_FEATURE`]. Each occurs exactly once in such a
/// file, and never in any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum AttributeSection {
    /// A [`ColumnEntry`](crate::attributes::ColumnEntry) for each attribute.
    Directory = 15,
    /// The [parts](crate::attributes::ColumnParts) of each attribute's column.
    Columns = 16,
}

impl AttributeSection {
    /// Both kinds, in numerical order.
    pub const ALL: [Self; 2] = [Self::Directory, Self::Columns];

    /// Returns the name that the specification gives this section.
    pub fn name(self) -> &'static str {
        match self {
            Self::Directory => "attributes",
            Self::Columns => "columns",
        }
    }
}

/// A record in the header's table of sections.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct SectionEntry {
    /// The number of a [`SectionKind`], an [`AttributeSection`] or a kind of a later release.
    pub kind: U64,
    /// The offset of the section from the start of the file, in bytes.
    pub offset: U64,
    /// The length of the section, in bytes.
    pub length: U64,
}

impl SectionEntry {
    /// Returns the name that the specification gives the section, or `None` if this release does
    /// not know its kind.
    pub fn name(&self) -> Option<&'static str> {
        let of_attributes = AttributeSection::ALL.into_iter().find(|&it| self.kind == it as u64);
        self.known_kind().map(SectionKind::name).or(of_attributes.map(AttributeSection::name))
    }

    /// Returns the section's kind, or `None` if it is not a [`SectionKind`].
    pub fn known_kind(&self) -> Option<SectionKind> {
        SectionKind::ALL.into_iter().find(|&kind| self.kind == kind as u64)
    }

    /// Returns the section's byte range. If the header came from [`Header::parse`], the range lies
    /// within the file.
    pub fn range(&self) -> Range<usize> {
        let start = self.offset.get() as usize;
        start..start.saturating_add(self.length.get() as usize)
    }
}

/// The first page of an index file. It describes that file alone, without any changes in its log.
///
/// ```
/// use twolayer_format::{FormatError, HEADER_SIZE, Header, SectionKind};
/// use zerocopy::IntoBytes;
///
/// // Write a header whose ten required sections are all empty.
/// let mut header = Header::new([7; 16], 1);
/// for &kind in &SectionKind::ALL[..10] {
///     header.push_section(kind, HEADER_SIZE..HEADER_SIZE);
/// }
/// header.file_length.set(HEADER_SIZE as u64);
/// header.seal();
///
/// let parsed = Header::parse(header.as_bytes())?;
/// assert_eq!(parsed.file_id, [7; 16]);
/// assert!(parsed.section(SectionKind::Ids).is_empty());
/// assert_eq!(Header::parse(b"x,y").err(), Some(FormatError::NotAnIndex));
/// # Ok::<(), FormatError>(())
/// ```
#[derive(Clone, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Header {
    magic: [u8; 8],
    /// The format version.
    pub version: U32,
    /// The number of dimensions, which is always 2.
    pub dimensions: U32,
    /// A bit for each feature that a reader must support in order to read the file.
    pub required_features: U64,
    /// A bit for each feature that a reader may ignore.
    pub optional_features: U64,
    /// Random bytes that identify the index. A compaction keeps them.
    pub file_id: [u8; 16],
    /// The file id of an index that this file replaced, or zeros. A log that still has that id is
    /// obsolete.
    pub superseded_id: [u8; 16],
    /// The file's generation: 1 for a new index, and one more after each compaction.
    pub generation: U64,
    /// The length of the whole file, in bytes.
    pub file_length: U64,
    /// The number of objects.
    pub objects: U64,
    /// The minimum id, or 0 if there are no objects.
    pub min_id: U64,
    /// The maximum id, or 0 if there are no objects.
    pub max_id: U64,
    /// The bounding box of all the objects, or zeros if there are none.
    pub extent: [F64; 4],
    /// The size of a stored id, in bytes: 4 or 8.
    pub id_width: U32,
    section_count: U32,
    /// A random number that distinguishes this file from any other with the same file id and
    /// generation, such as a copy of the index that was compacted separately.
    pub stamp: U64,
    /// The stamp of the previous generation, or 0 if there is none.
    pub previous_stamp: U64,
    reserved: [u8; 96],
    sections: [SectionEntry; MAX_SECTIONS],
    padding: [u8; 764],
    checksum: U32,
}

const _: () = assert!(size_of::<Header>() == HEADER_SIZE);

impl Header {
    /// Creates the header of a first generation, with no objects and no sections. It is not valid
    /// until the required sections and the file length are set and [`seal`](Self::seal) is called.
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

    /// Adds a section that occupies the given byte range. Sections must be added in order of
    /// offset.
    ///
    /// # Panics
    /// Panics if the table already has 128 sections.
    pub fn push_section(&mut self, kind: SectionKind, bytes: Range<usize>) {
        self.push_entry(kind as u64, bytes);
    }

    /// Adds a section of attributes as [`push_section`](Self::push_section) adds any other, and
    /// sets the [`ATTRIBUTES_FEATURE`].
    pub fn push_attribute_section(&mut self, kind: AttributeSection, bytes: Range<usize>) {
        self.required_features |= ATTRIBUTES_FEATURE;
        self.push_entry(kind as u64, bytes);
    }

    fn push_entry(&mut self, kind: u64, bytes: Range<usize>) {
        self.sections[self.section_count.get() as usize] = SectionEntry {
            kind: kind.into(),
            offset: (bytes.start as u64).into(),
            length: (bytes.len() as u64).into(),
        };
        self.section_count += 1;
    }

    /// Computes and stores the header's checksum. Call this after the last change to the header.
    pub fn seal(&mut self) {
        self.checksum = self.computed_checksum().into();
    }

    /// Validates the header of an index file, and returns a view of it.
    ///
    /// `file` must be the whole file, so that its length can be checked. Only the first page is
    /// read, so the cost does not depend on the file's size. The contents of sections are not
    /// checked.
    ///
    /// # Errors
    /// - [`FormatError::NotAnIndex`] if the magic bytes are missing.
    /// - [`FormatError::Version`], [`FormatError::Features`] or [`FormatError::Dimensions`] if this
    ///   release cannot read the file.
    /// - [`FormatError::Length`] if the file is shorter than a header, or does not have the length
    ///   that the header declares.
    /// - [`FormatError::Malformed`] if the checksum, the object count, the id width or the table of
    ///   sections is invalid.
    pub fn parse(file: &[u8]) -> Result<&Self, FormatError> {
        if !file.starts_with(&MAGIC) {
            return Err(FormatError::NotAnIndex);
        }
        let found = file.len() as u64;
        let (header, _) = Self::ref_from_prefix(file)
            .map_err(|_| FormatError::Length { expected: HEADER_SIZE as u64, found })?;
        // Only the magic and the version have the same position in every format version, so we
        // check the version before any other field.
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

    /// Returns the table of sections, in order of offset.
    pub fn sections(&self) -> &[SectionEntry] {
        self.sections.get(..self.section_count.get() as usize).unwrap_or_default()
    }

    /// Returns the byte range of a section, which is empty if the file has no such section.
    pub fn section(&self, kind: SectionKind) -> Range<usize> {
        self.entries(kind as u64).next().map_or(0..0, SectionEntry::range)
    }

    /// Returns the byte range of a section of attributes, or `None` if the file has no attributes.
    pub fn attribute_section(&self, kind: AttributeSection) -> Option<Range<usize>> {
        self.entries(kind as u64).next().map(SectionEntry::range)
    }

    fn entries(&self, kind: u64) -> impl Iterator<Item = &SectionEntry> {
        self.sections().iter().filter(move |entry| entry.kind == kind)
    }

    fn computed_checksum(&self) -> u32 {
        checksum(&self.as_bytes()[..HEADER_SIZE - size_of::<U32>()])
    }

    /// Checks that the required sections are present and no known kind is repeated, that the
    /// sections are aligned, in order and inside the file, and that every page has a checksum.
    fn check_sections(&self) -> Result<(), FormatError> {
        for kind in SectionKind::ALL {
            let count = self.entries(kind as u64).count();
            if count > 1 || (count == 0 && kind as u32 <= SectionKind::Checksums as u32) {
                let name = kind.name();
                return Err(malformed(format!("expected one {name} section, found {count}")));
            }
        }
        let expected = usize::from(self.required_features & ATTRIBUTES_FEATURE != 0);
        if AttributeSection::ALL.iter().any(|&kind| self.entries(kind as u64).count() != expected) {
            return Err(malformed("the sections of attributes do not match the required features"));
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
