//! The geometry of an index's tiles: where each tile lies, and which tiles a map shows.

use std::ops::Range;

use twolayer::inspect::{self, Cuts, GridSummary, Place};
use twolayer::{Index, Result};

use super::view::{BBox, clamped, intersects, union};

/// The tiles of all the grids of an index.
pub struct Tiling<'a> {
    pub grids: &'a [GridSummary],
    /// The row and column boundaries of each grid, in the same order as `grids`.
    pub cuts: Vec<Cuts>,
}

impl<'a> Tiling<'a> {
    pub fn of(index: &Index, grids: &'a [GridSummary]) -> Result<Self> {
        Ok(Self { grids, cuts: inspect::cuts(index)? })
    }

    /// Returns the total number of tiles.
    pub fn len(&self) -> usize {
        self.grids.iter().map(|grid| grid.fill.len()).sum()
    }

    /// Returns the bounding box of all the grids. If there are none, its minimum exceeds its
    /// maximum.
    pub fn extent(&self) -> BBox {
        let nothing = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
        self.cuts.iter().map(|grid| grid.extent).fold(nothing, union)
    }

    /// Returns a tile's cell: the part of the plane that it covers. The outermost cells of a grid
    /// extend to infinity.
    pub fn cell(&self, Place { grid, row, column }: Place) -> BBox {
        let (rows, columns) = (&self.cuts[grid].rows, &self.cuts[grid].columns[row]);
        let end = |edges: &[f64], n: usize| edges.get(n + 1).copied().unwrap_or(f64::INFINITY);
        [columns[column], rows[row], end(columns, column), end(rows, row)]
    }

    /// Returns the tiles that intersect `bbox`, leaving out the grids whose extent does not.
    pub fn intersecting(&self, bbox: BBox) -> impl Iterator<Item = Place> {
        let grids = self.cuts.iter().enumerate().filter(move |it| intersects(it.1.extent, bbox));
        grids.flat_map(move |(grid, cuts)| {
            between(&cuts.rows, bbox[1], bbox[3]).flat_map(move |row| {
                let columns = between(&cuts.columns[row], bbox[0], bbox[2]);
                columns.map(move |column| Place { grid, row, column })
            })
        })
    }

    /// Returns the cell with the most entries relative to its longer side, clipped to its grid's
    /// extent.
    pub fn densest(&self) -> Option<BBox> {
        let places = self.grids.iter().enumerate().flat_map(|(grid, summary)| {
            let rows = summary.columns.iter().enumerate();
            rows.flat_map(move |(row, &n)| (0..n).map(move |column| Place { grid, row, column }))
        });
        let fills = self.grids.iter().flat_map(|grid| &grid.fill);
        let rated = places.zip(fills).map(|(place, &fill)| {
            let cell = clamped(self.cell(place), self.cuts[place.grid].extent);
            let length = (cell[2] / 2.0 - cell[0] / 2.0).max(cell[3] / 2.0 - cell[1] / 2.0);
            (fill as f64 / length, cell)
        });
        rated.filter(|it| it.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
    }
}

/// Returns the positions of the intervals that intersect `low..=high`. `edges` contains the start
/// of each interval, in ascending order.
fn between(edges: &[f64], low: f64, high: f64) -> Range<usize> {
    let up_to = |value: f64| edges.partition_point(|&edge| edge <= value);
    up_to(low).saturating_sub(1)..up_to(high)
}
