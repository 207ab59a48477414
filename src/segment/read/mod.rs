//! Reading the bytes of an index, trusting none of them.

mod attached;
mod columns;
mod grid;
mod intervals;
mod lookup;
mod object;
mod pages;
mod prefetch;
mod removed;
mod shape_cache;
mod verify;

pub(crate) use columns::Segment;
pub(crate) use grid::{Grid, Row, Tile};
pub(crate) use intervals::{intersecting, intersecting_all, intersecting_each, strides};
pub(crate) use lookup::home_of;
pub use object::{Object, Objects, payload_of};
pub(crate) use removed::Removed;
pub(crate) use verify::verify;

/// Damage met on a hot path: small, and without the file's name. [`Segment::error`] completes it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Damage {
    offset: usize,
    detail: &'static str,
}

/// The result of reading part of an index.
pub(crate) type ReadResult<T> = Result<T, Damage>;
