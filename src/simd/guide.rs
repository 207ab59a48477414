//! Using a tile's guide (skip index) to find which entries a range in x can intersect.
//!
//! A tile's class A entries are sorted by xmin. The guide divides them at [`POSTS`] evenly spaced
//! positions, called *posts*. For each post it has two *marks*, which are x values quantised to 8
//! bits: the xmin of the entry at the post (`starts`), and the largest xmax of any entry before the
//! post (`reaches`).
//!
//! Both lists of marks ascend, so counting the marks below a value gives the same position as a
//! binary search. The whole guide fits in one 32-byte vector, so each count takes one comparison
//! and no branches.

use std::mem::offset_of;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{mask8x32, u8x32};
use twolayer_format::{Guide, POSTS};
use zerocopy::IntoBytes;

use super::{Kernel, Simd};

/// Positions among a tile's class A entries, relative to a query's range in x.
///
/// Even if the guide is damaged, `near` is a valid range of the entries, and the other two
/// positions lie within it or at its end.
pub(crate) struct GuideRanges {
    /// The entries that may intersect the query's range. No other entry does.
    pub(crate) near: Range<usize>,
    /// The entries of `near` from this position on have an xmax above the low end of the query's
    /// range, so their xmax needs no test.
    pub(crate) xmax_passes_from: usize,
    /// The entries of `near` before this position have an xmin below the high end of the query's
    /// range, so their xmin needs no test.
    pub(crate) xmin_passes_until: usize,
}

impl GuideRanges {
    /// Looks up `range`, given as `[xmin, xmax]`, in the guide to `len` entries.
    #[inline(always)]
    pub(crate) fn new<S: Simd>(simd: S, guide: &Guide, len: usize, range: [f64; 2]) -> Self {
        S::shared(
            #[inline(always)]
            || {
                let marks = u8x32::from_slice(simd, guide.as_bytes());
                let (low, high) = (guide.mark(range[0]), guide.mark(range[1]));
                let (starts, reaches) = (offset_of!(Guide, starts), offset_of!(Guide, reaches));
                // The first post at which entries start beyond the range.
                let end = Guide::position(count_posts(marks.simd_le(high), starts) + 1, len);
                // The last post before which every entry ends short of the range.
                let start = Guide::position(count_posts(marks.simd_lt(low), reaches), len).min(end);
                let xmax_passes_from =
                    Guide::position(count_posts(marks.simd_le(low), starts) + 1, len);
                let xmin_passes_until =
                    Guide::position(count_posts(marks.simd_lt(high), starts), len);
                Self {
                    near: start..end,
                    xmax_passes_from: xmax_passes_from.max(start).min(end),
                    xmin_passes_until: xmin_passes_until.max(start).min(end),
                }
            },
        )
    }
}

/// A kernel that computes only [`GuideRanges::near`], for callers that are not inside a kernel. Its
/// fields are the arguments of [`GuideRanges::new`].
pub(crate) struct FindNearRange<'a> {
    pub(crate) guide: &'a Guide,
    pub(crate) len: usize,
    pub(crate) range: [f64; 2],
}

impl Kernel for FindNearRange<'_> {
    type Output = Range<usize>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Range<usize> {
        GuideRanges::new(simd, self.guide, self.len, self.range).near
    }
}

/// Counts the marks that passed a comparison, among the [`POSTS`] marks that start at byte `first`
/// of the guide.
#[inline(always)]
fn count_posts<S: Simd>(passed: mask8x32<S>, first: usize) -> usize {
    (passed.to_bitmask() & ((1 << POSTS) - 1) << first).count_ones() as usize
}
