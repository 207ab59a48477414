//! Comparing a range in x with all the marks of a guide at once.

use std::mem::offset_of;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{mask8x32, u8x32};
use twolayer_format::{Guide, POSTS};
use zerocopy::IntoBytes;

use super::{Kernel, Simd};

/// Positions in a run A, which are in order and inside it whatever its guide says.
pub(crate) struct GuideRanges {
    /// No other entry meets the range.
    pub(crate) near: Range<usize>,
    /// From here on, each ends past the range's start.
    pub(crate) past_low: usize,
    /// Up to here, each starts before the range's end.
    pub(crate) before_high: usize,
}

impl GuideRanges {
    /// What a guide to `len` entries says of a range.
    #[inline(always)]
    pub(crate) fn new<S: Simd>(simd: S, guide: &Guide, len: usize, range: [f64; 2]) -> Self {
        S::shared(
            #[inline(always)]
            || {
                let marks = u8x32::from_slice(simd, guide.as_bytes());
                let (low, high) = (guide.mark(range[0]), guide.mark(range[1]));
                let (starts, reaches) = (offset_of!(Guide, starts), offset_of!(Guide, reaches));
                let end = Guide::position(count(marks.simd_le(high), starts) + 1, len);
                let start = Guide::position(count(marks.simd_lt(low), reaches), len).min(end);
                let past_low = Guide::position(count(marks.simd_le(low), starts) + 1, len);
                let before_high = Guide::position(count(marks.simd_lt(high), starts), len);
                Self {
                    near: start..end,
                    past_low: past_low.max(start).min(end),
                    before_high: before_high.max(start).min(end),
                }
            },
        )
    }
}

/// Finding [`GuideRanges::near`] from outside a kernel.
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

/// The posts that pass, of those whose marks start at this byte.
#[inline(always)]
fn count<S: Simd>(passed: mask8x32<S>, first: usize) -> usize {
    (passed.to_bitmask() & ((1 << POSTS) - 1) << first).count_ones() as usize
}
