//! A spatial index in one file, queried in place.
//!
//! A [`Builder`] writes boxes and [shapes](Shape) to a file. An [`Index`] maps that file and
//! answers ranges, nearest neighbours and joins from it at once,
//! with nothing to load or rebuild. A [`Writer`] inserts and deletes, through a
//! log that survives crashes.
//!
//! ```
//! use twolayer::{Builder, Index, Rect};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("roads.tl");
//! let mut builder = Builder::create(&path)?;
//! builder.add(7, Rect::new(0.0, 0.0, 2.0, 1.0)?)?;
//! builder.add(8, Rect::point(9.0, 9.0)?)?;
//! builder.finish()?;
//!
//! let roads = Index::open(&path)?;
//! let window = Rect::new(1.0, 0.0, 5.0, 5.0)?;
//! assert_eq!(roads.search(window).ids()?, [7]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What answers mean
//!
//! - An object is a `u64` id, unique in its index, and a box. It may have a shape and a payload.
//! - Answers are exact for the shapes. An object without one is its box.
//! - Boxes are closed and exact: touching counts, and points and lines are ordinary boxes.
//! - Every result comes once, in no particular order, but neighbours come by distance and then id.
//! - Distances are between the nearest points, and a limit is inclusive.
//! - No answer depends on the tiling, the number of threads or the CPU, or on whether an
//!   object is in the file or in the log.
//! - A damaged file gives an [`Error`] or the right answer, never a wrong one.
//!
//! Parallel work runs on the current [rayon](https://docs.rs/rayon) pool.

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!("twolayer needs a 64-bit little-endian target");

mod build;
#[cfg(test)]
mod crash_tests;
mod error;
mod exact;
mod fs;
mod index;
pub mod inspect;
mod join;
mod metric;
mod nearest;
mod object;
mod query;
mod read;
mod rect;
mod shape;
mod simd;
mod sort;
mod tally;
mod wal;
mod write;

pub use build::{Builder, Tiling};
pub use error::{Error, Result};
pub use exact::Predicate;
pub use index::{Index, Salvaged};
pub use join::{Join, JoinPlan, JoinSide, JoinStrategy, join, self_join};
pub use nearest::{Nearest, Neighbour};
pub use object::{Object, Objects, payload_of};
pub use query::{Disk, Region, Search, SearchEach, WrappingWindow};
pub use rect::{Rect, RectFault};
pub use shape::{Geometry, Shape, ShapeFault};
pub use tally::Tally;
#[doc(inline)]
pub use twolayer_crs::same_crs;
pub use write::{Batch, Warning, Writer, WriterOptions};
