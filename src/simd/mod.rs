//! Vector code. Each kernel is written once, generic over [`Simd`], and compiled for every level.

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
    Boxes, SideSet, Sketch, XMAX, XMIN, YMAX, YMIN, flagged, grown, store_numbers,
};
pub(crate) use compare::SketchTests;
pub(crate) use distance_bounds::{DistanceBounds, at_most};
pub(crate) use gaps::{Centred, MAX_SLACK};
pub(crate) use guide::{FindNearRange, GuideRanges};
pub(crate) use ids::Ids;
pub(crate) use lanes::{LANES, first_lanes, lanes};
pub(crate) use level::{Kernel, Level, Simd};
pub(crate) use pack::{copy_ids, pack_ids};
pub(crate) use prefetch::{prefetch, prefetch_item};
