//! Going through the tiles of a window query as a pipeline.
//!
//! A small query spends most of its time waiting for memory. So each tile is planned and prefetched
//! several tiles before it is scanned.

use super::plan::{TilePlan, TileSpan};
use super::scan::scan;
use crate::exec::collect::Collector;
use crate::exec::stop::{Flow, ScanFlow};
use crate::geometry::bbox::BBox;
use crate::segment::{Grid, ReadResult, Segment};
use crate::simd::Simd;

/// The number of tiles that may be planned and waiting for their prefetches.
const TILES_AHEAD: usize = 8;

/// A source of the spans of one or more windows, which come one window after another.
pub(super) trait SpanSource<'a> {
    /// What identifies a window among those of the source.
    type WindowId: Copy;

    /// Returns the next span. The source should have prefetched its directory entries earlier.
    fn next(&mut self) -> ReadResult<Option<(Self::WindowId, Grid<'a>, TileSpan)>>;

    fn window(&self, id: Self::WindowId) -> &BBox;

    /// Tells `collector` which window the next hits belong to, if there is more than one window.
    #[inline(always)]
    fn announce(&self, _id: Self::WindowId, _collector: &mut impl Collector<'a>) -> Flow {
        Ok(())
    }
}

/// Scans the tiles of all the spans. They share one queue, so the pipeline stays full from one span
/// or window to the next.
#[inline(always)]
pub(super) fn walk<'a, S: Simd, C: Collector<'a>, T: SpanSource<'a>>(
    simd: S,
    mut spans: T,
    collector: &mut C,
) -> ScanFlow {
    let mut current = spans.next()?;
    let mut next_tile = current.map_or(0, |(.., span)| span.first);
    let mut queue: [Option<(&Segment, T::WindowId, TilePlan)>; TILES_AHEAD] = [None; TILES_AHEAD];
    let (mut planned, mut scanned) = (0, 0);
    loop {
        while let Some((id, grid, span)) = current.filter(|_| planned - scanned < TILES_AHEAD) {
            let inner = span.inner();
            let plan = if inner.contains(&next_tile) {
                next_tile = inner.end;
                Some(TilePlan::accept_all(grid.homes_of(inner)?))
            } else {
                next_tile += 1;
                TilePlan::new(simd, grid, &span, next_tile - 1, spans.window(id))?
            };
            if let Some(plan) = plan {
                if grid.segment.is_worth_prefetching() {
                    plan.prefetch(grid.segment, collector.wants_ids());
                    collector.prefetch(grid.segment, plan.candidates());
                }
                queue[planned % TILES_AHEAD] = Some((grid.segment, id, plan));
                planned += 1;
            }
            if next_tile > span.last {
                current = spans.next()?;
                next_tile = current.map_or(0, |(.., span)| span.first);
            }
        }
        let oldest = queue[scanned % TILES_AHEAD].as_ref().filter(|_| scanned < planned);
        let Some((segment, id, plan)) = oldest else { return Ok(()) };
        spans.announce(*id, collector)?;
        scan(simd, segment, plan, spans.window(*id), collector)?;
        scanned += 1;
    }
}
