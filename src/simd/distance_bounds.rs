//! Bounds on the distances from a query box to 32 entries at a time, computed from their sketches.
//!
//! Disk queries and nearest-neighbour searches use these bounds to avoid reading most exact boxes.
//!
//! On each axis, the gap between the query's sketch and an entry's sketch is a whole number of
//! quantisation steps. Multiplying by the length of a step estimates the true gap to within about
//! one step. If the query lies outside the tile's frame, its sketch is clamped to the edge of the
//! frame, so the distance from the query to the frame is added. The two gaps are then squared and
//! summed in `f32`. No square root is taken: distance limits are converted to squares instead.
//!
//! An entry that extends outside the frame has a clamped sketch too. It can then be nearer or
//! farther than its sketch suggests, and the methods below allow for both cases.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u16x32, u32x16};
use twolayer_format::Frame;

use super::{Boxes, LANES, Simd, Sketch};
use crate::geometry::bbox::{BBox, per_axis};

/// The number of lanes in an `f32` vector. A step is processed in two halves of this size.
const HALF: usize = LANES / 2;
/// The maximum error of a difference between two sketch values, in quantisation steps. Each value
/// is rounded by up to half a step, and the rest is a margin.
const QUANTISATION_ERROR: f32 = 1.01;
/// Scaled lengths below this are replaced by 0, because squaring them could give subnormal numbers,
/// which are slow.
const MIN_LENGTH: f64 = 1e-12;
/// Upper bounds on the error that `f32` arithmetic and [`MIN_LENGTH`] cause in a scaled length:
/// first the relative error, and then the absolute error.
const ROUNDING_ERROR: [f64; 2] = [2e-6, 2e-7];

/// The constants for bounding the distances from one query box to the entries of one tile.
///
/// Lengths are divided by a unit that is chosen for the tile, so that they fit in an `f32` whatever
/// the size of the coordinates. Every bound is the square of such a scaled length, and is below 4.
#[derive(Clone, Copy)]
pub(crate) struct DistanceBounds {
    /// The query box, as a sketch in the tile's frame.
    from: Sketch,
    /// Three scaled lengths for each axis: one quantisation step, the gap between the query and the
    /// frame, and the minimum gap between the query and any entry that matters to the caller.
    axes: [[f32; 3]; 2],
    /// The factor that converts a distance to a scaled length.
    per_unit: f64,
}

