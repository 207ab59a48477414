//! Bounds on the distances of 32 boxes at once, from their sketches.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u16x32, u32x16};
use twolayer_format::Frame;

use super::{Boxes, LANES, Simd, Sketch};
use crate::geometry::bbox::{BBox, per_axis};

const HALF: usize = LANES / 2;
/// Two sketches differ by at most this many steps from what their coordinates do.
const ERROR: f32 = 1.01;
/// Smaller lengths are taken as 0, as their squares would be subnormal and slow.
const TINY: f64 = 1e-12;
/// More than `f32` and [`TINY`] can add to a length or take from it: in proportion, and besides.
const SLACK: [f64; 2] = [2e-6, 2e-7];

/// Measures from one box to the entries of one tile.
///
/// It gives squares of distances, in a unit that keeps them below 4.
#[derive(Clone, Copy)]
pub(crate) struct DistanceBounds {
    from: Sketch,
    /// For each axis: the length of a step, how far the box lies outside the frame, and a gap
    /// that every entry of interest has.
    axes: [[f32; 3]; 2],
    per_unit: f64,
}

impl DistanceBounds {
    /// Differences in x and y count by `weights`. There is no ruler for extreme coordinates.
    #[inline]
    pub(crate) fn new(
        frame: &Frame,
        from: &BBox,
        least: [f64; 2],
        weights: [f64; 2],
    ) -> Option<Self> {
        let lengths = |axis: usize| {
            let (origin, step) = (frame.0[axis].origin.get(), 1.0 / frame.0[axis].factor.get());
            let outside = (origin - from[axis + 2]).max((from[axis] - origin) - 65535.0 * step);
            [step * weights[axis], outside.max(0.0) * weights[axis], least[axis] * weights[axis]]
        };
        let [x, y] = per_axis(lengths);
        let unit = 65535.0 * (x[0] + y[0]) + (x[1] + y[1]) + (x[2] + y[2]);
        let per_unit = 1.0 / unit;
        let scaled =
            |length: f64| if length * per_unit < TINY { 0.0 } else { (length * per_unit) as f32 };
        let axes = [
            [scaled(x[0]), scaled(x[1]), scaled(x[2])],
            [scaled(y[0]), scaled(y[1]), scaled(y[2])],
        ];
        (1e-290..1e290).contains(&unit).then_some(Self {
            from: frame.sketch(*from),
            axes,
            per_unit,
        })
    }

    /// An entry whose lower bound is greater than this lies beyond `distance`.
    #[inline]
    pub(crate) fn outer(&self, distance: f64) -> f32 {
        let length = (distance * self.per_unit).min(2.0) * (1.0 + SLACK[0]) + SLACK[1];
        (length * length) as f32
    }

    /// The limits of [`within`](Self::within) for a distance.
    #[inline]
    pub(crate) fn limits(&self, distance: f64) -> [f32; 2] {
        let error = f64::from(ERROR * (self.axes[0][0] + self.axes[1][0])) + SLACK[1];
        let length = (distance * self.per_unit).min(2.0);
        let (outer, inner) =
            (length * (1.0 + SLACK[0]) + error, (length * (1.0 - SLACK[0]) - error).max(0.0));
        [(outer * outer) as f32, (inner * inner) as f32]
    }

    /// A bound that takes in the entries which sketches cannot tell from one with this bound.
    #[inline]
    pub(crate) fn just_past(&self, square: f32) -> f32 {
        let length = square.sqrt() + 2.0 * (self.axes[0][0] + self.axes[1][0]) + SLACK[0] as f32;
        length * length
    }

    /// Writes the lower bounds.
    #[inline(always)]
    pub(crate) fn store_lower<S: Simd>(&self, boxes: &Boxes<S>, out: &mut [f32; LANES]) {
        S::shared(
            #[inline(always)]
            || {
                let gaps = self.gaps(boxes);
                for (half, mut steps) in in_halves(gaps).into_iter().enumerate() {
                    // An entry with no gap may reach out of the frame, all the way to the box.
                    for (gaps, [step, outside, least]) in steps.iter_mut().zip(self.axes) {
                        *gaps = gaps.mul_add(step, outside - ERROR * step).min(*gaps).max(least);
                    }
                    square(steps).store_slice(&mut out[half * HALF..][..HALF]);
                }
            },
        )
    }

