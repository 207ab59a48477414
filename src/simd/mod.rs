//! Vector code. Each kernel is written once, generic over [`Simd`], and compiled for every level.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod boxes;
mod compare;
mod gaps;
mod guide;
mod level;
mod pack;
mod prefetch;
mod ruler;

pub(crate) use boxes::{
    Boxes, SideSet, Sketch, XMAX, XMIN, YMAX, YMIN, flagged, grown, store_numbers,
};
pub(crate) use compare::{LANES, Tests, first_lanes, lanes};
pub(crate) use gaps::{Centred, MOST_SLACK};
pub(crate) use guide::{Guidance, Near};
pub(crate) use level::{Kernel, Level, Simd};
pub(crate) use pack::{copy_ids, pack_ids};
pub(crate) use prefetch::{prefetch, prefetch_item};
pub(crate) use ruler::{Ruler, at_most};
