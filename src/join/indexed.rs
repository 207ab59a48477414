//! Joining two indexes, or one with itself, in place.

use std::ops::Range;

use rayon::prelude::*;

use super::batch::Source;
use super::pairs::{Flow, Pairs, Run, Stop};
use super::sweep::{Sweeper, Visitors};
use super::target::{Target, TargetRow};
use crate::query::{self, Cursor, Sink};
use crate::read::{Image, Read};
use crate::rect::{NOTHING, Sides, union};
use crate::simd::{Kernel, LANES, Simd, lanes};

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
    let band = tiles.iter().map(|target| target.core).fold(NOTHING, union);
    let grids = other.grids().take(grids.end).skip(grids.start);
    let cursors: Read<Vec<_>> =
        grids.filter_map(|grid| Cursor::new(grid, &band).transpose()).collect();
    let mut cursors = cursors.map_err(Stop::in_image(other))?;
    if cursors.is_empty() {
        return Ok(());
    }
    // Each tile's visitors are found one turn early, so that its memory has time to arrive.
    let (mut sweeper, mut now, mut next) = (Sweeper::new(), Homes::default(), Homes::default());
    for turn in 0..=tiles.len() {
        if let Some(target) = tiles.get(turn) {
            let find = Find { cursors: &mut cursors, window: &target.core, homes: &mut next };
            run.target.level.run(find).map_err(Stop::in_image(other))?;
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
                if let Some(target) = row.tile(column).map_err(Stop::in_image(image))? {
                    tiles.push(target);
                }
            }
            work(grid, &tiles, pairs)
        })?;
        run.advance(1.0 / tasks.len() as f64);
        Ok(())
    })
}

/// Finding one tile's visitors.
struct Find<'a, 'b> {
    cursors: &'a mut [Cursor<'b>],
    window: &'a Sides,
    homes: &'a mut Homes,
}

impl Kernel for Find<'_, '_> {
    type Output = query::Flow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> query::Flow {
        self.homes.0.clear();
        for cursor in self.cursors {
            cursor.search(simd, self.window, self.homes)?;
        }
        Ok(())
    }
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
