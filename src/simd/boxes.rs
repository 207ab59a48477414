//! The sketches of 32 boxes in vector registers, and the operations on them.
//!
//! [`Boxes`] loads the sketches once, so that a caller can test them against many other boxes, or
//! make several different tests. It can also convert sketches to another tile's frame and store
//! selected lanes contiguously, which is how a join gathers its probe side.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask16x8, mask16x32, u8x64, u16x8, u16x32, u32x8, u32x16};
use twolayer_format::Block;
use zerocopy::IntoBytes;

use super::{LANES, Simd};

/// A quantised bounding box: xmin, ymin, xmax and ymax, each scaled to 16 bits.
pub(crate) type Sketch = [u16; 4];

/// A set of the sides of a box. Bit `n` stands for side `n`, in the order xmin, ymin, xmax, ymax.
pub(crate) type SideSet = u8;

pub(crate) const XMIN: SideSet = 1;
pub(crate) const YMIN: SideSet = 2;
pub(crate) const XMAX: SideSet = 4;
pub(crate) const YMAX: SideSet = 8;
pub(crate) const ALL_SIDES: SideSet = XMIN | YMIN | XMAX | YMAX;

/// Expands a sketch by `slack` quantisation steps on every side, stopping at the ends of the scale.
#[inline(always)]
pub(crate) fn grown([xmin, ymin, xmax, ymax]: Sketch, slack: u16) -> Sketch {
    let (sub, add) = (u16::saturating_sub, u16::saturating_add);
    [sub(xmin, slack), sub(ymin, slack), add(xmax, slack), add(ymax, slack)]
}

/// The sketches of [`LANES`] boxes, with one box in each lane.
#[derive(Clone, Copy)]
pub(crate) struct Boxes<S: Simd> {
    pub(super) simd: S,
    /// One vector each for xmin, ymin, xmax and ymax.
    pub(super) sides: [u16x32<S>; 4],
}

impl<S: Simd> Boxes<S> {
    /// Loads the entries of a block from position `start`. Lanes beyond the end of the block
    /// contain arbitrary values, which the caller must mask out.
    #[inline(always)]
    pub(crate) fn of_block(simd: S, block: &Block<'_>, start: usize) -> Self {
        let mut sides = [u16x32::splat(simd, 0); 4];
        for (side, vector) in sides.iter_mut().enumerate() {
            let bytes = block.column(side)[start..start + LANES].as_bytes();
            *vector = u8x64::from_slice(simd, bytes).bitcast();
        }
        Self { simd, sides }
    }

    /// Like [`of_block`](Self::of_block), but loads only the sides in `read`. The other sides are
    /// set to the ends of the scale, as if the boxes were unbounded in those directions.
    #[inline(always)]
    pub(crate) fn of_sides(simd: S, block: &Block<'_>, start: usize, read: SideSet) -> Self {
        let (lowest, highest) = (u16x32::splat(simd, 0), u16x32::splat(simd, u16::MAX));
        let mut sides = [lowest, lowest, highest, highest];
        for (side, vector) in sides.iter_mut().enumerate() {
            if read >> side & 1 != 0 {
                *vector =
                    u8x64::from_slice(simd, block.column(side)[start..start + LANES].as_bytes())
                        .bitcast();
            }
        }
        Self { simd, sides }
    }

    /// Loads sketches from position `start` of four arrays, one for each side.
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

    /// Returns the lanes whose boxes may intersect `other`, comparing only their sides in `SIDES`.
    /// Ties pass, so a lane that is not returned is certainly disjoint from `other`.
    #[inline(always)]
    pub(crate) fn may_intersect<const SIDES: SideSet>(&self, other: Sketch) -> u32 {
        S::shared(
            #[inline(always)]
            || {
                // `a.saturating_sub(b)` is zero exactly when `a <= b`. Every level has that
                // instruction, whereas AVX2 has no unsigned comparison. The results are combined
                // with OR, and compared with zero once.
                let mut separation = u16x32::splat(self.simd, 0);
                for side in 0..4 {
                    if SIDES >> side & 1 != 0 {
                        let (own, theirs) =
                            (self.sides[side], u16x32::splat(self.simd, other[side ^ 2]));
                        separation |= if side < 2 {
                            own.saturating_sub(theirs)
                        } else {
                            theirs.saturating_sub(own)
                        };
                    }
                }
                self.simd.bits(separation.simd_eq(0))
            },
        )
    }

    /// Returns the lanes whose boxes certainly intersect `other`, because all four comparisons are
    /// strict.
    #[inline(always)]
    pub(crate) fn certainly_intersect(&self, other: Sketch) -> u32 {
        let [xmin, ymin, xmax, ymax] = self.sides;
        let x = xmin.simd_lt(other[2]) & xmax.simd_gt(other[0]);
        self.simd.bits(x & ymin.simd_lt(other[3]) & ymax.simd_gt(other[1]))
    }

    /// Returns the lanes whose boxes certainly intersect the range from `low` to `high` in x.
    #[inline(always)]
    pub(crate) fn certainly_intersect_in_x(&self, [low, high]: [u16; 2]) -> u32 {
        self.simd.bits(self.sides[0].simd_lt(high) & self.sides[2].simd_gt(low))
    }

    /// Returns the lanes whose lower left corners are above `y`, and left of exactly one of `xs`.
    #[inline(always)]
    pub(crate) fn start_above_span(&self, xs: [u16; 2], y: u16) -> u32 {
        S::shared(
            #[inline(always)]
            || {
                let [xmin, ymin, ..] = self.sides;
                self.simd.bits((xmin.simd_lt(xs[0]) ^ xmin.simd_lt(xs[1])) & ymin.simd_gt(y))
            },
        )
    }

