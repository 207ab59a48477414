//! Great-circle distances between boxes of longitude and latitude, on a spherical Earth.
//!
//! Coordinates are in degrees, and distances are in metres. The distance between two points comes
//! from the haversine formula. For two boxes, [`nearest`] first finds the smallest difference in
//! longitude, because at any two latitudes the distance grows with that difference. What remains is
//! the distance between two arcs of meridians.

use libm::{asin, atan2, cos, sin};

use super::{WindowSet, clamp, gaps};
use crate::geometry::bbox::{BBox, Xy, covers, intersects, union};

/// The mean radius of the WGS 84 ellipsoid, in metres.
pub(super) const RADIUS: f64 = 6_371_008.8;
/// An upper bound on the rounding error of a computed distance, in metres.
pub(super) const MARGIN: f64 = 1e-5;

/// The distance between opposite points of the Earth, in metres.
const HALF_CIRCUMFERENCE: f64 = RADIUS * std::f64::consts::PI;
/// The range of coordinates that are accepted as degrees. It allows longitudes both from −180° to
/// 180° and from 0° to 360°. Each limit has a small margin for rounding errors in the data.
const EARTH: BBox = [-360.000001, -90.000001, 360.000001, 90.000001];

/// Returns whether a box is within the accepted range of longitudes and latitudes.
pub(crate) fn is_on_earth(bbox: &BBox) -> bool {
    covers(&EARTH, bbox)
}

/// Returns the point on the opposite side of the Earth, as a box, and the distance to that point.
pub(crate) fn antipode([x, y]: Xy) -> (BBox, f64) {
    let x = if x > 0.0 { x - 180.0 } else { x + 180.0 };
    ([x, -y, x, -y], HALF_CIRCUMFERENCE)
}

/// Returns the cosine of a latitude, which is the radius of that parallel on the unit sphere.
///
/// It is computed as the sine of the angle from the pole, so that it is exactly 0 at a pole.
pub(super) fn cos_latitude(latitude: f64) -> f64 {
    sin((90.0 - latitude.abs()).max(0.0).to_radians())
}

/// Returns the distance between two points at latitudes `a` and `b`, whose longitudes differ by
/// `longitude_gap`.
pub(super) fn between_points(a: f64, b: f64, longitude_gap: f64) -> f64 {
    let haversine = |degrees: f64| sin(degrees.abs().to_radians() / 2.0).powi(2);
    let cosines = cos_latitude(a) * cos_latitude(b);
    let angle_haversine = haversine(a - b) + cosines * haversine(longitude_gap);
    if angle_haversine <= 0.5 {
        return 2.0 * RADIUS * asin(angle_haversine.sqrt());
    }
    // The arcsine loses precision as its argument approaches 1. So for points that are more than
    // 90° apart, measure to the antipode and subtract.
    HALF_CIRCUMFERENCE
        - 2.0
            * RADIUS
            * asin((haversine(a + b) + cosines * haversine(180.0 - longitude_gap)).sqrt())
}

/// Returns the distance between two boxes, and a point of `b` that is at that distance from `a`.
pub(super) fn nearest(a: &BBox, b: &BBox) -> (f64, Xy) {
    let (longitude_gap, x) = longitude_separation(a, b);
    if longitude_gap == 0.0 {
        // The boxes share a meridian, so only the difference in latitude counts.
        let y = clamp(a[1], b, 1);
        return (between_points(clamp(y, a, 1), y, 0.0), [x, y]);
    }
    // The facing sides of the boxes are arcs of two meridians. One of the two nearest points is an
    // endpoint of its arc, so try each endpoint against the other arc. `best` is the smallest
    // distance so far, with its latitude in `b`.
    let mut best = (f64::INFINITY, b[1]);
    let mut consider = |latitude_a: f64, latitude_b: f64| {
        let distance = between_points(latitude_a, latitude_b, longitude_gap);
        if distance < best.0 {
            best = (distance, latitude_b);
        }
    };
    // The arc of a box with no height is a single point. It is enough to try that point against the
    // other arc.
    let (a_is_flat, b_is_flat) = (a[1] == a[3], b[1] == b[3]);
    if a_is_flat && b_is_flat {
        consider(a[1], b[1]);
    }
    for &end in [a[1], a[3]].iter().take(if b_is_flat { 0 } else { 2 - usize::from(a_is_flat) }) {
        nearest_latitudes(end, longitude_gap, b).for_each(|foot| consider(end, foot));
    }
    for &end in [b[1], b[3]].iter().take(if a_is_flat { 0 } else { 2 - usize::from(b_is_flat) }) {
        nearest_latitudes(end, longitude_gap, a).for_each(|foot| consider(foot, end));
    }
    (best.0, [x, best.1])
}

