//! One window, whose spans are found a few rows ahead of the walk.

use twolayer_format::RowEntry;

use super::walk::{Spans, walk};
use super::{Crossing, Flow, Sink, Span};
use crate::read::{Grid, Image, Read};
use crate::rect::{Sides, meet};
use crate::simd::{Kernel, Simd};

/// The rows whose directory entries are fetched together.
const ROWS_AT_ONCE: usize = 4;

/// One window query on some images.
pub(crate) struct Window<'a, K> {
    pub(crate) images: &'a [Image],
    /// The number of the only grid to read in each, if not all are.
    pub(crate) only: Option<usize>,
    pub(crate) window: &'a Sides,
    pub(crate) sink: &'a mut K,
}

impl<K: Sink> Kernel for Window<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { images, only, window, sink } = self;
        let mut grids = Grids { images, next: 0, only };
        let Some(grid) = grids.next_meeting(window) else { return Ok(()) };
        let (rows, spans) = (rows_meeting(grid, window)?, &mut Default::default());
        walk(simd, Rows { grids, window, grid, rows, spans, located: 0, given: 0 }, sink)
    }
}

/// The grids that have not been reached yet.
struct Grids<'a> {
    images: &'a [Image],
    /// The number of the next grid in the first of the images.
    next: usize,
    only: Option<usize>,
}

impl<'a> Grids<'a> {
    #[inline(always)]
    fn next_meeting(&mut self, window: &Sides) -> Option<Grid<'a>> {
        loop {
            let (image, later) = self.images.split_first()?;
            let Some(grid) = image.grid(self.next) else {
                (self.images, self.next) = (later, 0);
                continue;
            };
            let wanted = self.only.is_none_or(|only| only == self.next);
            self.next += 1;
            if wanted && meet(&grid.extent(), window) {
                return Some(grid);
            }
        }
    }
}

/// The rows that the window meets, grid by grid.
struct Rows<'a, 'b> {
    grids: Grids<'a>,
    window: &'a Sides,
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
    fn next(&mut self) -> Read<Option<((), Grid<'a>, Span)>> {
        if self.given == self.rows.len() {
            let Some(grid) = self.grids.next_meeting(self.window) else { return Ok(None) };
            (self.grid, self.rows) = (grid, rows_meeting(grid, self.window)?);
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
    fn window(&self, (): ()) -> &Sides {
        self.window
    }
}

impl Rows<'_, '_> {
    /// Finds the spans of the next `N` rows. The last row stands in for any past the end.
    #[inline(always)]
    fn locate<const N: usize>(&mut self) -> Read<()> {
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
fn rows_meeting<'a>(grid: Grid<'a>, window: &Sides) -> Read<&'a [RowEntry]> {
    let rows = grid.rows()?;
    Ok(&rows[Grid::rows_meeting(rows, window[1], window[3])])
}
