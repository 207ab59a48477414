//! The tiles of an index, as boxes in the plane.

use std::ops::Range;

use twolayer::inspect::{self, Cuts, GridSummary, Place};
use twolayer::{Index, Result};

use super::view::{Sides, clamped, meet, union};

pub struct Tiling<'a> {
    pub grids: &'a [GridSummary],
    pub cuts: Vec<Cuts>,
}

impl<'a> Tiling<'a> {
    pub fn of(index: &Index, grids: &'a [GridSummary]) -> Result<Self> {
        Ok(Self { grids, cuts: inspect::cuts(index)? })
    }

    pub fn len(&self) -> usize {
        self.grids.iter().map(|grid| grid.fill.len()).sum()
    }

    /// A box that holds all the grids. It is inverted if there are none.
    pub fn extent(&self) -> Sides {
        let nothing = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
        self.cuts.iter().map(|grid| grid.extent).fold(nothing, union)
    }

    /// A tile's part of the plane. Those on the rim of a grid have no end.
    pub fn cell(&self, Place { grid, row, column }: Place) -> Sides {
        let (rows, columns) = (&self.cuts[grid].rows, &self.cuts[grid].columns[row]);
        let end = |edges: &[f64], n: usize| edges.get(n + 1).copied().unwrap_or(f64::INFINITY);
        [columns[column], rows[row], end(columns, column), end(rows, row)]
    }

    /// The tiles that a box meets, in the grids whose extent it meets.
    pub fn meeting(&self, sides: Sides) -> impl Iterator<Item = Place> {
        let grids = self.cuts.iter().enumerate().filter(move |it| meet(it.1.extent, sides));
        grids.flat_map(move |(grid, cuts)| {
            between(&cuts.rows, sides[1], sides[3]).flat_map(move |row| {
                let columns = between(&cuts.columns[row], sides[0], sides[2]);
                columns.map(move |column| Place { grid, row, column })
            })
        })
    }

    /// The cell with the most entries for its size.
    pub fn densest(&self) -> Option<Sides> {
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

/// The intervals that `low..=high` meets, given their low edges.
fn between(edges: &[f64], low: f64, high: f64) -> Range<usize> {
    let up_to = |value: f64| edges.partition_point(|&edge| edge <= value);
    up_to(low).saturating_sub(1)..up_to(high)
}
