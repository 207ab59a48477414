//! Planar distances, safe from overflow and underflow.

use crate::geometry::bbox::LineSegment;
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, per_axis};

/// Between these, products of two numbers keep all their digits.
const MODERATE: std::ops::Range<f64> = 1e-120..1e120;

/// The length of a vector with no negative part, as if exponents had no bounds. It never falls as a
/// part rises, which `hypot` does not promise.
#[inline(always)]
pub(super) fn length([x, y]: Xy) -> f64 {
    let square = x * x + y * y;
    if MODERATE.contains(&square) | (x + y == 0.0) { square.sqrt() } else { rescaled_length(x, y) }
}

#[cold]
fn rescaled_length(x: f64, y: f64) -> f64 {
    let exponent = libm::frexp(x.max(y)).1;
    let [x, y] = [x, y].map(|part| libm::scalbn(part, -exponent));
    libm::scalbn((x * x + y * y).sqrt(), exponent)
}

/// How far apart two boxes are in x and in y.
#[inline(always)]
pub(crate) fn gaps(a: &BBox, b: &BBox) -> Xy {
    let greater = |a: f64, b: f64| if a > b { a } else { b };
    [
        greater(greater(a[0] - b[2], b[0] - a[2]), 0.0),
        greater(greater(a[1] - b[3], b[1] - a[3]), 0.0),
    ]
}

#[inline(always)]
pub(super) fn between(a: &BBox, b: &BBox) -> f64 {
    length(gaps(a, b))
}

pub(super) fn between_segments(a: LineSegment, b: LineSegment) -> f64 {
    let ends = a.into_iter().map(|end| to_segment(end, b)).chain(b.map(|end| to_segment(end, a)));
    ends.fold(f64::INFINITY, f64::min)
}

fn to_segment(point: Xy, ends @ [a, b]: LineSegment) -> f64 {
    let to_ends = ends.map(|end| length(per_axis(|axis| (point[axis] - end[axis]).abs())));
    let to_end = to_ends[0].min(to_ends[1]);
    // Starting from the nearer end loses the fewest digits.
    let (a, b) = if to_ends[0] <= to_ends[1] { (a, b) } else { (b, a) };
    let ((along, _), (out, exponent)) = (moderate_vector(a, b), moderate_vector(a, point));
    if along[0] * out[0] + along[1] * out[1] <= 0.0 {
        return to_end;
    }
    let across = (along[0] * out[1] - along[1] * out[0]).abs() / length(along.map(f64::abs));
    libm::scalbn(across, exponent).min(to_end)
}

/// `to − from`, as a vector of moderate size and a power of two.
fn moderate_vector(from: Xy, to: Xy) -> (Xy, i32) {
    let vector = per_axis(|axis| to[axis] - from[axis]);
    let size = vector[0].abs().max(vector[1].abs());
    if size == 0.0 || MODERATE.contains(&size) {
        (vector, 0)
    } else if size.is_finite() {
        let exponent = libm::frexp(size).1;
        (vector.map(|part| libm::scalbn(part, -exponent)), exponent)
    } else {
        (per_axis(|axis| libm::scalbn(to[axis], -1024) - libm::scalbn(from[axis], -1024)), 1024)
    }
}

/// A box that meets every box within `reach` of this one.
#[inline(always)]
pub(crate) fn grown(bbox: &BBox, reach: f64) -> BBox {
    // A difference that rounds to `reach` may be a little more. Rounding the sums needs no such
    // care, as it cannot carry them past a coordinate.
    let reach = reach.next_up();
    [bbox[0] - reach, bbox[1] - reach, bbox[2] + reach, bbox[3] + reach]
}

/// A box that meets every box which, once it is [`grown`], meets this one.
pub(crate) fn grown_further(bbox: &BBox, reach: f64) -> BBox {
    let [xmin, ymin, xmax, ymax] = grown(bbox, reach * (1.0 + 1e-14));
    let (down, up) = (|it: f64| it.next_down().next_down(), |it: f64| it.next_up().next_up());
    [down(xmin), down(ymin), up(xmax), up(ymax)]
}

/// The range in x of a disk at a height `dy` from its centre: one that holds it if `outer`, and
/// else one that it holds, which may be inverted.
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
    let height = dy / radius;
    let half = radius * (1.0 - height * height).max(0.0).sqrt();
    if outer { [x - half, x + half] } else { [(x - half).next_up(), (x + half).next_down()] }
}
