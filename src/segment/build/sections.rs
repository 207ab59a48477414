//! Laying finished rows out as the sections of a file.

use twolayer_format::{
    Attachment, F32, F64, GridEntry, HEADER_SIZE, Header, Metadata, PAGE_SIZE, RowEntry,
    SECTION_ALIGNMENT, SKETCH_PADDING, SectionKind, StoredBox, TileEntry, round_outward,
};
use zerocopy::IntoBytes;

use super::budget::MemoryBudget;
use super::chunk::Totals;
use super::id_order::IdOrder;
use super::limits::{COPIES, no_memory, too_large};
use super::medium::Medium;
use super::output::{Stream, WRITE_SIZE};
use super::row::SortedRow;
use super::rows::{Columns, Rows};
use super::tiles::EncodedRow;
use crate::geometry::bbox::{EMPTY, load, union};
use crate::{Error, Result};

/// A file that has some of its rows.
///
/// The large sections are written as the rows come. That is possible because the lengths of all but
/// the last, the sketches, are known from the start. The small ones wait in memory, and follow it.
pub(super) struct Sections<'a> {
    file: &'a mut dyn Medium,
    header: Header,
    ids: Stream,
    boxes: Stream,
    attached: Vec<Attached>,
    rest: Stream,
    sketches_start: usize,
    grids: Vec<GridEntry>,
    rows: Vec<RowEntry>,
    cuts: Vec<f64>,
    tiles: Vec<TileEntry>,
    copies: u32,
    id_order: IdOrder<'a>,
    narrow_ids: Vec<u32>,
}

/// The two sections of the shapes, or of the payloads.
struct Attached {
    kind: Attachment,
    ends: Stream,
    bytes: Stream,
    end: u64,
}

impl<'a> Sections<'a> {
    /// Its buffers take a small part of `memory`.
    pub(super) fn new(
        file: &'a mut dyn Medium,
        mut header: Header,
        totals: &Totals,
        id_order: IdOrder<'a>,
        memory: usize,
    ) -> Result<Self> {
        let Totals { objects, min_id, max_id, .. } = *totals;
        let id_width = if u32::try_from(max_id).is_ok() { 4 } else { 8 };
        header.objects = (objects as u64).into();
        header.min_id = min_id.min(max_id).into();
        header.max_id = max_id.into();
        header.id_width = (id_width as u32).into();

        let expected = objects * size_of::<StoredBox>() + totals.attached_bytes();
        let (large, mut end) = (expected.min(memory / 32) >= WRITE_SIZE, HEADER_SIZE);
        let stream_after = |offset| Stream::after(offset, large).map_err(no_memory(file.path()));
        let mut section = |kind, length: usize| {
            stream_after(end).inspect(|stream| {
                end = stream.position() + length;
                header.push_section(kind, stream.position()..end);
            })
        };
        let ids = section(SectionKind::Ids, objects * id_width)?;
        let boxes = section(SectionKind::Boxes, objects * size_of::<StoredBox>())?;
        let mut attached = Vec::new();
        for (kind, length) in Attachment::ALL.into_iter().zip(totals.attached) {
            if length > 0 {
                let [ends, bytes] = kind.sections();
                let ends = section(ends, objects * size_of::<u64>())?;
                attached.push(Attached { kind, ends, bytes: section(bytes, length)?, end: 0 });
            }
        }
        let rest = stream_after(end)?;
        Ok(Self {
            file,
            header,
            ids,
            boxes,
            attached,
            sketches_start: rest.position(),
            rest,
            grids: Vec::new(),
            rows: Vec::new(),
            cuts: Vec::new(),
            tiles: Vec::new(),
            copies: 0,
            id_order,
            narrow_ids: Vec::new(),
        })
    }

    pub(super) fn objects(&self) -> usize {
        self.header.objects.get() as usize
    }

