//! The priority queue that yields the tiles of some grids in order of their distance from a box.
//!
//! The queue holds *areas*: a range of rows, a range of tiles in one row, or one tile. The nearest
//! area is split around its nearest point, until a single tile is at the front. Splitting there,
//! rather than stepping outwards, also works on the sphere, where the nearest tile may lie across
//! the antimeridian.

use std::collections::BinaryHeap;

use twolayer_format::RowEntry;

use crate::geometry::bbox::{BBox, intersection, intersects};
use crate::geometry::metric::Metric;
use crate::segment::{Grid, ReadResult, TileRuns, intersecting};

/// The half of a heap key that holds a distance.
const DISTANCE_BITS: u64 = u64::MAX << 32;

pub(super) struct Frontier<'a> {
    metric: Metric,
    /// The bounding box of the query.
    from: BBox,
    /// Every area that has been added, including those that have left the heap.
    areas: Vec<Area<'a>>,
    /// A key for each waiting area. The high half is the complement of the leading bits of its
    /// distance, and the low half is its position in `areas`. So the greatest key belongs to the
    /// nearest area, up to rounding, and among equally near areas to the latest.
    heap: BinaryHeap<u64>,
}

/// A tile that has reached the front of the queue.
pub(super) struct NearestTile<'a> {
    pub(super) tile: TileRuns,
    /// The tile's cell, as a closed box.
    pub(super) cell: BBox,
    /// A box that covers the boxes of all the tile's entries.
    pub(super) bounds: BBox,
    pub(super) area: Area<'a>,
}

/// A part of a grid that is waiting in the queue.
#[derive(Clone, Copy)]
pub(super) struct Area<'a> {
    /// A lower bound on the distance of any box whose nearest point lies in the area.
    min_distance: f64,
    /// Where the area will be split: the y of its nearest point for rows, and otherwise the x.
    pivot: f64,
    pub(super) grid: Grid<'a>,
    /// The number of the row, unless the area is a range of rows.
    row: u32,
    /// The start and the end of the rows or the columns.
    range: [u32; 2],
    pub(super) kind: AreaKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AreaKind {
    Rows,
    Columns,
    Tile,
    /// A tile that has been [requeued](Frontier::requeue) with a better lower bound.
    RequeuedTile,
}

impl<'a> Frontier<'a> {
    pub(super) fn new(metric: Metric, from: BBox) -> Self {
        Self { metric, from, areas: Vec::with_capacity(20), heap: BinaryHeap::with_capacity(64) }
    }

    /// Adds a whole grid, unless it lies farther away than `bound`.
    pub(super) fn add(&mut self, grid: Grid<'a>, bound: f64) -> ReadResult<()> {
        let range = [0, grid.rows()?.len() as u32];
        let all = Area { min_distance: 0.0, pivot: 0.0, grid, row: 0, range, kind: AreaKind::Rows };
        self.push_if_near(all, grid.extent(), bound);
        Ok(())
    }

    /// Puts a tile back, now that its objects are known to be at least `min_distance` away.
    pub(super) fn requeue(&mut self, area: Area<'a>, min_distance: f64) {
        let min_distance = min_distance.max(area.min_distance);
        self.push(Area { min_distance, kind: AreaKind::RequeuedTile, ..area });
    }

