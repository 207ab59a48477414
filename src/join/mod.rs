//! Joins: all pairs of boxes that meet.
//!
//! One side, the *target*, is an index and is read in place, tile by tile. Each of its tiles is
//! given its *visitors*: the boxes of the other side that reach it. `sweep` then joins the two by
//! classes, so that a pair comes in one tile only.
//!
//! | The other side is | A tile's visitors are | In |
//! |---|---|---|
//! | an index, of any tiling | the hits of one window query | `indexed` |
//! | the target itself | its own entries | `indexed` |
//! | a slice | its list in a temporary grid with the target's cuts | `unindexed` |
//!
//! A side with few boxes is better asked as windows: `probe`. `plan` chooses.

mod api;
mod batch;
mod indexed;
mod pairs;
mod plan;
mod probe;
mod sweep;
mod target;
mod unindexed;

pub use api::{Join, JoinSide, join, self_join};
pub use plan::{JoinPlan, JoinStrategy};
