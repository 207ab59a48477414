//! [`Segment`]: opening a segment's bytes, and checked reads of its ids and tile blocks.
//!
//! An object is addressed by its *home*, which is its row number in the segment. Further methods of
//! `Segment` are in `boxes`, `grid`, `attachments`, `attributes` and `prefetch`.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use twolayer_format::attributes::ColumnEntry;
use twolayer_format::{
    Attachment, AttributeSection, Block, F64, GridEntry, Header, Metadata, RowEntry,
    SECTION_ALIGNMENT, SectionKind, TileEntry, U32,
};
use zerocopy::{FromBytes, Immutable, KnownLayout, Unaligned};

use super::column::{AttachmentColumns, AttributeColumn, BoxColumn, Column, IdColumn};
use super::pages::Pages;
use super::shape_cache::ShapeCache;
use super::{Damage, ReadResult, Removed, TileRuns};
use crate::geometry::bbox::load;
use crate::segment::schema::{Schema, attribute_of};
use crate::simd::{Ids, LANES, first_lanes, prefetching};
use crate::storage::Mapping;
use crate::{Error, Rect, Result};

/// An immutable set of indexed objects, together with the set of those that the log has removed.
///
/// The bytes are either a mapped index file, or a buffer in memory with the same layout. Cloning is
/// cheap, because clones share the bytes.
///
/// Everything that a method returns has passed its checksum and lies inside its section. This is
/// true even if the requested position was itself read from a damaged file.
#[derive(Clone)]
pub(crate) struct Segment {
    pub(super) pages: Pages,
    /// The rows of all grids.
    pub(super) rows: Column<RowEntry>,
    /// The left edge of each tile.
    pub(super) cuts: Column<F64>,
    /// The tile directory: an entry for each tile, and a closing entry that marks where the last
    /// tile ends.
    pub(super) tiles: Column<TileEntry>,
    /// The block of each tile, which contains the sketches (quantised boxes) that queries scan.
    pub(super) sketches: Column<u8>,
    /// The exact bounding boxes, in order of home.
    pub(super) boxes: BoxColumn,
    /// All the homes, sorted by the ids of their objects.
    pub(super) id_order: Column<U32>,
    /// The shapes and the payloads, indexed by [`Attachment`].
    pub(super) attachments: [AttachmentColumns; 2],
    /// The column of each attribute of `schema`.
    pub(super) attribute_columns: Arc<[AttributeColumn]>,
    schema: Arc<Schema>,
    pub(super) shape_cache: Arc<ShapeCache>,
    pub(super) ids: IdColumn,
    /// The homes of deleted and replaced objects, or `None` if there are none.
    removed: Option<Arc<Removed>>,
    /// The segment's place in its snapshot. A slice that a join has indexed has none.
    pub(crate) place: Option<SegmentPlace>,
    pub(super) grids: Arc<[GridEntry]>,
    header: Arc<Header>,
    metadata: Arc<Metadata>,
    /// The name of the segment in error messages.
    path: Arc<Path>,
}

/// The position of a segment among those of a snapshot.
#[derive(Clone, Copy, Default)]
pub(crate) struct SegmentPlace {
    pub(crate) number: usize,
    /// The row number of the segment's first home.
    pub(crate) first_row: u64,
}

impl Segment {
    /// Opens the segment in `bytes`. Error messages call it `path`.
    ///
    /// This reads only the header, the list of grids, the metadata and the directory of attributes.
    /// Damage elsewhere is found when the damaged page is first used.
    pub(crate) fn new(path: &Path, bytes: Mapping) -> Result<Self> {
        let header =
            Header::parse(&bytes[..bytes.length]).map_err(|cause| Error::format(path, 0, cause))?;
        let mut segment = Self::with_columns(path, Arc::new(header.clone()), bytes)
            .map_err(|damage| Error::damaged(path, damage.offset, damage.detail))?;
        segment.grids = segment.section(SectionKind::Grids)?.into();
        let offset = segment.header.section(SectionKind::Metadata).start;
        segment.metadata = Metadata::parse(segment.section(SectionKind::Metadata)?)
            .map_err(|cause| Error::format(path, offset, cause))?
            .into();
        if segment.objects() > 0 && Rect::storable(load(&segment.header.extent)).is_err() {
            return Err(Error::damaged(path, 0, "the extent is not a finite box"));
        }
        segment.read_attributes().map(|()| segment)
    }

    /// Reads the directory of attributes, if there is one, and locates their columns.
    fn read_attributes(&mut self) -> Result<()> {
        let sections = AttributeSection::ALL.map(|kind| self.header.attribute_section(kind));
        let [Some(directory), Some(columns)] = sections else { return Ok(()) };
        let bytes = self.slice(&Column::at(&directory), 0..directory.len());
        let entries = ColumnEntry::parse_directory(bytes.map_err(|damage| self.error(damage))?)
            .map_err(|cause| Error::format(&self.path, directory.start, cause))?;
        let damaged = |detail: &str| Error::damaged(&self.path, directory.start, detail);
        let attributes = entries.iter().map(attribute_of).collect::<Option<_>>();
        let attributes = attributes.ok_or_else(|| damaged("an attribute has an invalid type"))?;
        self.schema = Schema::new(attributes).map_err(|cause| damaged(&cause.to_string()))?.into();
        self.attribute_columns = AttributeColumn::locate_all(entries, self.objects(), columns)
            .map_err(|damage| self.error(damage))?
            .into();
        Ok(())
    }

