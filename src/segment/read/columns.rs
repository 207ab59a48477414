//! The bytes of an index as typed columns, with every access checked.

use std::marker::PhantomData;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use twolayer_format::{
    Block, F64, GridEntry, Header, Metadata, RowEntry, SECTION_ALIGNMENT, SectionKind, StoredBox,
    TileEntry, U32, U64,
};
use zerocopy::{FromBytes, Immutable, KnownLayout, Unaligned};

use super::attached::Attached;
use super::pages::Pages;
use super::{Damage, Grid, ReadResult, Removed, Tile};
use crate::geometry::bbox::{BBox, load};
use crate::simd::Ids;
use crate::storage::Mapping;
use crate::{Error, Rect, Result};

/// A section, seen as an array of `T`.
#[derive(Clone)]
pub(super) struct Column<T> {
    start: usize,
    pub(super) len: usize,
    item: PhantomData<T>,
}

impl<T> Column<T> {
    /// `expected` is the number of items, where something else in the file fixes it.
    pub(super) fn new(
        header: &Header,
        kind: SectionKind,
        expected: Option<usize>,
    ) -> ReadResult<Self> {
        let bytes = header.section(kind);
        let len = expected.unwrap_or(bytes.len() / size_of::<T>());
        if len * size_of::<T>() != bytes.len() {
            return Err(Damage { offset: bytes.start, detail: "a section has the wrong length" });
        }
        Ok(Self { start: bytes.start, len, item: PhantomData })
    }

    /// Where an item is in the file.
    #[inline(always)]
    pub(super) fn offset(&self, item: usize) -> usize {
        self.start + item * size_of::<T>()
    }

    #[cold]
    pub(super) fn overrun(&self) -> Damage {
        Damage { offset: self.start, detail: "a reference leads outside the section here" }
    }
}

#[derive(Clone)]
pub(super) enum IdColumn {
    Narrow(Column<U32>),
    Wide(Column<U64>),
}

/// The bytes of an index file, or of logged objects laid out as one, and the homes that the log has
/// since removed. Clones share the bytes.
///
/// Whatever it returns has passed its checksum and lies inside its section, even where the
/// position that was asked for came from the file.
#[derive(Clone)]
pub(crate) struct Segment {
    pub(super) pages: Pages,
    pub(super) rows: Column<RowEntry>,
    pub(super) cuts: Column<F64>,
    pub(super) tiles: Column<TileEntry>,
    pub(super) sketches: Column<u8>,
    pub(super) boxes: Column<StoredBox>,
    pub(super) id_order: Column<U32>,
    pub(super) attached: Attached,
    pub(super) ids: IdColumn,
    removed: Option<Arc<Removed>>,
    grids: Arc<[GridEntry]>,
    header: Arc<Header>,
    metadata: Arc<Metadata>,
    path: Arc<Path>,
}

/// What [`Segment::bbox`] looks up each time, held in registers.
#[derive(Clone, Copy)]
pub(crate) struct BoxesView<'a> {
    segment: &'a Segment,
    unchecked: &'a [StoredBox],
    start: usize,
}

impl<'a> BoxesView<'a> {
    #[inline(always)]
    pub(crate) fn get(self, home: usize) -> ReadResult<&'a StoredBox> {
        let stored = self.unchecked.get(home).ok_or_else(|| self.segment.boxes.overrun())?;
        self.segment.pages.check_at(self.start + home * size_of::<StoredBox>()).map(|()| stored)
    }
}

