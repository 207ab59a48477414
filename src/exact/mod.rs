//! Exact answers about pairs of shapes.
//!
//! A `subject` is a shape that is read only when it must be, and `decide` tries the boxes first.
//! Then it is `prepared`: given a tree over its edges, which large ones share through a `cache`.
//!
//! No point is ever constructed in floating point. `relate` finds the places where two shapes touch,
//! and reads the `star` of edges around each, by the exact signs of `orient` and `crossing`.

mod cache;
mod crossing;
mod decide;
mod distance;
mod dyadic;
mod edges;
mod locate;
mod orient;
mod predicate;
mod prepared;
mod relate;
mod star;
mod subject;

pub(crate) use cache::Cache;
pub(crate) use decide::{by_boxes, by_shapes, disk_by_boxes, disk_by_shapes};
pub(crate) use distance::{distance, is_within};
pub(crate) use edges::Segment;
pub use predicate::Predicate;
pub(crate) use prepared::Prepared;
pub(crate) use subject::{Subject, damaged};

/// The result of work that may read a shape from a file. The error is boxed to keep this small.
pub(crate) type Exact<T> = Result<T, Box<crate::Error>>;
