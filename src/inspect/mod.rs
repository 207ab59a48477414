//! The internal layout of an index, and the work that a query does in it.
//!
//! This is the information that `twolayer-inspect` prints. It describes one particular file:
//! another release may lay out the same objects differently, and still give the same answers.
//!
//! The plane is cut into rows, and each row into *tiles*. A box has an *entry* in every tile that
//! it intersects, and each entry has one of four [classes](Class). One such division of the plane
//! is a *grid*. An index has one grid, or a few if its boxes differ widely in size or shape. The
//! objects in the log form further grids, in memory. Grids, rows and columns are numbered from 0,
//! starting with the lowest row and the leftmost column.
//!
//! ```
//! use twolayer::inspect::{self, Class, Place};
//! use twolayer::{Builder, Rect, Tiling};
//!
//! // Two tiles side by side, with the cut between them at x = 5.
//! let mut builder = Builder::in_memory("roads").tiling(Tiling::even(2, 1)?);
//! builder.add(7, Rect::new(0.0, 0.0, 10.0, 1.0)?)?;
//! let roads = builder.into_index()?;
//! assert_eq!(inspect::summary(&roads)?.grids[0].columns, [2]);
//! assert_eq!(inspect::cuts(&roads)?[0].columns[0][1], 5.0);
//!
//! // The box starts in the left tile, and has a copy of class C in the right tile.
//! let entries = inspect::entries_of(&roads, 7)?;
//! assert_eq!([entries[0].class, entries[1].class], [Class::A, Class::C]);
//! let right = inspect::tile(&roads, Place { grid: 0, row: 0, column: 1 })?.unwrap();
//! assert_eq!(right.entries[0].id, 7);
//!
//! // A window over both tiles finds the box in the left tile only.
//! let work = inspect::explain(&roads, Rect::new(4.0, 0.0, 6.0, 1.0)?)?;
//! assert_eq!([work.tiles[0].hits, work.tiles[1].hits], [1, 0]);
//! # Ok::<(), twolayer::Error>(())
//! ```

mod attributes;
mod cuts;
mod explain;
mod frames;
mod summary;
mod tile;

pub use attributes::AttributeSummary;
pub use cuts::{Cuts, cuts};
pub use explain::{Explanation, TileVisit, explain};
pub use frames::{Frame, Frames, frames};
pub use summary::{GridSummary, LogSummary, Section, Summary, summary};
pub use tile::{Entry, Tile, entries_of, tile};

use crate::Result;
use crate::simd::Level;

/// The class of an entry, which says where its box starts relative to its tile.
///
/// Every array of four counts or flags by class in this module is in the order A, B, C, D.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Class {
    /// The box starts in the tile. Each box has this class in exactly one tile.
    A,
    /// The box starts below the tile, but not to its left.
    B,
    /// The box starts to the left of the tile, but not below it.
    C,
    /// The box starts both below the tile and to its left.
    D,
}

impl Class {
    /// The four classes, in order.
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];

    fn stored(self) -> twolayer_format::Class {
        twolayer_format::Class::ALL[self as usize]
    }
}

/// The address of a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// The number of the tile's grid.
    pub grid: usize,
    /// The number of the tile's row in that grid.
    pub row: usize,
    /// The number of the tile in that row.
    pub column: usize,
}

/// Returns the vector instructions that queries use: `"avx512"`, `"avx2"`, `"neon"` or
/// `"portable"`.
///
/// This is the widest set that the CPU has, unless the environment variable `TWOLAYER_SIMD` names a
/// narrower one. The variable is read once in each process.
///
/// ```
/// let level = twolayer::inspect::vector_level()?;
/// assert!(["avx512", "avx2", "neon", "portable"].contains(&level));
/// # Ok::<(), twolayer::Error>(())
/// ```
///
/// # Errors
/// [`InvalidOption`](crate::Error::InvalidOption) if the variable has any other value.
pub fn vector_level() -> Result<&'static str> {
    Level::current().map(Level::name)
}

/// The number of entries of each class in a tile.
fn entries_by_class(tile: &crate::segment::TileRuns) -> [u64; 4] {
    Class::ALL.map(|class| tile.runs.of(class.stored()).len() as u64)
}
