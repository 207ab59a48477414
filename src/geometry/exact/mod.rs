//! Exact predicates and distances for pairs of shapes.
//!
//! A shape is first [`prepared`], which builds a tree of bounding boxes over its edges. Three
//! modules search that tree: [`edges`] finds the edges in a window and the pairs of edges that may
//! intersect, [`locate`] does point-in-polygon tests, and [`distance`] finds the nearest edges.
//! [`point_distance`] is a faster form of the last, for a point in the plane.
//!
//! [`mod@relate`] evaluates a [`predicate`]. It finds the points where the edges of two shapes
//! intersect, and examines the [`star`] of edges around each point. It never rounds such a point to
//! floating point. Every decision comes from an exact sign, which [`orient`] computes for vertices
//! and [`crossing`] for intersection points, with the arbitrary-precision numbers of [`dyadic`]
//! where necessary.
//!
//! In these modules, a *part* is one point, line string or polygon of a shape. A *path* is the list
//! of vertices of one point, line string or ring. An *edge* joins two consecutive vertices of a
//! path.

mod crossing;
mod distance;
mod dyadic;
mod edges;
mod locate;
mod orient;
mod point_distance;
mod predicate;
mod prepared;
mod relate;
mod star;

pub(crate) use distance::{clearance, distance_between_edges, intersect_modulo_360};
pub(crate) use point_distance::distance_to_edges;
pub use predicate::Predicate;
pub(crate) use prepared::{Node, NodeRole, Prepared};
pub(crate) use relate::relate;
