//! Euclidean distances between boxes and between line segments.
//!
//! Coordinates may be any finite numbers, so squaring a difference could overflow or underflow.
//! Such values are first scaled by a power of two, which is exact, and the result is scaled back.
//! Ordinary values take a fast path with no scaling.

use crate::geometry::bbox::{BBox, LineSegment, Xy, per_axis};

/// The product of two numbers in this range neither overflows nor loses precision to underflow.
const SAFE_MAGNITUDES: std::ops::Range<f64> = 1e-120..1e120;

/// Returns the length of a vector whose components are not negative, with no intermediate overflow
/// or underflow.
///
/// The result is monotonic: it never decreases when a component increases. Pruning by bounding
/// boxes relies on that, and `hypot` does not guarantee it.
#[inline(always)]
pub(super) fn length([x, y]: Xy) -> f64 {
    match unscaled_square([x, y]) {
        Some(square) => square.sqrt(),
        None => rescaled_length(x, y),
    }
}

/// Returns the square of a vector's [`length`], unless it overflows or loses precision.
#[inline(always)]
fn unscaled_square([x, y]: Xy) -> Option<f64> {
    let square = x * x + y * y;
    (SAFE_MAGNITUDES.contains(&square) | (x + y == 0.0)).then_some(square)
}

/// The slow path of [`length`], which scales the larger component to between 0.5 and 1.
#[cold]
fn rescaled_length(x: f64, y: f64) -> f64 {
    let exponent = libm::frexp(x.max(y)).1;
    let [x, y] = [x, y].map(|part| libm::scalbn(part, -exponent));
    libm::scalbn((x * x + y * y).sqrt(), exponent)
}

/// Unlike `f64::max`, this compiles to one instruction, because it does not handle NaN.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Returns the gaps between two boxes in x and in y. A gap is 0 on an axis where their ranges
/// overlap.
#[inline(always)]
pub(crate) fn gaps(a: &BBox, b: &BBox) -> Xy {
    [larger(larger(a[0] - b[2], b[0] - a[2]), 0.0), larger(larger(a[1] - b[3], b[1] - a[3]), 0.0)]
}

/// Returns the distance between the nearest points of two boxes.
#[inline(always)]
pub(super) fn between(a: &BBox, b: &BBox) -> f64 {
    length(gaps(a, b))
}

/// Returns the distance between the farthest points of two boxes. No computed distance between a
/// geometry in one box and a geometry in the other exceeds it.
#[inline(always)]
pub(crate) fn farthest(a: &BBox, b: &BBox) -> f64 {
    length(per_axis(|axis| larger(a[axis + 2] - b[axis], b[axis + 2] - a[axis])))
}

/// Returns the number whose root [`between`] returns, unless that needs scaling.
#[inline(always)]
pub(crate) fn square_between(a: &BBox, b: &BBox) -> Option<f64> {
    unscaled_square(gaps(a, b))
}

/// Returns the distance between two line segments that do not intersect. One of the two nearest
/// points is then always an endpoint.
pub(super) fn between_segments(a: LineSegment, b: LineSegment) -> f64 {
    let ends = a.into_iter().map(|end| to_segment(end, b)).chain(b.map(|end| to_segment(end, a)));
    ends.fold(f64::INFINITY, f64::min)
}

/// Returns the distance from a point to a line segment.
fn to_segment(point: Xy, ends @ [a, b]: LineSegment) -> f64 {
    let to_ends = ends.map(|end| length(per_axis(|axis| (point[axis] - end[axis]).abs())));
    let to_end = to_ends[0].min(to_ends[1]);
    // Measure from the nearer endpoint, which loses the least precision. The point then cannot
    // project beyond the other endpoint, so only one end needs testing.
    let (a, b) = if to_ends[0] <= to_ends[1] { (a, b) } else { (b, a) };
    let ((along, _), (to_point, exponent)) = (scaled_difference(a, b), scaled_difference(a, point));
    if along[0] * to_point[0] + along[1] * to_point[1] <= 0.0 {
        // The point projects onto the line outside the segment, so the endpoint is nearest.
        return to_end;
    }
    // The cross product divided by the length of `along`, whose scale factor cancels out.
    let perpendicular =
        (along[0] * to_point[1] - along[1] * to_point[0]).abs() / length(along.map(f64::abs));
    libm::scalbn(perpendicular, exponent).min(to_end)
}

