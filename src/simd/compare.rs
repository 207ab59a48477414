//! The inner loop of a window query: comparing a block's sketches with the window, 32 at a time.
//!
//! A box intersects a window if four comparisons are true, one for each side. The position of a
//! tile and the class of its entries often guarantee some of them, so a scan makes only the
//! remaining `N`. An entry that fails a comparison misses the window. An entry that passes them all
//! intersects it, unless one comparison was a tie, in which case the caller must check the exact
//! box.

use fearless_simd::prelude::*;
use fearless_simd::{mask16x32, u8x64, u16x32};
use twolayer_format::{Block, U16};
use zerocopy::IntoBytes;

use super::{LANES, SideSet, Simd};

/// Comparisons of `N` columns of a block, each against the opposite side of a window.
#[derive(Clone, Copy)]
pub(crate) struct SketchTests<'a, S: Simd, const N: usize> {
    simd: S,
    /// All four columns of the block, one after another.
    sketches: &'a [U16],
    /// For each test, the position in `sketches` at which its column starts.
    columns: [usize; N],
    /// For each test, a value to XOR with the sketches: all ones for xmax and ymax, and
    /// otherwise 0. Complementing both operands turns `>=` into `<=`, so every test can use the
    /// same comparison.
    flips: [u16; N],
    /// For each test, the sketch of the window's side, with the flip already applied.
    limits: [u16; N],
}

impl<'a, S: Simd, const N: usize> SketchTests<'a, S, N> {
    /// Prepares to test the entries of `block` against `window`. `sides` names the sides of the
    /// entries to compare, and must contain exactly `N` of them.
    #[inline(always)]
    pub(crate) fn new(simd: S, block: &Block<'a>, mut sides: SideSet, window: &[f64; 4]) -> Self {
        let (mut columns, mut flips, mut limits) = ([0; N], [0; N], [0; N]);
        for test in 0..N {
            let side = if N == 4 { test } else { sides.trailing_zeros() as usize % 4 };
            sides &= sides.wrapping_sub(1);
            (columns[test], flips[test]) =
                (side * block.entries(), 0_u16.wrapping_sub(side as u16 / 2));
            // `side ^ 2` is the opposite side: a box's xmin is compared with the window's xmax.
            limits[test] = block.frame.0[side % 2].sketch(window[side ^ 2]) ^ flips[test];
        }
        Self { simd, sketches: block.column(0), columns, flips, limits }
    }

    /// Tests the [`LANES`] entries from position `start`. Returns the lanes that pass every test,
    /// and the lanes that tie in at least one test.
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

    /// Runs one step for each element of `masks`, beginning at entry `start`, and sets the element
    /// to the lanes that pass. The caller must ignore lanes beyond the entries that it wants.
    ///
    /// Returns whether any lane that passed had a tie. Ties are rare, so this loop does not record
    /// which lanes had them. [`ties`](Self::ties) finds that out when necessary.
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

    /// Returns the lanes that tie in at least one test, in the step that begins at entry `start`.
    #[inline(always)]
    pub(crate) fn ties(&self, start: usize) -> u32 {
        S::shared(
            #[inline(always)]
            || self.simd.bits(self.step(start)[1]),
        )
    }
}
