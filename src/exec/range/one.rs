//! One window, whose spans are found a few rows ahead of the walk.

use twolayer_format::RowEntry;

use super::walk::{Spans, walk};
use super::{Collector, Crossing, Flow, Span};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Segment};
use crate::simd::{Kernel, Simd};

/// The rows whose directory entries are fetched together.
const ROWS_AT_ONCE: usize = 4;

/// One window query on some segments.
pub(crate) struct Window<'a, K> {
    pub(crate) segments: &'a [Segment],
    /// The number of the only grid to read in each, if not all are.
    pub(crate) only: Option<usize>,
    pub(crate) window: &'a BBox,
    pub(crate) collector: &'a mut K,
}

impl<K: Collector> Kernel for Window<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { segments, only, window, collector } = self;
        let mut grids = Grids { segments, next: 0, only };
        let Some(grid) = grids.next_intersecting(window) else { return Ok(()) };
        let (rows, spans) = (rows_intersecting(grid, window)?, &mut Default::default());
        walk(simd, Rows { grids, window, grid, rows, spans, located: 0, given: 0 }, collector)
    }
}

/// The grids that have not been reached yet.
struct Grids<'a> {
    segments: &'a [Segment],
    /// The number of the next grid in the first of the segments.
    next: usize,
    only: Option<usize>,
}

impl<'a> Grids<'a> {
    #[inline(always)]
    fn next_intersecting(&mut self, window: &BBox) -> Option<Grid<'a>> {
        loop {
            let (segment, later) = self.segments.split_first()?;
            let Some(grid) = segment.grid(self.next) else {
                (self.segments, self.next) = (later, 0);
                continue;
            };
            let wanted = self.only.is_none_or(|only| only == self.next);
            self.next += 1;
            if wanted && intersects(&grid.extent(), window) {
                return Some(grid);
            }
        }
    }
}

/// The rows that the window meets, grid by grid.
struct Rows<'a, 'b> {
    grids: Grids<'a>,
    window: &'a BBox,
    grid: Grid<'a>,
    rows: &'a [RowEntry],
    /// Those of the rows from `given` up to `located`, as a ring.
    spans: &'b mut [Span; 2 * ROWS_AT_ONCE],
    located: usize,
    given: usize,
}

impl<'a, K> Spans<'a, K> for Rows<'a, '_> {
    type Number = ();

    #[inline(always)]
    fn next(&mut self) -> ReadResult<Option<((), Grid<'a>, Span)>> {
        if self.given == self.rows.len() {
            let Some(grid) = self.grids.next_intersecting(self.window) else { return Ok(None) };
            (self.grid, self.rows) = (grid, rows_intersecting(grid, self.window)?);
            (self.located, self.given) = (0, 0);
        }
        while self.located < self.rows.len() && self.located <= self.given + ROWS_AT_ONCE {
            match self.rows.len() - self.located {
                1 => self.locate::<1>()?,
                2 => self.locate::<2>()?,
                _ => self.locate::<ROWS_AT_ONCE>()?,
            }
            self.located += ROWS_AT_ONCE;
        }
        self.given += 1;
        Ok(Some(((), self.grid, self.spans[(self.given - 1) % (2 * ROWS_AT_ONCE)])))
    }

    #[inline(always)]
    fn window(&self, (): ()) -> &BBox {
        self.window
    }
}

impl Rows<'_, '_> {
    /// Finds the spans of the next `N` rows. The last row stands in for any past the end.
    #[inline(always)]
    fn locate<const N: usize>(&mut self) -> ReadResult<()> {
        let Self { grid, rows, window, located, .. } = *self;
        let crossing = |n| Crossing { grid, rows, row: (rows.len() - 1).min(located + n), window };
        for (n, span) in Span::locate::<N>(std::array::from_fn(crossing))?.into_iter().enumerate() {
            span.prefetch(grid);
            self.spans[(located + n) % (2 * ROWS_AT_ONCE)] = span;
        }
        Ok(())
    }
}

#[inline(always)]
fn rows_intersecting<'a>(grid: Grid<'a>, window: &BBox) -> ReadResult<&'a [RowEntry]> {
    let rows = grid.rows()?;
    Ok(&rows[Grid::rows_intersecting(rows, window[1], window[3])])
}