    /// Converts the sketches to another frame. `maps` has a `[slope, offset]` for x and another for
    /// y. Each value becomes `value * slope + offset`, clamped to the scale and rounded.
    #[inline(always)]
    pub(crate) fn rescaled(&self, maps: [[f32; 2]; 2]) -> Self {
        S::shared(
            #[inline(always)]
            || {
                let mut sides = self.sides;
                for (side, vector) in sides.iter_mut().enumerate() {
                    let (low, high) = vector.widen();
                    *vector =
                        linear_map(low, maps[side % 2]).narrow(linear_map(high, maps[side % 2]));
                }
                Self { sides, ..*self }
            },
        )
    }

    /// Returns the lanes whose sketches are too ambiguous to be rescaled and classified without the
    /// exact box. Either a side is at an end of the scale, so it may have been clamped, or xmin or
    /// ymin ties with `corner`, so it is unknown whether the box starts before that corner.
    #[inline(always)]
    pub(crate) fn clamped_or_starting_at(&self, corner: [u16; 2]) -> u32 {
        let [xmin, ymin, xmax, ymax] = self.sides;
        let clamped = xmin.min(ymin).simd_eq(0) | xmax.max(ymax).simd_eq(u16::MAX);
        self.simd.bits(clamped | xmin.simd_eq(corner[0]) | ymin.simd_eq(corner[1]))
    }

    /// Stores the lanes in `mask` contiguously in `columns`, from position `start`. The rest of the
    /// [`LANES`] positions from `start` may be overwritten with arbitrary values.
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
                    // One register contains all the lanes (AVX-512), so compress each side at once.
                    let mask = mask16x32::from_bitmask(self.simd, mask.into());
                    for (vector, column) in self.sides.iter().zip(columns) {
                        vector.compress(mask).store_slice(&mut column[start..start + LANES]);
                    }
                    return;
                }
                // Narrower levels can compress eight lanes with one byte shuffle, but have no fast
                // way to compress more.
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

    /// Stores all the lanes in `columns`, from position `start`.
    #[inline(always)]
    pub(crate) fn store<const N: usize>(&self, columns: &mut [[u16; N]; 4], start: usize) {
        for (vector, column) in self.sides.iter().zip(columns) {
            vector.store_slice(&mut column[start..start + LANES]);
        }
    }

    /// Writes a flag word for each lane to the start of `out`. The word includes `flags[0]` if the
    /// box's xmin is less than `corner[0]`, and `flags[1]` if its ymin is less than `corner[1]`.
    #[inline(always)]
    pub(crate) fn store_starts_before(&self, corner: [u16; 2], flags: [u16; 2], out: &mut [u16]) {
        let mut all = u16x32::splat(self.simd, 0);
        for axis in 0..2 {
            all = self.sides[axis].simd_lt(corner[axis]).select(all | flags[axis], all);
        }
        all.store_slice(&mut out[..LANES]);
    }

    /// Returns the bounding box of the lanes in `mask`, as a sketch. It is inverted if `mask` is 0.
    #[inline(always)]
    pub(crate) fn bounds(&self, mask: u32) -> Sketch {
        let present = mask16x32::from_bitmask(self.simd, mask.into());
        let (lowest, highest) = (u16x32::splat(self.simd, 0), u16x32::splat(self.simd, u16::MAX));
        let [xmin, ymin, xmax, ymax] = self.sides;
        [
            present.select(xmin, highest).reduce_min(),
            present.select(ymin, highest).reduce_min(),
            present.select(xmax, lowest).reduce_max(),
            present.select(ymax, lowest).reduce_max(),
        ]
    }
}

/// Computes `sketch * slope + offset` in each lane, clamped to the range of a `u16` and rounded.
/// The result is in the low 16 bits of the lane, and the caller must discard the high bits.
#[inline(always)]
fn linear_map<S: Simd>(sketches: u32x16<S>, [slope, offset]: [f32; 2]) -> u32x16<S> {
    /// An `f32` of this size has no fraction bits. So adding this rounds a value to the nearest
    /// integer, and leaves that integer in the low bits of the representation.
    const TWO_TO_23: f32 = (1 << 23) as f32;
    let sketches: f32x16<S> = sketches.bitcast::<i32x16<S>>().to_float();
    ((sketches * slope + offset).max(0.0).min(65535.0) + TWO_TO_23).bitcast()
}

/// Writes the number `first + lane` for each lane in `mask`, contiguously from the start of `out`.
/// The rest of the first [`LANES`] elements may be overwritten with arbitrary values.
#[inline(always)]
pub(crate) fn store_numbers<S: Simd>(simd: S, first: u32, mask: u32, out: &mut [u32]) {
    /// For each value of a byte, the positions of its set bits in ascending order.
    static BIT_POSITIONS: [[u32; 8]; 256] = {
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
        let bits = &BIT_POSITIONS[usize::from((mask >> start) as u8)];
        let numbers = u32x8::from_slice(simd, bits) + first.wrapping_add(start);
        let packed = (mask & ((1 << start) - 1)).count_ones() as usize;
        numbers.store_slice(&mut out[packed..][..8]);
    }
}

/// Returns a mask of those of the first [`LANES`] elements of `flags` in which `flag` is set.
#[inline(always)]
pub(crate) fn flagged<S: Simd>(simd: S, flags: &[u16], flag: u16) -> u32 {
    simd.bits((u16x32::from_slice(simd, &flags[..LANES]) & flag).simd_eq(flag))
}