impl Segment {
    /// The index in `bytes`, called `path` in errors.
    pub(crate) fn new(path: &Path, bytes: Mapping) -> Result<Self> {
        let header =
            Header::parse(&bytes[..bytes.length]).map_err(|fault| Error::format(path, 0, fault))?;
        let mut segment = Self::with_columns(path, Arc::new(header.clone()), bytes)
            .map_err(|damage| Error::damaged(path, damage.offset, damage.detail))?;
        segment.grids = segment.section(SectionKind::Grids)?.into();
        let offset = segment.header.section(SectionKind::Metadata).start;
        segment.metadata = Metadata::parse(segment.section(SectionKind::Metadata)?)
            .map_err(|fault| Error::format(path, offset, fault))?
            .into();
        if segment.objects() > 0 && Rect::storable(load(&segment.header.extent)).is_err() {
            return Err(Error::damaged(path, 0, "the extent is not a finite box"));
        }
        Ok(segment)
    }

    /// An index that was just built in memory, whose pages need no checking.
    pub(crate) fn trusted(path: &Path, bytes: Mapping) -> Result<Self> {
        Self::new(path, bytes).inspect(|segment| segment.pages.trust())
    }

    fn with_columns(path: &Path, header: Arc<Header>, bytes: Mapping) -> ReadResult<Self> {
        let objects = Some(header.objects.get() as usize);
        let cuts = Column::new(&header, SectionKind::Cuts, None)?;
        Ok(Self {
            pages: Pages::new(bytes, header.section(SectionKind::Checksums).start),
            rows: Column::new(&header, SectionKind::Rows, None)?,
            tiles: Column::new(&header, SectionKind::Tiles, Some(cuts.len + 1))?,
            cuts,
            sketches: Column::new(&header, SectionKind::Sketches, None)?,
            boxes: Column::new(&header, SectionKind::Boxes, objects)?,
            id_order: Column::new(&header, SectionKind::IdOrder, objects)?,
            ids: match header.id_width.get() {
                4 => IdColumn::Narrow(Column::new(&header, SectionKind::Ids, objects)?),
                _ => IdColumn::Wide(Column::new(&header, SectionKind::Ids, objects)?),
            },
            attached: Attached::new(&header)?,
            removed: None,
            grids: Arc::default(),
            header,
            metadata: Arc::default(),
            path: path.into(),
        })
    }

    fn section<T: FromBytes + Immutable + Unaligned>(&self, kind: SectionKind) -> Result<&[T]> {
        Column::new(&self.header, kind, None)
            .and_then(|column| self.slice(&column, 0..column.len))
            .map_err(|damage| self.error(damage))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The number of homes, removed ones included.
    #[inline]
    pub(crate) fn objects(&self) -> usize {
        self.boxes.len
    }

    /// The number of objects that have not been removed.
    pub(crate) fn live(&self) -> usize {
        self.objects() - self.removed().map_or(0, Removed::len)
    }

    #[inline(always)]
    pub(crate) fn removed(&self) -> Option<&Removed> {
        self.removed.as_deref()
    }

    #[inline(always)]
    pub(crate) fn is_removed(&self, home: usize) -> bool {
        self.removed().is_some_and(|removed| removed.contains(home))
    }

    /// A bit for each of up to 32 entries of a run that has been removed. Later bits mean nothing.
    #[inline(always)]
    pub(crate) fn removed_among(
        &self,
        tile: &Tile,
        block: &Block<'_>,
        entries: Range<usize>,
    ) -> u32 {
        let Some(removed) = self.removed() else { return 0 };
        if entries.end <= tile.homes().len() {
            return removed.mask(tile.first_home + entries.start);
        }
        let is_removed = |position| removed.contains(tile.home(position, block.homes));
        entries.rev().fold(0, |mask, position| mask << 1 | u32::from(is_removed(position)))
    }

    /// Removes some of its homes. Its clones keep them.
    pub(crate) fn remove(&mut self, homes: &[u32]) {
        if !homes.is_empty() {
            let none = || Arc::new(Removed::none_of(self.boxes.len));
            Arc::make_mut(self.removed.get_or_insert_with(none)).extend(homes);
        }
    }

    /// The same bytes with nothing removed.
    pub(crate) fn restored(&self) -> Self {
        Self { removed: None, ..self.clone() }
    }

    pub(crate) fn tile_count(&self) -> usize {
        self.cuts.len
    }

    #[inline]
    pub(crate) fn grids(&self) -> impl ExactSizeIterator<Item = Grid<'_>> {
        self.grids.iter().map(|entry| Grid { segment: self, entry })
    }

