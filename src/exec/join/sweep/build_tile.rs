//! A tile of the build side, made ready to be swept.

use std::ops::Range;
use std::sync::OnceLock;

use twolayer_format::{Block, Class, RowEntry};

use crate::geometry::bbox::{BBox, Xy, intersection, intersects};
use crate::segment::{Grid, ReadResult, Row, Segment, TileRuns};
use crate::simd::{Boxes, LANES, Simd, Sketch, first_lanes};

/// The number of consecutive tiles of one row that a thread takes at a time.
const TILES_PER_TASK: usize = 64;

/// Some consecutive tiles of one row, which one thread joins.
pub(crate) struct RowTask<'a> {
    /// The number of the row's grid.
    pub(crate) grid: usize,
    pub(crate) row: BuildRow<'a>,
    pub(crate) columns: Range<usize>,
}

/// Divides all the tiles of the build side into tasks.
pub(crate) fn list_row_tasks(build: &Segment) -> ReadResult<Vec<RowTask<'_>>> {
    let mut tasks = Vec::new();
    for (number, grid) in build.grids().enumerate() {
        for row in 0..grid.rows()?.len() {
            let row = BuildRow::new(grid, row)?;
            for first in (0..row.len()).step_by(TILES_PER_TASK) {
                let columns = first..row.len().min(first + TILES_PER_TASK);
                tasks.push(RowTask { grid: number, row, columns });
            }
        }
    }
    Ok(tasks)
}

/// A row of the build side.
#[derive(Clone, Copy)]
pub(crate) struct BuildRow<'a> {
    grid: Grid<'a>,
    /// All the rows of the grid, and the position of this row among them.
    rows: &'a [RowEntry],
    number: usize,
    pub(crate) tiles: Row<'a>,
}

impl<'a> BuildRow<'a> {
    pub(crate) fn new(grid: Grid<'a>, number: usize) -> ReadResult<Self> {
        let rows = grid.rows()?;
        Ok(Self { grid, rows, number, tiles: grid.row(&rows[number])? })
    }

    /// The number of tiles.
    pub(crate) fn len(&self) -> usize {
        self.tiles.cuts.len()
    }

    /// Returns the part of the grid's extent that some columns cover, if there is any.
    pub(crate) fn occupied_part(&self, columns: &Range<usize>) -> Option<BBox> {
        let cell = |column| Grid::cell(self.rows, self.number, self.tiles.cuts, column);
        let ([xmin, ymin, ..], [.., xmax, ymax]) = (cell(columns.start), cell(columns.end - 1));
        let part = intersection([xmin, ymin, xmax, ymax], self.grid.extent());
        intersects(&part, &part).then_some(part)
    }

    /// The tile in a column, or `None` if it has no entries.
    #[inline(always)]
    pub(crate) fn tile(&self, column: usize) -> ReadResult<Option<BuildTile<'a>>> {
        let (tile, bounds) = self.grid.tile(self.tiles.first_tile + column)?;
        let cell = Grid::cell(self.rows, self.number, self.tiles.cuts, column);
        let core = [
            bounds[0].max(cell[0]),
            bounds[1].max(cell[1]),
            bounds[2].min(cell[2].next_down()),
            bounds[3].min(cell[3].next_down()),
        ];
        let (segment, corner) = (self.grid.segment, [cell[0], cell[1]]);
        let build_tile = BuildTile { segment, tile, corner, bounds, core, steps: OnceLock::new() };
        // An inverted box, which is empty, does not intersect itself.
        Ok((tile.runs.entries() > 0 && intersects(&core, &core)).then_some(build_tile))
    }
}

/// A tile of the build side that has entries.
pub(crate) struct BuildTile<'a> {
    pub(super) segment: &'a Segment,
    pub(crate) tile: TileRuns,
    /// The lower left corner of the tile's cell, which decides the class of a probe box.
    pub(crate) corner: Xy,
    /// A box that contains the boxes of all the entries.
    pub(crate) bounds: BBox,
    /// The intersection of the tile's cell with the bounds of its entries, as a closed box.
    ///
    /// A pair belongs to the tile that contains the lower left corner of the pair's intersection,
    /// and that corner lies in this box. So the tile needs only the probe boxes that intersect it.
    pub(crate) core: BBox,
    steps: OnceLock<Box<[SweepStep]>>,
}

/// Up to [`LANES`] consecutive entries of one class, which the sweep holds in registers.
pub(super) struct SweepStep {
    pub(super) class: Class,
    /// The position of the first entry in the tile.
    pub(super) start: usize,
    pub(super) len: usize,
    /// The lanes that hold entries whose objects have not been removed.
    pub(super) live: u32,
    /// A sketch that covers the sketches of all these entries.
    pub(super) bounds: Sketch,
    /// The greatest xmax in this step and all earlier steps of the same class.
    running_xmax: u16,
}

impl BuildTile<'_> {
    /// Prefetches what a sweep of the tile reads.
    pub(crate) fn prefetch(&self, with_ids: bool) {
        self.segment.prefetch_whole_block(&self.tile);
        self.segment.prefetch_removed(self.tile.homes());
        if with_ids {
            self.segment.prefetch_ids(self.tile.homes());
        }
    }

    /// The tile's steps, class by class. The first sweep of the tile computes them.
    #[inline(always)]
    pub(super) fn steps<S: Simd>(&self, simd: S, block: &Block<'_>) -> &[SweepStep] {
        if let Some(steps) = self.steps.get() {
            return steps;
        }
        let counts = Class::ALL.map(|class| self.tile.runs.of(class).len().div_ceil(LANES));
        let mut steps = Vec::with_capacity(counts.iter().sum());
        for class in Class::ALL {
            let (run, mut running_xmax) = (self.tile.runs.of(class), 0);
            for start in run.clone().step_by(LANES) {
                let len = LANES.min(run.end - start);
                let bounds = Boxes::of_block(simd, block, start).bounds(first_lanes(len));
                running_xmax = running_xmax.max(bounds[2]);
                let removed = self.segment.removed_among(&self.tile, block, start..start + len);
                let live = first_lanes(len) & !removed;
                steps.push(SweepStep { class, start, len, live, bounds, running_xmax });
            }
        }
        self.steps.get_or_init(|| steps.into())
    }
}

/// The range of the steps of one class that can intersect `bounds` in x.
///
/// The steps before that range end too far left. Classes A and B are sorted by xmin, so the steps
/// after it start too far right. Classes C and D are sorted by xmax, so no later step is ruled out.
#[inline(always)]
pub(super) fn steps_intersecting(steps: &[SweepStep], bounds: Sketch) -> Range<usize> {
    let first = steps.partition_point(|step| step.running_xmax < bounds[0]);
    let may_intersect = |step: &SweepStep| step.class >= Class::C || step.bounds[0] <= bounds[2];
    first..first + steps[first..].partition_point(may_intersect)
}
