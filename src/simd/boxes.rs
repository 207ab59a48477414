//! Thirty-two sketched boxes in registers, to be tested against one box after another.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask16x8, mask16x32, u8x64, u16x8, u16x32, u32x8, u32x16};
use twolayer_format::Block;
use zerocopy::IntoBytes;

use super::{LANES, Simd};

/// The sketches of xmin, ymin, xmax and ymax.
pub(crate) type Sketch = [u16; 4];

/// A set of sides, with a bit for each.
pub(crate) type SideSet = u8;

pub(crate) const XMIN: SideSet = 1;
pub(crate) const YMIN: SideSet = 2;
pub(crate) const XMAX: SideSet = 4;
pub(crate) const YMAX: SideSet = 8;

/// A sketch that is larger by `slack` on every side.
#[inline(always)]
pub(crate) fn grown([xmin, ymin, xmax, ymax]: Sketch, slack: u16) -> Sketch {
    let (less, more) = (u16::saturating_sub, u16::saturating_add);
    [less(xmin, slack), less(ymin, slack), more(xmax, slack), more(ymax, slack)]
}

/// The sketches of [`LANES`] boxes.
#[derive(Clone, Copy)]
pub(crate) struct Boxes<S: Simd> {
    pub(super) simd: S,
    pub(super) sides: [u16x32<S>; 4],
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

