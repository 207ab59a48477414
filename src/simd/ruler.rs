//! Bounds on the distances of 32 boxes at once, from their sketches.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u16x32};
use twolayer_format::Frame;

use super::{Boxes, LANES, Simd, Sketch};
use crate::rect::Sides;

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
pub(crate) struct Ruler {
    from: Sketch,
    /// For each axis: the length of a step, how far the box lies outside the frame, and a gap
    /// that every entry of interest has.
    axes: [[f32; 3]; 2],
    per_unit: f64,
}

impl Ruler {
    /// Differences in x and y count by `weights`. There is no ruler for extreme coordinates.
    #[inline]
    pub(crate) fn new(
        frame: &Frame,
        from: &Sides,
        least: [f64; 2],
        weights: [f64; 2],
    ) -> Option<Self> {
        let axes = [0, 1].map(|axis| {
            let (origin, step) = (frame.0[axis].origin.get(), 1.0 / frame.0[axis].factor.get());
            let outside = (origin - from[axis + 2]).max((from[axis] - origin) - 65535.0 * step);
            [step, outside.max(0.0), least[axis]].map(|length| length * weights[axis])
        });
        let unit: f64 =
            axes.iter().map(|[step, outside, least]| 65535.0 * step + outside + least).sum();
        let per_unit = 1.0 / unit;
        let scaled =
            |length: f64| if length * per_unit < TINY { 0.0 } else { (length * per_unit) as f32 };
        (1e-290..1e290).contains(&unit).then(|| Self {
            from: frame.sketch(*from),
            axes: axes.map(|axis| axis.map(scaled)),
            per_unit,
        })
    }

    /// An entry whose lower bound is greater than this lies beyond `distance`.
    #[inline]
    pub(crate) fn outer(&self, distance: f64) -> f32 {
        let length = (distance * self.per_unit).min(2.0) * (1.0 + SLACK[0]) + SLACK[1];
        (length * length) as f32
    }

    /// An entry whose upper bound is less than this lies within `distance`.
    #[inline]
    pub(crate) fn inner(&self, distance: f64) -> f32 {
        let length = ((distance * self.per_unit).min(2.0) * (1.0 - SLACK[0]) - SLACK[1]).max(0.0);
        (length * length) as f32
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
                let [low, high] = self.steps(boxes);
                self.lower(low).store_slice(&mut out[..HALF]);
                self.lower(high).store_slice(&mut out[HALF..]);
            },
        )
    }

    /// The lanes that may lie within a distance, and those that do, by its [`outer`](Self::outer)
    /// and [`inner`](Self::inner) limits.
    #[inline(always)]
    pub(crate) fn within<S: Simd>(&self, boxes: &Boxes<S>, [outer, inner]: [f32; 2]) -> [u32; 2] {
        S::shared(
            #[inline(always)]
            || {
                let (mut maybe, mut sure) = (0, 0);
                for (half, steps) in self.steps(boxes).into_iter().enumerate() {
                    maybe |=
                        (self.lower(steps).simd_le(outer).to_bitmask() as u32) << (half * HALF);
                    sure |= (self.upper(steps).simd_lt(inner).to_bitmask() as u32) << (half * HALF);
                }
                // A box that lies wholly outside the frame may be any distance away.
                let [xmin, ymin, xmax, ymax] = boxes.sides;
                let outside = xmin.max(ymin).simd_eq(u16::MAX) | xmax.min(ymax).simd_eq(0);
                [maybe, sure & !boxes.simd.bits(outside)]
            },
        )
    }

    /// The gaps in x and in y, in steps, for each half of the lanes.
    #[inline(always)]
    fn steps<S: Simd>(&self, boxes: &Boxes<S>) -> [[f32x16<S>; 2]; 2] {
        let mut halves = [[f32x16::splat(boxes.simd, 0.0); 2]; 2];
        for axis in [0, 1] {
            let low = u16x32::splat(boxes.simd, self.from[axis]);
            let high = u16x32::splat(boxes.simd, self.from[axis + 2]);
            let gaps =
                boxes.sides[axis].saturating_sub(high) | low.saturating_sub(boxes.sides[axis + 2]);
            let (first, second) = gaps.widen();
            halves[0][axis] = first.bitcast::<i32x16<S>>().to_float();
            halves[1][axis] = second.bitcast::<i32x16<S>>().to_float();
        }
        halves
    }

    /// An entry with no gap may reach out of the frame, all the way to the box.
    #[inline(always)]
    fn lower<S: Simd>(&self, mut steps: [f32x16<S>; 2]) -> f32x16<S> {
        for (gaps, [step, outside, least]) in steps.iter_mut().zip(self.axes) {
            *gaps = (*gaps * step + (outside - ERROR * step)).min(*gaps).max(least);
        }
        steps[0] * steps[0] + steps[1] * steps[1]
    }

    #[inline(always)]
    fn upper<S: Simd>(&self, mut steps: [f32x16<S>; 2]) -> f32x16<S> {
        for (gaps, [step, outside, _]) in steps.iter_mut().zip(self.axes) {
            *gaps = *gaps * step + (outside + ERROR * step);
        }
        steps[0] * steps[0] + steps[1] * steps[1]
    }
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
