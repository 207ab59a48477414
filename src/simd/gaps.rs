//! Deciding in one pass which sketched boxes may meet another, and which surely do.

use fearless_simd::i16x32;
use fearless_simd::prelude::*;

use super::{Boxes, LANES, SideSet, Simd};

/// Gaps are narrowed to a byte, whose greatest value stands for all above it.
pub(crate) const MAX_SLACK: u16 = i8::MAX as u16 - 1;

/// The sketches of [`LANES`] boxes, less 2¹⁵, so that a saturating difference keeps its sign.
pub(crate) struct Centred<S: Simd>([i16x32<S>; 4]);

impl<S: Simd> Centred<S> {
    #[inline(always)]
    pub(crate) fn new(boxes: &Boxes<S>) -> Self {
        let mut sides = [i16x32::splat(boxes.simd, 0); 4];
        for (centred, side) in sides.iter_mut().zip(boxes.sides) {
            *centred = (side ^ 0x8000).bitcast();
        }
        Self(sides)
    }

    #[inline(always)]
    pub(crate) fn store<const N: usize>(&self, columns: &mut [[i16; N]; 4], start: usize) {
        for (vector, column) in self.0.iter().zip(columns) {
            vector.store_slice(&mut column[start..start + LANES]);
        }
    }

    /// The lanes that may meet `other`, and those that do, if its sketches err by up to `slack`.
    /// The sides that are not in `SIDES` must be known to reach it.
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
                let (low, high) = widest.split();
                let (widest, slack) = (low.saturating_narrow(high), slack as i8);
                let (near, sure) = (widest.simd_lt(slack + 1), widest.simd_lt(-slack));
                [near.to_bitmask() as u32, sure.to_bitmask() as u32]
            },
        )
    }
}
