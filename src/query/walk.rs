//! Walking the tiles of a window, with memory asked for well before it is read.

use twolayer_format::RowEntry;

use super::{Flow, Plan, Sink, Span, scan};
use crate::read::{Grid, Image, Read};
use crate::rect::{Sides, meet};
use crate::simd::{Kernel, Simd};

/// The rows whose directory entries are fetched together.
const ROWS_AT_ONCE: usize = 4;
/// The tiles whose blocks may be on their way while another is scanned.
const TILES_AHEAD: usize = 8;

/// One window query on some images.
pub(crate) struct Walk<'a, K> {
    pub(crate) images: &'a [Image],
    /// The number of the only grid to read in each, if not all are.
    pub(crate) only: Option<usize>,
    pub(crate) window: &'a Sides,
    pub(crate) sink: &'a mut K,
}

impl<K: Sink> Kernel for Walk<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { images, only, window, sink } = self;
        walk(simd, Grids { images, next: 0, only }, window, sink)
    }
}

/// The grids that a walk has not reached yet.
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

/// One queue serves all the grids, so that each is searched while the last one's tiles arrive.
#[inline(always)]
fn walk<S: Simd, K: Sink>(simd: S, mut grids: Grids<'_>, window: &Sides, sink: &mut K) -> Flow {
    let Some(mut grid) = grids.next_meeting(window) else { return Ok(()) };
    let mut rows = rows_meeting(grid, window)?;
    let mut spans = [Span::default(); 2 * ROWS_AT_ONCE];
    let mut queue = [(grid.image, Plan::default()); TILES_AHEAD];
    let (mut located, mut entered, mut planned, mut scanned) = (0, 0, 0, 0);
    // The span being planned, and its next tile. It starts out spent.
    let (mut span, mut next) = (Span::default(), 1);
    loop {
        while planned - scanned < TILES_AHEAD {
            if next > span.last {
                if entered == rows.len() {
                    let Some(further) = grids.next_meeting(window) else { break };
                    (grid, rows, located, entered) =
                        (further, rows_meeting(further, window)?, 0, 0);
                    continue;
                }
                while located < rows.len() && located <= entered + ROWS_AT_ONCE {
                    let slots = &mut spans[located % (2 * ROWS_AT_ONCE)..];
                    match rows.len() - located {
                        1 => locate::<1>(grid, rows, located, window, slots)?,
                        2 => locate::<2>(grid, rows, located, window, slots)?,
                        _ => locate::<ROWS_AT_ONCE>(grid, rows, located, window, slots)?,
                    }
                    located += ROWS_AT_ONCE;
                }
                span = spans[entered % (2 * ROWS_AT_ONCE)];
                next = span.first;
                entered += 1;
            }
            let inner = span.inner();
            let plan = if inner.contains(&next) {
                next = inner.end;
                Some(Plan::whole(grid.homes_of(inner)?))
            } else {
                next += 1;
                Plan::new(grid, &span, next - 1, window)?
            };
            if let Some(plan) = plan {
                let (tile, runs) = (&plan.tile, &plan.tile.runs);
                grid.image.prefetch_scan(tile, plan.sides, 0..runs.entries(), K::READS_IDS);
                if K::READS_IDS && !plan.copies().is_empty() {
                    grid.image.prefetch_block(tile, runs.column_offset(4)..runs.block_size());
                }
                queue[planned % TILES_AHEAD] = (grid.image, plan);
                planned += 1;
            }
        }
        if scanned == planned {
            return Ok(());
        }
        let (image, plan) = &queue[scanned % TILES_AHEAD];
        scan(simd, image, plan, window, sink)?;
        scanned += 1;
    }
}

#[inline(always)]
fn rows_meeting<'a>(grid: Grid<'a>, window: &Sides) -> Read<&'a [RowEntry]> {
    let rows = grid.rows()?;
    Ok(&rows[Grid::rows_meeting(rows, window[1], window[3])])
}

/// Finds the spans of `N` rows, and starts fetching the directory entries at their ends.
#[inline(always)]
fn locate<const N: usize>(
    grid: Grid<'_>,
    rows: &[RowEntry],
    start: usize,
    window: &Sides,
    spans: &mut [Span],
) -> Read<()> {
    for (slot, span) in spans.iter_mut().zip(Span::locate::<N>(grid, rows, start, window)?) {
        grid.prefetch_tile(span.first);
        grid.prefetch_tile(span.last);
        *slot = span;
    }
    Ok(())
}
