//! Joining two indexes, or one with itself, in place.

use rayon::prelude::*;

use super::pairs::{Flow, Pairs, Run, Stop};
use super::sweep::Sweeper;
use super::target::{Target, TargetRow};
use super::visitors::{Found, Grown, Source, Visitors};
use crate::exec::range::{self, Cursor};
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::geometry::metric::grown_further;
use crate::segment::{ReadResult, Segment};
use crate::simd::{Kernel, Simd};

/// The tiles of one task.
const TILES_PER_TASK: usize = 64;

/// Joins the target with `others`, whatever their tilings, and with itself too if `own`.
///
/// A task takes its tiles through all of these, so that they are fetched once.
pub(super) fn join(run: &Run<'_>, own: bool, others: &[&Segment]) -> Flow {
    each_task(run, |grid, tiles, sweeper, pairs| {
        if own {
            with_itself(run, grid, tiles, sweeper, pairs)?;
        }
        others.iter().try_for_each(|other| with_index(run, tiles, other, 0, sweeper, pairs))
    })
}

/// Sweeps each of `tiles` with itself and with the target's later grids.
fn with_itself(
    run: &Run<'_>,
    grid: usize,
    tiles: &[Target<'_>],
    sweeper: &mut Sweeper,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let (segment, mut homes) = (run.target, Vec::new());
    for (number, target) in tiles.iter().enumerate() {
        tiles.get(number + 1).inspect(|next| next.prefetch(sweeper.expects_pairs(pairs)));
        let block = segment.block(&target.tile).map_err(Stop::in_segment(segment))?;
        homes.clear();
        homes.extend(target.tile.homes().map(|home| home as u32));
        homes.extend(block.homes.iter().map(|home| home.get()));
        let visitors =
            Visitors { own_from: Some(0), ..Visitors::numbered(Source::Index(segment), &homes) };
        sweeper.sweep(run, target, visitors, pairs)?;
    }
    with_index(run, tiles, segment, grid + 1, sweeper, pairs)
}

/// Sweeps each of `tiles` with the boxes that its core finds in `other`, from one grid on.
fn with_index(
    run: &Run<'_>,
    tiles: &[Target<'_>],
    other: &Segment,
    first_grid: usize,
    sweeper: &mut Sweeper,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let reach = run.reach.map(|(_, reach)| reach);
    let window =
        |target: &Target<'_>| reach.map_or(target.core, |reach| grown_further(&target.core, reach));
    let band = tiles.iter().map(window).fold(EMPTY, union);
    let grids = other.grids().skip(first_grid);
    let cursors: ReadResult<Vec<_>> =
        grids.filter_map(|grid| Cursor::new(grid, &band).transpose()).collect();
    let mut cursors = cursors.map_err(Stop::in_segment(other))?;
    if cursors.is_empty() {
        return Ok(());
    }
    // Each tile's visitors are found one turn early, so that its memory has time to arrive.
    let (mut now, mut next) = (Found::default(), Found::default());
    let mut grown = Grown::default();
    for turn in 0..=tiles.len() {
        if let Some(target) = tiles.get(turn) {
            let find = Find { cursors: &mut cursors, window: &window(target), found: &mut next };
            run.level.run(find).map_err(Stop::in_segment(other))?;
            if next.visitors(other).most() > 0 {
                target.prefetch(sweeper.expects_pairs(pairs));
                if reach.is_some() {
                    next.prefetch_boxes(other);
                } else if sweeper.expects_pairs(pairs) {
                    next.prefetch_ids(other);
                }
            }
        }
        if let Some(target) = turn.checked_sub(1).map(|last| &tiles[last]) {
            let visitors = match reach {
                Some(reach) => grown.visitors(&now, other, reach, &target.core)?,
                None => now.visitors(other),
            };
            sweeper.sweep(run, target, visitors, pairs)?;
        }
        std::mem::swap(&mut now, &mut next);
    }
    Ok(())
}

/// Runs `work` on all threads, with a grid's number and some neighbouring tiles of it at a time.
fn each_task(
    run: &Run<'_>,
    work: impl Fn(usize, &[Target<'_>], &mut Sweeper, &mut Pairs<'_>) -> Flow + Sync,
) -> Flow {
    let segment = run.target;
    let damaged = Stop::in_segment(segment);
    let mut tasks = Vec::new();
    for (number, grid) in segment.grids().enumerate() {
        for row in 0..grid.rows().map_err(&damaged)?.len() {
            let row = TargetRow::new(grid, row).map_err(&damaged)?;
            tasks.extend((0..row.len()).step_by(TILES_PER_TASK).map(|first| (number, row, first)));
        }
    }
    // One task at a time, because their costs differ too much for larger shares to be even.
    tasks.par_iter().with_max_len(1).try_for_each(|&(grid, row, first)| {
        run.sweeping_task(|sweeper, pairs| {
            let mut tiles = Vec::with_capacity(TILES_PER_TASK);
            for column in first..row.len().min(first + TILES_PER_TASK) {
                if let Some(target) = row.tile(column).map_err(Stop::in_segment(segment))? {
                    tiles.push(target);
                }
            }
            work(grid, &tiles, sweeper, pairs)
        })?;
        run.advance(1.0 / tasks.len() as f64);
        Ok(())
    })
}

/// Finding one tile's visitors.
struct Find<'a, 'b> {
    cursors: &'a mut [Cursor<'b>],
    window: &'a BBox,
    found: &'a mut Found,
}

impl Kernel for Find<'_, '_> {
    type Output = range::Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> range::Flow {
        self.found.clear();
        for cursor in self.cursors {
            cursor.search(simd, self.window, self.found)?;
        }
        Ok(())
    }
}
