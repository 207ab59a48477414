//! Checking a whole segment against the invariants in `format/SPEC.md`.
//!
//! A query verifies only the pages that it reads. This module verifies every page, and then checks
//! that the sections are consistent with each other. That also finds a file that was written
//! incorrectly but has valid checksums.

use std::ops::Range;

use rayon::prelude::*;
use twolayer_format::{
    Attachment, Class, HEADER_SIZE, PAGE_SIZE, RowEntry, SKETCH_PADDING, SectionKind, TileEntry,
};
use zerocopy::IntoBytes;

use super::column::AttachmentColumns;
use super::verify_attributes::check_column;
use super::{Damage, Grid, ReadResult, Row, Segment, first_error, require};
use crate::geometry::bbox::{BBox, EMPTY, load, union};
use crate::{Error, Result};

/// Checks every checksum and every invariant, on the current rayon pool.
///
/// If the segment has several defects, the error reports the same one each time, however many
/// threads are used.
pub(crate) fn verify(segment: &Segment) -> Result<()> {
    let _scan = segment.sequential_scan();
    let pages = 1..segment.header().section(SectionKind::Checksums).start / PAGE_SIZE;
    let checked = first_error(pages, |page| segment.pages.check_page(page))
        .and_then(|()| check_padding(segment))
        .and_then(|()| check_directory(segment))
        .and_then(|()| check_id_order(segment))
        .and_then(|()| check_attachments(segment));
    checked.map_err(|damage| segment.error(damage))?;
    for (attribute, view) in segment.attributes().iter().zip(segment.attribute_views()) {
        check_column(view).map_err(|Damage { offset, detail }| {
            let detail = format!("{detail} (attribute {:?})", attribute.name);
            Error::damaged(segment.path(), offset, detail)
        })?;
    }
    for (grid_number, grid) in segment.grids().enumerate() {
        check_grid(grid).map_err(|GridDamage { damage, tile }| {
            let tile = tile.map(|(row, column)| format!(", tile {row},{column}"));
            let detail =
                format!("{} (grid {grid_number}{})", damage.detail, tile.unwrap_or_default());
            Error::damaged(segment.path(), damage.offset, detail)
        })?;
    }
    Ok(())
}

/// Damage in a grid, with the row and the column of the damaged tile if it concerns a single tile.
struct GridDamage {
    damage: Damage,
    tile: Option<(usize, usize)>,
}

impl From<Damage> for GridDamage {
    fn from(damage: Damage) -> Self {
        Self { damage, tile: None }
    }
}

/// Checks that the padding between the sections, between the parts of columns, and after the last
/// tile's block is all zeros.
fn check_padding(segment: &Segment) -> ReadResult<()> {
    let require_zeros = |bytes: Range<usize>| {
        let all_zero = segment.pages.unchecked()[bytes.clone()].iter().all(|&byte| byte == 0);
        require(all_zero, bytes.start, "padding is not zero")
    };
    let mut end = HEADER_SIZE;
    for section in segment.header().sections() {
        require_zeros(end..section.range().start)?;
        end = section.range().end;
    }
    let parts = segment.attribute_columns.iter().flat_map(|column| column.parts.all());
    parts.clone().zip(parts.skip(1)).try_for_each(|(a, b)| require_zeros(a.end..b.start))?;
    let sketches = &segment.sketches;
    require_zeros(
        sketches.offset(sketches.len.saturating_sub(SKETCH_PADDING))..sketches.offset(sketches.len),
    )
}

