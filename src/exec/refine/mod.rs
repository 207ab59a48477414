//! Refinement: deciding with the exact shapes whether a candidate is a result.
//!
//! The two sides of a test are [`Operand`]s, which read and prepare a shape only when the test
//! needs it. [`predicate`] decides a relation between two operands, [`disk`] does the same between
//! a disk and an operand, and [`mod@distance`] measures. Each tries the bounding boxes first,
//! because they decide most candidates.

mod disk;
mod distance;
mod operand;
mod predicate;

pub(crate) use disk::{MetricDisk, disk_by_boxes, disk_by_shapes};
pub(crate) use distance::{distance, distance_to_contents, is_within};
pub(crate) use operand::{Operand, damaged};
pub(crate) use predicate::{by_boxes, by_shapes};
