//! The positions of the cuts between rows and between tiles.

use crate::segment::{Grid, ReadResult};
use crate::{Index, Result};

/// The edges of one grid's rows and tiles.
///
/// Each list of edges is in ascending order and starts at −∞. The last row, and the last tile of
/// each row, extend to +∞.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cuts {
    /// A box `[xmin, ymin, xmax, ymax]` that covers the grid's objects, including any that the log
    /// has removed.
    pub extent: [f64; 4],
    /// The lower edge of each row.
    pub rows: Vec<f64>,
    /// For each row, the left edge of each tile.
    pub columns: Vec<Vec<f64>>,
}

/// Returns the cuts of each grid, in the order of [`Summary::grids`](super::Summary::grids).
///
/// # Errors
/// [`Damaged`](crate::Error::Damaged) if the rows or the cuts are damaged.
pub fn cuts(index: &Index) -> Result<Vec<Cuts>> {
    let cuts_of = |grid: Grid<'_>| {
        grid.cuts().map(|(rows, columns)| Cuts { extent: grid.extent(), rows, columns })
    };
    let cuts: ReadResult<_> = index.snapshot.grids().map(cuts_of).collect();
    cuts.map_err(|damage| index.snapshot.error(damage))
}
