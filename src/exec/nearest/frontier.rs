//! The tiles of some grids, in order of their distance from a box.
//!
//! What is still to come is a heap of areas: some rows, some tiles of one row, or one tile. The
//! nearest is split where its nearest point lies. That needs no sense of direction, so it also
//! finds the way round the Earth.

use std::collections::BinaryHeap;

use twolayer_format::RowEntry;

use crate::geometry::bbox::{BBox, intersection, intersects};
use crate::geometry::metric::Metric;
use crate::segment::{Grid, ReadResult, Tile, intersecting};

const HIGH: u64 = u64::MAX << 32;

pub(super) struct Frontier<'a> {
    metric: Metric,
    from: BBox,
    /// All that were ever added.
    areas: Vec<Area<'a>>,
    /// For those still to come: the complement of the high half of the distance, and the position.
    /// So the greatest is about the nearest, and among those the latest.
    heap: BinaryHeap<u64>,
}

/// A tile, with what is known of it.
pub(super) struct Reached<'a> {
    pub(super) tile: Tile,
    /// Its cell, as a closed box.
    pub(super) cell: BBox,
    pub(super) bounds: BBox,
    pub(super) area: Area<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Area<'a> {
    /// No box that has its nearest point here is nearer than this.
    least: f64,
    /// That point of the area: its y for rows, and else its x.
    pivot: f64,
    pub(super) grid: Grid<'a>,
    /// The row, unless it is several.
    row: u32,
    /// The rows or the columns.
    range: [u32; 2],
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Rows,
    Columns,
    Tile,
    /// A tile that has been [put back](Frontier::put_back).
    Measured,
}

impl<'a> Frontier<'a> {
    pub(super) fn new(metric: Metric, from: BBox) -> Self {
        Self { metric, from, areas: Vec::with_capacity(20), heap: BinaryHeap::with_capacity(64) }
    }

    pub(super) fn add(&mut self, grid: Grid<'a>, bound: f64) -> ReadResult<()> {
        let range = [0, grid.rows()?.len() as u32];
        let all = Area { least: 0.0, pivot: 0.0, grid, row: 0, range, kind: Kind::Rows };
        self.push(all, grid.extent(), bound);
        Ok(())
    }

    /// Has a tile come again once its turn is due at this greater distance.
    pub(super) fn put_back(&mut self, area: Area<'a>, least: f64) {
        self.enter(Area { least: least.max(area.least), kind: Kind::Measured, ..area });
    }

    /// About the nearest tile that has not come yet, unless all are beyond `bound`.
    pub(super) fn next(&mut self, bound: f64) -> ReadResult<Option<Reached<'a>>> {
        while let Some(key) = self.heap.pop().filter(|key| !key & HIGH <= bound.to_bits()) {
            let area = self.areas[key as u32 as usize];
            let rows = area.grid.rows()?;
            match area.kind {
                _ if area.least > bound => {}
                Kind::Rows => self.split_rows(area, rows, bound)?,
                Kind::Columns => self.split_columns(area, rows, bound)?,
                Kind::Tile | Kind::Measured => return reach(area, rows).map(Some),
            }
        }
        Ok(None)
    }

    fn split_rows(&mut self, area: Area<'a>, rows: &[RowEntry], bound: f64) -> ReadResult<()> {
        let [start, end] = area.range;
        let pivot =
            start + holding(&rows[start as usize..end as usize], |row| row.low.get(), area.pivot);
        let band = |[start, end]: [u32; 2]| {
            let top = rows.get(end as usize).map_or(f64::INFINITY, |row| row.low.get());
            [f64::NEG_INFINITY, rows[start as usize].low.get(), f64::INFINITY, top]
        };
        let range = [0, area.grid.row(&rows[pivot as usize])?.cuts.len() as u32];
        // The row is as near as the area was, so it need not wait its turn.
        let x = self
            .metric
            .nearest(&self.from, &intersection(band([pivot, pivot + 1]), area.grid.extent()))
            .1[0];
        self.split_columns(
            Area { row: pivot, range, pivot: x, kind: Kind::Columns, ..area },
            rows,
            bound,
        )?;
        for range in
            [[start, pivot], [pivot + 1, end]].into_iter().filter(|[start, end]| start < end)
        {
            self.push(Area { range, ..area }, band(range), bound);
        }
        Ok(())
    }

    #[inline(always)]
    fn split_columns(&mut self, area: Area<'a>, rows: &[RowEntry], bound: f64) -> ReadResult<()> {
        let (row, [start, end]) = (area.grid.row(&rows[area.row as usize])?, area.range);
        let pivot =
            start + holding(&row.cuts[start as usize..end as usize], |cut| cut.get(), area.pivot);
        let cell = |column: u32| Grid::cell(rows, area.row as usize, row.cuts, column as usize);
        let (_, bounds) = area.grid.tile(row.first_tile + pivot as usize)?;
        let own = Area { range: [pivot, pivot + 1], kind: Kind::Tile, ..area };
        self.push(own, intersection(cell(pivot), bounds), bound);
        for range @ [start, end] in [[start, pivot], [pivot + 1, end]] {
            if start < end {
                let ([xmin, ymin, ..], [.., xmax, ymax]) = (cell(start), cell(end - 1));
                self.push(Area { range, ..area }, [xmin, ymin, xmax, ymax], bound);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn enter(&mut self, area: Area<'a>) {
        self.heap.push(!area.least.to_bits() & HIGH | self.areas.len() as u64);
        self.areas.push(area);
    }

    /// Adds an area that lies in `bbox`, if it is within `bound`.
    #[inline(always)]
    fn push(&mut self, area: Area<'a>, bbox: BBox, bound: f64) {
        let bbox = intersection(bbox, area.grid.extent());
        let (distance, point) = self.metric.nearest(&self.from, &bbox);
        let (least, pivot) =
            (self.metric.at_least(distance), point[usize::from(area.kind == Kind::Rows)]);
        if intersects(&bbox, &bbox) && least <= bound {
            self.enter(Area { least, pivot, ..area });
        }
    }
}

fn reach<'a>(area: Area<'a>, rows: &[RowEntry]) -> ReadResult<Reached<'a>> {
    let (row, column) = (area.grid.row(&rows[area.row as usize])?, area.range[0] as usize);
    let (tile, bounds) = area.grid.tile(row.first_tile + column)?;
    area.grid.segment.prefetch_whole_block(&tile);
    let [xmin, ymin, xmax, ymax] = Grid::cell(rows, area.row as usize, row.cuts, column);
    Ok(Reached { tile, cell: [xmin, ymin, xmax.next_down(), ymax.next_down()], bounds, area })
}

/// The interval that holds `value`. Once an area has been split, that is mostly one at an end.
#[inline(always)]
fn holding<T>(items: &[T], edge: impl Fn(&T) -> f64, value: f64) -> u32 {
    let found = match items {
        [_, second, ..] if value < edge(second) => 0,
        [.., last] if value >= edge(last) => items.len() - 1,
        _ => intersecting(items, edge, value, value).start,
    };
    found as u32
}
