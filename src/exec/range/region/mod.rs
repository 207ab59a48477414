//! Range queries for any region and any predicate.
//!
//! In each row of a grid, the region has an *x-span*: a range in x that covers the region there.
//! For a disk in the plane it follows the circle. For any other region it is the width of the
//! window, the box that covers the region, and so it is the same in every row.
//!
//! A box is handled in the lowest row in which it intersects the x-span, and within that row in its
//! first tile of the span. So classes C and D are read only in a span's first tile, and classes B
//! and D only in rows where the span is wider than in the row below. No box is handled twice.
//!
//! This module walks the rows and *plans* each tile: it decides which of the tile's entries must be
//! read, and prefetches them. Tiles inside the region give their class A entries without any test.
//! For tiles on the region's boundary, [`tile`] runs the [`prefilter`] on the sketches and then the
//! exact [`mod@test`] on the entries that are still in doubt.

mod prefilter;
mod test;
mod tile;
mod windows;

use std::ops::Range;

use twolayer_format::{Guide, RowEntry};

use self::test::{EMPTY_SPAN, XSpans};
pub(super) use self::test::{RefineCounts, RegionTest};
use self::tile::BoundaryTile;
use super::window::only_if;
use crate::exec::collect::{CollectHits, Collector, Hits};
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Row, Segment};
use crate::simd::{FindNearRange, Level, XMAX, XMIN, YMAX, YMIN};
use crate::wal::Snapshot;

/// The number of tiles that may be planned and waiting for their prefetches.
const TILES_AHEAD: usize = 8;

/// Gives `collector` the objects that pass `test`.
pub(super) fn walk<'a, C: Collector<'a>>(
    snapshot: &'a Snapshot,
    test: &RegionTest<'_>,
    collector: &mut C,
    counts: &mut RefineCounts,
) -> Flow {
    let level = snapshot.level;
    for (window, earlier_windows) in test.windows.each() {
        for segment in &snapshot.segments {
            let mut walk = RegionWalk {
                level,
                segment,
                test,
                window,
                earlier_windows,
                boxes_decide: test.boxes_decide(segment),
                reads_ids: C::READS_IDS,
                collect: &mut |hits| level.run(CollectHits { collector, segment, hits }),
                counts,
            };
            let mut grids = segment.grids().filter(|grid| intersects(&grid.extent(), window));
            grids.try_for_each(|grid| walk.walk_grid(grid))?;
        }
    }
    Ok(())
}

/// The walk through one segment, for one of the test's windows.
struct RegionWalk<'a, 'q> {
    level: Level,
    segment: &'a Segment,
    test: &'a RegionTest<'q>,
    window: &'a BBox,
    /// The windows that have been walked already. A box that intersects one of them is skipped.
    earlier_windows: &'a [BBox],
    /// See [`RegionTest::boxes_decide`].
    boxes_decide: bool,
    reads_ids: bool,
    /// The collector. The call is dynamic, so the walk is compiled once for all collectors.
    collect: &'a mut dyn FnMut(Hits<'_>) -> ScanFlow,
    counts: &'a mut RefineCounts,
}

/// The part of one row that the region intersects.
#[derive(Clone)]
struct RegionRow<'a> {
    row: Row<'a>,
    /// The row's lower and upper edge.
    y_range: [f64; 2],
    /// The outer x-span, which covers the region in this row, and the inner one, which the region
    /// covers.
    spans: XSpans,
    /// The region's outer x-span in the row below.
    span_below: [f64; 2],
    /// The columns that the outer x-span intersects.
    columns: Range<usize>,
    /// The columns whose cells lie inside the region. They never include the first or the last of
    /// `columns`. The range is empty unless the region is a disk in the plane.
    inner_columns: Range<usize>,
}

/// A ring buffer of the tiles that have been planned and prefetched, but not yet scanned.
struct TileQueue {
    tiles: [BoundaryTile; TILES_AHEAD],
    /// The number of tiles queued so far. Its remainder by [`TILES_AHEAD`] is the next slot.
    planned: usize,
}

impl RegionWalk<'_, '_> {
    fn walk_grid(&mut self, grid: Grid<'_>) -> Flow {
        let damaged = Stop::in_segment(self.segment);
        let rows = grid.rows().map_err(&damaged)?;
        let numbers = Grid::rows_intersecting(rows, self.window[1], self.window[3]);
        let mut queue = TileQueue { tiles: [BoundaryTile::default(); TILES_AHEAD], planned: 0 };
        // Each row is located one iteration early, so that its directory entries can be prefetched.
        let mut next = self.locate(grid, rows, numbers.start, EMPTY_SPAN).map_err(&damaged)?;
        for number in numbers.clone() {
            let row = next.clone();
            if number + 1 < numbers.end {
                next = self.locate(grid, rows, number + 1, row.spans.outer).map_err(&damaged)?;
            }
            self.plan_row(grid, &row, &mut queue)?;
        }
        let mut waiting = queue.planned.saturating_sub(TILES_AHEAD)..queue.planned;
        waiting.try_for_each(|next| self.scan_tile(&queue.tiles[next % TILES_AHEAD]))
    }