/// Returns the one or two latitudes on a side of `bbox` that may be nearest to a point. The point
/// is at `latitude`, and its longitude differs from that side's by `longitude_gap`.
///
/// Below a gap of 90°, the answer is the foot of the perpendicular from the point to the meridian,
/// clamped to the box. From 90° on, the meridian has no such minimum between the poles, so one of
/// the two ends of the side is nearest.
fn nearest_latitudes(latitude: f64, longitude_gap: f64, bbox: &BBox) -> impl Iterator<Item = f64> {
    let foot =
        atan2(sin(latitude.to_radians()), cos_latitude(latitude) * cos(longitude_gap.to_radians()));
    let both_ends = longitude_gap >= 90.0;
    let candidates =
        if both_ends { [bbox[1], bbox[3]] } else { [clamp(foot.to_degrees(), bbox, 1); 2] };
    candidates.into_iter().take(1 + usize::from(both_ends))
}

/// Returns the smallest difference in longitude between two boxes, going either way round the
/// Earth, and a longitude of `b` at which that difference occurs.
fn longitude_separation(a: &BBox, b: &BBox) -> (f64, f64) {
    let [direct, _] = gaps(a, b);
    if direct == 0.0 {
        return (0.0, clamp(a[0], b, 0));
    }
    let (widths, direct) = ((a[2] - a[0]) + (b[2] - b[0]), direct % 360.0);
    let other_way = 360.0 - direct - widths;
    // `near` is the side of `b` that faces `a` in plain coordinates, and `far` is the opposite
    // side.
    let (near, far) = if b[0] > a[2] { (b[0], b[2]) } else { (b[2], b[0]) };
    if direct <= other_way || direct == 0.0 {
        (direct, near)
    } else if other_way > 0.0 {
        (other_way, far)
    } else {
        // The boxes overlap modulo 360°. Going from its near side, `b` enters `a` after `offset`
        // degrees.
        let offset = (360.0 - direct - (a[2] - a[0])).max(0.0);
        (0.0, clamp(if b[0] > a[2] { near + offset } else { near - offset }, b, 0))
    }
}

/// Implements [`Metric::windows`](super::Metric::windows) for the sphere.
pub(super) fn windows(around: &BBox, max_distance: f64) -> WindowSet {
    const UNBOUNDED: f64 = f64::INFINITY;
    // The distance as an angle in radians, with a margin for rounding and for the tolerance of
    // distances between line segments.
    let angle = (max_distance * (1.0 + 1e-9) + 100.0 * MARGIN) / RADIUS;
    let (ymin, ymax) = (around[1] - angle.to_degrees(), around[3] + angle.to_degrees());
    // A spherical cap extends asin(sin(angle) / cos(latitude)) to either side in longitude. If it
    // reaches a pole, or is so large that the formula is ill-conditioned, take every longitude.
    let sine_ratio = sin(angle.min(1.5)) / cos_latitude(around[1].abs().max(around[3].abs()));
    let longitude_margin = if ymin > -90.0 && ymax < 90.0 && angle < 1.5 && sine_ratio < 0.999 {
        asin(sine_ratio).to_degrees()
    } else {
        UNBOUNDED
    };
    let (xmin, xmax) = (around[0] - longitude_margin, around[2] + longitude_margin);
    if xmax - xmin >= 359.0 {
        return WindowSet::of([[-UNBOUNDED, ymin, UNBOUNDED, ymax]]);
    }
    // The data may represent a longitude with any multiple of 360° added, within `EARTH`.
    let copies = (-2..=2)
        .map(|turns| f64::from(turns) * 360.0)
        .map(|shift| [xmin + shift, ymin, xmax + shift, ymax]);
    WindowSet::of(copies.filter(|window| intersects(window, &EARTH)))
}

/// Implements [`Metric::weights`](super::Metric::weights) for the sphere, in metres per degree.
///
/// The haversine formula is sin²(d/2) = sin²(dy/2) + cos(y₁) cos(y₂) sin²(dx/2). Each sine on the
/// right is at least its angle times sin(h)/h, where h is the largest value that the angle takes
/// for these boxes. Each cosine is at least its value at the latitude nearest a pole. On the left,
/// sin(d/2) is at most d/2. Substituting all of these gives a lower bound on d that has the form of
/// a planar length.
pub(super) fn weights(a: &BBox, b: &BBox) -> [f64; 2] {
    let both = union(*a, *b);
    let slope = |axis: usize| {
        let half = (both[axis + 2] - both[axis]).to_radians().max(1e-9) / 2.0;
        (RADIUS * (1.0 - 1e-6)).to_radians() * (sin(half.min(std::f64::consts::PI)) / half).max(0.0)
    };
    let min_cosine = |bbox: &BBox| cos_latitude(bbox[1].abs().max(bbox[3].abs()));
    [slope(0) * (min_cosine(a) * min_cosine(b)).sqrt(), slope(1)]
}
