//! [`SectionWriter`]: writing encoded rows as the sections of a segment. `format/SPEC.md` defines
//! the sections.

use std::sync::Arc;

use twolayer_format::{
    Attachment, AttributeSection, F32, F64, GridEntry, HEADER_SIZE, Header, Metadata, PAGE_SIZE,
    POINTS_FEATURE, RowEntry, SECTION_ALIGNMENT, SKETCH_PADDING, SectionKind, StoredBox, TileEntry,
    round_outward,
};
use zerocopy::IntoBytes;

use super::attribute_writer::AttributeWriter;
use super::budget::MemoryBudget;
use super::chunk::Totals;
use super::column_plan::ColumnPlan;
use super::errors::{TOO_MANY_COPIES, no_memory, too_large};
use super::id_order::IdOrder;
use super::output::SegmentOutput;
use super::page_stream::{PageStream, WRITE_SIZE};
use super::partition::{ObjectColumns, RowPartition};
use super::sorted_row::SortedRow;
use super::tiles::EncodedRow;
use crate::geometry::bbox::{EMPTY, load, union};
use crate::segment::schema::{Schema, Tuples};
use crate::{Error, Result};

/// Writes a segment's sections as its rows arrive.
///
/// The large sections come first in the file, and each has its own stream: the ids, the boxes, the
/// attachments, the attributes' columns and the sketches. They can be written at the same time
/// because the lengths of all but the last are known in advance. The small directory sections are
/// collected in memory, and [`finish`](Self::finish) writes them after the sketches.
pub(super) struct SectionWriter<'a> {
    output: &'a mut dyn SegmentOutput,
    header: Header,
    ids: PageStream,
    boxes: PageStream,
    /// The streams for the shapes and for the payloads. A kind that no object has is left out.
    attached: Vec<AttachmentStreams>,
    /// The writer of the columns, or `None` if there are no attributes.
    attributes: Option<AttributeWriter>,
    /// The stream for the sketches and the sections that follow them, up to the checksums.
    rest: PageStream,
    /// The file offset of the sketches section.
    sketches_start: usize,
    grids: Vec<GridEntry>,
    rows: Vec<RowEntry>,
    cuts: Vec<f64>,
    tiles: Vec<TileEntry>,
    /// The number of copies (entries of class B, C or D) in the rows so far.
    copies: u32,
    id_order: IdOrder<'a>,
    /// Scratch space for converting a row's ids to 32 bits.
    narrow_ids: Vec<u32>,
    /// Scratch space for converting a row's boxes to points, or `None` if they are stored whole.
    points: Option<Vec<[f64; 2]>>,
}

/// The streams for the two sections of one kind of attachment.
struct AttachmentStreams {
    kind: Attachment,
    ends: PageStream,
    bytes: PageStream,
    /// The number of bytes written to `bytes` so far, which is where the latest attachment ends.
    end: u64,
}

impl<'a> SectionWriter<'a> {
    /// Places the large sections for objects with these `totals`, and opens a stream for each.
    ///
    /// The streams get large buffers only if the segment is large and the buffers are a small part
    /// of the `budget`.
    pub(super) fn new(
        output: &'a mut dyn SegmentOutput,
        mut header: Header,
        totals: &Totals,
        columns: ColumnPlan,
        id_order: IdOrder<'a>,
        budget: &MemoryBudget,
    ) -> Result<Self> {
        let Totals { objects, min_id, max_id, .. } = *totals;
        let id_width = if u32::try_from(max_id).is_ok() { 4 } else { 8 };
        header.objects = (objects as u64).into();
        header.min_id = min_id.min(max_id).into();
        header.max_id = max_id.into();
        header.id_width = (id_width as u32).into();

        // An empty file is not marked, so that a reader without the feature can open it.
        let are_points = totals.are_points && objects > 0;
        header.required_features |= if are_points { POINTS_FEATURE } else { 0 };
        let box_bytes = objects * size_of::<StoredBox>() / if are_points { 2 } else { 1 };

        let expected = box_bytes + totals.attached_bytes();
        let (large, mut end) =
            (expected.min(budget.split(objects).half / 32) >= WRITE_SIZE, HEADER_SIZE);
        let stream_after =
            |offset| PageStream::after(offset, large).map_err(no_memory(output.path()));
        let mut section = |kind, length: usize| {
            stream_after(end).inspect(|stream| {
                end = stream.position() + length;
                header.push_section(kind, stream.position()..end);
            })
        };
        let ids = section(SectionKind::Ids, objects * id_width)?;
        let boxes = section(SectionKind::Boxes, box_bytes)?;
        let mut attached = Vec::new();
        for (kind, length) in Attachment::ALL.into_iter().zip(totals.attached) {
            if length > 0 {
                let [ends, bytes] = kind.sections();
                let ends = section(ends, objects * size_of::<u64>())?;
                attached.push(AttachmentStreams {
                    kind,
                    ends,
                    bytes: section(bytes, length)?,
                    end: 0,
                });
            }
        }
        let start = end.next_multiple_of(PAGE_SIZE);
        let bytes = start..start + columns.stored_bytes(objects);
        let rest = stream_after(bytes.end)?;
        let mut attributes = None;
        if !columns.schema.is_empty() {
            attributes = Some(AttributeWriter::new(
                output,
                columns,
                objects,
                &bytes,
                budget.for_column_buffers(),
            )?);
            header.push_attribute_section(AttributeSection::Columns, bytes);
        }
        Ok(Self {
            output,
            header,
            ids,
            boxes,
            attached,
            attributes,
            sketches_start: rest.position(),
            rest,
            grids: Vec::new(),
            rows: Vec::new(),
            cuts: Vec::new(),
            tiles: Vec::new(),
            copies: 0,
            id_order,
            narrow_ids: Vec::new(),
            points: are_points.then(Vec::new),
        })
    }

