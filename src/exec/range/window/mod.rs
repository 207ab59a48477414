//! Window queries: finding the bounding boxes that intersect an axis-aligned rectangle.
//!
//! In each row of a grid, a window intersects a [`TileSpan`] of consecutive tiles. [`single`] finds
//! the spans of one window, and [`multi`] those of many. [`walk`] then goes through their tiles.
//! For each tile, [`plan`] decides which entries to read and which coordinates to compare, and
//! [`mod@scan`] does the comparisons.
//!
//! A join asks many windows from left to right, and [`cursor`] finds their spans without a search.

mod cursor;
mod multi;
mod plan;
mod scan;
mod single;
mod walk;

pub(crate) use cursor::Cursor;
pub(crate) use multi::{MultiWindowQuery, SpanList};
pub(super) use plan::only_if;
pub(crate) use plan::{TilePlan, TileSpan, WindowRow};
pub(crate) use scan::scan;
pub(crate) use single::WindowQuery;
