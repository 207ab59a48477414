//! Walking the tiles of a window, with memory asked for well before it is read.

use twolayer_format::Frame;

use super::{Flow, Plan, Sink, Span, scan};
use crate::read::{Grid, Image};
use crate::rect::{Sides, meet};
use crate::simd::{Kernel, Simd, lanes};

/// The rows whose directory entries are fetched together.
const ROWS_AT_ONCE: usize = 8;
/// The tiles whose blocks may be on their way while another is scanned.
const TILES_AHEAD: usize = 8;

/// One window query on one image.
pub(super) struct Walk<'a, K> {
    pub(super) image: &'a Image,
    pub(super) window: &'a Sides,
    pub(super) sink: &'a mut K,
}

impl<K: Sink> Kernel for Walk<'_, K> {
    type Output = Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Flow {
        let Self { image, window, sink } = self;
        for grid in image.grids() {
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
    let mut spans = [Span::default(); ROWS_AT_ONCE];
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
                while located < rows.len().min(entered + ROWS_AT_ONCE) {
                    let span = Span::new(grid, rows, located, window)?;
                    grid.prefetch_tile(span.first);
                    grid.prefetch_tile(span.last);
                    spans[located % ROWS_AT_ONCE] = span;
                    located += 1;
                }
                span = spans[entered % ROWS_AT_ONCE];
                next = span.first;
                entered += 1;
            }
            let inner = span.inner();
            if inner.contains(&next) {
                next = inner.end;
                sink.run(simd, image, grid.homes_of(inner)?)?;
            }
            if let Some(plan) = Plan::new(grid, &span, next, window)? {
                prefetch::<K>(image, &plan);
                queue[planned % TILES_AHEAD] = plan;
                planned += 1;
            }
            next += 1;
        }
        if scanned == planned {
            return Ok(());
        }
        scan(simd, image, &queue[scanned % TILES_AHEAD], window, sink)?;
        scanned += 1;
    }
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
