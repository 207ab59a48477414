//! Joins: all pairs of objects that meet, or stand in some other relation.
//!
//! One side, the *target*, is an index and is read in place, tile by tile. Each of its tiles is
//! given its `visitors`: the boxes of the other side that reach it. A `batch` of them is put in the
//! tile's frame, `sweep` joins the two by classes, so that a pair comes in one tile only, and
//! `deliver` turns what is left into ids.
//!
//! | The other side is | A tile's visitors are | In |
//! |---|---|---|
//! | an index, of any tiling | the hits of one window query | `indexed` |
//! | the target itself | its own entries | `indexed` |
//! | a slice | its list in a temporary grid with the target's cuts | `unindexed` |
//!
//! A side with few boxes is better asked as windows: `probe`. `plan` chooses.
//!
//! An index with a log is several segments, so a join is several `passes`, each with one target.
//!
//! For shapes, predicates and distances, the pairs of boxes are only candidates, which `refine` tests.
//! A `nearest` join is one search for each left object.

mod api;
mod batch;
mod deliver;
mod indexed;
mod nearest;
mod output;
mod pairs;
mod passes;
mod plan;
mod probe;
mod refine;
mod rescale;
mod side;
mod spares;
mod sweep;
mod target;
mod unindexed;
mod visitors;

pub use api::{Join, join, self_join};
pub use plan::{JoinPlan, JoinStrategy};
pub use side::JoinSide;
