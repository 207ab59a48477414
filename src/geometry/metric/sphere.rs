//! Great-circle distances between boxes of longitude and latitude.

use libm::{asin, atan2, cos, sin};

use super::{Windows, clamp, gaps};
use crate::geometry::bbox::Xy;
use crate::geometry::bbox::{BBox, covers, intersects, union};

/// The mean radius of WGS 84, in metres.
pub(super) const RADIUS: f64 = 6_371_008.8;
/// More metres than rounding can add to a distance or take from it.
pub(super) const MARGIN: f64 = 1e-5;

const HALF_ROUND: f64 = RADIUS * std::f64::consts::PI;
/// Longitudes may run from −180 or from 0. Latitudes may be a rounding error past a pole.
const EARTH: BBox = [-360.000001, -90.000001, 360.000001, 90.000001];

/// Whether a box can be in degrees.
pub(crate) fn is_on_earth(bbox: &BBox) -> bool {
    covers(&EARTH, bbox)
}

/// The point across the Earth, as a box, and its distance.
pub(crate) fn antipode([x, y]: Xy) -> (BBox, f64) {
    let x = if x > 0.0 { x - 180.0 } else { x + 180.0 };
    ([x, -y, x, -y], HALF_ROUND)
}

/// The cosine of a latitude, which is exactly 0 at a pole.
pub(super) fn girth(latitude: f64) -> f64 {
    sin((90.0 - latitude.abs()).max(0.0).to_radians())
}

/// The distance between two latitudes that lie `apart` in longitude.
pub(super) fn between_points(a: f64, b: f64, apart: f64) -> f64 {
    let haversine = |degrees: f64| sin(degrees.abs().to_radians() / 2.0).powi(2);
    let girths = girth(a) * girth(b);
    let near = haversine(a - b) + girths * haversine(apart);
    if near <= 0.5 {
        return 2.0 * RADIUS * asin(near.sqrt());
    }
    // Measuring to the antipode keeps the digits that would be lost here.
    HALF_ROUND - 2.0 * RADIUS * asin((haversine(a + b) + girths * haversine(180.0 - apart)).sqrt())
}

/// The distance between two boxes, and one point of `b` that is so near.
pub(super) fn nearest(a: &BBox, b: &BBox) -> (f64, Xy) {
    let (apart, x) = in_longitude(a, b);
    if apart == 0.0 {
        let y = clamp(a[1], b, 1);
        return (between_points(clamp(y, a, 1), y, 0.0), [x, y]);
    }
    // Two pieces of meridian are nearest at an end of one of them.
    let mut best = (f64::INFINITY, b[1]);
    let mut offer = |ours: f64, theirs: f64| {
        let distance = between_points(ours, theirs, apart);
        if distance < best.0 {
            best = (distance, theirs);
        }
    };
    let (a_is_flat, b_is_flat) = (a[1] == a[3], b[1] == b[3]);
    if a_is_flat && b_is_flat {
        offer(a[1], b[1]);
    }
    for &end in [a[1], a[3]].iter().take(if b_is_flat { 0 } else { 2 - usize::from(a_is_flat) }) {
        feet(end, apart, b).for_each(|foot| offer(end, foot));
    }
    for &end in [b[1], b[3]].iter().take(if a_is_flat { 0 } else { 2 - usize::from(b_is_flat) }) {
        feet(end, apart, a).for_each(|foot| offer(foot, end));
    }
    (best.0, [x, best.1])
}

/// The latitudes of a box that may be the nearest to one that lies `apart` in longitude.
fn feet(latitude: f64, apart: f64, bbox: &BBox) -> impl Iterator<Item = f64> {
    let foot = atan2(sin(latitude.to_radians()), girth(latitude) * cos(apart.to_radians()));
    let both_ends = apart >= 90.0;
    let feet = if both_ends { [bbox[1], bbox[3]] } else { [clamp(foot.to_degrees(), bbox, 1); 2] };
    feet.into_iter().take(1 + usize::from(both_ends))
}

/// The least difference in longitude, either way round, and a longitude of `b` that has it.
fn in_longitude(a: &BBox, b: &BBox) -> (f64, f64) {
    let [direct, _] = gaps(a, b);
    if direct == 0.0 {
        return (0.0, clamp(a[0], b, 0));
    }
    let (widths, direct) = ((a[2] - a[0]) + (b[2] - b[0]), direct % 360.0);
    let round = 360.0 - direct - widths;
    let (near, far) = if b[0] > a[2] { (b[0], b[2]) } else { (b[2], b[0]) };
    if direct <= round || direct == 0.0 {
        (direct, near)
    } else if round > 0.0 {
        (round, far)
    } else {
        // They overlap, some turns apart. This is where `b` enters `a`, or else its end.
        let into = (360.0 - direct - (a[2] - a[0])).max(0.0);
        (0.0, clamp(if b[0] > a[2] { near + into } else { near - into }, b, 0))
    }
}

pub(super) fn windows(around: &BBox, reach: f64) -> Windows {
    const ALL: f64 = f64::INFINITY;
    let angle = (reach * (1.0 + 1e-9) + 100.0 * MARGIN) / RADIUS;
    let (ymin, ymax) = (around[1] - angle.to_degrees(), around[3] + angle.to_degrees());
    let share = sin(angle.min(1.5)) / girth(around[1].abs().max(around[3].abs()));
    let sideways = if ymin > -90.0 && ymax < 90.0 && angle < 1.5 && share < 0.999 {
        asin(share).to_degrees()
    } else {
        ALL
    };
    let (xmin, xmax) = (around[0] - sideways, around[2] + sideways);
    if xmax - xmin >= 359.0 {
        return Windows::of([[-ALL, ymin, ALL, ymax]]);
    }
    let turned =
        (-2..=2).map(|turns| f64::from(turns) * 360.0).map(|by| [xmin + by, ymin, xmax + by, ymax]);
    Windows::of(turned.filter(|window| intersects(window, &EARTH)))
}

/// They come of the haversine formula, with each sine replaced by its least slope.
pub(super) fn weights(a: &BBox, b: &BBox) -> [f64; 2] {
    let both = union(*a, *b);
    let slope = |axis: usize| {
        let half = (both[axis + 2] - both[axis]).to_radians().max(1e-9) / 2.0;
        (RADIUS * (1.0 - 1e-6)).to_radians() * (sin(half.min(std::f64::consts::PI)) / half).max(0.0)
    };
    let least_girth = |bbox: &BBox| girth(bbox[1].abs().max(bbox[3].abs()));
    [slope(0) * (least_girth(a) * least_girth(b)).sqrt(), slope(1)]
}
