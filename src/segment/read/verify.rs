//! Checking a whole file against the invariants of `format/SPEC.md`.

use std::ops::Range;

use rayon::prelude::*;
use twolayer_format::{
    Attachment, Class, HEADER_SIZE, PAGE_SIZE, RowEntry, SKETCH_PADDING, SectionKind, TileEntry,
};
use zerocopy::IntoBytes;

use super::{Damage, Grid, ReadResult, Row, Segment};
use crate::geometry::bbox::{BBox, EMPTY, load, union};
use crate::{Error, Result};

/// Checks every checksum and every invariant. Of several faults, it names the same one each time.
pub(crate) fn verify(segment: &Segment) -> Result<()> {
    let _scan = segment.sequential_scan();
    let pages = 1..segment.header().section(SectionKind::Checksums).start / PAGE_SIZE;
    let checked = first_fault(pages, |page| segment.pages.check_page(page))
        .and_then(|()| padding(segment))
        .and_then(|()| directory(segment))
        .and_then(|()| id_order(segment))
        .and_then(|()| attachments(segment));
    checked.map_err(|damage| segment.error(damage))?;
    for (number, grid) in segment.grids().enumerate() {
        entries(grid).map_err(|Fault { damage, tile }| {
            let tile = tile.map(|(row, column)| format!(", tile {row},{column}"));
            let detail = format!("{} (grid {number}{})", damage.detail, tile.unwrap_or_default());
            Error::damaged(segment.path(), damage.offset, detail)
        })?;
    }
    Ok(())
}

/// Damage in a grid, with the row and column of the tile at fault if there is one.
struct Fault {
    damage: Damage,
    tile: Option<(usize, usize)>,
}

impl From<Damage> for Fault {
    fn from(damage: Damage) -> Self {
        Self { damage, tile: None }
    }
}

fn require(holds: bool, offset: usize, detail: &'static str) -> ReadResult<()> {
    if holds { Ok(()) } else { Err(Damage { offset, detail }) }
}

fn first_fault<E: Send>(
    items: Range<usize>,
    check: impl Fn(usize) -> Result<(), E> + Sync,
) -> Result<(), E> {
    items.into_par_iter().find_map_first(|item| check(item).err()).map_or(Ok(()), Err)
}

/// Zeros lie between the sections and after the last block.
fn padding(segment: &Segment) -> ReadResult<()> {
    let zeros = |bytes: Range<usize>| {
        let holds = segment.pages.unchecked()[bytes.clone()].iter().all(|&byte| byte == 0);
        require(holds, bytes.start, "padding is not zero")
    };
    let mut end = HEADER_SIZE;
    for section in segment.header().sections() {
        zeros(end..section.range().start)?;
        end = section.range().end;
    }
    let sketches = &segment.sketches;
    zeros(
        sketches.offset(sketches.len.saturating_sub(SKETCH_PADDING))..sketches.offset(sketches.len),
    )
}

