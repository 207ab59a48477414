//! Segments: immutable sets of indexed objects.
//!
//! An index file is one segment. The objects in its log form further segments in memory, with the
//! same byte layout. [`read`] gives checked access to a segment's bytes, and [`build`] makes them.
//! Both use the [`schema`], which lists the attributes and encodes their values.
//!
//! Within a segment, an object is addressed by its *home*: its row number, from 0. The home locates
//! the object's id, box, shape, payload and values. `docs/glossary.md` defines the other terms of
//! the format, such as tile, class and sketch.

pub(crate) mod build;
mod read;
mod schema;

pub(crate) use read::{
    AttributeView, BlockStatistics, Damage, Grid, ReadResult, Removed, Row, Segment, SegmentPlace,
    StoredValues, TileRuns, home_of, intersecting, intersecting_all, intersecting_each, strides,
    verify,
};
pub use read::{Object, Objects, payload_of};
pub(crate) use schema::{Schema, Tuples};
pub(crate) use twolayer_format::attributes::BLOCK_HOMES;
