//! Walking the tiles of any region, so that each box is met once.
//!
//! In each row, the region has a *chord*: a range in x that holds it. A box is taken in the lowest
//! row where it meets the chord, and there in the first tile of the chord that it has. So classes C
//! and D are read in a row's first tile only, and B and D only where the chord has grown.
//!
//! Tiles inside a disk give their class A whole, and those outside its chords are not looked at.

mod give;
mod visit;

use std::ops::Range;

use twolayer_format::{Guide, RowEntry};

use self::give::{Give, Hits};
use self::visit::Visit;
use super::plan::only_if;
use super::question::{NO_SPAN, Question, Tests, XSpans};
use super::{Collector, Flow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Row, Segment};
use crate::simd::{FindNearRange, Level, XMAX, XMIN, YMAX, YMIN};

/// The tiles whose blocks may be on their way while another is sifted.
const TILES_AHEAD: usize = 8;

type Walked = Result<(), Stop>;

/// Gives `collector` the hits of a question.
pub(super) fn walk<K: Collector>(
    level: Level,
    segments: &[Segment],
    question: &Question<'_>,
    collector: &mut K,
    tests: &mut Tests,
) -> Walked {
    let give = &mut |segment: &Segment, hits: Hits<'_>| {
        level.run(Give { collector: &mut *collector, segment, hits })
    };
    for (window, earlier) in question.windows.each() {
        for segment in segments {
            let by_boxes = question.goes_by_boxes(segment);
            let mut rim = Rim {
                level,
                segment,
                question,
                window,
                earlier,
                by_boxes,
                reads_ids: K::READS_IDS,
                give,
                tests,
            };
            segment
                .grids()
                .filter(|grid| intersects(&grid.extent(), window))
                .try_for_each(|grid| rim.walk(grid))?;
        }
    }
    Ok(())
}

/// A walk through one segment, for one of the question's windows.
struct Rim<'a> {
    level: Level,
    segment: &'a Segment,
    question: &'a Question<'a>,
    window: &'a BBox,
    earlier: &'a [BBox],
    by_boxes: bool,
    reads_ids: bool,
    /// A dynamic call, so that the walk is compiled once for all sinks and levels.
    give: &'a mut dyn FnMut(&Segment, Hits<'_>) -> Flow,
    tests: &'a mut Tests,
}

/// The part of a row that the region meets.
#[derive(Clone)]
struct Stretch<'a> {
    row: Row<'a>,
    heights: [f64; 2],
    x_span: [f64; 2],
    inner_x_span: [f64; 2],
    /// The chord of the row below.
    below: [f64; 2],
    columns: Range<usize>,
    /// Those of them whose cells lie in the region. They are neither the first nor the last.
    inner: Range<usize>,
}

/// The latest tiles that have been planned.
struct Queue {
    visits: [Visit; TILES_AHEAD],
    planned: usize,
}

