//! Joining an index with a slice, through a temporary grid that has the index's cuts.
//!
//! The slice is first listed by row. A row's boxes are then fetched and listed by tile within the
//! cache, and only while that row is being joined.

use rayon::prelude::*;

use super::pairs::{Flow, Run, Stop};
use super::probe;
use super::target::{Target, TargetRow};
use super::visitors::{Source, Visitors};
use crate::Rect;
use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, intersecting_all};
use crate::simd::prefetch_item;
use crate::sort::{Buckets, Sorter};

/// The boxes that one thread lists at a time. A position among them takes 16 bits.
const CHUNK: usize = 1 << 16;
/// This bounds the temporary grid. A box that meets more rows is asked as a window instead, and one
/// that meets more columns is tried on each tile of its row.
const MOST_TILES_ACROSS: usize = 8;
/// A row is joined in parts of about this many boxes, which threads can share.
const PART: usize = 1 << 16;
/// In a tile with more entries, it pays to take the visitors in order of xmin.
const LARGE_TILE: usize = 4096;

pub(super) fn join(run: &Run<'_>, boxes: &[Rect]) -> Flow {
    let segment = run.target;
    let grids = segment.grids().len();
    segment.grids().enumerate().try_for_each(|(number, grid)| {
        let rows = grid.rows().map_err(Stop::in_segment(segment))?.len();
        let listed: ReadResult<Vec<_>> =
            boxes.par_chunks(CHUNK).map(|chunk| list_by_row(grid, chunk)).collect();
        let listed = listed.map_err(Stop::in_segment(segment))?;
        let parts = parts(&listed, rows + 1);
        parts.par_iter().with_max_len(1).try_for_each(|(row, chunks)| {
            let (boxes, ids) = fetch(boxes, &listed, *row, chunks.clone());
            if *row < rows {
                let row = TargetRow::new(grid, *row).map_err(Stop::in_segment(segment))?;
                join_row(run, row, &boxes, &ids)?;
            } else {
                let tall = boxes.into_par_iter().zip(ids).with_max_len(16);
                tall.try_for_each(|(bbox, id)| {
                    run.task(|pairs| probe::ask(run, Some(number), false, &bbox, id.into(), pairs))
                })?;
            }
            run.advance(1.0 / (grids * parts.len()) as f64);
            Ok(())
        })
    })
}

/// The positions of a chunk's boxes in each row that they meet. Tall boxes are in one list more.
fn list_by_row(grid: Grid<'_>, chunk: &[Rect]) -> ReadResult<Buckets<u16>> {
    let (rows, extent) = (grid.rows()?, grid.extent());
    let mut entries = Vec::with_capacity(chunk.len() + chunk.len() / 4);
    let span = |rect: &Rect| [rect.ymin(), rect.ymax()];
    intersecting_all(
        rows,
        |row| row.low.get(),
        chunk,
        span,
        |position, met| {
            if intersects(&chunk[position].0, &extent) {
                let lists =
                    if met.len() <= MOST_TILES_ACROSS { met } else { rows.len()..rows.len() + 1 };
                lists.for_each(|list| entries.push((list as u32, position as u16)));
            }
        },
    );
    Ok(Buckets::new(rows.len() + 1, entries.iter().copied()))
}

/// Each list that has boxes, with the chunks of each of its parts.
fn parts(listed: &[Buckets<u16>], lists: usize) -> Vec<(usize, std::ops::Range<usize>)> {
    let mut parts = Vec::new();
    for list in 0..lists {
        let (mut first, mut boxes) = (0, 0);
        for (chunk, buckets) in listed.iter().enumerate() {
            boxes += buckets.of(list).len();
            if boxes >= PART || (boxes > 0 && chunk + 1 == listed.len()) {
                parts.push((list, first..chunk + 1));
                (first, boxes) = (chunk + 1, 0);
            }
        }
    }
    parts
}

/// The boxes and positions that some chunks have in one list.
fn fetch(
    all: &[Rect],
    listed: &[Buckets<u16>],
    list: usize,
    chunks: std::ops::Range<usize>,
) -> (Vec<BBox>, Vec<u32>) {
    const AHEAD: usize = 48;
    let mut positions = Vec::new();
    for chunk in chunks {
        positions.extend(
            listed[chunk].of(list).iter().map(|&at| (chunk * CHUNK) as u32 + u32::from(at)),
        );
    }
    let boxes = positions.iter().enumerate().map(|(number, &position)| {
        if let Some(&later) = positions.get(number + AHEAD) {
            prefetch_item(all, later as usize);
        }
        all[position as usize].0
    });
    (boxes.collect(), positions)
}

fn join_row(run: &Run<'_>, row: TargetRow<'_>, boxes: &[BBox], ids: &[u32]) -> Flow {
    let tiles: ReadResult<Vec<Option<Target<'_>>>> =
        (0..row.len()).map(|column| row.tile(column)).collect();
    let tiles = tiles.map_err(Stop::in_segment(run.target))?;
    let reaches = |number: usize, column: usize| {
        tiles[column].as_ref().is_some_and(|tile| intersects(&tile.core, &boxes[number]))
    };
    let (mut entries, mut wide) = (Vec::with_capacity(boxes.len() + boxes.len() / 4), Vec::new());
    let span = |bbox: &BBox| [bbox[0], bbox[2]];
    intersecting_all(
        row.tiles.cuts,
        |cut| cut.get(),
        boxes,
        span,
        |number, columns| {
            if columns.len() > MOST_TILES_ACROSS {
                wide.push(number as u32);
            } else {
                columns
                    .filter(|&column| reaches(number, column))
                    .for_each(|column| entries.push((column as u32, number as u32)));
            }
        },
    );
    let listed = Buckets::new(row.len(), entries.iter().copied());

    run.sweeping_task(|sweeper, pairs| {
        let mut numbers = Vec::new();
        for (column, target) in tiles.iter().enumerate() {
            let Some(target) = target else { continue };
            if let Some(Some(next)) = tiles.get(column + 1)
                && !listed.of(column + 1).is_empty()
            {
                next.prefetch(sweeper.expects_pairs(pairs));
            }
            numbers.clear();
            numbers.extend_from_slice(listed.of(column));
            numbers.extend(wide.iter().filter(|&&number| reaches(number as usize, column)));
            if target.tile.runs.entries() > LARGE_TILE {
                let mut sorter = Sorter::default();
                let order = sorter.order(&numbers, |&number| boxes[number as usize][0], |_| 0);
                numbers = order.map(|position| numbers[position]).collect();
            }
            let visitors = Visitors::numbered(Source::List { boxes, ids }, &numbers);
            sweeper.sweep(run, target, visitors, pairs)?;
        }
        Ok(())
    })
}
