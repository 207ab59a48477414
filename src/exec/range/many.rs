//! Many windows in one walk, so that each waits for memory while others are scanned.

use std::slice::Iter;

use twolayer_format::RowEntry;

use super::collector::Counted;
use super::walk::{Spans, walk};
use super::{Crossing, Flow, Span};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Segment, intersecting_each};
use crate::simd::{Kernel, Simd};

/// The searches that go in step.
const IN_STEP: usize = 4;
/// The spans whose directory entries are on their way.
const SPANS_AHEAD: usize = 8;

/// A span, with its grid and the position of its window.
type Located<'a> = (usize, Grid<'a>, Span);

/// The spans of some windows. Its buffers are used again.
#[derive(Default)]
pub(super) struct Route<'a> {
    /// Each window's position with each grid that it meets, and the rows that it meets there.
    bands: Vec<(usize, Grid<'a>, &'a [RowEntry])>,
    /// The position of a band, and of a row in it.
    crossings: Vec<(usize, usize)>,
    spans: Vec<Located<'a>>,
}

impl<'a> Route<'a> {
    /// Each step is done for all the windows before the next, so that none waits for its own last.
    pub(super) fn find(&mut self, segments: &'a [Segment], windows: &[BBox]) -> ReadResult<()> {
        let Self { bands, crossings, spans } = self;
        bands.clear();
        for (position, window) in windows.iter().enumerate() {
            for segment in segments {
                for grid in segment.grids().filter(|grid| intersects(&grid.extent(), window)) {
                    bands.push((position, grid, grid.rows()?));
                }
            }
        }
        for bands in bands.chunks_mut(IN_STEP) {
            let padded = padded(bands);
            let ranges = padded.map(|(position, ..)| [1, 3].map(|side| windows[position][side]));
            let met = intersecting_each(padded.map(|(.., rows)| rows), |row| row.low.get(), ranges);
            bands.iter_mut().zip(met).for_each(|((.., rows), met)| *rows = &rows[met]);
        }
        crossings.clear();
        for (band, (.., rows)) in bands.iter().enumerate() {
            crossings.extend((0..rows.len()).map(|row| (band, row)));
        }
        spans.clear();
        for crossings in crossings.chunks(IN_STEP) {
            let found = Span::locate(padded(crossings).map(|(band, row)| {
                let (position, grid, rows) = bands[band];
                Crossing { grid, rows, row, window: &windows[position] }
            }))?;
            let own = crossings.iter().map(|&(band, _)| bands[band]).zip(found);
            spans.extend(own.map(|((position, grid, _), span)| (position, grid, span)));
        }
        spans.iter().take(SPANS_AHEAD).for_each(|&(_, grid, span)| span.prefetch(grid));
        Ok(())
    }
}

/// The last item stands in for any that are missing.
#[inline(always)]
fn padded<T: Copy>(items: &[T]) -> [T; IN_STEP] {
    std::array::from_fn(|n| items[n.min(items.len() - 1)])
}

/// The query of all the windows of a route.
pub(super) struct Windows<'a, K> {
    pub(super) route: &'a Route<'a>,
    pub(super) windows: &'a [BBox],
    pub(super) collector: &'a mut K,
    /// For each window, the hits that the sink has had once it is answered. They start as zeros.
    pub(super) ends: &'a mut [u64],
}

impl<K: Counted> Kernel for Windows<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { route, windows, collector, ends } = self;
        walk(simd, Ahead { spans: route.spans.iter(), windows, ends }, collector)?;
        // Some windows have no tile to scan.
        (1..ends.len()).for_each(|next| ends[next] = ends[next].max(ends[next - 1]));
        Ok(())
    }
}

/// What is left of a route.
struct Ahead<'a, 'b> {
    spans: Iter<'a, Located<'a>>,
    windows: &'a [BBox],
    ends: &'b mut [u64],
}

impl<'a, K: Counted> Spans<'a, K> for Ahead<'a, '_> {
    type Number = usize;

    #[inline(always)]
    fn next(&mut self) -> ReadResult<Option<Located<'a>>> {
        if let Some(&(_, grid, span)) = self.spans.as_slice().get(SPANS_AHEAD) {
            span.prefetch(grid);
        }
        Ok(self.spans.next().copied())
    }

    #[inline(always)]
    fn window(&self, position: usize) -> &BBox {
        &self.windows[position]
    }

    #[inline(always)]
    fn scanned(&mut self, position: usize, collector: &K) {
        self.ends[position] = collector.hits();
    }
}