    /// Opens a segment that was just built in memory, and skips the verification of its data pages.
    pub(crate) fn trusted(path: &Path, bytes: Mapping) -> Result<Self> {
        Self::new(path, bytes).inspect(|segment| segment.pages.trust())
    }

    /// Locates the columns and checks their lengths. The grids, the metadata and the attributes are
    /// left empty.
    fn with_columns(path: &Path, header: Arc<Header>, bytes: Mapping) -> ReadResult<Self> {
        let objects = Some(header.objects.get() as usize);
        let cuts = Column::new(&header, SectionKind::Cuts, None)?;
        Ok(Self {
            pages: Pages::new(bytes, header.section(SectionKind::Checksums).start),
            rows: Column::new(&header, SectionKind::Rows, None)?,
            tiles: Column::new(&header, SectionKind::Tiles, Some(cuts.len + 1))?,
            cuts,
            sketches: Column::new(&header, SectionKind::Sketches, None)?,
            boxes: BoxColumn::new(&header)?,
            id_order: Column::new(&header, SectionKind::IdOrder, objects)?,
            ids: match header.id_width.get() {
                4 => IdColumn::Narrow(Column::new(&header, SectionKind::Ids, objects)?),
                _ => IdColumn::Wide(Column::new(&header, SectionKind::Ids, objects)?),
            },
            attachments: [
                AttachmentColumns::new(&header, Attachment::Shape)?,
                AttachmentColumns::new(&header, Attachment::Payload)?,
            ],
            attribute_columns: Arc::default(),
            schema: Arc::default(),
            shape_cache: Arc::default(),
            removed: None,
            place: None,
            grids: Arc::default(),
            header,
            metadata: Arc::default(),
            path: path.into(),
        })
    }

    /// Reads a whole section.
    fn section<T: FromBytes + Immutable + Unaligned>(&self, kind: SectionKind) -> Result<&[T]> {
        Column::new(&self.header, kind, None)
            .and_then(|column| self.slice(&column, 0..column.len))
            .map_err(|damage| self.error(damage))
    }

    /// Returns the name of the segment in error messages.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    #[inline]
    pub(crate) fn schema(&self) -> &Arc<Schema> {
        &self.schema
    }

    /// Returns the number of objects, including removed ones. Every home is below this number.
    #[inline]
    pub(crate) fn objects(&self) -> usize {
        self.id_order.len
    }

    /// Returns the number of objects that have not been removed.
    pub(crate) fn live(&self) -> usize {
        self.objects() - self.removed().map_or(0, Removed::len)
    }

    /// Returns the homes of the removed objects, or `None` if no object has been removed.
    #[inline(always)]
    pub(crate) fn removed(&self) -> Option<&Removed> {
        self.removed.as_deref()
    }

    #[inline(always)]
    pub(crate) fn is_removed(&self, home: usize) -> bool {
        self.removed().is_some_and(|removed| removed.contains(home))
    }

    /// Returns a mask in which bit `n` is set if the tile's entry `entries.start + n` belongs to a
    /// removed object.
    ///
    /// `entries` must be at most 32 positions, all in the same class. The mask's bits from
    /// `entries.len()` on are unspecified.
    #[inline(always)]
    pub(crate) fn removed_among(
        &self,
        tile: &TileRuns,
        block: &Block<'_>,
        entries: Range<usize>,
    ) -> u32 {
        let Some(removed) = self.removed() else { return 0 };
        // Class A entries have consecutive homes, so their bits are adjacent in the bitmap.
        if entries.end <= tile.homes().len() {
            return removed.mask(tile.first_home + entries.start);
        }
        let is_removed = |position| removed.contains(tile.home(position, block.homes));
        entries.rev().fold(0, |mask, position| mask << 1 | u32::from(is_removed(position)))
    }

    /// Marks the objects at `homes` as removed. Existing clones of the segment are not affected.
    pub(crate) fn remove(&mut self, homes: &[u32]) {
        if !homes.is_empty() {
            let empty_set = || Arc::new(Removed::empty(self.id_order.len));
            Arc::make_mut(self.removed.get_or_insert_with(empty_set)).extend(homes);
        }
    }

    /// Marks every object as removed whose bit in `masks` is not set. There must be a mask for each
    /// 32 homes. Existing clones of the segment are not affected.
    pub(crate) fn retain(&mut self, masks: &[u32]) {
        let removed = |(step, mask): (usize, &u32)| {
            let before = self.removed().map_or(0, |removed| removed.mask(step * LANES));
            before | !mask & first_lanes(self.objects() - step * LANES)
        };
        self.removed = Some(Arc::new(Removed::of_masks(masks.iter().enumerate().map(removed))));
    }

    /// Returns a segment that shares these bytes, but in which no object is marked as removed.
    pub(crate) fn without_removals(&self) -> Self {
        Self { removed: None, ..self.clone() }
    }

