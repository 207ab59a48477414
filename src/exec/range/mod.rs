//! Range queries: finding the objects in a region.
//!
//! A [`RangeQuery`] takes one of two paths. The [`window`] path answers the commonest query, which
//! asks only which bounding boxes intersect an axis-aligned rectangle. The [`region`] path answers
//! all others: disks, shapes, distances, other predicates, and any query that needs exact shapes.

mod candidates;
mod extent;
mod order;
mod query;
mod region;
mod window;

pub(crate) use candidates::{Candidate, find_candidates};
pub(crate) use extent::{check_metres, extent};
pub(crate) use order::order_by_tile;
pub(crate) use query::{RangeOptions, RangeQuery};
pub(crate) use window::{
    Cursor, MultiWindowQuery, SpanList, TilePlan, TileSpan, WindowQuery, WindowRow, scan,
};
