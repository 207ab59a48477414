//! Building an index file.
//!
//! Objects collect in a `store`. A `layout`, chosen from a sample, says which grid and row each
//! belongs to. Then `assemble` takes the rows in order: each is sorted (`row`), cut into tiles
//! (`cuts`), encoded (`tiles`) and written (`sections`, `output`).
//!
//! `contents` does all that into a file, for a `builder` or a compaction, and `memory` without one.

mod assemble;
mod attachments;
mod builder;
mod contents;
mod cuts;
mod groups;
mod id_order;
mod layout;
mod memory;
mod output;
mod row;
mod sections;
mod store;
mod tiles;
mod tiling;

pub use builder::Builder;
pub(crate) use builder::{no_memory, too_large};
pub(crate) use contents::next_generation;
pub(crate) use memory::{in_memory, of_boxes, of_shapes};
pub(crate) use store::Store;
pub use tiling::Tiling;

/// The entries that a tile should hold: eight steps of a scan, and 2 KiB of sketches.
pub(crate) const TILE_ENTRIES: usize = 256;

/// A cut is made only where this many boxes start before it for each box that crosses it. That
/// bounds the copies at a quarter for each dimension.
const STARTS_PER_CROSSING: usize = 4;
