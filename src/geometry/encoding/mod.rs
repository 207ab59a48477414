//! Conversion of geometries from WKB, WKT and geo-traits to the form that an index stores.
//!
//! The *stored form* is little-endian ISO WKB in which every ring is closed, and only the seven
//! types of [`GeometryKind`] occur. The readers in [`wkb`], [`wkt`] and [`traits`] all produce it
//! through an [`Encoder`]. The [`wkb`] reader also reads the stored form back, for the exact tests.
//!
//! twolayer has its own parsers because their input is not trusted. They must report the position
//! of each error, and limit both their recursion depth and their memory use.

mod encoder;
mod kind;
mod moved;
pub(super) mod traits;
pub(crate) mod wkb;
pub(super) mod wkt;

pub(super) use encoder::Encoder;
pub(crate) use kind::{Dimensions, GeometryKind};
use kind::{InputType, Parts};
pub(super) use moved::Mover;

/// The maximum nesting depth of geometries, counting the outermost as 1. It keeps the recursive
/// readers from overflowing the stack.
const MAX_DEPTH: usize = 32;

// Error messages that several readers share.
const TOO_DEEP: &str = "geometries are nested more than 32 deep";
const NOT_FINITE: &str = "an x or a y is NaN or infinite";
const CURVED: &str = "circular curves are not supported; convert them to line segments first, \
                      with ogr2ogr -nlt CONVERT_TO_LINEAR or ST_CurveToLine";
const WRONG_MEMBER: &str = "a member does not have the type that its parent calls for";
