//! Nearest-neighbour search.
//!
//! This is a best-first search. The [`frontier`] yields tiles in order of their distance from the
//! query. In each tile, the [`prefilter`] uses sketches to choose the entries whose exact boxes are
//! worth reading, and [`best`] keeps the nearest objects so far. [`search`] drives the three.
//!
//! An object is considered only in the tile that contains its nearest point, so no object is found
//! twice. When the query intersects many objects, [`coincident`] finishes with a window query.
//!
//! The queries of a join come many at a time. A [`group`] of nearby queries shares one such search,
//! and each query then chooses from a [`shortlist`].

mod best;
mod coincident;
mod frontier;
mod group;
mod options;
mod prefilter;
mod search;
mod shortlist;

pub(crate) use group::{GroupQuery, GroupSearch, can_share};
pub(crate) use options::NearestOptions;
pub(crate) use search::{NearestFilters, ObjectFilter, find_neighbours};
