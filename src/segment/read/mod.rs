//! Read access to a segment's bytes, which may be damaged and are therefore never trusted.
//!
//! [`Segment`] is the entry point. It sees each section of the file as a typed array (`column`),
//! checks the bounds of every access, and verifies each page's checksum on first use (`pages`). It
//! also records which of its objects the log has removed (`removed`).
//!
//! The other modules build on those checked reads:
//!
//! - `grid`, `tile` and `intervals` find the rows and tiles that a query must visit.
//! - `boxes` reads exact bounding boxes, which may be stored as points.
//! - `attachments` reads shapes and payloads, and `shape_cache` keeps large shapes prepared.
//! - `attributes` reads the typed columns.
//! - `named_columns` reads attributes, fields and ids alike, for conditions and aggregates.
//! - `lookup` finds an object by its id, and `object` has the public view of an object.
//! - `prefetch` passes hints to the CPU and the kernel about what will be read next.
//! - `verify` and `verify_attributes` check a whole file against the format's specification.

mod attachments;
mod attributes;
mod boxes;
mod column;
mod grid;
mod intervals;
mod lookup;
mod named_columns;
mod object;
mod pages;
mod prefetch;
mod removed;
mod segment;
mod shape_cache;
mod tile;
mod verify;
mod verify_attributes;

use std::ops::Range;

use rayon::prelude::*;

pub(crate) use attributes::{AttributeView, BlockStatistics, StoredValues};
pub(crate) use grid::{Grid, Row};
pub(crate) use intervals::{intersecting, intersecting_all, intersecting_each, strides};
pub(crate) use lookup::home_of;
pub use object::{Object, Objects, payload_of};
pub(crate) use removed::Removed;
pub(crate) use segment::{Segment, SegmentPlace};
pub(crate) use tile::TileRuns;
pub(crate) use verify::verify;

/// A defect that a read found in a segment's bytes.
///
/// Hot loops return this type instead of an [`Error`](crate::Error), because it is small and needs
/// no allocation. [`Segment::error`] adds the file's name and makes an `Error` of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Damage {
    /// The file offset of the damaged page or structure.
    offset: usize,
    /// What is wrong, as the error message will state it.
    detail: &'static str,
}

/// The result of reading part of a segment.
pub(crate) type ReadResult<T> = Result<T, Damage>;

/// Reports damage at `offset` unless `condition` is true.
fn require(condition: bool, offset: usize, detail: &'static str) -> ReadResult<()> {
    if condition { Ok(()) } else { Err(Damage { offset, detail }) }
}

/// Runs `check` on all the items in parallel, and returns the error of the lowest item that fails.
fn first_error<E: Send>(
    items: Range<usize>,
    check: impl Fn(usize) -> Result<(), E> + Sync,
) -> Result<(), E> {
    items.into_par_iter().find_map_first(|item| check(item).err()).map_or(Ok(()), Err)
}