impl Rim<'_> {
    fn walk(&mut self, grid: Grid<'_>) -> Walked {
        let damaged = Stop::in_segment(self.segment);
        let rows = grid.rows().map_err(&damaged)?;
        let met = Grid::rows_intersecting(rows, self.window[1], self.window[3]);
        let mut queue = Queue { visits: [Visit::default(); TILES_AHEAD], planned: 0 };
        // Each row is located one turn early, so that its directory entries have time to arrive.
        let mut next = self.locate(grid, rows, met.start, NO_SPAN).map_err(&damaged)?;
        for number in met.clone() {
            let stretch = next.clone();
            if number + 1 < met.end {
                next = self.locate(grid, rows, number + 1, stretch.x_span).map_err(&damaged)?;
            }
            self.plan_row(grid, &stretch, &mut queue)?;
        }
        let waiting = queue.planned.saturating_sub(TILES_AHEAD)..queue.planned;
        waiting.into_iter().try_for_each(|next| self.visit(&queue.visits[next % TILES_AHEAD]))
    }

    #[inline(always)]
    fn locate<'g>(
        &self,
        grid: Grid<'g>,
        rows: &[RowEntry],
        number: usize,
        below: [f64; 2],
    ) -> ReadResult<Stretch<'g>> {
        let row = grid.row(&rows[number])?;
        let [_, low, _, high] = Grid::cell(rows, number, row.cuts, 0);
        let XSpans { outer, inner: inner_x_span @ [left, right] } =
            self.question.x_spans(self.window, [low, high]);
        let (columns, mut inner) = (row.columns_intersecting(outer[0], outer[1]), 0..0);
        if self.by_boxes && below != NO_SPAN && left < right && columns.len() > 2 {
            let cuts = row.cuts[columns.start + 1..columns.end].iter().map(|cut| cut.get());
            let before = cuts.clone().take_while(|&cut| cut <= left).count();
            let after = cuts.rev().take_while(|&cut| cut > right).count();
            inner = columns.start + 1 + before..columns.end - 1 - after;
        }
        grid.prefetch_tile(row.first_tile + columns.start);
        grid.prefetch_tile(row.first_tile + columns.end - 1);
        Ok(Stretch {
            row,
            heights: [low, high],
            x_span: outer,
            inner_x_span,
            below,
            columns,
            inner,
        })
    }

    #[inline(always)]
    fn plan_row(&mut self, grid: Grid<'_>, stretch: &Stretch<'_>, queue: &mut Queue) -> Walked {
        let Stretch { row, heights, x_span, inner_x_span, below, ref columns, ref inner } =
            *stretch;
        let (window, damaged) = (
            [x_span[0], self.window[1], x_span[1], self.window[3]],
            Stop::in_segment(self.segment),
        );
        let has_grown = x_span[0] < below[0] || x_span[1] > below[1];
        // A side of a box counts only in a cell that reaches past the heart of the region.
        let heart = self.question.planar_disk().map_or(window, |([x, y], _)| [x, y, x, y]);
        let in_y = only_if(heights[1] > heart[3], YMIN) | only_if(heights[0] < heart[1], YMAX);
        let mut column = columns.start;
        while column < columns.end {
            let first = row.first_tile;
            if inner.contains(&column) {
                self.give_run(grid.homes_of(first + column..first + inner.end).map_err(&damaged)?)?;
                column = inner.end;
            }
            let (tile, bounds, guide) = grid.tile_with_guide(first + column).map_err(&damaged)?;
            let reaches_past = row.cuts.get(column + 1).is_none_or(|right| right.get() > heart[2]);
            let sides = in_y
                | only_if(reaches_past, XMIN)
                | only_if(row.cuts[column].get() < heart[0], XMAX);
            let before = [column == columns.start, has_grown];
            let mut visit =
                Visit { tile, window, inner_x_span, below, before, sides, near: [0; 2] };
            if self.plan(&mut visit, &bounds, guide)? {
                let slot = &mut queue.visits[queue.planned % TILES_AHEAD];
                if queue.planned >= TILES_AHEAD {
                    self.visit(slot)?;
                }
                (*slot, queue.planned) = (visit, queue.planned + 1);
            }
            column += 1;
        }
        Ok(())
    }

    /// Does what a tile's bounds decide. If anything is left, it says so and starts fetching for it.
    #[inline(always)]
    fn plan(&mut self, visit: &mut Visit, bounds: &BBox, guide: &Guide) -> Result<bool, Stop> {
        let (segment, tile) = (self.segment, &visit.tile);
        if !intersects(bounds, &visit.window) || tile.runs.entries() == 0 {
            return Ok(false);
        }
        match self.question.of_all_in(bounds)? {
            Some(false) => return Ok(false),
            Some(true) => {
                self.give_run(tile.homes())?;
                return Ok(!visit.copies().is_empty());
            }
            None => {}
        }
        let range = [visit.window[0], visit.window[2]];
        let near = self.level.run(FindNearRange { guide, len: tile.homes().len(), range });
        visit.near = [near.start, near.end];
        segment.prefetch_scan(&visit.tile, visit.sides, near, visit.copies(), self.reads_ids);
        Ok(true)
    }

    fn give_run(&mut self, homes: Range<usize>) -> Walked {
        (self.give)(self.segment, Hits::Run(homes)).map_err(Stop::in_segment(self.segment))
    }
}
