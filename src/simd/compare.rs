//! Comparing 32 sketches at once.

use fearless_simd::prelude::*;
use fearless_simd::{mask16x32, u8x64, u16x32};
use twolayer_format::{SKETCH_PADDING, U16};
use zerocopy::IntoBytes;

use super::Simd;

/// The entries in one step. A step's result is a `u32`, with a bit for each.
pub(crate) const LANES: usize = 32;

const STEP_BYTES: usize = LANES * size_of::<U16>();
const _: () = assert!(STEP_BYTES <= SKETCH_PADDING);

/// The positions of the set bits of a mask.
#[inline(always)]
pub(crate) fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    // As a mapped range, it knows its length, and a `Vec` takes it without a check for each.
    (0..mask.count_ones()).map(
        #[inline(always)]
        move |_| {
            let lane = mask.trailing_zeros() as usize % LANES;
            mask &= mask.wrapping_sub(1);
            lane
        },
    )
}

/// The mask of the first `count` lanes, or of all. `count` is not 0.
#[inline(always)]
pub(crate) fn first_lanes(count: usize) -> u32 {
    u32::MAX >> LANES.saturating_sub(count)
}

/// A test of one column of sketches against one side of a window.
#[derive(Clone, Copy, Default)]
pub(crate) struct Test<'a> {
    column: &'a [U16],
    /// All ones for a column of maxima. Complementing both sides turns "at least" into "at most",
    /// so that one loop serves all four columns.
    flip: u16,
    limit: u16,
}

impl<'a> Test<'a> {
    /// Passes minima (`side` 0 or 1) of at most `limit`, or maxima (2 or 3) of at least that.
    #[inline(always)]
    pub(crate) fn new(column: &'a [U16], side: usize, limit: u16) -> Self {
        let flip = if side < 2 { 0 } else { u16::MAX };
        Self { column, flip, limit: limit ^ flip }
    }
}

/// Sets each of `masks` to the entries that pass all the tests, in steps from `start`.
///
/// Returns whether any passed by a tie. That is rare, so the loop does not stop to say which.
#[inline(always)]
pub(crate) fn compare<S: Simd, const N: usize>(
    simd: S,
    tests: &[Test<'_>; N],
    start: usize,
    masks: &mut [u32],
) -> bool {
    S::shared(
        #[inline(always)]
        || {
            let mut columns: [&[[u8; STEP_BYTES]]; N] = [&[]; N];
            for (column, test) in columns.iter_mut().zip(tests) {
                *column = &test.column[start..].as_bytes().as_chunks().0[..masks.len()];
            }
            let mut tied = mask16x32::splat(simd, false);
            for (step, mask) in masks.iter_mut().enumerate() {
                let (mut passed, mut equal) =
                    (mask16x32::splat(simd, true), mask16x32::splat(simd, false));
                for (column, test) in columns.iter().zip(tests) {
                    let sketches: u16x32<S> = u8x64::load_array_ref(simd, &column[step]).bitcast();
                    let sketches = sketches ^ test.flip;
                    passed &= sketches.simd_le(test.limit);
                    equal |= sketches.simd_eq(test.limit);
                }
                tied |= passed & equal;
                *mask = simd.bits(passed);
            }
            tied.any_true()
        },
    )
}

/// The entries of the step from `start` that have a sketch equal to its limit.
#[inline(always)]
pub(crate) fn ties<S: Simd>(simd: S, tests: &[Test<'_>], start: usize) -> u32 {
    S::shared(
        #[inline(always)]
        || {
            let mut equal = mask16x32::splat(simd, false);
            for test in tests {
                let bytes = test.column[start..start + LANES].as_bytes();
                let sketches: u16x32<S> = u8x64::from_slice(simd, bytes).bitcast();
                equal |= sketches.simd_eq(test.limit ^ test.flip);
            }
            simd.bits(equal)
        },
    )
}
