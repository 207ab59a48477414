//! Joining two indexes, or one with itself, in place.

use std::ops::Range;

use rayon::prelude::*;

use super::batch::Source;
use super::pairs::{Flow, Pairs, Run, Stop};
use super::sweep::{Sweeper, Visitors};
use super::target::{Target, TargetRow};
use crate::query::{self, Sink, Walk};
use crate::read::{Grid, Image, Read};
use crate::rect::{NOTHING, Sides, meet, union};
use crate::simd::{LANES, Simd, lanes};

/// The tiles of one task.
const TILES_PER_TASK: usize = 64;

/// Joins the target with another index, whatever its tiling.
pub(super) fn join(run: &Run<'_>, other: &Image) -> Flow {
    let grids = 0..other.grids().len();
    each_task(run, |_, tiles, pairs| with_index(run, tiles, other, grids.clone(), pairs))
}

/// Joins each grid of the target with itself and with the later ones.
pub(super) fn self_join(run: &Run<'_>) -> Flow {
    let image = &*run.target.image;
    each_task(run, |grid, tiles, pairs| {
        let (mut sweeper, mut homes) = (Sweeper::new(), Vec::new());
        for (number, target) in tiles.iter().enumerate() {
            tiles.get(number + 1).inspect(|next| next.prefetch(next.tile.runs.entries(), pairs));
            let block = image.block(&target.tile).map_err(Stop::in_image(image))?;
            homes.clear();
            homes.extend(target.tile.homes().map(|home| home as u32));
            homes.extend(block.homes.iter().map(|home| home.get()));
            let visitors =
                Visitors { source: Source::Index(image), numbers: &homes, own_from: Some(0) };
            sweeper.sweep(run, target, visitors, pairs)?;
        }
        with_index(run, tiles, image, grid + 1..image.grids().len(), pairs)
    })
}

/// Sweeps each of `tiles` with the boxes that its core finds in some grids of `other`.
fn with_index(
    run: &Run<'_>,
    tiles: &[Target<'_>],
    other: &Image,
    grids: Range<usize>,
    pairs: &mut Pairs<'_>,
) -> Flow {
    let cores = tiles.iter().map(|target| target.core).fold(NOTHING, union);
    // What the other side's directory says of the tiles near these. A tile whose core meets none
    // of their bounds needs no query.
    let mut near = Vec::new();
    for grid in other.grids().take(grids.end).skip(grids.start) {
        bounds_near(grid, &cores, &mut near).map_err(Stop::in_image(other))?;
    }
    if near.is_empty() {
        return Ok(());
    }
    let find = |window: &Sides, homes: &mut Homes| {
        homes.0.clear();
        if !near.iter().any(|bounds| meet(bounds, window)) {
            return Ok(());
        }
        let walk = Walk { image: other, grids: grids.clone(), window, sink: homes };
        run.target.level.run(walk).map_err(Stop::in_image(other))
    };
    // Each tile's visitors are found one turn early, so that its memory has time to arrive.
    let (mut sweeper, mut now, mut next) = (Sweeper::new(), Homes::default(), Homes::default());
    for turn in 0..=tiles.len() {
        if let Some(target) = tiles.get(turn) {
            find(&target.core, &mut next)?;
            target.prefetch(next.0.len(), pairs);
        }
        if let Some(target) = turn.checked_sub(1).map(|last| &tiles[last]) {
            let visitors =
                Visitors { source: Source::Index(other), numbers: &now.0, own_from: None };
            sweeper.sweep(run, target, visitors, pairs)?;
        }
        std::mem::swap(&mut now, &mut next);
    }
    Ok(())
}

/// Appends boxes that hold all that a grid has inside `window`: the bounds of its tiles there, or
/// the window itself if those are many.
fn bounds_near(grid: Grid<'_>, window: &Sides, near: &mut Vec<Sides>) -> Read<()> {
    if !meet(&grid.extent(), window) {
        return Ok(());
    }
    let (rows, mut seen) = (grid.rows()?, 0);
    for row in &rows[Grid::rows_meeting(rows, window[1], window[3])] {
        let row = grid.row(row)?;
        for column in row.columns_meeting(window[0], window[2]) {
            seen += 1;
            if seen > TILES_PER_TASK {
                *near = vec![*window];
                return Ok(());
            }
            near.extend(
                Some(grid.tile(row.first_tile + column)?.1).filter(|bounds| meet(bounds, window)),
            );
        }
    }
    Ok(())
}

/// Runs `work` on all threads, with a grid's number and some neighbouring tiles of it at a time.
fn each_task(
    run: &Run<'_>,
    work: impl Fn(usize, &[Target<'_>], &mut Pairs<'_>) -> Flow + Sync,
) -> Flow {
    let image = &*run.target.image;
    let damaged = Stop::in_image(image);
    let mut tasks = Vec::new();
    for (number, grid) in image.grids().enumerate() {
        for row in 0..grid.rows().map_err(&damaged)?.len() {
            let row = TargetRow::new(grid, row).map_err(&damaged)?;
            tasks.extend((0..row.len()).step_by(TILES_PER_TASK).map(|first| (number, row, first)));
        }
    }
    // One task at a time, because their costs differ too much for larger shares to be even.
    tasks.par_iter().with_max_len(1).try_for_each(|&(grid, row, first)| {
        run.task(|pairs| {
            let mut tiles = Vec::with_capacity(TILES_PER_TASK);
            for column in first..row.len().min(first + TILES_PER_TASK) {
                tiles.extend(row.tile(column).map_err(Stop::in_image(image))?);
            }
            work(grid, &tiles, pairs)
        })?;
        run.advance(1.0 / tasks.len() as f64);
        Ok(())
    })
}

/// Collects the homes of a window's hits, and starts fetching their boxes.
#[derive(Default)]
struct Homes(Vec<u32>);

impl Sink for Homes {
    const READS_IDS: bool = false;

    #[inline(always)]
    fn run<S: Simd>(&mut self, _: S, image: &Image, homes: Range<usize>) -> query::Flow {
        // Homes come from the file, so their number is checked before memory is spent on them.
        image.check_homes(&homes)?;
        image.prefetch_boxes(homes.clone());
        self.0.extend(homes.map(|home| home as u32));
        Ok(())
    }

    #[inline(always)]
    fn masked<S: Simd>(&mut self, _: S, image: &Image, first: usize, masks: &[u32]) -> query::Flow {
        for (first, &mask) in (first..).step_by(LANES).zip(masks) {
            let homes = lanes(mask).map(|lane| first + lane);
            self.0.extend(homes.inspect(|&home| image.prefetch_box(home)).map(|home| home as u32));
        }
        Ok(())
    }

    #[inline(always)]
    fn one(&mut self, image: &Image, home: usize) -> query::Flow {
        image.prefetch_box(home);
        self.0.push(home as u32);
        Ok(())
    }
}
