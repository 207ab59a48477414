//! Comparing 32 sketches at once.

use fearless_simd::prelude::*;
use fearless_simd::{mask16x32, u8x64, u16x32};
use twolayer_format::{Block, U16};
use zerocopy::IntoBytes;

use super::{LANES, SideSet, Simd};

/// Tests of `N` columns of a block, each against one side of a window.
#[derive(Clone, Copy)]
pub(crate) struct SketchTests<'a, S: Simd, const N: usize> {
    simd: S,
    sketches: &'a [U16],
    /// Where each column starts in them.
    columns: [usize; N],
    /// All ones for a column of maxima. Complementing both sides turns "at least" into "at most",
    /// so that one loop serves all four columns.
    flips: [u16; N],
    limits: [u16; N],
}

impl<'a, S: Simd, const N: usize> SketchTests<'a, S, N> {
    /// Passes the entries that may meet `window` by these sides, of which there are `N`.
    #[inline(always)]
    pub(crate) fn new(simd: S, block: &Block<'a>, mut sides: SideSet, window: &[f64; 4]) -> Self {
        let (mut columns, mut flips, mut limits) = ([0; N], [0; N], [0; N]);
        for test in 0..N {
            let side = if N == 4 { test } else { sides.trailing_zeros() as usize % 4 };
            sides &= sides.wrapping_sub(1);
            (columns[test], flips[test]) =
                (side * block.entries(), 0_u16.wrapping_sub(side as u16 / 2));
            // Each side of a box is compared with the opposite side of the window.
            limits[test] = block.frame.0[side % 2].sketch(window[side ^ 2]) ^ flips[test];
        }
        Self { simd, sketches: block.column(0), columns, flips, limits }
    }

    /// The entries of the step from `start` that pass, and those that have a sketch at its limit.
    #[inline(always)]
    fn step(&self, start: usize) -> [mask16x32<S>; 2] {
        let (simd, from_start) = (self.simd, &self.sketches[start..]);
        let (mut passed, mut equal) = (mask16x32::splat(simd, true), mask16x32::splat(simd, false));
        for test in 0..N {
            let bytes = from_start[self.columns[test]..self.columns[test] + LANES].as_bytes();
            let sketches = u8x64::from_slice(simd, bytes).bitcast::<u16x32<S>>() ^ self.flips[test];
            passed &= sketches.simd_le(self.limits[test]);
            equal |= sketches.simd_eq(self.limits[test]);
        }
        [passed, equal]
    }

    /// Sets each of `masks` to the entries that pass, in steps from `start`.
    ///
    /// Returns whether any passed by a tie. That is rare, so the loop does not stop to say which.
    #[inline(always)]
    pub(crate) fn compare(&self, start: usize, masks: &mut [u32]) -> bool {
        S::shared(
            #[inline(always)]
            || {
                let mut tied = mask16x32::splat(self.simd, false);
                for (step, mask) in masks.iter_mut().enumerate() {
                    let [passed, equal] = self.step(start + step * LANES);
                    tied |= passed & equal;
                    *mask = self.simd.bits(passed);
                }
                tied.any_true()
            },
        )
    }

    /// The entries of the step from `start` that have a sketch equal to its limit.
    #[inline(always)]
    pub(crate) fn ties(&self, start: usize) -> u32 {
        S::shared(
            #[inline(always)]
            || self.simd.bits(self.step(start)[1]),
        )
    }
}
