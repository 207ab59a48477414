//! Planning and scanning the tiles of some spans, with memory asked for well before it is read.

use super::{Collector, Flow, Plan, Span, scan};
use crate::geometry::bbox::BBox;
use crate::segment::{Grid, ReadResult, Segment};
use crate::simd::Simd;

/// The tiles whose blocks may be on their way while another is scanned.
const TILES_AHEAD: usize = 8;

/// The spans of some windows, one window after another.
pub(super) trait Spans<'a, K> {
    /// What tells the windows apart.
    type Number: Copy;

    /// The next span. Its directory entries should have been asked for some time ago.
    fn next(&mut self) -> ReadResult<Option<(Self::Number, Grid<'a>, Span)>>;

    fn window(&self, number: Self::Number) -> &BBox;

    /// Hears that the sink has been given some hits of a window.
    #[inline(always)]
    fn scanned(&mut self, _number: Self::Number, _sink: &K) {}
}

/// One queue serves all the spans, so that each is planned while the last one's tiles arrive.
#[inline(always)]
pub(super) fn walk<'a, S: Simd, K: Collector, T: Spans<'a, K>>(
    simd: S,
    mut spans: T,
    collector: &mut K,
) -> Flow {
    let mut current = spans.next()?;
    let mut next = current.map_or(0, |(.., span)| span.first);
    let mut queue: [Option<(&Segment, T::Number, Plan)>; TILES_AHEAD] = [None; TILES_AHEAD];
    let (mut planned, mut scanned) = (0, 0);
    loop {
        while let Some((number, grid, span)) = current.filter(|_| planned - scanned < TILES_AHEAD) {
            let inner = span.inner();
            let plan = if inner.contains(&next) {
                next = inner.end;
                Some(Plan::whole(grid.homes_of(inner)?))
            } else {
                next += 1;
                Plan::new(simd, grid, &span, next - 1, spans.window(number))?
            };
            if let Some(plan) = plan {
                if grid.segment.outgrows_cache() {
                    plan.prefetch(grid.segment, K::READS_IDS);
                }
                queue[planned % TILES_AHEAD] = Some((grid.segment, number, plan));
                planned += 1;
            }
            if next > span.last {
                current = spans.next()?;
                next = current.map_or(0, |(.., span)| span.first);
            }
        }
        let oldest = queue[scanned % TILES_AHEAD].as_ref().filter(|_| scanned < planned);
        let Some((segment, number, plan)) = oldest else { return Ok(()) };
        scan(simd, segment, plan, spans.window(*number), collector)?;
        spans.scanned(*number, collector);
        scanned += 1;
    }
}
