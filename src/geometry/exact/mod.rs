//! Exact predicates and distances for pairs of shapes.
//!
//! A shape is first [`prepared`], which builds a tree of bounding boxes over its [`edges`]. Then
//! [`locate`] finds whether a point is inside the shape, and [`distance`] finds the nearest edges.
//!
//! [`mod@relate`] decides a [`predicate`]. It finds the points where two shapes touch, and examines
//! the [`star`] of edges around each point. It never computes such a point in floating point. It
//! uses only the exact signs that [`orient`] and [`crossing`] give.

mod crossing;
mod distance;
mod dyadic;
mod edges;
mod locate;
mod orient;
mod predicate;
mod prepared;
mod relate;
mod star;

pub(crate) use distance::{clearance, distance_between_edges, intersect_modulo_360};
pub use predicate::Predicate;
pub(crate) use prepared::Prepared;
pub(crate) use relate::relate;