    /// Removes and returns the nearest tile, or `None` if all that are left lie beyond `bound`.
    pub(super) fn next(&mut self, bound: f64) -> ReadResult<Option<NearestTile<'a>>> {
        while let Some(key) = self.heap.pop().filter(|key| !key & DISTANCE_BITS <= bound.to_bits())
        {
            let area = self.areas[key as u32 as usize];
            let rows = area.grid.rows()?;
            match area.kind {
                _ if area.min_distance > bound => {}
                AreaKind::Rows => self.split_rows(area, rows, bound)?,
                AreaKind::Columns => self.split_columns(area, rows, bound)?,
                AreaKind::Tile | AreaKind::RequeuedTile => return open_tile(area, rows).map(Some),
            }
        }
        Ok(None)
    }

    /// Splits a range of rows into the nearest row and the rows on either side of it.
    fn split_rows(&mut self, area: Area<'a>, rows: &[RowEntry], bound: f64) -> ReadResult<()> {
        let [start, end] = area.range;
        let own_rows = &rows[start as usize..end as usize];
        let pivot = start + interval_of(own_rows, |row| row.low.get(), area.pivot);
        let band = |[start, end]: [u32; 2]| {
            let top = rows.get(end as usize).map_or(f64::INFINITY, |row| row.low.get());
            [f64::NEG_INFINITY, rows[start as usize].low.get(), f64::INFINITY, top]
        };
        // The nearest row is as near as the whole area was, so it is split at once, without
        // queuing.
        let range = [0, area.grid.row(&rows[pivot as usize])?.cuts.len() as u32];
        let row_box = intersection(band([pivot, pivot + 1]), area.grid.extent());
        let (_, [x, _]) = self.metric.nearest(&self.from, &row_box);
        let row = Area { row: pivot, range, pivot: x, kind: AreaKind::Columns, ..area };
        self.split_columns(row, rows, bound)?;
        for range @ [start, end] in [[start, pivot], [pivot + 1, end]] {
            if start < end {
                self.push_if_near(Area { range, ..area }, band(range), bound);
            }
        }
        Ok(())
    }

    /// Splits a range of columns into the nearest tile and the columns on either side of it.
    #[inline(always)]
    fn split_columns(&mut self, area: Area<'a>, rows: &[RowEntry], bound: f64) -> ReadResult<()> {
        let (row, [start, end]) = (area.grid.row(&rows[area.row as usize])?, area.range);
        let own_cuts = &row.cuts[start as usize..end as usize];
        let pivot = start + interval_of(own_cuts, |cut| cut.get(), area.pivot);
        let cell = |column: u32| Grid::cell(rows, area.row as usize, row.cuts, column as usize);
        let (_, bounds) = area.grid.tile(row.first_tile + pivot as usize)?;
        let tile = Area { range: [pivot, pivot + 1], kind: AreaKind::Tile, ..area };
        self.push_if_near(tile, intersection(cell(pivot), bounds), bound);
        for range @ [start, end] in [[start, pivot], [pivot + 1, end]] {
            if start < end {
                let ([xmin, ymin, ..], [.., xmax, ymax]) = (cell(start), cell(end - 1));
                self.push_if_near(Area { range, ..area }, [xmin, ymin, xmax, ymax], bound);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, area: Area<'a>) {
        self.heap.push(!area.min_distance.to_bits() & DISTANCE_BITS | self.areas.len() as u64);
        self.areas.push(area);
    }

    /// Adds an area that lies in `bbox`, unless it is empty or farther away than `bound`.
    #[inline(always)]
    fn push_if_near(&mut self, area: Area<'a>, bbox: BBox, bound: f64) {
        let bbox = intersection(bbox, area.grid.extent());
        let (distance, point) = self.metric.nearest(&self.from, &bbox);
        let min_distance = self.metric.lower_bound(distance);
        let pivot = point[usize::from(area.kind == AreaKind::Rows)];
        // An inverted box, which is empty, does not intersect itself.
        if intersects(&bbox, &bbox) && min_distance <= bound {
            self.push(Area { min_distance, pivot, ..area });
        }
    }
}

/// Reads the directory entry of an area that is one tile.
fn open_tile<'a>(area: Area<'a>, rows: &[RowEntry]) -> ReadResult<NearestTile<'a>> {
    let (row, column) = (area.grid.row(&rows[area.row as usize])?, area.range[0] as usize);
    let (tile, bounds) = area.grid.tile(row.first_tile + column)?;
    let [xmin, ymin, xmax, ymax] = Grid::cell(rows, area.row as usize, row.cuts, column);
    Ok(NearestTile { tile, cell: [xmin, ymin, xmax.next_down(), ymax.next_down()], bounds, area })
}

/// The position of the interval that contains `value`, where each item's interval starts at `edge`.
///
/// After an area's first split, the answer is nearly always the first or the last interval.
#[inline(always)]
fn interval_of<T>(items: &[T], edge: impl Fn(&T) -> f64, value: f64) -> u32 {
    let found = match items {
        [_, second, ..] if value < edge(second) => 0,
        [.., last] if value >= edge(last) => items.len() - 1,
        _ => intersecting(items, edge, value, value).start,
    };
    found as u32
}
