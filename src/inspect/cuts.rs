//! Where the tiles lie.

use crate::segment::{Grid, ReadResult};
use crate::{Index, Result};

/// The edges of one grid's tiles. Each list rises from −∞, and its last interval has no end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cuts {
    /// A box that holds the grid's objects, with any that the log has removed.
    pub extent: [f64; 4],
    /// The low edge of each row.
    pub rows: Vec<f64>,
    /// For each row, the left edge of each tile.
    pub columns: Vec<Vec<f64>>,
}

/// The cuts of each grid, in the order of [`Summary::grids`](super::Summary::grids).
pub fn cuts(index: &Index) -> Result<Vec<Cuts>> {
    let of = |grid: Grid<'_>| {
        grid.cuts().map(|(rows, columns)| Cuts { extent: grid.extent(), rows, columns })
    };
    index.grids().map(of).collect::<ReadResult<_>>().map_err(|damage| index.error(damage))
}
