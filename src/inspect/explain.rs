//! What a window query does, told by running the query's own plans and scans.

use std::ops::Range;

use super::{Class, Place, run_lengths};
use crate::exec::range::{Collector, Count, Crossing, Flow, Halt, Plan, Span, scan};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, Segment};
use crate::simd::{Kernel, Simd};
use crate::{Index, Rect, Result};

/// The work of one window query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The tiles that the window meets, row by row, in the grids whose extent it meets.
    pub tiles: Vec<TileVisit>,
}

/// What a window query does in one tile.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TileVisit {
    /// The tile.
    pub place: Place,
    /// How many entries each class has.
    pub entries: [u64; 4],
    /// Whether each class is read. None is if the window misses the tile's bounds.
    pub read: [bool; 4],
    /// Whether each of xmin, ymin, xmax and ymax is compared, for the entries that are read.
    pub compared: [bool; 4],
    /// How many sketches are compared.
    pub comparisons: u64,
    /// How many exact boxes are read, because a sketch equalled the window's.
    pub exact_boxes: u64,
    /// How many hits the tile gives.
    pub hits: u64,
}

/// Runs a window query and reports on each of its tiles.
pub fn explain(index: &Index, window: Rect) -> Result<Explanation> {
    let mut tiles = Vec::new();
    Halt::outcome(
        index.snapshot.level.run(Explain { index, window: &window.0, tiles: &mut tiles }),
        index,
    )?;
    Ok(Explanation { tiles })
}

struct Explain<'a> {
    index: &'a Index,
    window: &'a BBox,
    tiles: &'a mut Vec<TileVisit>,
}

impl Kernel for Explain<'_> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { index, window, tiles } = self;
        for (grid_number, grid) in index.grids().enumerate() {
            if !intersects(&grid.extent(), window) {
                continue;
            }
            let rows = grid.rows()?;
            let met = Grid::rows_intersecting(rows, window[1], window[3]);
            for row in met.clone() {
                let crossing =
                    Crossing { grid, rows: &rows[met.clone()], row: row - met.start, window };
                let [span] = Span::locate([crossing])?;
                for number in span.first..=span.last {
                    let plan = Plan::new(simd, grid, &span, number, window)?;
                    let mut work = Work { hits: Count(0), comparisons: 0, exact_boxes: 0 };
                    if let Some(plan) = &plan {
                        scan(simd, grid.segment, plan, window, &mut work)?;
                    }
                    let column = number - rows[row].first_tile.get() as usize;
                    tiles.push(TileVisit {
                        place: Place { grid: grid_number, row, column },
                        entries: run_lengths(&grid.tile(number)?.0),
                        read: Class::ALL.map(|c| plan.is_some_and(|plan| plan.reads(c.stored()))),
                        compared: [1, 2, 4, 8]
                            .map(|s| plan.is_some_and(|plan| plan.sides & s != 0)),
                        comparisons: work.comparisons,
                        exact_boxes: work.exact_boxes,
                        hits: work.hits.0,
                    });
                }
            }
        }
        Ok(())
    }
}

struct Work {
    hits: Count,
    comparisons: u64,
    exact_boxes: u64,
}

impl Collector for Work {
    const READS_IDS: bool = false;

    fn run<S: Simd>(&mut self, simd: S, segment: &Segment, homes: Range<usize>) -> Flow {
        self.hits.run(simd, segment, homes)
    }

    fn masked<S: Simd>(&mut self, simd: S, segment: &Segment, first: usize, masks: &[u32]) -> Flow {
        self.hits.masked(simd, segment, first, masks)
    }

    fn one(&mut self, segment: &Segment, home: usize) -> Flow {
        self.hits.one(segment, home)
    }

    fn note_work(&mut self, comparisons: usize, exact_boxes: u32) {
        self.comparisons += comparisons as u64;
        self.exact_boxes += u64::from(exact_boxes);
    }
}
