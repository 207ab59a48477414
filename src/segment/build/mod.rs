//! Building an index file.
//!
//! Objects collect in a `store` of `chunk`s. A `layout`, chosen from a `sample`, says which grid and
//! row each belongs to (`rows`). Then `assemble` takes the rows in order: each is sorted (`row`), cut
//! into tiles (`cuts`), encoded (`tiles`) and written (`sections`, `output`).
//!
//! `contents` does all that into a file, for a `builder` or a compaction, and `memory` without one.
//!
//! A `collection` that outgrows its `budget` has a `spiller` write each chunk as a `run`. The
//! objects then come back in `bands` of rows, each of which is assembled as a small build's are.

mod assemble;
mod bands;
mod budget;
mod chunk;
mod collection;
mod contents;
mod cuts;
mod finder;
mod groups;
mod id_order;
mod layout;
mod limits;
mod medium;
mod memory;
mod output;
mod row;
mod rows;
mod run;
mod sample;
mod sections;
mod spiller;
mod store;
mod tiles;
mod tiling;

pub(crate) use budget::MemoryBudget;
#[cfg(test)]
pub(crate) use chunk::CHUNK;
pub(crate) use contents::{Contents, random};
pub(crate) use limits::{no_memory, too_large};
pub(crate) use memory::{in_memory, of_boxes, of_shapes};
pub(crate) use store::Store;
pub use tiling::Tiling;

/// The entries that a tile should hold: eight steps of a scan, and 2 KiB of sketches.
pub(crate) const TILE_ENTRIES: usize = 256;

/// A cut is made only where this many boxes start before it for each box that crosses it. That
/// bounds the copies at a quarter for each dimension.
const STARTS_PER_CROSSING: usize = 4;
