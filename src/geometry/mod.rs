//! Boxes, shapes, distances and exact predicates. This layer knows nothing about storage.
//!
//! The public types are [`Rect`], [`Shape`], [`Geometry`] and [`Region`]. Beneath them, [`bbox`] has
//! plain arrays of coordinates, [`encoding`] reads and writes WKB and WKT, [`metric`] measures
//! distances between boxes and line segments, and [`exact`] relates and measures whole shapes.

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
pub(crate) use region::Form;
pub use region::{Disk, Region, WrappingWindow};
pub use shape::Shape;
