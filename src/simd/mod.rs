//! SIMD building blocks for scanning tiles, and the run-time choice of instruction set.
//!
//! Each hot loop is a [`Kernel`]. It is written once, generic over [`Simd`], and is compiled for
//! every instruction set, or [`Level`]. All levels give the same query results.
//!
//! The kernels work on *sketches*: bounding boxes whose coordinates are quantised to 16 bits, on a
//! scale that the tile's *frame* defines. Quantisation preserves order, so if two sketch values
//! differ, the exact coordinates compare the same way. Only equal values (a *tie*) require the
//! caller to read the exact box. A tile's *block* stores its sketches in four columns, one for each
//! *side* of a box: xmin, ymin, xmax and ymax, numbered 0 to 3.
//!
//! A scan advances in *steps* of [`LANES`] entries, one entry in each vector lane. The result of a
//! step is a `u32` mask with one bit for each lane.
//!
//! | Module | Purpose |
//! |---|---|
//! | [`level`], `avx2` | Selecting an instruction set, and operations specialised for one |
//! | [`mod@lanes`] | Working with lane masks |
//! | [`guide`] | Narrowing a scan with a tile's skip index |
//! | [`compare`] | Testing a block's sketches against one window |
//! | [`boxes`], [`gaps`] | Keeping 32 sketches in registers, and testing them against many boxes |
//! | [`distance_bounds`] | Bounding the distances to 32 boxes |
//! | [`ids`], [`pack`] | Copying the ids of matching entries to the output |
//! | [`mod@prefetch`] | Loading memory into the cache before it is needed |

#[cfg(target_arch = "x86_64")]
mod avx2;
mod boxes;
mod compare;
mod distance_bounds;
mod gaps;
mod guide;
mod ids;
mod lanes;
mod level;
mod pack;
mod prefetch;

pub(crate) use boxes::{
    ALL_SIDES, Boxes, SideSet, Sketch, XMAX, XMIN, YMAX, YMIN, flagged, grown, store_numbers,
};
pub(crate) use compare::SketchTests;
pub(crate) use distance_bounds::{DistanceBounds, at_most};
pub(crate) use gaps::{MAX_SLACK, SignedBoxes};
pub(crate) use guide::{FindNearRange, GuideRanges};
pub(crate) use ids::Ids;
pub(crate) use lanes::{LANES, MAX_STEPS, all_lanes, first_lanes, lanes, retain_lanes, set_lanes};
pub(crate) use level::{Kernel, Level, Simd};
pub(crate) use pack::{copy_ids, pack_ids};
pub(crate) use prefetch::{prefetch, prefetch_item, prefetching};