impl DistanceBounds {
    /// Prepares to measure from the box `from` to the entries of a tile with this `frame`.
    ///
    /// `min_gap` is a gap in x and in y that every entry that matters is known to have, and may be
    /// zero. Differences in x and y are multiplied by `weights`, which come from
    /// [`Metric::weights`](crate::geometry::metric::Metric::weights).
    ///
    /// Returns `None` if the lengths are too large or too small to be scaled safely. The caller
    /// must then use the exact boxes.
    #[inline]
    pub(crate) fn new(
        frame: &Frame,
        from: &BBox,
        min_gap: [f64; 2],
        weights: [f64; 2],
    ) -> Option<Self> {
        let lengths = |axis: usize| {
            let (origin, step) = (frame.0[axis].origin.get(), 1.0 / frame.0[axis].factor.get());
            let outside = (origin - from[axis + 2]).max((from[axis] - origin) - 65535.0 * step);
            [step * weights[axis], outside.max(0.0) * weights[axis], min_gap[axis] * weights[axis]]
        };
        let [x, y] = per_axis(lengths);
        let unit = 65535.0 * (x[0] + y[0]) + (x[1] + y[1]) + (x[2] + y[2]);
        let per_unit = 1.0 / unit;
        let scaled = |length: f64| {
            if length * per_unit < MIN_LENGTH { 0.0 } else { (length * per_unit) as f32 }
        };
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

    /// Converts a distance to a threshold for the bounds from [`store_lower`](Self::store_lower).
    /// An entry whose lower bound exceeds the threshold is farther away than `distance`.
    #[inline]
    pub(crate) fn threshold(&self, distance: f64) -> f32 {
        let length =
            (distance * self.per_unit).min(2.0) * (1.0 + ROUNDING_ERROR[0]) + ROUNDING_ERROR[1];
        (length * length) as f32
    }

    /// Converts a distance to the two thresholds that [`within`](Self::within) takes. The first is
    /// widened by the maximum error of an estimate, and the second is narrowed by it.
    #[inline]
    pub(crate) fn limits(&self, distance: f64) -> [f32; 2] {
        let error =
            f64::from(QUANTISATION_ERROR * (self.axes[0][0] + self.axes[1][0])) + ROUNDING_ERROR[1];
        let length = (distance * self.per_unit).min(2.0);
        let (outer, inner) = (
            length * (1.0 + ROUNDING_ERROR[0]) + error,
            (length * (1.0 - ROUNDING_ERROR[0]) - error).max(0.0),
        );
        [(outer * outer) as f32, (inner * inner) as f32]
    }

    /// Returns a threshold slightly above the lower bound `bound`. It includes every entry whose
    /// distance the sketches cannot distinguish from that of an entry with this bound.
    #[inline]
    pub(crate) fn threshold_above(&self, bound: f32) -> f32 {
        let length =
            bound.sqrt() + 2.0 * (self.axes[0][0] + self.axes[1][0]) + ROUNDING_ERROR[0] as f32;
        length * length
    }

    /// Writes a lower bound on the squared, scaled distance of each box to `out`.
    #[inline(always)]
    pub(crate) fn store_lower<S: Simd>(&self, boxes: &Boxes<S>, out: &mut [f32; LANES]) {
        S::shared(
            #[inline(always)]
            || {
                let gaps = self.gaps(boxes);
                for (half, mut steps) in to_float_halves(gaps).into_iter().enumerate() {
                    // An entry with a gap of 0 steps may extend out of the frame as far as the
                    // query, so `outside` must not count for it. Taking the minimum with the number
                    // of steps does that without a branch. It has no effect on other entries,
                    // because a scaled length is at most 1.
                    for (gaps, [step, outside, min_gap]) in steps.iter_mut().zip(self.axes) {
                        *gaps = gaps
                            .mul_add(step, outside - QUANTISATION_ERROR * step)
                            .min(*gaps)
                            .max(min_gap);
                    }
                    squared_length(steps).store_slice(&mut out[half * HALF..][..HALF]);
                }
            },
        )
    }

    /// Returns two masks of the lanes in `wanted`: those that may be within a distance, and those
    /// that certainly are. The last argument is the result of [`limits`](Self::limits) for that
    /// distance.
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
                let (mut possible, mut certain) = (0, 0);
                for (half, [dx, dy]) in to_float_halves(gaps).into_iter().enumerate() {
                    let estimate = squared_length([dx.mul_add(x[0], x[1]), dy.mul_add(y[0], y[1])]);
                    possible |= (estimate.simd_le(outer).to_bitmask() as u32) << (half * HALF);
                    certain |= (estimate.simd_lt(inner).to_bitmask() as u32) << (half * HALF);
                }
                // A box that lies entirely outside the frame has a clamped sketch, and may be any
                // distance farther away than its estimate.
                let [xmin, ymin, xmax, ymax] = boxes.sides;
                certain &= !simd.bits(xmin.max(ymin).simd_eq(u16::MAX) | xmax.min(ymax).simd_eq(0));
                // If the query is outside the frame, a box with a gap of 0 steps may extend towards
                // it, and be nearer than its estimate. If such a box was rejected, test again with
                // a length of 0 on that axis.
                let may_leave_frame = |axis: usize| {
                    if self.axes[axis][1] > 0.0 { simd.bits(gaps[axis].simd_eq(0)) } else { 0 }
                };
                if (may_leave_frame(0) | may_leave_frame(1)) & wanted & !possible != 0 {
                    for (half, [dx, dy]) in to_float_halves(gaps).into_iter().enumerate() {
                        let lower = squared_length([
                            dx.mul_add(x[0], x[1]).min(dx),
                            dy.mul_add(y[0], y[1]).min(dy),
                        ]);
                        possible |= (lower.simd_le(outer).to_bitmask() as u32) << (half * HALF);
                    }
                }
                [possible & wanted, certain & wanted]
            },
        )
    }

    /// Returns the gaps between the query and each box, in x and in y, in quantisation steps.
    #[inline(always)]
    fn gaps<S: Simd>(&self, boxes: &Boxes<S>) -> [u16x32<S>; 2] {
        let (simd, [xmin, ymin, xmax, ymax], from) = (boxes.simd, boxes.sides, self.from);
        [
            // On each axis, at most one of the two saturating differences is not zero.
            xmin.saturating_sub(from[2]) | u16x32::splat(simd, from[0]).saturating_sub(xmax),
            ymin.saturating_sub(from[3]) | u16x32::splat(simd, from[1]).saturating_sub(ymax),
        ]
    }
}

/// Converts the gaps in x and y to `f32`. Returns `[x, y]` for the low lanes, and then for the high
/// lanes.
#[inline(always)]
fn to_float_halves<S: Simd>([x, y]: [u16x32<S>; 2]) -> [[f32x16<S>; 2]; 2] {
    let (x, y) = (x.widen(), y.widen());
    [[to_f32(x.0), to_f32(y.0)], [to_f32(x.1), to_f32(y.1)]]
}

/// Converts integers below 2³¹ to `f32`. It uses the signed conversion, because AVX2 has no
/// unsigned one.
#[inline(always)]
fn to_f32<S: Simd>(integers: u32x16<S>) -> f32x16<S> {
    integers.bitcast::<i32x16<S>>().to_float()
}

/// Returns x² + y² in each lane.
#[inline(always)]
fn squared_length<S: Simd>([x, y]: [f32x16<S>; 2]) -> f32x16<S> {
    x.mul_add(x, y * y)
}

/// Returns the mask of the lanes in which `bounds` is at most `limit`.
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