/// Grids, rows, tiles, homes and blocks each follow one another, with none left over.
fn directory(segment: &Segment) -> ReadResult<()> {
    let grids_at = segment.header().section(SectionKind::Grids).start;
    let (mut rows_seen, mut tiles_seen, mut homes_seen, mut extent) = (0, 0, 0, EMPTY);
    for grid in segment.grids() {
        let follows = grid.entry.first_row == rows_seen as u32 && grid.homes().start == homes_seen;
        require(follows, grids_at, "a grid does not follow the one before it")?;
        let first_tile = tiles_seen;
        let follows = grid.rows()?[0].first_tile == first_tile as u32;
        require(follows, grids_at, "a grid's tiles do not follow those before them")?;
        let (rows, columns) = grid.cuts()?;
        rows_seen += rows.len();
        tiles_seen += columns.iter().map(Vec::len).sum::<usize>();
        let agree = grid.homes_of(first_tile..tiles_seen)? == grid.homes();
        require(agree, grids_at, "a grid's homes are not those of its tiles")?;
        homes_seen = grid.homes().end;
        extent = union(extent, grid.extent());
    }
    let counts = [segment.rows.len, segment.cuts.len, segment.objects()];
    let complete = segment.grids().len() > 0 && counts == [rows_seen, tiles_seen, homes_seen];
    require(complete, grids_at, "the grids do not account for every row, tile and object")?;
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

/// Ids rise strictly along the order. So no home comes twice, and every home comes.
fn id_order(segment: &Segment) -> ReadResult<()> {
    let order = segment.slice(&segment.id_order, 0..segment.objects())?;
    let id_at = |rank: usize| segment.id(order[rank].get() as usize);
    first_fault(1..order.len(), |rank| {
        let rises = id_at(rank - 1)? < id_at(rank)?;
        require(rises, segment.id_order.offset(rank), "ids repeat or are out of order")
    })?;
    let ends = if order.is_empty() { [0, 0] } else { [id_at(0)?, id_at(order.len() - 1)?] };
    let header = segment.header();
    require(ends == [header.min_id.get(), header.max_id.get()], 0, "the range of ids is wrong")
}

/// Shapes and payloads fill their sections, and each shape has its object's box.
fn attachments(segment: &Segment) -> ReadResult<()> {
    for kind in Attachment::ALL {
        let (ends, bytes) = &segment.attached.columns[kind as usize];
        first_fault(0..ends.len, |home| match kind {
            Attachment::Shape => segment.checked_shape(home).map(drop),
            Attachment::Payload => segment.attached_range(kind, home).map(drop),
        })?;
        let end = segment.attached_range(kind, ends.len.saturating_sub(1))?.end;
        require(end == bytes.len, bytes.offset(end), "some bytes belong to no object")?;
    }
    Ok(())
}

/// Every box is entered in exactly the tiles that it meets, in the right class.
fn entries(grid: Grid<'_>) -> Result<(), Fault> {
    let rows = grid.rows()?;
    first_fault(0..rows.len(), |number| {
        let row = grid.row(&rows[number])?;
        (0..row.cuts.len()).try_for_each(|column| {
            tile(grid, rows, number, row, column)
                .map_err(|damage| Fault { damage, tile: Some((number, column)) })
        })
    })?;
    let boxes = grid.segment.boxes(grid.homes())?;
    let extent = boxes.par_iter().map(load).reduce(|| EMPTY, union);
    let grids_at = grid.segment.header().section(SectionKind::Grids).start;
    Ok(require(grid.extent() == extent, grids_at, "a grid's extent is not that of its boxes")?)
}

fn tile(
    grid: Grid<'_>,
    rows: &[RowEntry],
    number: usize,
    row: Row<'_>,
    column: usize,
) -> ReadResult<()> {
    let segment = grid.segment;
    let cell = Grid::cell(rows, number, row.cuts, column);
    let (tile, bounds) = grid.tile(row.first_tile + column)?;
    let block = segment.block(&tile)?;
    let require = |holds, detail| require(holds, segment.sketches.offset(tile.block), detail);
    require(block.frame.0.iter().all(|scale| scale.is_valid()), "a scale does not keep order")?;
    let (guide, own) =
        (grid.tile_with_guide(row.first_tile + column)?.2, segment.boxes(tile.homes())?);
    let right = guide.marked(own.len(), |position| [0, 2].map(|side| own[position][side].get()));
    let guides = guide.scale().is_valid() && guide.as_bytes() == right.as_bytes();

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
            // Each entry vouches for the next that its box needs: to the right, and, from the
            // column where the box starts, above. From class A on, that reaches all of them.
            if bbox[2] >= cell[2] {
                let right = Class::of(true, bbox[1] < cell[1]);
                let found = holds(grid, row.first_tile + column + 1, right, home, &bbox)?;
                require(found, "a box is missing from the tile to the right")?;
            }
            if bbox[3] >= cell[3] && bbox[0] >= cell[0] {
                let row = grid.row(&rows[number + 1])?;
                let above = row.first_tile + row.columns_intersecting(bbox[0], bbox[0]).start;
                let found = holds(grid, above, Class::B, home, &bbox)?;
                require(found, "a box is missing from the row above")?;
            }
        }
    }
    require(guides, "a guide does not match its run")
}

/// The class of a box in a cell, or `None` if they do not meet.
fn class_in(cell: &BBox, bbox: &BBox) -> Option<Class> {
    let meets = (0..2).all(|axis| bbox[axis] < cell[axis + 2] && bbox[axis + 2] >= cell[axis]);
    meets.then(|| Class::of(bbox[0] < cell[0], bbox[1] < cell[1]))
}

/// Whether a run of copies has an entry for `home`.
fn holds(grid: Grid<'_>, tile: usize, class: Class, home: usize, bbox: &BBox) -> ReadResult<bool> {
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
