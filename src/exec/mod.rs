//! Query execution: finding the objects of a snapshot that answer a query.
//!
//! There are four kinds of query. [`range`] finds the objects in a region, [`nearest`] the objects
//! nearest to a geometry, and [`join`] pairs of objects. [`batch`] runs many range queries at once.
//!
//! All four work in the same three stages. They filter by sketches and bounding boxes, [`refine`]
//! the remaining candidates with the exact shapes, and pass the results to a collector from
//! [`collect`], which counts them or turns them into ids. A [`filter`] restricts any of them to
//! the objects that satisfy a condition.

pub(crate) mod batch;
pub(crate) mod collect;
pub(crate) mod filter;
pub(crate) mod join;
pub(crate) mod nearest;
pub(crate) mod range;
pub(crate) mod refine;
pub(crate) mod stop;
pub(crate) mod tally;
mod z_order;