    /// Returns the number of objects that the finished segment will have.
    pub(super) fn objects(&self) -> usize {
        self.header.objects.get() as usize
    }

    /// Returns the schema of the attributes, if there are any.
    pub(super) fn schema(&self) -> Option<Arc<Schema>> {
        self.attributes.as_ref().map(|attributes| Arc::clone(attributes.schema()))
    }

    /// Writes the next row. `rows` is the partition that the row was gathered from, which has its
    /// attachments. `tuples` holds either all the row's tuples or none.
    pub(super) fn push_row(
        &mut self,
        row: &SortedRow,
        encoded: &EncodedRow,
        tuples: &Tuples,
        rows: &RowPartition<'_>,
    ) -> Result<()> {
        /// Attachments are prefetched this many objects ahead.
        const PREFETCH_DISTANCE: usize = 8;
        /// This many converted points stay in the first-level cache.
        const POINTS_AT_ONCE: usize = 512;
        let ObjectColumns { boxes, ids, attachment_refs } = &row.objects;
        self.extend_directory(row, encoded)?;
        self.id_order.extend(row.first_home, ids)?;
        if self.header.id_width == 4 {
            self.narrow_ids.clear();
            self.narrow_ids.extend(ids.iter().map(|&id| id as u32));
            self.ids.write(self.output, self.narrow_ids.as_bytes())?;
        } else {
            self.ids.write(self.output, ids.as_bytes())?;
        }
        if let Some(points) = &mut self.points {
            for boxes in boxes.chunks(POINTS_AT_ONCE) {
                points.clear();
                points.extend(boxes.iter().map(|&[x, y, ..]| [x, y]));
                self.boxes.write(self.output, points.as_bytes())?;
            }
        } else {
            self.boxes.write(self.output, boxes.as_bytes())?;
        }
        for AttachmentStreams { kind, ends, bytes, end } in &mut self.attached {
            for position in 0..ids.len() {
                attachment_refs
                    .get(position + PREFETCH_DISTANCE)
                    .inspect(|later| rows.prefetch(later, *kind as usize));
                if let Some(location) = attachment_refs.get(position) {
                    *end += u64::from(location.lengths[*kind as usize]);
                    rows.copy(location, *kind as usize, |piece| bytes.write(self.output, piece))?;
                }
                ends.write(self.output, &end.to_le_bytes())?;
            }
        }
        if let Some(attributes) = &mut self.attributes {
            attributes.push_row(self.output, &row.objects, tuples, rows)?;
        }
        self.rest.write(self.output, &encoded.blocks)
    }

    /// Adds a row and its tiles to the directory sections in memory.
    fn extend_directory(&mut self, row: &SortedRow, encoded: &EncodedRow) -> Result<()> {
        let count = |count: usize| (count as u32).into();
        // Only the first row of a grid starts at −∞.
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
                .map_err(|_| too_large(self.output.path(), TOO_MANY_COPIES))?;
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

    /// Writes the directory sections, the id order, the checksums and finally the header. It fails
    /// with [`Error::DuplicateId`] if two objects have the same id.
    pub(super) fn finish(mut self, metadata: &Metadata, budget: &MemoryBudget) -> Result<()> {
        let Self { output, mut header, mut rest, .. } = self;
        if header.objects > 0 {
            let extents = self.grids.iter().map(|grid| load(&grid.extent));
            header.extent = extents.fold(EMPTY, union).map(F64::new);
        }
        self.tiles.push(TileEntry::closing(header.objects.get() as u32, self.copies));
        rest.write(output, &[0; SKETCH_PADDING])?;
        header.push_section(SectionKind::Sketches, self.sketches_start..rest.position());

        // Keep these sections adjacent, because opening the file and every query read them.
        let mut column_checksums = Vec::new();
        if let Some(attributes) = self.attributes {
            let directory;
            (directory, column_checksums) = attributes.finish(output)?;
            let bytes = rest.write_section(output, &directory)?;
            header.push_attribute_section(AttributeSection::Directory, bytes);
        }
        for (kind, bytes) in [
            (SectionKind::Metadata, &metadata.encode()[..]),
            (SectionKind::Grids, self.grids.as_bytes()),
            (SectionKind::Rows, self.rows.as_bytes()),
            (SectionKind::Cuts, self.cuts.as_bytes()),
            (SectionKind::Tiles, self.tiles.as_bytes()),
        ] {
            header.push_section(kind, rest.write_section(output, bytes)?);
        }
        rest.align(output, SECTION_ALIGNMENT)?;
        let start = rest.position();
        let write = |homes: &[u32]| {
            budget.check_cancelled().and_then(|()| rest.write(output, homes.as_bytes()))
        };
        if let Some(id) = self.id_order.write(write)? {
            return Err(Error::DuplicateId { path: output.path().to_owned(), id });
        }
        header.push_section(SectionKind::IdOrder, start..rest.position());

        let (start, mut checksums) = (rest.position().next_multiple_of(PAGE_SIZE), Vec::new());
        let attached = self.attached.into_iter().flat_map(|it| [it.ends, it.bytes]);
        for stream in [self.ids, self.boxes].into_iter().chain(attached) {
            checksums.append(&mut stream.finish(output)?);
        }
        checksums.extend(column_checksums.into_iter().chain(rest.finish(output)?));
        output.write_at(start, checksums.as_bytes())?;
        let end = start + checksums.as_bytes().len();
        header.push_section(SectionKind::Checksums, start..end);
        header.file_length = (end as u64).into();
        header.seal();
        output.write_at(0, header.as_bytes())
    }
}