    /// The same, but only these sides are read. The others lie at the ends of the scale.
    #[inline(always)]
    pub(crate) fn of_sides(simd: S, block: &Block<'_>, start: usize, read: SideSet) -> Self {
        let (least, greatest) = (u16x32::splat(simd, 0), u16x32::splat(simd, u16::MAX));
        let mut sides = [least, least, greatest, greatest];
        for (side, vector) in sides.iter_mut().enumerate() {
            if read >> side & 1 != 0 {
                *vector =
                    u8x64::from_slice(simd, block.column(side)[start..start + LANES].as_bytes())
                        .bitcast();
            }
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

    /// The lanes that may meet `other`, going by the sides in `SIDES`.
    #[inline(always)]
    pub(crate) fn may_intersect<const SIDES: SideSet>(&self, other: Sketch) -> u32 {
        S::shared(
            #[inline(always)]
            || {
                // A saturating subtraction is zero just where a comparison holds, on every CPU.
                let mut apart = u16x32::splat(self.simd, 0);
                for side in 0..4 {
                    if SIDES >> side & 1 != 0 {
                        let (own, theirs) =
                            (self.sides[side], u16x32::splat(self.simd, other[side ^ 2]));
                        apart |= if side < 2 {
                            own.saturating_sub(theirs)
                        } else {
                            theirs.saturating_sub(own)
                        };
                    }
                }
                self.simd.bits(apart.simd_eq(0))
            },
        )
    }

    /// The lanes that reach past every side of `other`, which proves that their boxes meet.
    #[inline(always)]
    pub(crate) fn overlap(&self, other: Sketch) -> u32 {
        let [xmin, ymin, xmax, ymax] = self.sides;
        let x = xmin.simd_lt(other[2]) & xmax.simd_gt(other[0]);
        self.simd.bits(x & ymin.simd_lt(other[3]) & ymax.simd_gt(other[1]))
    }

    /// The same for a range in x.
    #[inline(always)]
    pub(crate) fn overlap_in_x(&self, [low, high]: [u16; 2]) -> u32 {
        self.simd.bits(self.sides[0].simd_lt(high) & self.sides[2].simd_gt(low))
    }

    /// Each sketch times a slope plus an offset, which x and y have one each of, clamped and rounded.
    #[inline(always)]
    pub(crate) fn rescaled(&self, lines: [[f32; 2]; 2]) -> Self {
        S::shared(
            #[inline(always)]
            || {
                let mut sides = self.sides;
                for (side, vector) in sides.iter_mut().enumerate() {
                    let (low, high) = vector.widen();
                    *vector = on_line(low, lines[side % 2]).narrow(on_line(high, lines[side % 2]));
                }
                Self { sides, ..*self }
            },
        )
    }

    /// The lanes that have a sketch at an end of the scale, or an xmin or ymin equal to `corner`'s.
    #[inline(always)]
    pub(crate) fn clamped_or_starting_at(&self, corner: [u16; 2]) -> u32 {
        let [xmin, ymin, xmax, ymax] = self.sides;
        let clamped = xmin.min(ymin).simd_eq(0) | xmax.max(ymax).simd_eq(u16::MAX);
        self.simd.bits(clamped | xmin.simd_eq(corner[0]) | ymin.simd_eq(corner[1]))
    }

    /// Writes the lanes in `mask` from `start` on, and anything after them up to [`LANES`].
    #[inline(always)]
    pub(crate) fn store_packed<const N: usize>(
        &self,
        mask: u32,
        columns: &mut [[u16; N]; 4],
        start: usize,
    ) {
        S::shared(
            #[inline(always)]
            || {
                if S::u16s::LEN == LANES {
                    let mask = mask16x32::from_bitmask(self.simd, mask.into());
                    for (vector, column) in self.sides.iter().zip(columns) {
                        vector.compress(mask).store_slice(&mut column[start..start + LANES]);
                    }
                    return;
                }
                // Narrower levels have one shuffle for eight lanes, and nothing quick for more.
                let mut at = start;
                for first in [0, 8, 16, 24] {
                    let bits = (mask >> first) as u8;
                    let mask = mask16x8::from_bitmask(self.simd, bits.into());
                    for (vector, column) in self.sides.iter().zip(&mut *columns) {
                        let part = u16x8::from_slice(self.simd, &vector.as_slice()[first..][..8]);
                        part.compress(mask).store_slice(&mut column[at..at + 8]);
                    }
                    at += bits.count_ones() as usize;
                }
            },
        )
    }

    #[inline(always)]
    pub(crate) fn store<const N: usize>(&self, columns: &mut [[u16; N]; 4], start: usize) {
        for (vector, column) in self.sides.iter().zip(columns) {
            vector.store_slice(&mut column[start..start + LANES]);
        }
    }

    /// Writes, for each lane, the `flags` of the axes on which it starts before `corner`.
    #[inline(always)]
    pub(crate) fn store_starts_before(&self, corner: [u16; 2], flags: [u16; 2], out: &mut [u16]) {
        let mut all = u16x32::splat(self.simd, 0);
        for axis in 0..2 {
            all = self.sides[axis].simd_lt(corner[axis]).select(all | flags[axis], all);
        }
        all.store_slice(&mut out[..LANES]);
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

/// The result is in the low half of each lane.
#[inline(always)]
fn on_line<S: Simd>(sketches: u32x16<S>, [slope, offset]: [f32; 2]) -> u32x16<S> {
    /// Adding this rounds, and leaves the integer in the low bits.
    const TWO_TO_23: f32 = (1 << 23) as f32;
    let sketches: f32x16<S> = sketches.bitcast::<i32x16<S>>().to_float();
    ((sketches * slope + offset).max(0.0).min(65535.0) + TWO_TO_23).bitcast()
}

/// Writes `first + lane` for each lane in `mask` to the start of `out`, and anything up to [`LANES`].
#[inline(always)]
pub(crate) fn store_numbers<S: Simd>(simd: S, first: u32, mask: u32, out: &mut [u32]) {
    /// The set bits of each byte, in order.
    static BITS: [[u32; 8]; 256] = {
        let (mut all, mut at) = ([[0; 8]; 256], 0);
        while at < 256 * 8 {
            let (byte, bit) = (at / 8, at % 8);
            all[byte][(byte & ((1_usize << bit) - 1)).count_ones() as usize] = bit as u32;
            at += 1;
        }
        all
    };
    let out = &mut out[..LANES];
    for start in [0, 8, 16, 24] {
        let bits = &BITS[usize::from((mask >> start) as u8)];
        let numbers = u32x8::from_slice(simd, bits) + first.wrapping_add(start);
        let packed = (mask & ((1 << start) - 1)).count_ones() as usize;
        numbers.store_slice(&mut out[packed..][..8]);
    }
}

/// The lanes of `flags` that have `flag` set.
#[inline(always)]
pub(crate) fn flagged<S: Simd>(simd: S, flags: &[u16], flag: u16) -> u32 {
    simd.bits((u16x32::from_slice(simd, &flags[..LANES]) & flag).simd_eq(flag))
}
