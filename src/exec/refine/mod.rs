//! Refinement.

mod disk;
mod distance;
mod operand;
mod predicate;

pub(crate) use crate::error::BoxedResult;
pub(crate) use crate::geometry::exact::Prepared;
pub(crate) use disk::{disk_by_boxes, disk_by_shapes};
pub(crate) use distance::{distance, is_within};
pub(crate) use operand::{Operand, damaged};
pub(crate) use predicate::{by_boxes, by_shapes};
