//! Many windows in one walk, so that some windows are scanned while others wait for memory.

use std::slice::Iter;

use twolayer_format::RowEntry;

use super::plan::{TileSpan, WindowRow};
use super::walk::{SpanSource, walk};
use crate::exec::collect::{Collector, Order, Partner};
use crate::exec::stop::{Flow, ScanFlow};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Segment, intersecting_each};
use crate::simd::{Kernel, Simd};

/// The number of binary searches that are interleaved.
const INTERLEAVED: usize = 4;
/// How many spans ahead of the walk directory entries are prefetched.
const SPANS_AHEAD: usize = 8;

/// The position of a window, a grid, and one of the window's spans in that grid.
type WindowSpan<'a> = (usize, Grid<'a>, TileSpan);

/// The spans of several windows, in the order of the windows. Its buffers are reused.
#[derive(Default)]
pub(crate) struct SpanList<'a> {
    /// For each window and each grid that it intersects: the position of the window, the grid, and
    /// the rows that the window intersects there.
    row_ranges: Vec<(usize, Grid<'a>, &'a [RowEntry])>,
    /// Each of those rows, as a position in `row_ranges` and a position in that range.
    rows: Vec<(usize, usize)>,
    spans: Vec<WindowSpan<'a>>,
}

impl<'a> SpanList<'a> {
    /// Replaces the list with the spans of `windows`.
    ///
    /// Each stage runs for all the windows before the next stage starts. The memory reads of
    /// different windows are independent, so their cache misses overlap.
    pub(crate) fn find(&mut self, segments: &'a [Segment], windows: &[BBox]) -> ReadResult<()> {
        let Self { row_ranges, rows, spans } = self;
        row_ranges.clear();
        for (position, window) in windows.iter().enumerate() {
            for segment in segments {
                for grid in segment.grids().filter(|grid| intersects(&grid.extent(), window)) {
                    row_ranges.push((position, grid, grid.rows()?));
                }
            }
        }
        for chunk in row_ranges.chunks_mut(INTERLEAVED) {
            let padded = padded(chunk);
            let y_ranges = padded.map(|(position, ..)| [1, 3].map(|side| windows[position][side]));
            let found =
                intersecting_each(padded.map(|(.., rows)| rows), |it| it.low.get(), y_ranges);
            chunk.iter_mut().zip(found).for_each(|((.., rows), found)| *rows = &rows[found]);
        }
        rows.clear();
        for (range, (.., entries)) in row_ranges.iter().enumerate() {
            rows.extend((0..entries.len()).map(|row| (range, row)));
        }
        spans.clear();
        for chunk in rows.chunks(INTERLEAVED) {
            let found = TileSpan::locate(padded(chunk).map(|(range, row)| {
                let (position, grid, rows) = row_ranges[range];
                WindowRow { grid, rows, row, window: &windows[position] }
            }))?;
            let found = chunk.iter().map(|&(range, _)| row_ranges[range]).zip(found);
            spans.extend(found.map(|((position, grid, _), span)| (position, grid, span)));
        }
        spans.iter().take(SPANS_AHEAD).for_each(|&(_, grid, span)| span.prefetch(grid));
        Ok(())
    }
}

/// Fills an array from `items`, repeating the last item if there are too few.
#[inline(always)]
fn padded<T: Copy>(items: &[T]) -> [T; INTERLEAVED] {
    std::array::from_fn(|n| items[n.min(items.len() - 1)])
}

/// The kernel that gives `collector` the hits of each of `windows`, with the window's position as
/// their partner. `spans` must have been found for the same windows.
pub(crate) struct MultiWindowQuery<'a, 'b, C> {
    pub(crate) spans: &'b SpanList<'a>,
    pub(crate) windows: &'b [BBox],
    pub(crate) collector: &'b mut C,
}

impl<'a, C: Collector<'a>> Kernel for MultiWindowQuery<'a, '_, C> {
    type Output = ScanFlow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> ScanFlow {
        let Self { spans, windows, collector } = self;
        walk(simd, RemainingSpans { spans: spans.spans.iter(), windows }, collector)
    }
}

/// The part of a [`SpanList`] that the walk has not reached yet.
struct RemainingSpans<'a, 'b> {
    spans: Iter<'b, WindowSpan<'a>>,
    windows: &'b [BBox],
}

impl<'a> SpanSource<'a> for RemainingSpans<'a, '_> {
    type WindowId = usize;

    #[inline(always)]
    fn next(&mut self) -> ReadResult<Option<WindowSpan<'a>>> {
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
    fn announce(&self, position: usize, collector: &mut impl Collector<'a>) -> Flow {
        collector.begin(Partner::Position(position), Order::PartnerFirst)
    }
}
