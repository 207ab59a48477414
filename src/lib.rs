//! A spatial index in one file, which is queried in place.
//!
//! A [`Builder`] writes boxes and [shapes](Shape) to a file. An [`Index`] maps that file into
//! memory and answers [range queries](Search), [nearest-neighbour searches](Nearest) and
//! [joins](Join) from it, with nothing to load first. A [`Writer`] inserts and deletes objects
//! through a write-ahead log that survives crashes. Any query can be restricted to a [`Selection`]
//! of the objects, and a join can [aggregate](Join::aggregate) its pairs.
//!
//! To build an index from a CSV file, a Shapefile, GeoParquet and the like, use the crate
//! `twolayer-io`.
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
//! - An *object* has a `u64` id, which is unique in its index, and a bounding box. It may also have
//!   a shape, typed [attributes](Attribute) and a payload of any bytes.
//! - Answers are exact for the shapes. An object without a shape is treated as its box.
//! - Boxes include their edges, so objects that only touch do intersect. A box may be a point or a
//!   horizontal or vertical line.
//! - Each result comes exactly once, in no particular order. Only nearest neighbours are sorted, by
//!   distance and then by id.
//! - The distance between two geometries is the distance between their nearest points. An object
//!   that lies exactly at a distance limit is included.
//! - No answer depends on the tiling, the CPU or the number of threads, or on whether an object is
//!   in the file or in the log. The one exception is the last bits of a [sum](Aggregate::Sum) of
//!   floats.
//! - A damaged file gives either the right answer or an [`Error`], never a wrong answer.
//!
//! Parallel work runs on the current [rayon](https://docs.rs/rayon) thread pool.

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!("twolayer needs a 64-bit little-endian target");

// The layers, from the lowest. A module may use only those that come before it.
mod error;

mod sort;

mod geometry;

mod attribute;

mod simd;

mod condition;

mod storage;

mod segment;

mod wal;

mod exec;

// The public types.
mod aggregate;
mod builder;
mod index;
pub mod inspect;
mod join;
mod nearest;
mod rows;
mod search;
mod search_each;
mod selection;
mod writer;

#[cfg(test)]
mod crash_tests;

pub use aggregate::{Aggregate, Source, Totals};
pub use attribute::{Attribute, AttributeType, Column, TimeUnit, Value, Values};
pub use builder::Builder;
pub use condition::{Comparison, Condition};
pub use error::{Error, RectFault, Result, ShapeFault, Warning};
pub use exec::collect::{Neighbour, RowPairs};
pub use exec::join::{JoinPlan, JoinStrategy};
pub use exec::tally::Tally;
pub use geometry::{Disk, Geometry, Predicate, Rect, Region, Shape, WrappingWindow};
pub use index::{Index, Salvaged};
pub use join::{Join, JoinSide, Side, join, self_join};
pub use nearest::Nearest;
pub use search::Search;
pub use search_each::SearchEach;
pub use segment::build::Tiling;
pub use segment::{Object, Objects, payload_of};
pub use selection::Selection;
pub use writer::{Batch, Writer, WriterOptions};

/// Returns whether two coordinate reference systems describe the same coordinates.
///
/// Each may be a code such as `EPSG:4326`, a URN, WKT or PROJJSON. Joins, the commands and Python
/// all apply this rule. EPSG:4326 counts as OGC:CRS84, because x is always the longitude here. A
/// CRS that is empty, `undefined` or `unknown` agrees with any other. A later release may recognise
/// more systems as the same.
///
/// ```
/// assert!(twolayer::same_crs("urn:ogc:def:crs:OGC:1.3:CRS84", "EPSG:4326"));
/// assert!(!twolayer::same_crs("EPSG:3857", "EPSG:4326"));
/// ```
pub fn same_crs(a: &str, b: &str) -> bool {
    twolayer_crs::same_crs(a, b)
}