    /// Returns the number of tiles in all grids.
    pub(crate) fn tile_count(&self) -> usize {
        self.cuts.len
    }

    /// Converts damage that was found in this segment into an error that names the file.
    #[cold]
    pub(crate) fn error(&self, damage: Damage) -> Error {
        Error::damaged(&self.path, damage.offset, damage.detail)
    }

    /// Returns a range of a column's items, after checking its bounds and verifying its pages.
    #[inline(always)]
    pub(super) fn slice<T>(&self, column: &Column<T>, items: Range<usize>) -> ReadResult<&[T]>
    where
        T: FromBytes + Immutable + Unaligned,
    {
        if items.start > items.end || items.end > column.len {
            return Err(column.overrun());
        }
        let bytes = column.offset(items.start)..column.offset(items.end);
        self.pages.check(bytes.clone())?;
        let bytes = &self.pages.unchecked()[bytes];
        <[T]>::ref_from_bytes_with_elems(bytes, items.len()).map_err(|_| column.overrun())
    }

    /// Returns one item of a column, after checking its position and verifying its page.
    ///
    /// The size of `T` must divide the alignment of sections, so that no item spans two pages.
    #[inline(always)]
    pub(super) fn item<T>(&self, column: &Column<T>, position: usize) -> ReadResult<&T>
    where
        T: FromBytes + Immutable + KnownLayout + Unaligned,
    {
        const { assert!(SECTION_ALIGNMENT.is_multiple_of(size_of::<T>())) };
        if position >= column.len {
            return Err(column.overrun());
        }
        let offset = column.offset(position);
        self.pages.check_at(offset)?;
        let bytes = &self.pages.unchecked()[offset..offset + size_of::<T>()];
        T::ref_from_bytes(bytes).map_err(|_| column.overrun())
    }

    /// Reads and converts the items of a column at scattered positions.
    pub(super) fn items<T, U>(
        &self,
        column: &Column<T>,
        positions: impl Iterator<Item = usize> + Clone,
        convert: impl Fn(T) -> U,
    ) -> ReadResult<Vec<U>>
    where
        T: FromBytes + Immutable + KnownLayout + Unaligned + Copy,
    {
        let mut items = Vec::with_capacity(positions.size_hint().0);
        for position in prefetching(positions, |later| self.prefetch_item(column, later)) {
            items.push(convert(*self.item(column, position)?));
        }
        Ok(items)
    }

    /// Returns the ids of scattered homes.
    pub(crate) fn gather_ids(
        &self,
        homes: impl Iterator<Item = usize> + Clone,
    ) -> ReadResult<Vec<u64>> {
        match &self.ids {
            IdColumn::Narrow(column) => self.items(column, homes, |id| id.get().into()),
            IdColumn::Wide(column) => self.items(column, homes, |id| id.get()),
        }
    }

    /// Returns the ids of a range of homes, in the width in which they are stored.
    #[inline(always)]
    pub(crate) fn ids(&self, homes: Range<usize>) -> ReadResult<Ids<'_>> {
        match &self.ids {
            IdColumn::Narrow(column) => self.slice(column, homes).map(Ids::Narrow),
            IdColumn::Wide(column) => self.slice(column, homes).map(Ids::Wide),
        }
    }

    /// Returns the id of the object at `home`.
    #[inline(always)]
    pub(crate) fn id(&self, home: usize) -> ReadResult<u64> {
        Ok(match &self.ids {
            IdColumn::Narrow(column) => self.item(column, home)?.get().into(),
            IdColumn::Wide(column) => self.item(column, home)?.get(),
        })
    }

    #[inline(always)]
    pub(crate) fn place(&self) -> SegmentPlace {
        self.place.unwrap_or_default()
    }

    /// Returns the row number of the object at `home`. For a slice that a join has indexed, it
    /// returns the object's position in the slice, which is its id.
    #[inline(always)]
    pub(crate) fn row(&self, home: usize) -> ReadResult<u64> {
        let Some(place) = self.place else { return self.id(home) };
        self.check_homes(&(home..home + 1)).map(|()| place.first_row + home as u64)
    }

    /// Fails if the range extends past the last object. It reads no page.
    #[inline(always)]
    pub(crate) fn check_homes(&self, homes: &Range<usize>) -> ReadResult<()> {
        if homes.end <= self.objects() { Ok(()) } else { Err(self.boxes.corners.overrun()) }
    }

    /// Returns a tile's block: its frame, the sketches of its entries and the homes of its copies.
    #[inline(always)]
    pub(crate) fn block(&self, tile: &TileRuns) -> ReadResult<Block<'_>> {
        self.slice(&self.sketches, tile.block..tile.block + tile.runs.block_size())?;
        // A vector load may run past the end of the block. The bytes there have not been verified,
        // but they only fill lanes that the scan masks off.
        let padded = self.sketches.offset(tile.block)..self.sketches.offset(self.sketches.len);
        Block::parse(&self.pages.unchecked()[padded], &tile.runs)
            .ok_or_else(|| self.sketches.overrun())
    }
}
