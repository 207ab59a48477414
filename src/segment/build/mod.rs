//! Building a segment from objects that arrive in any order.
//!
//! [`SegmentBuilder`] runs a build for a [`Builder`](crate::Builder) or a compaction, within a
//! memory limit (`budget`). The functions in `memory` run a simpler build that has no limit, for
//! the objects of a log and for the unindexed side of a join. Both go through these stages:
//!
//! 1. **Collect** the objects in arrival order, in a `store` that is made of fixed-size `chunk`s
//!    (with their `chunk_bytes`).
//! 2. **Plan** the grids and their rows (`layout`, `groups`, `cuts`) from a `sample` of the boxes,
//!    unless the user has chosen a `tiling`.
//! 3. **Partition** the objects by the row in which they start (`partition`, `row_finder`).
//! 4. **Sort** each row by x (`sorted_row`). That order gives each object its home, or row number.
//! 5. **Encode** each row: cut it into tiles and compute their sketches (`cuts`, `tiles`).
//! 6. **Write** the rows as the sections of a file (`sections`, `id_order`, `page_stream`,
//!    `output`).
//!
//! The `pipeline` runs the last three stages at the same time, on different rows.
//!
//! An object's attribute values travel as one tuple, beside its shape and its payload. The
//! `column_plan` chooses each column's encoding before stage 3. After a row is sorted,
//! `row_tuples` puts its tuples in order. In stage 6, the `attribute_writer` passes them to each
//! `column_writer`, which writes its values through `part_stream`s.
//!
//! A build that exceeds its memory limit works like an external sort. The `spilling_store` hands
//! its chunks to a `spiller`, which writes each to a temporary file as a `spill_run`, sorted by
//! ymin. When the rows have been planned, the objects are read back in `bands` of consecutive rows,
//! and each band goes through stages 3 to 6.

mod attribute_writer;
mod bands;
mod budget;
mod chunk;
mod chunk_bytes;
mod column_plan;
mod column_writer;
mod cuts;
mod errors;
mod groups;
mod id_order;
mod layout;
mod memory;
mod output;
mod page_stream;
mod part_stream;
mod partition;
mod pipeline;
mod row_finder;
mod row_tuples;
mod sample;
mod sections;
mod segment_builder;
mod sorted_row;
mod spill_run;
mod spiller;
mod spilling_store;
mod store;
mod tiles;
mod tiling;

pub(crate) use budget::MemoryBudget;
#[cfg(test)]
pub(crate) use chunk::CHUNK_OBJECTS;
pub(crate) use errors::{no_memory, too_large};
pub(crate) use memory::{in_memory, of_boxes, of_shapes};
pub(crate) use segment_builder::{SegmentBuilder, random};
pub(crate) use store::MemoryStore;
pub use tiling::Tiling;

/// The target number of entries in a tile. That many take eight vector steps to scan, and their
/// sketches take 2 KiB.
pub(crate) const TILE_ENTRIES: usize = 256;

/// A cut is made only if, for each box that crosses it, at least this many boxes start between the
/// previous cut and this one. Each crossing needs a copy, so this limits the copies to about a
/// quarter of the boxes in each dimension.
const STARTS_PER_CROSSING: usize = 4;
