//! The positions of a segment's sections, each typed as an array.
//!
//! A column only describes where its items are. [`Segment`](super::Segment) owns the bytes and does
//! the checked reads.

use std::marker::PhantomData;
use std::ops::Range;

use twolayer_format::attributes::{ColumnEntry, ColumnParts};
use twolayer_format::{Attachment, F64, Header, POINTS_FEATURE, SectionKind, U32, U64};

use super::{Damage, ReadResult, require};

const WRONG_LENGTH: &str = "a section has the wrong length";

/// The position of a section, or of a part of one, that is an array of `T`.
#[derive(Clone)]
pub(super) struct Column<T> {
    /// The file offset of the first item.
    pub(super) start: usize,
    /// The number of items.
    pub(super) len: usize,
    item: PhantomData<T>,
}

impl<T> Column<T> {
    /// Locates a section, and fails if its length is not a whole number of items.
    ///
    /// If another part of the file determines the number of items, pass that number as `expected`.
    /// The section must then have exactly that many.
    pub(super) fn new(
        header: &Header,
        kind: SectionKind,
        expected: Option<usize>,
    ) -> ReadResult<Self> {
        let bytes = header.section(kind);
        let len = expected.unwrap_or(bytes.len() / size_of::<T>());
        require(len * size_of::<T>() == bytes.len(), bytes.start, WRONG_LENGTH)?;
        Ok(Self { start: bytes.start, len, item: PhantomData })
    }

    /// Returns the array at a range of file offsets, which must lie within a section.
    #[inline(always)]
    pub(super) fn at(bytes: &Range<usize>) -> Self {
        Self { start: bytes.start, len: bytes.len() / size_of::<T>(), item: PhantomData }
    }

    /// Returns the file offset of an item. The position is not checked.
    #[inline(always)]
    pub(super) fn offset(&self, item: usize) -> usize {
        self.start + item * size_of::<T>()
    }

    /// Returns the error for a position that lies outside this column.
    #[cold]
    pub(super) fn overrun(&self) -> Damage {
        Damage { offset: self.start, detail: "a reference leads outside the section here" }
    }
}

/// An x and a y.
pub(super) type Corner = [F64; 2];

/// The position and the layout of the `boxes` section.
#[derive(Clone)]
pub(super) struct BoxColumn {
    pub(super) corners: Column<Corner>,
    /// The number of corners that follow an object's first: 0 for points, and otherwise 1.
    pub(super) more_corners: usize,
}

impl BoxColumn {
    /// Locates the section, and fails if it has the wrong length.
    pub(super) fn new(header: &Header) -> ReadResult<Self> {
        let more_corners = usize::from(header.required_features.get() & POINTS_FEATURE == 0);
        let corners = (header.objects.get() as usize) << more_corners;
        Ok(Self { corners: Column::new(header, SectionKind::Boxes, Some(corners))?, more_corners })
    }

    /// Returns the position of an object's first corner. The home is not checked.
    #[inline(always)]
    pub(super) fn first_corner(&self, home: usize) -> usize {
        home << self.more_corners
    }
}

/// The ids, in order of home. They take 32 bits each if all of them fit, and 64 bits otherwise.
#[derive(Clone)]
pub(super) enum IdColumn {
    Narrow(Column<U32>),
    Wide(Column<U64>),
}

/// The two sections that store one kind of attachment: the shapes or the payloads. Both are empty
/// if no object has an attachment of that kind.
#[derive(Clone)]
pub(super) struct AttachmentColumns {
    /// For each home, the position in `bytes` at which the object's attachment ends. The attachment
    /// starts where the previous one ends.
    pub(super) ends: Column<U64>,
    /// All the attachments, concatenated in order of home.
    pub(super) bytes: Column<u8>,
}

impl AttachmentColumns {
    /// Locates the sections of one kind, and fails if `ends` has the wrong length.
    pub(super) fn new(header: &Header, kind: Attachment) -> ReadResult<Self> {
        let [ends, bytes] = kind.sections();
        let bytes = Column::new(header, bytes, None)?;
        let count = if bytes.len > 0 { header.objects.get() as usize } else { 0 };
        Ok(Self { ends: Column::new(header, ends, Some(count))?, bytes })
    }
}

/// The encoding and the position of the column of one attribute.
pub(super) struct AttributeColumn {
    pub(super) entry: ColumnEntry,
    pub(super) parts: ColumnParts,
    /// The size of a slot, as `entry` gives it.
    pub(super) slot_bytes: usize,
}

impl AttributeColumn {
    /// Locates the columns of a directory, and fails unless they exactly fill their `section`.
    pub(super) fn locate_all(
        entries: Vec<ColumnEntry>,
        objects: usize,
        section: Range<usize>,
    ) -> ReadResult<Vec<Self>> {
        let mut end = section.start;
        let columns = Vec::from_iter(entries.into_iter().map(|entry| Self {
            parts: entry.place(objects, &mut end),
            slot_bytes: entry.slot_bytes(),
            entry,
        }));
        require(end == section.end, section.start, WRONG_LENGTH).map(|()| columns)
    }
}