/// Checks that the grids, rows, tiles, homes and blocks are each laid out consecutively with none
/// left over, and that the header's extent is that of the grids.
fn check_directory(segment: &Segment) -> ReadResult<()> {
    let grids_offset = segment.header().section(SectionKind::Grids).start;
    let (mut rows_seen, mut tiles_seen, mut homes_seen, mut extent) = (0, 0, 0, EMPTY);
    for grid in segment.grids() {
        let follows = grid.entry.first_row == rows_seen as u32 && grid.homes().start == homes_seen;
        require(follows, grids_offset, "a grid does not follow the one before it")?;
        let first_tile = tiles_seen;
        let follows = grid.rows()?[0].first_tile == first_tile as u32;
        require(follows, grids_offset, "a grid's tiles do not follow those before them")?;
        let (rows, columns) = grid.cuts()?;
        rows_seen += rows.len();
        tiles_seen += columns.iter().map(Vec::len).sum::<usize>();
        let agree = grid.homes_of(first_tile..tiles_seen)? == grid.homes();
        require(agree, grids_offset, "a grid's homes are not those of its tiles")?;
        homes_seen = grid.homes().end;
        extent = union(extent, grid.extent());
    }
    let counts = [segment.rows.len, segment.cuts.len, segment.objects()];
    let complete = segment.grids().len() > 0 && counts == [rows_seen, tiles_seen, homes_seen];
    require(complete, grids_offset, "the grids do not account for every row, tile and object")?;
    let extent = if homes_seen == 0 { [0.0; 4] } else { extent };
    require(load(&segment.header().extent) == extent, 0, "the extent is not that of the grids")?;

    let tiles = segment.slice(&segment.tiles, 0..segment.tiles.len)?;
    let last = &tiles[tiles_seen];
    let closing = TileEntry::closing(homes_seen as u32, last.first_copy[0].get());
    let closed = tiles[0].first_copy[0] == 0
        && last.as_bytes() == closing.as_bytes()
        && last.block_offset(tiles_seen) + SKETCH_PADDING == segment.sketches.len;
    require(closed, segment.tiles.offset(tiles_seen), "the tiles do not account for every block")
}

/// Checks that the id-order section lists the homes by strictly ascending id, and that the header
/// has the right minimum and maximum id.
///
/// The section has one item for each object, so ascending ids also prove that it lists every home
/// exactly once.
fn check_id_order(segment: &Segment) -> ReadResult<()> {
    let order = segment.slice(&segment.id_order, 0..segment.objects())?;
    let id_at = |rank: usize| segment.id(order[rank].get() as usize);
    first_error(1..order.len(), |rank| {
        let ascends = id_at(rank - 1)? < id_at(rank)?;
        require(ascends, segment.id_order.offset(rank), "ids repeat or are out of order")
    })?;
    let ends = if order.is_empty() { [0, 0] } else { [id_at(0)?, id_at(order.len() - 1)?] };
    let header = segment.header();
    require(ends == [header.min_id.get(), header.max_id.get()], 0, "the range of ids is wrong")
}

/// Checks that the shapes and payloads exactly fill their sections, and that each shape is well
/// formed and matches its object's box.
fn check_attachments(segment: &Segment) -> ReadResult<()> {
    for kind in Attachment::ALL {
        let AttachmentColumns { ends, bytes } = &segment.attachments[kind as usize];
        first_error(0..ends.len, |home| match kind {
            Attachment::Shape => segment.checked_shape(home).map(drop),
            Attachment::Payload => segment.attached_range(kind, home).map(drop),
        })?;
        let end = segment.attached_range(kind, ends.len.saturating_sub(1))?.end;
        require(end == bytes.len, bytes.offset(end), "some bytes belong to no object")?;
    }
    Ok(())
}

/// Checks that every box of a grid has an entry of the right class in exactly the tiles that it
/// intersects, and that the grid's extent is that of its boxes.
fn check_grid(grid: Grid<'_>) -> Result<(), GridDamage> {
    let rows = grid.rows()?;
    first_error(0..rows.len(), |row_number| {
        let row = grid.row(&rows[row_number])?;
        (0..row.cuts.len()).try_for_each(|column| {
            check_tile(grid, rows, row_number, row, column)
                .map_err(|damage| GridDamage { damage, tile: Some((row_number, column)) })
        })
    })?;
    let boxes = grid.segment.boxes(grid.homes())?;
    let extent = (0..boxes.len()).into_par_iter().map(|at| boxes.get(at)).reduce(|| EMPTY, union);
    let grids_offset = grid.segment.header().section(SectionKind::Grids).start;
    Ok(require(grid.extent() == extent, grids_offset, "a grid's extent is not that of its boxes")?)
}

