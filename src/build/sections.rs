//! Laying finished rows out as the sections of a file.

use twolayer_format::{
    Attachment, F32, F64, GridEntry, HEADER_SIZE, Header, Metadata, PAGE_SIZE, RowEntry,
    SECTION_ALIGNMENT, SKETCH_PADDING, SectionKind, StoredBox, TileEntry, round_outward,
};
use zerocopy::IntoBytes;

use super::attachments::Attachments;
use super::builder::{COPIES, no_memory, too_large};
use super::id_order::IdOrder;
use super::layout::Layout;
use super::output::{Medium, Stream};
use super::row::SortedRow;
use super::store::Store;
use super::tiles::EncodedRow;
use crate::rect::{NOTHING, load, union};
use crate::{Error, Result};

type Write<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// A file that has some of its rows.
///
/// The three large sections are written as the rows come. That is possible because the lengths of
/// the first two are known from the start. The small ones wait in memory, and follow the third.
pub(super) struct Sections<'a> {
    file: &'a mut dyn Medium,
    layout: &'a Layout,
    header: Header,
    ids: Stream,
    boxes: Stream,
    rest: Stream,
    sketches_start: usize,
    grids: Vec<GridEntry>,
    rows: Vec<RowEntry>,
    cuts: Vec<f64>,
    tiles: Vec<TileEntry>,
    copies: u32,
    id_order: IdOrder,
    narrow_ids: Vec<u32>,
    attachments: Attachments,
}

impl<'a> Sections<'a> {
    pub(super) fn new(
        file: &'a mut dyn Medium,
        mut header: Header,
        layout: &'a Layout,
        store: &mut Store,
    ) -> Result<Self> {
        let (objects, ids) = (store.len(), store.ids());
        let id_width = if u32::try_from(*ids.end()).is_ok() { 4 } else { 8 };
        header.objects = (objects as u64).into();
        header.min_id = (*ids.start()).into();
        header.max_id = (*ids.end()).into();
        header.id_width = (id_width as u32).into();
        let id_order = IdOrder::new(objects, ids).map_err(no_memory(file.path()))?;

        let expected = objects * size_of::<StoredBox>();
        let stream_after = |offset| Stream::after(offset, expected).map_err(no_memory(file.path()));
        let ids = stream_after(HEADER_SIZE)?;
        let ids_end = ids.position() + objects * id_width;
        let boxes = stream_after(ids_end)?;
        let boxes_end = boxes.position() + expected;
        let rest = stream_after(boxes_end)?;
        header.push_section(SectionKind::Ids, ids.position()..ids_end);
        header.push_section(SectionKind::Boxes, boxes.position()..boxes_end);
        Ok(Self {
            file,
            layout,
            header,
            ids,
            boxes,
            sketches_start: rest.position(),
            rest,
            grids: Vec::new(),
            rows: Vec::new(),
            cuts: Vec::new(),
            tiles: Vec::new(),
            copies: 0,
            id_order,
            narrow_ids: Vec::new(),
            attachments: std::mem::take(&mut store.attachments),
        })
    }

    pub(super) fn push_row(&mut self, row: &SortedRow, encoded: &EncodedRow) -> Result<()> {
        self.extend_directory(row, encoded)?;
        self.id_order.extend(row.first_home, &row.ids);
        if self.header.id_width == 4 {
            self.narrow_ids.clear();
            self.narrow_ids.extend(row.ids.iter().map(|&id| id as u32));
            self.ids.write(self.file, self.narrow_ids.as_bytes())?;
        } else {
            self.ids.write(self.file, row.ids.as_bytes())?;
        }
        self.boxes.write(self.file, row.boxes.as_bytes())?;
        self.rest.write(self.file, &encoded.blocks)
    }

