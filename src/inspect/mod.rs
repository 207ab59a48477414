//! How an index is laid out, and what a query does in it.
//!
//! This is what `twolayer-inspect` prints. It describes one file, not the answers: the same objects
//! may be tiled differently by another release.
//!
//! The plane is cut into rows, and each row into *tiles*. A box has an *entry* in every tile that
//! it meets, of one of four [classes](Class). An index has one such *grid*, or a few if its boxes
//! differ much in shape. The objects of a log form further grids, in memory. Grids,
//! rows and columns count from 0, from the lowest and the leftmost.

mod cuts;
mod explain;
mod frames;
mod summary;
mod tile;

pub use cuts::{Cuts, cuts};
pub use explain::{Explanation, TileVisit, explain};
pub use frames::{Frame, Frames, frames};
pub use summary::{GridSummary, LogSummary, Section, Summary, summary};
pub use tile::{Entry, Tile, entries_of, tile};

use crate::Result;
use crate::simd::Level;

/// Where a box starts, seen from a tile that it meets.
///
/// Arrays of four counts in this module are in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// In the tile. Each box is of this class in exactly one tile.
    A,
    /// In the tile in x, before it in y.
    B,
    /// Before the tile in x, in it in y.
    C,
    /// Before the tile in both.
    D,
}

impl Class {
    /// A, B, C and D.
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];

    fn stored(self) -> twolayer_format::Class {
        twolayer_format::Class::ALL[self as usize]
    }
}

/// Which tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// The tile's grid.
    pub grid: usize,
    /// Its row in the grid.
    pub row: usize,
    /// Its column in the row.
    pub column: usize,
}

/// The vector instructions that queries use: `"avx512"`, `"avx2"`, `"neon"` or `"portable"`.
///
/// It is the widest that the CPU has, unless the environment variable `TWOLAYER_SIMD` names a
/// narrower one. The variable is read once.
pub fn vector_level() -> Result<&'static str> {
    Level::current().map(Level::name)
}

fn run_lengths(tile: &crate::segment::Tile) -> [u64; 4] {
    Class::ALL.map(|class| tile.runs.of(class.stored()).len() as u64)
}
