//! Nearest neighbours.
//!
//! The `frontier` hands out tiles in order of distance. In each, sketches `pick` the entries whose
//! exact boxes are worth reading, and the `best` are kept. A box counts only in the tile that holds
//! its nearest point, so none is met twice. `hunt` drives these.
//! In a `pile`, it gives way to a window.

mod api;
mod best;
mod frontier;
mod hunt;
mod pick;
mod pile;

pub use api::{Nearest, Neighbour};
pub(crate) use hunt::{NearestOptions, hunt};
