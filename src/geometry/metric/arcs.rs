//! The great-circle distance between two line segments that are straight in longitude and latitude.
//!
//! On the sphere, such a line segment is a curve that is in general not a great circle, and there
//! is no closed formula for the distance. This module finds it by branch and bound.
//!
//! Each curve is approximated by its chord: the straight line through the Earth between its
//! endpoints. The distance between two chords, less the amounts by which the curves can deviate
//! from them, is a lower bound. The distance between any two points on the curves is an upper
//! bound. Halving a curve divides its deviation by about four, so the curves are halved until the
//! two bounds are within [`TOLERANCE`].

use libm::{asin, cos, sin};

use super::sphere::{RADIUS, between_points, cos_latitude, is_on_earth, nearest};
use crate::geometry::bbox::{BBox, LineSegment, Xy, union};

/// The maximum amount by which a result exceeds the true distance, in metres.
pub(super) const TOLERANCE: f64 = 1e-3;

/// A point or a vector in space, in units of the Earth's radius.
type Vector3 = [f64; 3];

/// Returns the distance between two line segments, in metres. It is infinite if an endpoint is not
/// a valid longitude and latitude.
pub(super) fn between(a: LineSegment, b: LineSegment) -> f64 {
    // Put the curves in a fixed order, so that exchanging the arguments gives the same bits.
    let curves = if a <= b { [a, b] } else { [b, a] }.map(Curve::new);
    let mut best = f64::INFINITY;
    // Only a damaged file has endpoints that are out of range or NaN. With those, the subdivision
    // might never end.
    if [a, b].as_flattened().iter().all(|&[x, y]| is_on_earth(&[x, y, x, y])) {
        refine(curves, lower_bound(&curves, &mut best), &mut best);
    }
    best
}

/// Reduces `best`, the smallest distance found so far, if these two curves come nearer than that.
/// `lower` is a lower bound on their distance.
fn refine(curves: [Curve; 2], lower: f64, best: &mut f64) {
    let [a, b] = curves;
    // Stop if the curves cannot improve on `best`, or are as good as straight.
    if lower >= *best - TOLERANCE || (a.deviation + b.deviation) * RADIUS < TOLERANCE / 100.0 {
        return;
    }
    // Halve the curve that its chord approximates worse.
    let halves = if a.deviation >= b.deviation {
        a.halves().map(|half| [half, b])
    } else {
        b.halves().map(|half| [a, half])
    };
    let bounds = halves.each_ref().map(|pair| lower_bound(pair, best));
    // Searching the nearer half first makes it likelier that the other half can be pruned.
    let nearer = usize::from(bounds[1] < bounds[0]);
    for next in [nearer, 1 - nearer] {
        refine(halves[next], bounds[next], best);
    }
}

/// Returns a lower bound on the distance between two curves.
///
/// It also updates `best` with the distance between the points of the curves that correspond to the
/// nearest points of their chords.
fn lower_bound([a, b]: &[Curve; 2], best: &mut f64) -> f64 {
    let (fractions, chord) = closest_points(a.chord, b.chord);
    let (from, to) = (a.at(fractions[0]), b.at(fractions[1]));
    *best = best.min(between_points(from[1], to[1], from[0] - to[0]));
    // Convert the straight-line distance to a distance along the surface.
    let by_chords =
        2.0 * RADIUS * asin(((chord - a.deviation - b.deviation) / 2.0).clamp(0.0, 1.0));
    if by_chords >= *best - TOLERANCE {
        by_chords
    } else {
        // The chords do not rule these curves out. Their bounding boxes may give a tighter bound,
        // as they do for curves that follow two parallels.
        by_chords.max(nearest(&a.bounds(), &b.bounds()).0)
    }
}

/// A line segment in longitude and latitude, or a part of one, seen as a curve on the unit sphere.
#[derive(Clone, Copy)]
struct Curve {
    /// The endpoints, in degrees.
    ends: LineSegment,
    /// The endpoints in space.
    chord: [Vector3; 2],
    /// An upper bound on the distance between the curve and its chord, in units of the Earth's
    /// radius.
    deviation: f64,
}

impl Curve {
    fn new(ends @ [from, to]: LineSegment) -> Self {
        let on_sphere = |[x, y]: Xy| {
            let (x, cosine) = (x.to_radians(), cos_latitude(y));
            [cosine * cos(x), cosine * sin(x), sin(y.to_radians())]
        };
        let [dx, dy] = [0, 1].map(|axis| (to[axis] - from[axis]).abs().to_radians());
        // The largest cosine of any latitude on the curve, which is 1 if it reaches the equator.
        let max_cosine =
            if from[1] * to[1] <= 0.0 { 1.0 } else { cos_latitude(from[1].abs().min(to[1].abs())) };
        // The error of linear interpolation is at most an eighth of the maximum second derivative.
        // The sum below bounds the second derivative of the curve's position.
        Self {
            ends,
            chord: ends.map(on_sphere),
            deviation: (dy * dy + 2.0 * dx * dy + max_cosine * dx * dx) / 8.0,
        }
    }

    /// Returns the point that is `fraction` of the way along the curve, in degrees.
    fn at(&self, fraction: f64) -> Xy {
        let [from, to] = self.ends;
        // Interpolation could miss the endpoint by a rounding error.
        if fraction == 1.0 {
            to
        } else {
            [0, 1].map(|axis| from[axis] + fraction * (to[axis] - from[axis]))
        }
    }

    fn halves(&self) -> [Self; 2] {
        let middle = self.at(0.5);
        [[self.ends[0], middle], [middle, self.ends[1]]].map(Self::new)
    }

    /// Returns the bounding box, in degrees.
    fn bounds(&self) -> BBox {
        let [[x0, y0], [x1, y1]] = self.ends;
        union([x0, y0, x0, y0], [x1, y1, x1, y1])
    }
}

/// Finds the nearest points of two line segments in space. Returns the fraction of the way along
/// each line segment at which its point lies, and the distance between the points.
fn closest_points(a: [Vector3; 2], b: [Vector3; 2]) -> ([f64; 2], f64) {
    let minus = |p: Vector3, q: Vector3| [0, 1, 2].map(|axis| p[axis] - q[axis]);
    let dot = |p: Vector3, q: Vector3| p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
    let cross =
        |p: Vector3, q: Vector3| [(1, 2), (2, 0), (0, 1)].map(|(i, j)| p[i] * q[j] - p[j] * q[i]);
    let fraction = |numerator: f64, denominator: f64| {
        if denominator > 0.0 { (numerator / denominator).clamp(0.0, 1.0) } else { 0.0 }
    };
    let (u, v, offset) = (minus(a[1], a[0]), minus(b[1], b[0]), minus(b[0], a[0]));
    // Find the point of `a` nearest to the infinite line through `b`, then the point of `b` nearest
    // to that, and then the point of `a` nearest to that. Each is clamped to its line segment.
    let normal = cross(u, v);
    let s = fraction(dot(cross(offset, v), normal), dot(normal, normal));
    let t = fraction(s * dot(u, v) - dot(offset, v), dot(v, v));
    let s = fraction(t * dot(u, v) + dot(offset, u), dot(u, u));
    let gap = [0, 1, 2].map(|axis| offset[axis] + t * v[axis] - s * u[axis]);
    ([s, t], dot(gap, gap).sqrt())
}
