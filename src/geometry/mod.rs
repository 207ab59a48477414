//! Rectangles, shapes, distances and exact predicates. This layer knows nothing about storage.
//!
//! The public types are [`Rect`] and [`Shape`], which own their coordinates; [`Geometry`] and
//! [`Region`], which are the argument types that accept them; and [`Predicate`]. These modules do
//! the work:
//!
//! - [`bbox`] has points and bounding boxes as plain arrays.
//! - [`encoding`] reads WKB, WKT and geo-traits geometries, and writes the WKB that is stored.
//! - [`metric`] measures distances between bounding boxes and between line segments.
//! - [`exact`] evaluates predicates and distances for whole shapes.

pub(crate) mod bbox;
mod borrowed;
pub(crate) mod encoding;
pub(crate) mod exact;
pub(crate) mod metric;
mod rect;
mod region;
mod shape;

pub use borrowed::Geometry;
pub use exact::Predicate;
pub use rect::Rect;
pub(crate) use region::RegionKind;
pub use region::{Disk, Region, WrappingWindow};
pub use shape::Shape;