    /// Writes the next row, which was gathered from `rows`.
    pub(super) fn push_row(
        &mut self,
        row: &SortedRow,
        encoded: &EncodedRow,
        rows: &Rows<'_>,
    ) -> Result<()> {
        /// How many objects ahead their bytes are asked for.
        const AHEAD: usize = 8;
        let Columns { boxes, ids, spans } = &row.objects;
        self.extend_directory(row, encoded)?;
        self.id_order.extend(row.first_home, ids)?;
        if self.header.id_width == 4 {
            self.narrow_ids.clear();
            self.narrow_ids.extend(ids.iter().map(|&id| id as u32));
            self.ids.write(self.file, self.narrow_ids.as_bytes())?;
        } else {
            self.ids.write(self.file, ids.as_bytes())?;
        }
        self.boxes.write(self.file, boxes.as_bytes())?;
        for Attached { kind, ends, bytes, end } in &mut self.attached {
            for position in 0..ids.len() {
                spans.get(position + AHEAD).inspect(|later| rows.prefetch(later));
                if let Some(span) = spans.get(position) {
                    *end += u64::from(span.lengths[*kind as usize]);
                    rows.copy(span, *kind, |piece| bytes.write(self.file, piece))?;
                }
                ends.write(self.file, &end.to_le_bytes())?;
            }
        }
        self.rest.write(self.file, &encoded.blocks)
    }

    fn extend_directory(&mut self, row: &SortedRow, encoded: &EncodedRow) -> Result<()> {
        let count = |count: usize| (count as u32).into();
        if row.low == f64::NEG_INFINITY {
            self.grids.push(GridEntry {
                extent: EMPTY.map(F64::new),
                first_row: count(self.rows.len()),
                rows: count(0),
                first_home: count(row.first_home),
                objects: count(0),
            });
        }
        if let Some(grid) = self.grids.last_mut() {
            let bounds = encoded.tiles.iter().map(|tile| tile.bounds);
            grid.extent = bounds.fold(load(&grid.extent), union).map(F64::new);
            grid.rows += 1;
            grid.objects += row.objects.boxes.len() as u32;
        }
        self.rows.push(RowEntry {
            low: row.low.into(),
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
                guide: tile.guide,
            });
            home += a;
        }
        Ok(())
    }

    /// Writes the small sections, the order of ids, the checksums and, last, the header.
    pub(super) fn finish(mut self, metadata: &Metadata, budget: &MemoryBudget) -> Result<()> {
        let Self { file, mut header, mut rest, .. } = self;
        if header.objects > 0 {
            let extents = self.grids.iter().map(|grid| load(&grid.extent));
            header.extent = extents.fold(EMPTY, union).map(F64::new);
        }
        self.tiles.push(TileEntry::closing(header.objects.get() as u32, self.copies));
        rest.write(file, &[0; SKETCH_PADDING])?;
        header.push_section(SectionKind::Sketches, self.sketches_start..rest.position());

        // What every opening and every query reads lies together.
        for (kind, bytes) in [
            (SectionKind::Metadata, &metadata.encode()[..]),
            (SectionKind::Grids, self.grids.as_bytes()),
            (SectionKind::Rows, self.rows.as_bytes()),
            (SectionKind::Cuts, self.cuts.as_bytes()),
            (SectionKind::Tiles, self.tiles.as_bytes()),
        ] {
            rest.align(file, SECTION_ALIGNMENT)?;
            header.push_section(kind, rest.position()..rest.position() + bytes.len());
            rest.write(file, bytes)?;
        }
        rest.align(file, SECTION_ALIGNMENT)?;
        let start = rest.position();
        let write = |homes: &[u32]| {
            budget.check_cancelled().and_then(|()| rest.write(file, homes.as_bytes()))
        };
        if let Some(id) = self.id_order.write(write)? {
            return Err(Error::DuplicateId { path: file.path().to_owned(), id });
        }
        header.push_section(SectionKind::IdOrder, start..rest.position());

        let (start, mut checksums) = (rest.position().next_multiple_of(PAGE_SIZE), Vec::new());
        let attached = self.attached.into_iter().flat_map(|it| [it.ends, it.bytes]);
        for stream in [self.ids, self.boxes].into_iter().chain(attached).chain([rest]) {
            checksums.append(&mut stream.finish(file)?);
        }
        file.write_at(start, checksums.as_bytes())?;
        let end = start + checksums.as_bytes().len();
        header.push_section(SectionKind::Checksums, start..end);
        header.file_length = (end as u64).into();
        header.seal();
        file.write_at(0, header.as_bytes())
    }
}
