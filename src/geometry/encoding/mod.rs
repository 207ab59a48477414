//! Shapes as users give them and files hold them. `exact` answers questions about them.
//!
//! Every way in leads through an `encoder` to the one form of WKB that is stored. The parsers are
//! our own, because each must name the place of a fault, and bound its depth and its memory.

mod encoder;
mod kind;
pub(super) mod traits;
pub(crate) mod wkb;
pub(super) mod wkt;

pub(super) use encoder::Encoder;
pub(crate) use kind::{Dimensions, Kind};

/// How deep geometries may lie inside one another.
const MAX_DEPTH: usize = 32;

/// The causes that more than one parser can meet.
const TOO_DEEP: &str = "geometries are nested more than 32 deep";
const NOT_FINITE: &str = "an x or a y is NaN or infinite";
const CURVED: &str = "curves are not supported; convert them to line segments first";