    #[inline(always)]
    pub(crate) fn grid(&self, number: usize) -> Option<Grid<'_>> {
        self.grids.get(number).map(|entry| Grid { segment: self, entry })
    }

    #[cold]
    pub(crate) fn error(&self, damage: Damage) -> Error {
        Error::damaged(&self.path, damage.offset, damage.detail)
    }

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

    /// One item. Its size divides the alignment of sections, so it lies on one page.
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

    #[inline(always)]
    pub(crate) fn ids(&self, homes: Range<usize>) -> ReadResult<Ids<'_>> {
        match &self.ids {
            IdColumn::Narrow(column) => self.slice(column, homes).map(Ids::Narrow),
            IdColumn::Wide(column) => self.slice(column, homes).map(Ids::Wide),
        }
    }

    #[inline(always)]
    pub(crate) fn id(&self, home: usize) -> ReadResult<u64> {
        Ok(match &self.ids {
            IdColumn::Narrow(column) => self.item(column, home)?.get().into(),
            IdColumn::Wide(column) => self.item(column, home)?.get(),
        })
    }

    /// Replaces each of `homes` by its id.
    #[inline(always)]
    pub(crate) fn replace_by_ids<'a>(
        &self,
        mut homes: impl Iterator<Item = &'a mut u64>,
    ) -> ReadResult<()> {
        match &self.ids {
            IdColumn::Narrow(column) => homes.try_for_each(|home| {
                self.item(column, *home as usize).map(|id| *home = id.get().into())
            }),
            IdColumn::Wide(column) => homes
                .try_for_each(|home| self.item(column, *home as usize).map(|id| *home = id.get())),
        }
    }

    #[inline(always)]
    pub(crate) fn boxes(&self, homes: Range<usize>) -> ReadResult<&[StoredBox]> {
        self.slice(&self.boxes, homes)
    }

    /// The boxes, for a loop that reads many in no order.
    #[inline(always)]
    pub(crate) fn boxes_view(&self) -> BoxesView<'_> {
        let bytes =
            &self.pages.unchecked()[self.boxes.offset(0)..self.boxes.offset(self.boxes.len)];
        BoxesView {
            segment: self,
            unchecked: FromBytes::ref_from_bytes(bytes).unwrap_or_default(),
            start: self.boxes.start,
        }
    }

    /// Fails unless there are objects at all of these homes.
    #[inline(always)]
    pub(crate) fn check_homes(&self, homes: &Range<usize>) -> ReadResult<()> {
        if homes.end <= self.objects() { Ok(()) } else { Err(self.boxes.overrun()) }
    }

    /// The exact sides of a box, to be compared and nothing else.
    #[inline(always)]
    pub(crate) fn bbox(&self, home: usize) -> ReadResult<BBox> {
        Ok(load(self.item(&self.boxes, home)?))
    }

    /// A box fit to be handed to the user.
    #[inline]
    pub(crate) fn rect(&self, home: usize) -> ReadResult<Rect> {
        let offset = self.boxes.offset(home);
        Rect::storable(self.bbox(home)?)
            .map_err(|_| Damage { offset, detail: "a box is not finite, or is inverted" })
    }

    #[inline(always)]
    pub(crate) fn block(&self, tile: &Tile) -> ReadResult<Block<'_>> {
        self.slice(&self.sketches, tile.block..tile.block + tile.runs.block_size())?;
        // What follows the block is unchecked, but only fills lanes that are masked off.
        let padded = self.sketches.offset(tile.block)..self.sketches.offset(self.sketches.len);
        Block::parse(&self.pages.unchecked()[padded], &tile.runs)
            .ok_or_else(|| self.sketches.overrun())
    }
}