/// Checks one tile's frame, entries, bounds and guide. The tile is at `column` in `row`, which is
/// `rows[row_number]`.
fn check_tile(
    grid: Grid<'_>,
    rows: &[RowEntry],
    row_number: usize,
    row: Row<'_>,
    column: usize,
) -> ReadResult<()> {
    let segment = grid.segment;
    let cell = Grid::cell(rows, row_number, row.cuts, column);
    let (tile, bounds) = grid.tile(row.first_tile + column)?;
    let block = segment.block(&tile)?;
    let require =
        |condition, detail| require(condition, segment.sketches.offset(tile.block), detail);
    require(block.frame.0.iter().all(|scale| scale.is_valid()), "a scale does not keep order")?;
    let (guide, class_a) =
        (grid.tile_with_guide(row.first_tile + column)?.2, segment.boxes(tile.homes())?);
    let expected_guide =
        guide.marked(class_a.len(), |position| [0, 2].map(|side| class_a.get(position)[side]));
    let guide_matches = guide.scale().is_valid() && guide.as_bytes() == expected_guide.as_bytes();

    for class in Class::ALL {
        let mut previous = (f64::NEG_INFINITY, 0);
        for position in tile.runs.of(class) {
            let home = tile.home(position, block.homes);
            require(grid.homes().contains(&home), "an entry belongs to another grid")?;
            let bbox = segment.rect(home)?.0;
            require(class_in(&cell, &bbox) == Some(class), "an entry is in the wrong run")?;
            let key = (bbox[class.sorted_by()], home);
            require(previous < key, "a run is out of order, or repeats an entry")?;
            previous = key;
            let matches = block.sketch(position) == block.frame.sketch(bbox);
            require(matches, "a sketch does not match its box")?;
            require(union(bounds, bbox) == bounds, "a box lies outside its tile's bounds")?;
            // Check that no entry is missing. If the box continues to the right, the next tile must
            // list it. If it starts in this column and continues upwards, the row above must list
            // it. Starting from the class A entry, these two steps reach every tile that the box
            // intersects.
            if bbox[2] >= cell[2] {
                let right = Class::of(true, bbox[1] < cell[1]);
                let found = has_copy(grid, row.first_tile + column + 1, right, home, &bbox)?;
                require(found, "a box is missing from the tile to the right")?;
            }
            if bbox[3] >= cell[3] && bbox[0] >= cell[0] {
                let row = grid.row(&rows[row_number + 1])?;
                let above = row.first_tile + row.columns_intersecting(bbox[0], bbox[0]).start;
                let found = has_copy(grid, above, Class::B, home, &bbox)?;
                require(found, "a box is missing from the row above")?;
            }
        }
    }
    require(guide_matches, "a guide does not match its run")
}

/// Returns the class of a box in a tile's cell, or `None` if the box does not intersect the cell.
fn class_in(cell: &BBox, bbox: &BBox) -> Option<Class> {
    let intersects = (0..2).all(|axis| bbox[axis] < cell[axis + 2] && bbox[axis + 2] >= cell[axis]);
    intersects.then(|| Class::of(bbox[0] < cell[0], bbox[1] < cell[1]))
}

/// Returns whether a tile has a copy of this `class` for the object at `home`, whose box is `bbox`.
/// It does a binary search of the class's run.
fn has_copy(
    grid: Grid<'_>,
    tile: usize,
    class: Class,
    home: usize,
    bbox: &BBox,
) -> ReadResult<bool> {
    let (tile, _) = grid.tile(tile)?;
    let block = grid.segment.block(&tile)?;
    let Range { start: mut low, end: mut high } = tile.runs.of(class);
    while low < high {
        let middle = low.midpoint(high);
        let other = tile.home(middle, block.homes);
        if other == home {
            return Ok(true);
        }
        let side = class.sorted_by();
        if (grid.segment.bbox(other)?[side], other) < (bbox[side], home) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    Ok(false)
}