    fn extend_directory(&mut self, row: &SortedRow, encoded: &EncodedRow) -> Result<()> {
        let count = |count: usize| (count as u32).into();
        if self.layout.grids.iter().any(|grid| grid.rows.start == row.number) {
            self.grids.push(GridEntry {
                extent: NOTHING.map(F64::new),
                first_row: count(row.number),
                rows: count(0),
                first_home: count(row.first_home),
                objects: count(0),
            });
        }
        if let Some(grid) = self.grids.last_mut() {
            let bounds = encoded.tiles.iter().map(|tile| tile.bounds);
            grid.extent = bounds.fold(load(&grid.extent), union).map(F64::new);
            grid.rows += 1;
            grid.objects += row.boxes.len() as u32;
        }
        self.rows.push(RowEntry {
            low: self.layout.rows[row.number].into(),
            first_tile: count(self.tiles.len()),
            tiles: count(encoded.tiles.len()),
        });
        self.cuts.extend_from_slice(&encoded.cuts);

        let mut home = row.first_home;
        for tile in &encoded.tiles {
            let [a, b, c, d] = tile.lengths;
            let first = self.copies as usize;
            self.copies = u32::try_from(first + b + c + d)
                .map_err(|_| too_large(self.file.path(), COPIES))?;
            self.tiles.push(TileEntry {
                bounds: round_outward(tile.bounds).map(F32::new),
                first_home: count(home),
                first_copy: [first, first + b, first + b + c].map(count),
            });
            home += a;
        }
        Ok(())
    }

    /// Writes the small sections, the shapes and payloads, the checksums and, last, the header.
    pub(super) fn finish(mut self, metadata: &Metadata) -> Result<()> {
        let Self { file, mut header, mut rest, .. } = self;
        if let Some(id) = self.id_order.sort() {
            return Err(Error::DuplicateId { path: file.path().to_owned(), id });
        }
        if header.objects > 0 {
            let extents = self.grids.iter().map(|grid| load(&grid.extent));
            header.extent = extents.fold(NOTHING, union).map(F64::new);
        }
        self.tiles.push(TileEntry::closing(header.objects.get() as u32, self.copies));
        rest.write(file, &[0; SKETCH_PADDING])?;
        header.push_section(SectionKind::Sketches, self.sketches_start..rest.position());

        let objects = header.objects.get() as usize;
        let mut section = |kind, fill: &mut dyn FnMut(Write<'_>) -> Result<()>| {
            rest.align(file, SECTION_ALIGNMENT)?;
            let start = rest.position();
            fill(&mut |bytes| rest.write(file, bytes))
                .map(|()| header.push_section(kind, start..rest.position()))
        };
        // What every opening and every query reads lies together.
        for (kind, bytes) in [
            (SectionKind::Metadata, &metadata.encode()[..]),
            (SectionKind::Grids, self.grids.as_bytes()),
            (SectionKind::Rows, self.rows.as_bytes()),
            (SectionKind::Cuts, self.cuts.as_bytes()),
            (SectionKind::Tiles, self.tiles.as_bytes()),
        ] {
            section(kind, &mut |write| write(bytes))?;
        }
        section(SectionKind::IdOrder, &mut |write| {
            self.id_order.write(|homes| write(homes.as_bytes()))
        })?;
        for kind in Attachment::ALL {
            let home_of = |id| self.id_order.home_of(id);
            let Some(by_home) = self.attachments.by_home(kind, objects, home_of) else { continue };
            let ([ends, bytes], mut end) = (kind.sections(), 0_u64);
            section(ends, &mut |write| {
                by_home.iter().try_for_each(|own| {
                    end += own.len() as u64;
                    write(&end.to_le_bytes())
                })
            })?;
            section(bytes, &mut |write| by_home.iter().try_for_each(|own| write(own)))?;
        }

        let start = rest.position().next_multiple_of(PAGE_SIZE);
        let checksums =
            [self.ids.finish(file)?, self.boxes.finish(file)?, rest.finish(file)?].concat();
        file.write_at(start, checksums.as_bytes())?;
        let end = start + checksums.as_bytes().len();
        header.push_section(SectionKind::Checksums, start..end);
        header.file_length = (end as u64).into();
        header.seal();
        file.write_at(0, header.as_bytes())
    }
}
