//! A tile of the target, made ready to be swept.

use std::ops::Range;
use std::sync::OnceLock;

use twolayer_format::{Block, Class, RowEntry};

use crate::geometry::bbox::{BBox, intersects};
use crate::segment::{Grid, ReadResult, Row, Segment, Tile};
use crate::simd::{Boxes, LANES, Simd, Sketch, first_lanes};

/// A row of the target.
#[derive(Clone, Copy)]
pub(super) struct TargetRow<'a> {
    grid: Grid<'a>,
    rows: &'a [RowEntry],
    number: usize,
    pub(super) tiles: Row<'a>,
}

impl<'a> TargetRow<'a> {
    pub(super) fn new(grid: Grid<'a>, number: usize) -> ReadResult<Self> {
        let rows = grid.rows()?;
        Ok(Self { grid, rows, number, tiles: grid.row(&rows[number])? })
    }

    pub(super) fn len(&self) -> usize {
        self.tiles.cuts.len()
    }

    /// The tile in a column, unless it is empty.
    #[inline(always)]
    pub(super) fn tile(&self, column: usize) -> ReadResult<Option<Target<'a>>> {
        let (tile, bounds) = self.grid.tile(self.tiles.first_tile + column)?;
        let cell = Grid::cell(self.rows, self.number, self.tiles.cuts, column);
        let core = [
            bounds[0].max(cell[0]),
            bounds[1].max(cell[1]),
            bounds[2].min(cell[2].next_down()),
            bounds[3].min(cell[3].next_down()),
        ];
        let target = Target {
            segment: self.grid.segment,
            tile,
            low: [cell[0], cell[1]],
            core,
            steps: OnceLock::new(),
        };
        Ok((tile.runs.entries() > 0 && intersects(&core, &core)).then_some(target))
    }
}

/// A tile that has entries.
pub(super) struct Target<'a> {
    pub(super) segment: &'a Segment,
    pub(super) tile: Tile,
    /// The low corner of its cell, which decides the class of a visitor.
    pub(super) low: [f64; 2],
    /// The part of the cell that lies within the tile's bounds, as a closed box.
    ///
    /// A pair belongs to the tile that holds the low corner of its intersection, and that corner
    /// lies in the core. So the tile's visitors are the boxes that meet the core.
    pub(super) core: BBox,
    steps: OnceLock<Box<[Step]>>,
}

/// Up to [`LANES`] entries of one run.
pub(super) struct Step {
    pub(super) class: Class,
    pub(super) start: usize,
    pub(super) len: usize,
    /// The lanes that hold its entries, less those that have been removed.
    pub(super) present: u32,
    pub(super) bounds: Sketch,
    /// The greatest xmax of this and all earlier steps of the run.
    reach: u16,
}

impl Target<'_> {
    /// Starts fetching what a sweep of the tile reads.
    pub(super) fn prefetch(&self, with_ids: bool) {
        self.segment.prefetch_whole_block(&self.tile);
        self.segment.prefetch_removed(self.tile.homes());
        if with_ids {
            self.segment.prefetch_ids(self.tile.homes());
        }
    }

    /// The tile's steps, run by run. They are found once, by the first sweep that needs them.
    #[inline(always)]
    pub(super) fn steps<S: Simd>(&self, simd: S, block: &Block<'_>) -> &[Step] {
        if let Some(steps) = self.steps.get() {
            return steps;
        }
        let mut steps = Vec::with_capacity(
            Class::ALL.map(|class| self.tile.runs.of(class).len().div_ceil(LANES)).iter().sum(),
        );
        for class in Class::ALL {
            let (run, mut reach) = (self.tile.runs.of(class), 0);
            for start in run.clone().step_by(LANES) {
                let len = LANES.min(run.end - start);
                let bounds = Boxes::of_block(simd, block, start).bounds(first_lanes(len));
                reach = reach.max(bounds[2]);
                let present = first_lanes(len)
                    & !self.segment.removed_among(&self.tile, block, start..start + len);
                steps.push(Step { class, start, len, present, bounds, reach });
            }
        }
        self.steps.get_or_init(|| steps.into())
    }
}

/// The steps of one run that can meet the x range of `bounds`.
///
/// The steps before them end too early. In runs A and B, which are in order of xmin, those after
/// them start too late. In C and D, which are in order of xmax, all that follow reach further.
#[inline(always)]
pub(super) fn steps_intersecting(run: &[Step], bounds: Sketch) -> Range<usize> {
    let first = run.partition_point(|step| step.reach < bounds[0]);
    let starts_in_time = |step: &Step| step.class >= Class::C || step.bounds[0] <= bounds[2];
    first..first + run[first..].partition_point(starts_in_time)
}
