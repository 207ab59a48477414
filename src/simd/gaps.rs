//! The inner test of a join: which of 32 boxes may intersect another box, and which certainly do.
//!
//! Two boxes have four signed gaps, each of which is the minimum of one box minus the maximum of
//! the other on the same axis. The boxes intersect exactly when the largest gap is not positive.
//!
//! In a join, the other box's sketch may have been converted from another tile's frame, so it is
//! only known to within some number of quantisation steps, called the *slack*. If the largest gap
//! is above the slack, the boxes are disjoint. If it is below minus the slack, they intersect. In
//! between, the caller must compare the exact boxes. Computing the largest gap once gives both
//! masks.

use fearless_simd::i16x32;
use fearless_simd::prelude::*;

use super::{Boxes, LANES, SideSet, Simd};

/// The largest slack that [`SignedBoxes::intersects`] accepts, in quantisation steps. Gaps are
/// narrowed to `i8` with saturation, so 127 stands for every larger gap too, and must exceed the
/// slack.
pub(crate) const MAX_SLACK: u16 = i8::MAX as u16 - 1;

/// The sketches of [`LANES`] boxes as signed integers, with 2¹⁵ subtracted from each value. A
/// signed saturating subtraction then gives a gap with the correct sign.
pub(crate) struct SignedBoxes<S: Simd>([i16x32<S>; 4]);

impl<S: Simd> SignedBoxes<S> {
    /// Converts unsigned sketches. Flipping the top bit is the same as subtracting 2¹⁵.
    #[inline(always)]
    pub(crate) fn new(boxes: &Boxes<S>) -> Self {
        let mut sides = [i16x32::splat(boxes.simd, 0); 4];
        for (signed, side) in sides.iter_mut().zip(boxes.sides) {
            *signed = (side ^ 0x8000).bitcast();
        }
        Self(sides)
    }

    /// Stores all the lanes in `columns`, from position `start`.
    #[inline(always)]
    pub(crate) fn store<const N: usize>(&self, columns: &mut [[i16; N]; 4], start: usize) {
        for (vector, column) in self.0.iter().zip(columns) {
            vector.store_slice(&mut column[start..start + LANES]);
        }
    }

    /// Returns two masks: the lanes that may intersect `other`, and the lanes that certainly do.
    ///
    /// `other` is a sketch in the same signed form, whose values may be wrong by up to `slack`,
    /// which is at most [`MAX_SLACK`]. Only the sides of these boxes that are in `SIDES` are
    /// compared. The caller must know that the comparisons for the remaining sides are true.
    #[inline(always)]
    pub(crate) fn intersects<const SIDES: SideSet>(&self, other: [i16; 4], slack: u16) -> [u32; 2] {
        S::shared(
            #[inline(always)]
            || {
                let simd = self.0[0].simd;
                let mut widest = i16x32::splat(simd, i16::MIN);
                for side in 0..4 {
                    if SIDES >> side & 1 != 0 {
                        let (own, theirs) = (self.0[side], i16x32::splat(simd, other[side ^ 2]));
                        let (start, end) = if side < 2 { (own, theirs) } else { (theirs, own) };
                        widest = widest.max(start.saturating_sub(end));
                    }
                }
                // As bytes, the gaps fill half as many registers, and convert to bit masks more
                // cheaply.
                let (low, high) = widest.split();
                let (widest, slack) = (low.saturating_narrow(high), slack as i8);
                let (possible, certain) = (widest.simd_lt(slack + 1), widest.simd_lt(-slack));
                [possible.to_bitmask() as u32, certain.to_bitmask() as u32]
            },
        )
    }
}
