//! The group strategy for two indexes. The groups are the entries of the build side's tiles, and
//! their candidates come from the probe side.
//!
//! A tile that has no candidates is not read, and neither is one that no candidate's edge crosses.
//! As in a sweep, a pair is skipped if both of its boxes start before the tile in one dimension.

use std::ops::Range;

use rayon::prelude::*;
use twolayer_format::{Block, Class};

use super::sketches::{GroupSketches, MAX_GROUP_LEN, Masks};
use super::{GroupMatches, GroupPairs, GroupPass};
use crate::exec::join::pair_buffer::PairBuffer;
use crate::exec::join::sweep::{BuildRow, BuildTile, RowTask, list_row_tasks};
use crate::exec::range::{Candidate, find_candidates};
use crate::exec::stop::{Flow, Stop};
use crate::geometry::bbox::{BBox, intersects};
use crate::geometry::metric::{WindowSet, expanded_with_margin};
use crate::segment::{Segment, TileRuns};
use crate::sort::Buckets;

/// Joins the build side with `probe`. Any distance must be in the plane.
pub(in crate::exec::join) fn join_tiles(groups: &GroupPass<'_>, probe: &Segment) -> Flow {
    let pass = groups.pass;
    let tasks = list_row_tasks(pass.build).map_err(Stop::in_segment(pass.build))?;
    tasks.par_iter().with_max_len(1).try_for_each(|RowTask { row, columns, .. }| {
        groups.task(Some(probe), |pairs| join_columns(groups, probe, row, columns, pairs))?;
        pass.advance(1.0 / tasks.len() as f64);
        Ok(())
    })
}

/// Finds the candidates of some consecutive tiles, lists them by tile, and joins each tile.
fn join_columns(
    groups: &GroupPass<'_>,
    probe: &Segment,
    row: &BuildRow<'_>,
    columns: &Range<usize>,
    mut pairs: GroupPairs<'_, '_, '_>,
) -> Flow {
    let (pass, Some(band)) = (groups.pass, row.occupied_part(columns)) else { return Ok(()) };
    let distance = pass.max_distance.map(|(_, distance)| distance);
    let window = WindowSet::of([distance.map_or(band, |it| expanded_with_margin(&band, it))]);
    let probe = std::slice::from_ref(probe);
    let candidates = find_candidates(pass.level, probe, &window, groups.test.boxes, usize::MAX)?;
    let candidates: Vec<_> =
        candidates.into_iter().flatten().map(|it| (pass.reach(&it.operand.bbox), it)).collect();

    let mut entries = Vec::new();
    for (number, (reach, _)) in (0..).zip(&candidates) {
        let reached = row.tiles.columns_intersecting(reach[0], reach[2]);
        let reached = reached.start.max(columns.start)..reached.end.min(columns.end);
        entries.extend(reached.map(|column| ((column - columns.start) as u32, number)));
    }
    let by_tile: Buckets<u32> = Buckets::new(columns.len(), entries.iter().copied());
    for (bucket, column) in columns.clone().enumerate() {
        let near = by_tile.of(bucket);
        if !near.is_empty()
            && let Some(tile) = row.tile(column).map_err(Stop::in_segment(pass.build))?
        {
            let near = near.iter().map(|&number| &candidates[number as usize]);
            join_tile(groups, &tile, near, &mut pairs)?;
        }
    }
    Ok(())
}

/// Joins a tile with candidates, each of which comes with its box grown by any distance.
fn join_tile<'a>(
    groups: &GroupPass<'_>,
    tile: &BuildTile<'_>,
    candidates: impl Iterator<Item = &'a (BBox, Candidate<'a>)>,
    pairs: &mut GroupPairs<'_, '_, '_>,
) -> Flow {
    let (build, runs) = (groups.pass.build, &tile.tile);
    // The candidates that must be matched entry by entry, each with the copies that it may match.
    let mut remaining = Vec::new();
    for (reach, candidate) in candidates.filter(|(reach, _)| intersects(reach, &tile.core)) {
        let copies = runs.copies([0, 1].map(|axis| reach[axis] >= tile.corner[axis]));
        match groups.match_whole(&tile.bounds, &candidate.operand)? {
            Some(false) => {}
            Some(true) if copies.is_empty() => {
                pairs.results.add_run(runs.homes(), candidate.object.home as u32)?;
            }
            _ => remaining.push((candidate, copies)),
        }
    }
    if remaining.is_empty() {
        return Ok(());
    }
    let block = &build.block(runs).map_err(Stop::in_segment(build))?;
    for class in Class::ALL {
        let run = runs.runs.of(class);
        for start in run.clone().step_by(MAX_GROUP_LEN) {
            groups.pass.control.check()?;
            let entries = start..run.end.min(start + MAX_GROUP_LEN);
            let sketches = GroupSketches::of_entries(build, runs, block, entries.clone());
            for (Candidate { object, operand }, copies) in &remaining {
                if class == Class::A || copies.contains(&start) {
                    let GroupMatches { results, undecided } =
                        groups.match_each(&sketches, operand)?;
                    let group = EntryGroup { runs, block, entries: &entries };
                    group.add(&results, object.home as u32, pairs.results)?;
                    group.add(&undecided, object.home as u32, pairs.undecided)?;
                }
            }
        }
    }
    Ok(())
}

/// Some of a tile's entries, all in one class.
struct EntryGroup<'a> {
    runs: &'a TileRuns,
    block: &'a Block<'a>,
    entries: &'a Range<usize>,
}

impl EntryGroup<'_> {
    /// Pairs `partner` with the `chosen` entries.
    fn add(&self, chosen: &Masks, partner: u32, pairs: &mut PairBuffer<'_>) -> Flow {
        let Self { runs, block, entries } = *self;
        if entries.start < runs.homes().len() {
            return pairs.add_masks(runs.first_home + entries.start, &chosen.0, partner);
        }
        let home_at = |at| runs.home(entries.start + at, block.homes) as u32;
        chosen.try_for_each(|at| pairs.add_single(home_at(at), partner))
    }
}