    /// Of the lanes in `wanted`, those that may lie within a distance, and those that do.
    #[inline(always)]
    pub(crate) fn within<S: Simd>(
        &self,
        boxes: &Boxes<S>,
        wanted: u32,
        [outer, inner]: [f32; 2],
    ) -> [u32; 2] {
        S::shared(
            #[inline(always)]
            || {
                let (simd, gaps, [x, y]) = (boxes.simd, self.gaps(boxes), self.axes);
                let (mut maybe, mut sure) = (0, 0);
                for (half, [dx, dy]) in in_halves(gaps).into_iter().enumerate() {
                    let estimate = square([dx.mul_add(x[0], x[1]), dy.mul_add(y[0], y[1])]);
                    maybe |= (estimate.simd_le(outer).to_bitmask() as u32) << (half * HALF);
                    sure |= (estimate.simd_lt(inner).to_bitmask() as u32) << (half * HALF);
                }
                // A box that lies wholly outside the frame may be any distance away.
                let [xmin, ymin, xmax, ymax] = boxes.sides;
                sure &= !simd.bits(xmin.max(ymin).simd_eq(u16::MAX) | xmax.min(ymax).simd_eq(0));
                // One that reaches out of it may be nearer than its estimate.
                let reaches = |axis: usize| {
                    if self.axes[axis][1] > 0.0 { simd.bits(gaps[axis].simd_eq(0)) } else { 0 }
                };
                if (reaches(0) | reaches(1)) & wanted & !maybe != 0 {
                    for (half, [dx, dy]) in in_halves(gaps).into_iter().enumerate() {
                        let least = square([
                            dx.mul_add(x[0], x[1]).min(dx),
                            dy.mul_add(y[0], y[1]).min(dy),
                        ]);
                        maybe |= (least.simd_le(outer).to_bitmask() as u32) << (half * HALF);
                    }
                }
                [maybe & wanted, sure & wanted]
            },
        )
    }

    /// The gaps in x and in y, in steps.
    #[inline(always)]
    fn gaps<S: Simd>(&self, boxes: &Boxes<S>) -> [u16x32<S>; 2] {
        let (simd, [xmin, ymin, xmax, ymax], from) = (boxes.simd, boxes.sides, self.from);
        [
            xmin.saturating_sub(from[2]) | u16x32::splat(simd, from[0]).saturating_sub(xmax),
            ymin.saturating_sub(from[3]) | u16x32::splat(simd, from[1]).saturating_sub(ymax),
        ]
    }
}

/// x and y as numbers, for each half of the lanes.
#[inline(always)]
fn in_halves<S: Simd>([x, y]: [u16x32<S>; 2]) -> [[f32x16<S>; 2]; 2] {
    let (x, y) = (x.widen(), y.widen());
    [[number(x.0), number(y.0)], [number(x.1), number(y.1)]]
}

#[inline(always)]
fn number<S: Simd>(whole: u32x16<S>) -> f32x16<S> {
    whole.bitcast::<i32x16<S>>().to_float()
}

#[inline(always)]
fn square<S: Simd>([x, y]: [f32x16<S>; 2]) -> f32x16<S> {
    x.mul_add(x, y * y)
}

/// The lanes of `bounds` that are at most `limit`.
#[inline(always)]
pub(crate) fn at_most<S: Simd>(simd: S, bounds: &[f32; LANES], limit: f32) -> u32 {
    S::shared(
        #[inline(always)]
        || {
            let low = f32x16::from_slice(simd, &bounds[..HALF]).simd_le(limit).to_bitmask();
            let high = f32x16::from_slice(simd, &bounds[HALF..]).simd_le(limit).to_bitmask();
            (low | high << HALF) as u32
        },
    )
}
