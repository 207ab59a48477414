//! The query of one window, whose spans are found a few rows ahead of the walk.

use twolayer_format::RowEntry;

use super::plan::{TileSpan, WindowRow};
use super::walk::{SpanSource, walk};
use crate::exec::collect::Collector;
use crate::exec::stop::ScanFlow;
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Segment};
use crate::simd::{Kernel, Simd};

/// The number of rows whose spans are searched for, and then prefetched, together.
const ROWS_AT_ONCE: usize = 4;

/// The kernel that gives `collector` the objects whose boxes intersect `window`.
pub(crate) struct WindowQuery<'a, 'b, C> {
    pub(crate) segments: &'a [Segment],
    /// If set, only the grid with this number is read in each segment.
    pub(crate) only_grid: Option<usize>,
    pub(crate) window: &'b BBox,
    pub(crate) collector: &'b mut C,
}

impl<'a, C: Collector<'a>> Kernel for WindowQuery<'a, '_, C> {
    type Output = ScanFlow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> ScanFlow {
        let Self { segments, only_grid, window, collector } = self;
        let mut grids = RemainingGrids { segments, next: 0, only_grid };
        let Some(grid) = grids.next_intersecting(window) else { return Ok(()) };
        let (rows, ring) = (rows_intersecting(grid, window)?, &mut Default::default());
        let spans = RowSpans { grids, window, grid, rows, ring, located: 0, returned: 0 };
        walk(simd, spans, collector)
    }
}

/// The grids that the query has not reached yet.
struct RemainingGrids<'a> {
    segments: &'a [Segment],
    /// The number of the next grid in the first of `segments`.
    next: usize,
    only_grid: Option<usize>,
}

impl<'a> RemainingGrids<'a> {
    #[inline(always)]
    fn next_intersecting(&mut self, window: &BBox) -> Option<Grid<'a>> {
        loop {
            let (segment, later) = self.segments.split_first()?;
            let Some(grid) = segment.grid(self.next) else {
                (self.segments, self.next) = (later, 0);
                continue;
            };
            let wanted = self.only_grid.is_none_or(|only| only == self.next);
            self.next += 1;
            if wanted && intersects(&grid.extent(), window) {
                return Some(grid);
            }
        }
    }
}

/// The window's span in each row that it intersects, grid by grid.
struct RowSpans<'a, 'b> {
    grids: RemainingGrids<'a>,
    window: &'b BBox,
    /// The current grid, and its rows that the window intersects.
    grid: Grid<'a>,
    rows: &'a [RowEntry],
    /// A ring buffer with the spans of `rows[returned..located]`.
    ring: &'b mut [TileSpan; 2 * ROWS_AT_ONCE],
    located: usize,
    returned: usize,
}

impl<'a> SpanSource<'a> for RowSpans<'a, '_> {
    type WindowId = ();

    #[inline(always)]
    fn next(&mut self) -> ReadResult<Option<((), Grid<'a>, TileSpan)>> {
        if self.returned == self.rows.len() {
            let Some(grid) = self.grids.next_intersecting(self.window) else { return Ok(None) };
            (self.grid, self.rows) = (grid, rows_intersecting(grid, self.window)?);
            (self.located, self.returned) = (0, 0);
        }
        while self.located < self.rows.len() && self.located <= self.returned + ROWS_AT_ONCE {
            match self.rows.len() - self.located {
                1 => self.locate::<1>()?,
                2 => self.locate::<2>()?,
                _ => self.locate::<ROWS_AT_ONCE>()?,
            }
            self.located += ROWS_AT_ONCE;
        }
        self.returned += 1;
        Ok(Some(((), self.grid, self.ring[(self.returned - 1) % (2 * ROWS_AT_ONCE)])))
    }

    #[inline(always)]
    fn window(&self, (): ()) -> &BBox {
        self.window
    }
}

impl RowSpans<'_, '_> {
    /// Finds the spans of the next `N` rows. If fewer rows are left, the last row is repeated.
    #[inline(always)]
    fn locate<const N: usize>(&mut self) -> ReadResult<()> {
        let Self { grid, rows, window, located, .. } = *self;
        let row = |n| WindowRow { grid, rows, row: (rows.len() - 1).min(located + n), window };
        for (n, span) in TileSpan::locate::<N>(std::array::from_fn(row))?.into_iter().enumerate() {
            span.prefetch(grid);
            self.ring[(located + n) % (2 * ROWS_AT_ONCE)] = span;
        }
        Ok(())
    }
}

#[inline(always)]
fn rows_intersecting<'a>(grid: Grid<'a>, window: &BBox) -> ReadResult<&'a [RowEntry]> {
    let rows = grid.rows()?;
    Ok(&rows[Grid::rows_intersecting(rows, window[1], window[3])])
}
