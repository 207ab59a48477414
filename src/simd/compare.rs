//! Comparing 32 sketches at once.

use fearless_simd::prelude::*;
use fearless_simd::{u8x64, u16x32};
use twolayer_format::{SKETCH_PADDING, U16};
use zerocopy::IntoBytes;

/// The entries in one step. A step's result is a `u32`, with a bit for each.
pub(crate) const LANES: usize = 32;

const _: () = assert!(LANES * size_of::<U16>() <= SKETCH_PADDING);

/// The positions of the set bits of a mask.
#[inline(always)]
pub(crate) fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let lane = (mask != 0).then_some(mask.trailing_zeros() as usize);
            mask &= mask.wrapping_sub(1);
            lane
        },
    )
}

/// A test of one column of sketches against one side of a window.
#[derive(Clone, Copy)]
pub(crate) struct Comparer<'a, S: Simd> {
    column: &'a [U16],
    /// All ones for a column of maxima. Complementing both sides turns "at least" into "at most",
    /// so that one loop serves all four columns.
    flip: u16x32<S>,
    limit: u16x32<S>,
}

impl<'a, S: Simd> Comparer<'a, S> {
    /// Passes minima (`side` 0 or 1) of at most `limit`, or maxima (2 or 3) of at least that.
    #[inline(always)]
    pub(crate) fn new(simd: S, column: &'a [U16], side: usize, limit: u16) -> Self {
        let flip = if side < 2 { 0 } else { u16::MAX };
        Self { column, flip: u16x32::splat(simd, flip), limit: u16x32::splat(simd, limit ^ flip) }
    }

    /// Of the entries from `start`: those that may pass all the tests, and those that surely do.
    /// The rest of the first kind have a sketch equal to a limit.
    #[inline(always)]
    pub(crate) fn all<const N: usize>(simd: S, tests: &[Self; N], start: usize) -> (u32, u32) {
        let value = tests[0].load(simd, start);
        let (mut maybe, mut surely) =
            (value.simd_le(tests[0].limit), value.simd_lt(tests[0].limit));
        for test in &tests[1..] {
            let value = test.load(simd, start);
            maybe &= value.simd_le(test.limit);
            surely &= value.simd_lt(test.limit);
        }
        (maybe.to_bitmask() as u32, surely.to_bitmask() as u32)
    }

    #[inline(always)]
    fn load(&self, simd: S, start: usize) -> u16x32<S> {
        let bytes = self.column[start..start + LANES].as_bytes();
        u8x64::from_slice(simd, bytes).bitcast::<u16x32<S>>() ^ self.flip
    }
}
