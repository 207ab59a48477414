//! Joins: finding all pairs of objects that intersect, or that meet some other condition.
//!
//! One side of a join is the *build side*. It is an index, or is indexed in memory first, and it is
//! read in place. The other is the *probe side*. To a collector, objects of the build side are
//! hits, and objects of the probe side are their partners.
//!
//! A [`plan`] chooses the build side and the [`strategy`], and [`run`] carries it out. Since an
//! index may be several segments, the join is a list of [`passes`], each with one segment as its
//! build side. A pass runs one of:
//!
//! | Module | Probe side | Method |
//! |---|---|---|
//! | [`indexed`] | An index, or the build side itself | [`sweep`] each tile with the hits of one window query |
//! | [`unindexed`] | A slice of boxes | Partition the slice by the build side's cuts, and [`sweep`] each tile |
//! | [`probe`] | Either, if it is small | Run each probe box as a window query |
//! | [`group`] | An index, or a [`slice`](mod@slice) of boxes or shapes | Match groups of neighbours with each nearby shape |
//!
//! These find the pairs whose bounding boxes intersect, and gather them in a [`pair_buffer`]. If
//! the condition needs more than boxes, each full buffer goes through [`refine`] on its way to the
//! collector. The threads share progress, cancellation and errors through [`control`].
//!
//! A [`nearest`] join is different: it runs a nearest-neighbour search for each left object, or for
//! each group of them.

mod condition;
mod control;
mod explain;
mod group;
mod indexed;
mod input;
mod nearest;
mod occupancy;
mod operands;
mod pair_buffer;
mod passes;
mod plan;
mod probe;
mod refine;
mod run;
mod slice;
mod strategy;
mod sweep;
mod unindexed;

pub(crate) use condition::{Condition, PairTest};
pub(crate) use control::JoinMonitor;
pub use explain::JoinPlan;
pub(crate) use input::JoinInput;
pub(crate) use plan::PhysicalPlan;
pub(crate) use slice::Slice;
pub use strategy::JoinStrategy;