/// Returns the square of the distance from a point to a line segment, if one of its ends is clearly
/// the nearest point. This takes no square root or division.
///
/// The root of the result has the same bits as the general formula gives. The conditions ensure
/// that [`to_segment`] scales nothing, chooses the same end, and returns the distance to that end.
#[inline(always)]
pub(crate) fn square_to_nearest_end(point: Xy, [a, b]: LineSegment) -> Option<f64> {
    /// Squares that differ by this factor have different roots, even after rounding.
    const DISTINCT: f64 = 1.0 + 1e-14;
    let dot = |u: Xy, v: Xy| u[0] * v[0] + u[1] * v[1];
    let vector = |from: Xy, to: Xy| per_axis(|axis| to[axis] - from[axis]);
    let (along, from_a, from_b) = (vector(a, b), vector(a, point), vector(b, point));
    let (to_a, to_b) = (dot(from_a, from_a), dot(from_b, from_b));
    let (near, far) = if to_a < to_b { (to_a, to_b) } else { (to_b, to_a) };
    let is_beyond_end = ((to_a < to_b) & (dot(along, from_a) <= 0.0))
        | ((to_b < to_a) & (dot(along, from_b) >= 0.0));
    let is_safe = (near >= SAFE_MAGNITUDES.start) & (far < SAFE_MAGNITUDES.end);
    (is_beyond_end & is_safe & (near * DISTINCT < far)).then_some(near)
}

/// Returns `to − from` as a vector and an exponent, such that the difference is the vector times 2
/// to that exponent. The vector is scaled so that products of its components are safe.
fn scaled_difference(from: Xy, to: Xy) -> (Xy, i32) {
    let vector = per_axis(|axis| to[axis] - from[axis]);
    let size = vector[0].abs().max(vector[1].abs());
    if size == 0.0 || SAFE_MAGNITUDES.contains(&size) {
        (vector, 0)
    } else if size.is_finite() {
        let exponent = libm::frexp(size).1;
        (vector.map(|part| libm::scalbn(part, -exponent)), exponent)
    } else {
        // The subtraction overflowed, so scale the coordinates before subtracting.
        (per_axis(|axis| libm::scalbn(to[axis], -1024) - libm::scalbn(from[axis], -1024)), 1024)
    }
}

/// Expands a box by `distance` on every side. The result intersects every box whose computed
/// distance from the original is at most `distance`.
#[inline(always)]
pub(crate) fn grown(bbox: &BBox, distance: f64) -> BBox {
    // A gap that rounds to `distance` may really be slightly larger, so use the next number up. The
    // sums below need no margin: rounding cannot move a sum past another box's coordinate, because
    // that coordinate is itself a floating-point number.
    let distance = distance.next_up();
    [bbox[0] - distance, bbox[1] - distance, bbox[2] + distance, bbox[3] + distance]
}

/// Expands a box slightly more than [`grown`] does, to allow for the rounding in that function. If
/// `grown(other, distance)` intersects `bbox`, then `other` intersects the result.
pub(crate) fn expanded_with_margin(bbox: &BBox, distance: f64) -> BBox {
    let [xmin, ymin, xmax, ymax] = grown(bbox, distance * (1.0 + 1e-14));
    let (down, up) = (|it: f64| it.next_down().next_down(), |it: f64| it.next_up().next_up());
    [down(xmin), down(ymin), up(xmax), up(ymax)]
}

/// Returns the x-span of a disk: the range of x that it covers on a horizontal line at a distance
/// `dy` from its centre. `x` is the x of the centre.
///
/// The range has a margin for rounding. If `outer` is true, it contains the true span. Otherwise it
/// is contained in the true span, and is inverted if nothing remains.
#[inline]
pub(crate) fn x_span(x: f64, radius: f64, dy: f64, outer: bool) -> [f64; 2] {
    let sign = if outer { 1.0 } else { -1.0 };
    let radius = radius * (1.0 + sign * 1e-9) + sign * f64::MIN_POSITIVE;
    if radius == f64::INFINITY {
        return [-radius, radius];
    }
    if !outer && radius <= dy {
        return [f64::INFINITY, f64::NEG_INFINITY];
    }
    // Dividing by the radius before squaring avoids overflow.
    let height = dy / radius;
    let half = radius * (1.0 - height * height).max(0.0).sqrt();
    if outer { [x - half, x + half] } else { [(x - half).next_up(), (x + half).next_down()] }
}
