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

// The layers, from the lowest. A module may use only those that come before it.
mod error;

mod sort;

mod geometry;

mod simd;

mod storage;

mod segment;

mod wal;

mod exec;

// The public types.
mod builder;
mod index;
pub mod inspect;
mod writer;

#[cfg(test)]
mod crash_tests;

pub use builder::Builder;
pub use error::{Error, RectFault, Result, ShapeFault, Warning};
pub use exec::join::{Join, JoinPlan, JoinSide, JoinStrategy, join, self_join};
pub use exec::nearest::{Nearest, Neighbour};
pub use exec::range::{Search, SearchEach};
pub use exec::tally::Tally;
pub use geometry::{Disk, Geometry, Predicate, Rect, Region, Shape, WrappingWindow};
pub use index::{Index, Salvaged};
pub use segment::build::Tiling;
pub use segment::{Object, Objects, payload_of};
pub use writer::{Batch, Writer, WriterOptions};

/// Returns whether two coordinate reference systems describe the same coordinates.
///
/// Each may be a code such as `EPSG:4326`, a URN, WKT or PROJJSON. Joins, the commands and Python
/// all apply this rule. EPSG:4326 counts as OGC:CRS84, because x is always the longitude here. A
/// later release may recognise more systems as the same.
///
/// ```
/// assert!(twolayer::same_crs("urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326"));
/// assert!(!twolayer::same_crs("EPSG:3857", "EPSG:4326"));
/// ```
pub fn same_crs(a: &str, b: &str) -> bool {
    twolayer_crs::same_crs(a, b)
}
