//! The sweep strategy for an index and a slice of boxes.
//!
//! The slice is partitioned by the index's cuts, in two stages. The whole slice is first listed by
//! row. Then, just before a row is joined, its boxes are copied together and listed by tile, which
//! happens within the cache.

use std::ops::Range;

use rayon::prelude::*;

use super::probe::probe_window;
use super::sweep::{BuildRow, BuildTile, ProbeBoxes, ProbeSource, SweepContext};
use crate::Rect;
use crate::exec::stop::{Flow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, intersecting_all};
use crate::simd::prefetch_item;
use crate::sort::{Buckets, Sorter};

/// The number of boxes that one thread lists by row at a time. A position among them fits 16 bits.
const CHUNK: usize = 1 << 16;
/// A box is listed in at most this many rows or columns, which bounds the memory of the lists. A
/// taller box is asked as a window instead, and a wider box is tested against each tile of its row.
const MAX_TILES_ACROSS: usize = 8;
/// A row with many boxes is split into tasks of about this many, so that threads can share it.
const BOXES_PER_TASK: usize = 1 << 16;
/// For a tile with more entries than this, it pays to sort the probe boxes by xmin first.
const LARGE_TILE: usize = 4096;

/// Joins the build side with `boxes`.
pub(super) fn join(context: SweepContext<'_>, boxes: &[Rect]) -> Flow {
    let (pass, build) = (context.pass, context.pass.build);
    let grids = build.grids().len();
    build.grids().enumerate().try_for_each(|(number, grid)| {
        let rows = grid.rows().map_err(Stop::in_segment(build))?.len();
        let by_row: ReadResult<Vec<_>> =
            boxes.par_chunks(CHUNK).map(|chunk| list_by_row(grid, chunk)).collect();
        let by_row = by_row.map_err(Stop::in_segment(build))?;
        let tasks = list_tasks(&by_row, rows + 1);
        tasks.par_iter().with_max_len(1).try_for_each(|(row, chunks)| {
            let (boxes, positions) = gather(boxes, &by_row, *row, chunks.clone());
            if *row < rows {
                let row = BuildRow::new(grid, *row).map_err(Stop::in_segment(build))?;
                join_row(context, row, &boxes, &positions)?;
            } else {
                let tall = boxes.into_par_iter().zip(positions).with_max_len(16);
                tall.try_for_each(|(bbox, position)| {
                    pass.task(None, |pairs| probe_window(Some(number), &bbox, position, pairs))
                })?;
            }
            pass.advance(1.0 / (grids * tasks.len()) as f64);
            Ok(())
        })
    })
}

/// Lists the positions of a chunk's boxes under each row that they intersect. Tall boxes go in an
/// extra list, after those of the rows.
fn list_by_row(grid: Grid<'_>, chunk: &[Rect]) -> ReadResult<Buckets<u16>> {
    let (rows, extent) = (grid.rows()?, grid.extent());
    let mut entries = Vec::with_capacity(chunk.len() + chunk.len() / 4);
    let y_range = |rect: &Rect| [rect.ymin(), rect.ymax()];
    let add = |position: usize, found: Range<usize>| {
        if intersects(&chunk[position].0, &extent) {
            let lists =
                if found.len() <= MAX_TILES_ACROSS { found } else { rows.len()..rows.len() + 1 };
            lists.for_each(|list| entries.push((list as u32, position as u16)));
        }
    };
    intersecting_all(rows, |row| row.low.get(), chunk, y_range, add);
    Ok(Buckets::new(rows.len() + 1, entries.iter().copied()))
}

/// Lists each task as the number of a list and a range of chunks. Empty lists get no task.
fn list_tasks(by_row: &[Buckets<u16>], lists: usize) -> Vec<(usize, Range<usize>)> {
    let mut tasks = Vec::new();
    for list in 0..lists {
        let (mut first, mut boxes) = (0, 0);
        for (chunk, buckets) in by_row.iter().enumerate() {
            boxes += buckets.of(list).len();
            if boxes >= BOXES_PER_TASK || (boxes > 0 && chunk + 1 == by_row.len()) {
                tasks.push((list, first..chunk + 1));
                (first, boxes) = (chunk + 1, 0);
            }
        }
    }
    tasks
}

/// Copies the boxes that some chunks have in one list. Returns them with their positions in `all`.
fn gather(
    all: &[Rect],
    by_row: &[Buckets<u16>],
    list: usize,
    chunks: Range<usize>,
) -> (Vec<BBox>, Vec<u32>) {
    const PREFETCH_AHEAD: usize = 48;
    let mut positions = Vec::new();
    for chunk in chunks {
        let first = (chunk * CHUNK) as u32;
        positions.extend(by_row[chunk].of(list).iter().map(|&at| first + u32::from(at)));
    }
    let boxes = positions.iter().enumerate().map(|(number, &position)| {
        if let Some(&later) = positions.get(number + PREFETCH_AHEAD) {
            prefetch_item(all, later as usize);
        }
        all[position as usize].0
    });
    (boxes.collect(), positions)
}

/// Lists `boxes` by tile, and sweeps each tile of the row with its list.
fn join_row(
    context: SweepContext<'_>,
    row: BuildRow<'_>,
    boxes: &[BBox],
    positions: &[u32],
) -> Flow {
    let tiles: ReadResult<Vec<Option<BuildTile<'_>>>> =
        (0..row.len()).map(|column| row.tile(column)).collect();
    let tiles = tiles.map_err(Stop::in_segment(context.pass.build))?;
    let reaches = |number: usize, column: usize| {
        tiles[column].as_ref().is_some_and(|tile| intersects(&tile.core, &boxes[number]))
    };
    let (mut entries, mut wide) = (Vec::with_capacity(boxes.len() + boxes.len() / 4), Vec::new());
    let add = |number: usize, columns: Range<usize>| {
        if columns.len() > MAX_TILES_ACROSS {
            wide.push(number as u32);
        } else {
            let reached = columns.filter(|&column| reaches(number, column));
            reached.for_each(|column| entries.push((column as u32, number as u32)));
        }
    };
    intersecting_all(row.tiles.cuts, |cut| cut.get(), boxes, |bbox| [bbox[0], bbox[2]], add);
    let by_tile = Buckets::new(row.len(), entries.iter().copied());

    context.task(None, |sweeper, pairs| {
        let mut numbers = Vec::new();
        for (column, tile) in tiles.iter().enumerate() {
            let Some(tile) = tile else { continue };
            if let Some(Some(next)) = tiles.get(column + 1)
                && !by_tile.of(column + 1).is_empty()
            {
                next.prefetch(sweeper.expects_ids(context.pass));
            }
            numbers.clear();
            numbers.extend_from_slice(by_tile.of(column));
            numbers.extend(wide.iter().filter(|&&number| reaches(number as usize, column)));
            if tile.tile.runs.entries() > LARGE_TILE {
                let mut sorter = Sorter::default();
                let order = sorter.order(&numbers, |&number| boxes[number as usize][0], |_| 0);
                numbers = order.map(|position| numbers[position]).collect();
            }
            let source = ProbeSource::List { boxes, partners: positions };
            sweeper.sweep(context, tile, ProbeBoxes::listed(source, &numbers), pairs)?;
        }
        Ok(())
    })
}
