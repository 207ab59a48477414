//! Walking the tiles of a window, with memory asked for well before it is read.

use std::ops::Range;

use twolayer_format::{Frame, RowEntry};

use super::{Flow, Plan, Sink, Span, scan};
use crate::read::{Grid, Image, Read};
use crate::rect::{Sides, meet};
use crate::simd::{Kernel, Simd, lanes};

/// The rows whose directory entries are fetched together.
const ROWS_AT_ONCE: usize = 4;
/// The tiles whose blocks may be on their way while another is scanned.
const TILES_AHEAD: usize = 8;

/// One window query on some grids of an image.
pub(crate) struct Walk<'a, K> {
    pub(crate) image: &'a Image,
    pub(crate) grids: Range<usize>,
    pub(crate) window: &'a Sides,
    pub(crate) sink: &'a mut K,
}

impl<K: Sink> Kernel for Walk<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { image, grids, window, sink } = self;
        for grid in image.grids().take(grids.end).skip(grids.start) {
            if meet(&grid.extent(), window) {
                walk(simd, grid, window, sink)?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn walk<S: Simd, K: Sink>(simd: S, grid: Grid<'_>, window: &Sides, sink: &mut K) -> Flow {
    let image = grid.image;
    let rows = grid.rows()?;
    let rows = &rows[Grid::rows_meeting(rows, window[1], window[3])];
    let mut spans = [Span::default(); 2 * ROWS_AT_ONCE];
    let mut queue = [Plan::default(); TILES_AHEAD];
    let (mut located, mut entered, mut planned, mut scanned) = (0, 0, 0, 0);
    // The span being planned, and its next tile. It starts out spent.
    let (mut span, mut next) = (Span::default(), 1);
    loop {
        while planned - scanned < TILES_AHEAD {
            if next > span.last {
                if entered == rows.len() {
                    break;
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
                prefetch::<K>(image, &plan);
                queue[planned % TILES_AHEAD] = plan;
                planned += 1;
            }
        }
        if scanned == planned {
            return Ok(());
        }
        scan(simd, image, &queue[scanned % TILES_AHEAD], window, sink)?;
        scanned += 1;
    }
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

/// Starts fetching what the scan of a tile will read.
#[inline(always)]
fn prefetch<K: Sink>(image: &Image, plan: &Plan) {
    let Plan { tile, sides, .. } = plan;
    if *sides != 0 {
        image.prefetch_block(tile, 0..size_of::<Frame>());
        for side in lanes((*sides).into()) {
            let column = tile.runs.column_offset(side)..tile.runs.column_offset(side + 1);
            image.prefetch_block(tile, column);
        }
    }
    if K::READS_IDS {
        image.prefetch_ids(tile.homes());
        if !plan.copies().is_empty() {
            image.prefetch_block(tile, tile.runs.column_offset(4)..tile.runs.block_size());
        }
    }
}
