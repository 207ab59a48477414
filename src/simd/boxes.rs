//! Thirty-two sketched boxes in registers, to be tested against one box after another.

use fearless_simd::prelude::*;
use fearless_simd::{mask16x32, u8x64, u16x32};
use twolayer_format::Block;
use zerocopy::IntoBytes;

use super::LANES;

/// The sketches of xmin, ymin, xmax and ymax.
pub(crate) type Sketch = [u16; 4];

/// The sketches of [`LANES`] boxes.
#[derive(Clone, Copy)]
pub(crate) struct Boxes<S: Simd> {
    simd: S,
    sides: [u16x32<S>; 4],
}

impl<S: Simd> Boxes<S> {
    /// The entries of a block from `start` on. Lanes past its end mean nothing.
    #[inline(always)]
    pub(crate) fn of_block(simd: S, block: &Block<'_>, start: usize) -> Self {
        let mut sides = [u16x32::splat(simd, 0); 4];
        for (side, vector) in sides.iter_mut().enumerate() {
            let bytes = block.column(side)[start..start + LANES].as_bytes();
            *vector = u8x64::from_slice(simd, bytes).bitcast();
        }
        Self { simd, sides }
    }

    #[inline(always)]
    pub(crate) fn of_columns<const N: usize>(
        simd: S,
        columns: &[[u16; N]; 4],
        start: usize,
    ) -> Self {
        let mut sides = [u16x32::splat(simd, 0); 4];
        for (vector, column) in sides.iter_mut().zip(columns) {
            *vector = u16x32::from_slice(simd, &column[start..start + LANES]);
        }
        Self { simd, sides }
    }

    /// The lanes that may meet `other`, going by the sides in `SIDES`, which has a bit for each.
    #[inline(always)]
    pub(crate) fn may_meet<const SIDES: u8>(&self, other: Sketch) -> u32 {
        // A saturating subtraction is zero just where a comparison holds, on every CPU.
        let mut apart = u16x32::splat(self.simd, 0);
        for side in 0..4 {
            if SIDES >> side & 1 != 0 {
                let (own, theirs) = (self.sides[side], u16x32::splat(self.simd, other[side ^ 2]));
                apart |=
                    if side < 2 { own.saturating_sub(theirs) } else { theirs.saturating_sub(own) };
            }
        }
        apart.simd_eq(0).to_bitmask() as u32
    }

    /// The lanes with a side whose sketch equals that of the opposite side of `other`.
    #[inline(always)]
    pub(crate) fn ties(&self, other: Sketch) -> u32 {
        let mut equal = mask16x32::splat(self.simd, false);
        for side in 0..4 {
            equal |= self.sides[side].simd_eq(other[side ^ 2]);
        }
        equal.to_bitmask() as u32
    }

    /// The least sketch that holds those of the lanes in `mask`.
    #[inline(always)]
    pub(crate) fn bounds(&self, mask: u32) -> Sketch {
        let present = mask16x32::from_bitmask(self.simd, mask.into());
        let (least, greatest) = (u16x32::splat(self.simd, 0), u16x32::splat(self.simd, u16::MAX));
        let [xmin, ymin, xmax, ymax] = self.sides;
        [
            present.select(xmin, greatest).reduce_min(),
            present.select(ymin, greatest).reduce_min(),
            present.select(xmax, least).reduce_max(),
            present.select(ymax, least).reduce_max(),
        ]
    }
}

/// The lanes of `flags` that have `flag` set.
#[inline(always)]
pub(crate) fn flagged<S: Simd>(simd: S, flags: &[u16], flag: u16) -> u32 {
    (u16x32::from_slice(simd, &flags[..LANES]) & flag).simd_eq(flag).to_bitmask() as u32
}
