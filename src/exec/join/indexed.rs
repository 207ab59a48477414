//! The sweep strategy for two indexes, or for one index with itself. Both sides are read in place.
//!
//! The probe boxes for a tile of the build side are the hits of one window query on the probe side.
//! That query finds each box once, whatever the probe side's tiling.

use rayon::prelude::*;

use super::pair_buffer::{PairBuffer, PassContext};
use super::sweep::{
    BuildTile, GrownBoxes, ProbeBoxes, ProbeSource, RowTask, SweepContext, Sweeper, WindowHits,
    list_row_tasks,
};
use crate::exec::range::Cursor;
use crate::exec::stop::{Flow, ScanFlow, Stop};
use crate::geometry::bbox::{BBox, EMPTY, union};
use crate::geometry::metric::expanded_with_margin;
use crate::segment::{ReadResult, Segment};
use crate::simd::{Kernel, Simd};

/// Joins the build side with each of `probes`, and also with itself if `with_itself` is set.
///
/// A task takes its tiles through all of these joins, so that they are fetched from memory once.
pub(super) fn join(context: SweepContext<'_>, with_itself: bool, probes: &[&Segment]) -> Flow {
    let pass = context.pass;
    let tasks = list_row_tasks(pass.build).map_err(Stop::in_segment(pass.build))?;
    // Threads take one task at a time, because the costs of tasks differ widely.
    tasks.par_iter().with_max_len(1).try_for_each(|&RowTask { grid, row, ref columns }| {
        let mut tiles = Vec::with_capacity(columns.len());
        for column in columns.clone() {
            tiles.extend(row.tile(column).map_err(Stop::in_segment(pass.build))?);
        }
        if with_itself {
            context.task(Some(pass.build), |sweeper, pairs| {
                sweep_own_entries(context, &tiles, sweeper, pairs)?;
                // A pair from two different grids is found by the tasks of the earlier grid.
                sweep_segment(context, &tiles, (pass.build, grid + 1), sweeper, pairs)
            })?;
        }
        for &probe in probes {
            context.task(Some(probe), |sweeper, pairs| {
                sweep_segment(context, &tiles, (probe, 0), sweeper, pairs)
            })?;
        }
        pass.advance(1.0 / tasks.len() as f64);
        Ok(())
    })
}

/// Sweeps each of `tiles` with its own entries.
fn sweep_own_entries(
    context: SweepContext<'_>,
    tiles: &[BuildTile<'_>],
    sweeper: &mut Sweeper,
    pairs: &mut PairBuffer<'_>,
) -> Flow {
    let (build, mut homes) = (context.pass.build, Vec::new());
    for (number, tile) in tiles.iter().enumerate() {
        tiles.get(number + 1).inspect(|next| next.prefetch(sweeper.expects_ids(context.pass)));
        let block = build.block(&tile.tile).map_err(Stop::in_segment(build))?;
        homes.clear();
        homes.extend(tile.tile.homes().map(|home| home as u32));
        homes.extend(block.homes.iter().map(|home| home.get()));
        let entries = ProbeBoxes::listed(ProbeSource::Segment(build), &homes);
        sweeper.sweep(context, tile, ProbeBoxes { own_from: Some(0), ..entries }, pairs)?;
    }
    Ok(())
}

/// Sweeps each of `tiles` with the boxes of `probe` that reach it, from the grid `first_grid` on.
fn sweep_segment(
    context: SweepContext<'_>,
    tiles: &[BuildTile<'_>],
    (probe, first_grid): (&Segment, usize),
    sweeper: &mut Sweeper,
    pairs: &mut PairBuffer<'_>,
) -> Flow {
    let pass @ &PassContext { level, max_distance, .. } = context.pass;
    let distance = max_distance.map(|(_, distance)| distance);
    let window = |tile: &BuildTile<'_>| {
        distance.map_or(tile.core, |it| expanded_with_margin(&tile.core, it))
    };
    let band = tiles.iter().map(window).fold(EMPTY, union);
    let grids = probe.grids().skip(first_grid);
    let cursors: ReadResult<Vec<_>> =
        grids.filter_map(|grid| Cursor::new(grid, &band).transpose()).collect();
    let mut cursors = cursors.map_err(Stop::in_segment(probe))?;
    if cursors.is_empty() {
        return Ok(());
    }
    // Each tile's probe boxes are found one iteration early, so that its data can be prefetched.
    let (mut current, mut next) = (WindowHits::default(), WindowHits::default());
    let mut grown = GrownBoxes::default();
    for turn in 0..=tiles.len() {
        if let Some(tile) = tiles.get(turn) {
            let find =
                FindProbeBoxes { cursors: &mut cursors, window: &window(tile), hits: &mut next };
            level.run(find).map_err(Stop::in_segment(probe))?;
            if next.boxes(probe).max_len() > 0 {
                tile.prefetch(sweeper.expects_ids(pass));
                if distance.is_some() {
                    next.prefetch_boxes(probe);
                } else if sweeper.expects_ids(pass) {
                    next.prefetch_ids(probe);
                }
            }
        }
        if let Some(tile) = turn.checked_sub(1).map(|previous| &tiles[previous]) {
            let boxes = match distance {
                Some(distance) => grown.grow(&current, probe, distance, &tile.core)?,
                None => current.boxes(probe),
            };
            sweeper.sweep(context, tile, boxes, pairs)?;
        }
        std::mem::swap(&mut current, &mut next);
    }
    Ok(())
}

/// The kernel that replaces `hits` with the boxes that intersect `window`, in all of the grids.
struct FindProbeBoxes<'a, 'b> {
    cursors: &'a mut [Cursor<'b>],
    window: &'a BBox,
    hits: &'a mut WindowHits,
}

impl Kernel for FindProbeBoxes<'_, '_> {
    type Output = ScanFlow;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> ScanFlow {
        self.hits.clear();
        for cursor in self.cursors {
            cursor.search(simd, self.window, self.hits)?;
        }
        Ok(())
    }
}