    /// Finds the tiles that the region intersects in the row with this `number`.
    #[inline(always)]
    fn locate<'g>(
        &self,
        grid: Grid<'g>,
        rows: &[RowEntry],
        number: usize,
        span_below: [f64; 2],
    ) -> ReadResult<RegionRow<'g>> {
        let row = grid.row(&rows[number])?;
        let [_, low, _, high] = Grid::cell(rows, number, row.cuts, 0);
        let spans @ XSpans { outer, inner: [left, right] } =
            self.test.x_spans(self.window, [low, high]);
        let (columns, mut inner_columns) = (row.columns_intersecting(outer[0], outer[1]), 0..0);
        // Only class A is collected from inner tiles. So the first row has none, because its class
        // B entries must be read too.
        if self.boxes_decide && span_below != EMPTY_SPAN && left < right && columns.len() > 2 {
            let cuts = row.cuts[columns.start + 1..columns.end].iter().map(|cut| cut.get());
            let before = cuts.clone().take_while(|&cut| cut <= left).count();
            let after = cuts.rev().take_while(|&cut| cut > right).count();
            inner_columns = columns.start + 1 + before..columns.end - 1 - after;
        }
        grid.prefetch_tile(row.first_tile + columns.start);
        grid.prefetch_tile(row.first_tile + columns.end - 1);
        Ok(RegionRow { row, y_range: [low, high], spans, span_below, columns, inner_columns })
    }

    /// Collects the row's inner tiles and queues the others, scanning the oldest to make room.
    #[inline(always)]
    fn plan_row(&mut self, grid: Grid<'_>, located: &RegionRow<'_>, queue: &mut TileQueue) -> Flow {
        let RegionRow { row, y_range, spans, span_below, ref columns, ref inner_columns } =
            *located;
        let damaged = Stop::in_segment(self.segment);
        let window = [spans.outer[0], self.window[1], spans.outer[1], self.window[3]];
        let span_has_grown = spans.outer[0] < span_below[0] || spans.outer[1] > span_below[1];
        // An entry's distance is measured from this box: the centre of a disk, or else the window.
        // A side of an entry matters only if the entry's cell reaches past the box on that side.
        let origin = self.test.planar_disk().map_or(window, |([x, y], _)| [x, y, x, y]);
        let y_sides = only_if(y_range[1] > origin[3], YMIN) | only_if(y_range[0] < origin[1], YMAX);
        let mut column = columns.start;
        while column < columns.end {
            let first = row.first_tile;
            if inner_columns.contains(&column) {
                let homes = grid.homes_of(first + column..first + inner_columns.end);
                self.collect_run(homes.map_err(&damaged)?)?;
                column = inner_columns.end;
            }
            let (tile, bounds, guide) = grid.tile_with_guide(first + column).map_err(&damaged)?;
            let reaches_right = row.cuts.get(column + 1).is_none_or(|cut| cut.get() > origin[2]);
            let reaches_left = row.cuts[column].get() < origin[0];
            let mut planned = BoundaryTile {
                tile,
                window,
                inner_span: spans.inner,
                span_below,
                reads_earlier: [column == columns.start, span_has_grown],
                sides: y_sides | only_if(reaches_right, XMIN) | only_if(reaches_left, XMAX),
                class_a: [0; 2],
            };
            if self.plan_tile(&mut planned, &bounds, guide)? {
                let slot = &mut queue.tiles[queue.planned % TILES_AHEAD];
                if queue.planned >= TILES_AHEAD {
                    self.scan_tile(slot)?;
                }
                (*slot, queue.planned) = (planned, queue.planned + 1);
            }
            column += 1;
        }
        Ok(())
    }

    /// Decides as much of a tile as its `bounds` and its `guide` allow. Returns whether the tile
    /// still has to be scanned, and prefetches for that scan.
    #[inline(always)]
    fn plan_tile(
        &mut self,
        planned: &mut BoundaryTile,
        bounds: &BBox,
        guide: &Guide,
    ) -> Flow<bool> {
        let tile = &planned.tile;
        if !intersects(bounds, &planned.window) || tile.runs.entries() == 0 {
            return Ok(false);
        }
        match self.test.decide_all_in(bounds)? {
            Some(false) => return Ok(false),
            Some(true) => {
                // Class A needs no test. Copies are still scanned, to skip those handled elsewhere.
                self.collect_run(tile.homes())?;
                return Ok(!planned.copies().is_empty());
            }
            None => {}
        }
        let range = [planned.window[0], planned.window[2]];
        let class_a = self.level.run(FindNearRange { guide, len: tile.homes().len(), range });
        planned.class_a = [class_a.start, class_a.end];
        let BoundaryTile { tile, sides, .. } = &*planned;
        self.segment.prefetch_scan(tile, *sides, class_a, planned.copies(), self.reads_ids);
        Ok(true)
    }

    fn collect_run(&mut self, homes: Range<usize>) -> Flow {
        (self.collect)(Hits::Run(homes)).map_err(Stop::in_segment(self.segment))
    }
}
