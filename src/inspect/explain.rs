//! A report of the work that a window query does. It runs the query's own plans and scans.

use std::ops::Range;

use super::{Class, Place, entries_by_class};
use crate::exec::collect::{Collector, Count};
use crate::exec::range::{TilePlan, TileSpan, WindowRow, scan};
use crate::exec::stop::{ScanFlow, Stop, into_result};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, Segment};
use crate::simd::{Kernel, Simd, XMAX, XMIN, YMAX, YMIN};
use crate::wal::Snapshot;
use crate::{Index, Rect, Result};

/// The work of one window query, from [`explain`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The tiles that the window intersects, row by row. Grids whose extent it misses are left out.
    pub tiles: Vec<TileVisit>,
}

/// The work of a window query in one tile.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TileVisit {
    /// The address of the tile.
    pub place: Place,
    /// The number of entries of each class.
    pub entries: [u64; 4],
    /// Whether each class is read. No class is read if the window misses the tile's bounds.
    pub read: [bool; 4],
    /// Whether each of xmin, ymin, xmax and ymax is compared, for the entries that are read.
    pub compared: [bool; 4],
    /// The number of 16-bit coordinates that are compared.
    pub comparisons: u64,
    /// The number of exact boxes that are read, because a 16-bit coordinate equalled the window's.
    pub exact_boxes: u64,
    /// The number of hits that the tile gives.
    pub hits: u64,
}

/// Runs a window query on the objects' bounding boxes, and reports its work in each tile.
///
/// # Errors
/// [`Damaged`](crate::Error::Damaged) if a page that the query reads is damaged.
pub fn explain(index: &Index, window: Rect) -> Result<Explanation> {
    let (snapshot, mut tiles) = (&*index.snapshot, Vec::new());
    let flow = snapshot.level.run(ExplainWindow { snapshot, window: &window.0, tiles: &mut tiles });
    into_result(flow.map_err(Stop::in_segment(snapshot.base())))?;
    Ok(Explanation { tiles })
}

/// The kernel that fills `tiles`.
struct ExplainWindow<'a> {
    snapshot: &'a Snapshot,
    window: &'a BBox,
    tiles: &'a mut Vec<TileVisit>,
}

impl Kernel for ExplainWindow<'_> {
    type Output = ScanFlow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> ScanFlow {
        let Self { snapshot, window, tiles } = self;
        for (grid_number, grid) in snapshot.grids().enumerate() {
            if !intersects(&grid.extent(), window) {
                continue;
            }
            let all_rows = grid.rows()?;
            let numbers = Grid::rows_intersecting(all_rows, window[1], window[3]);
            let rows = &all_rows[numbers.clone()];
            for (position, row) in numbers.enumerate() {
                let [span] = TileSpan::locate([WindowRow { grid, rows, row: position, window }])?;
                for number in span.first..=span.last {
                    let plan = TilePlan::new(simd, grid, &span, number, window)?;
                    let mut work = WorkCounter::default();
                    if let Some(plan) = &plan {
                        scan(simd, grid.segment, plan, window, &mut work)?;
                    }
                    let column = number - all_rows[row].first_tile.get() as usize;
                    tiles.push(TileVisit {
                        place: Place { grid: grid_number, row, column },
                        entries: entries_by_class(&grid.tile(number)?.0),
                        read: Class::ALL.map(|it| plan.is_some_and(|plan| plan.reads(it.stored()))),
                        compared: [XMIN, YMIN, XMAX, YMAX]
                            .map(|side| plan.is_some_and(|plan| plan.sides & side != 0)),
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

/// The collector that counts the hits of a scan, and the work that the scan reports.
#[derive(Default)]
struct WorkCounter {
    hits: Count,
    comparisons: u64,
    exact_boxes: u64,
}

impl Collector<'_> for WorkCounter {
    const READS_IDS: bool = false;

    fn hit(&mut self, segment: &Segment, home: usize, distance: f64) -> ScanFlow {
        self.hits.hit(segment, home, distance)
    }

    fn run<S: Simd>(&mut self, simd: S, segment: &Segment, homes: Range<usize>) -> ScanFlow {
        self.hits.run(simd, segment, homes)
    }

    fn note_work(&mut self, comparisons: usize, exact_boxes: u32) {
        self.comparisons += comparisons as u64;
        self.exact_boxes += u64::from(exact_boxes);
    }
}
