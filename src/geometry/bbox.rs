//! Points, line segments and bounding boxes as plain arrays, which no constructor has checked.

use twolayer_format::{F64, StoredBox};

/// An x and a y.
pub(crate) type Xy = [f64; 2];

/// Two ends, which are the same for a point.
pub(crate) type LineSegment = [Xy; 2];

/// Four coordinates in the order of the file: xmin, ymin, xmax, ymax.
pub(crate) type BBox = [f64; 4];

/// The sides that hold nothing: the identity of [`union`].
pub(crate) const EMPTY: BBox = [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY];

/// The box that holds every finite one.
pub(crate) const FINITE: BBox = [f64::MIN, f64::MIN, f64::MAX, f64::MAX];

/// Whether two closed boxes share a point. It has no branches to mispredict.
#[inline(always)]
pub(crate) fn intersects(a: &BBox, b: &BBox) -> bool {
    (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])
}

/// A value for each axis. Unlike `map`, it is always inlined.
#[inline(always)]
pub(crate) fn per_axis<T>(value: impl Fn(usize) -> T) -> [T; 2] {
    [value(0), value(1)]
}

/// Whether `outer` holds all of `inner`.
#[inline(always)]
pub(crate) fn covers(outer: &BBox, inner: &BBox) -> bool {
    (outer[0] <= inner[0])
        & (outer[1] <= inner[1])
        & (outer[2] >= inner[2])
        & (outer[3] >= inner[3])
}

#[inline(always)]
pub(crate) fn is_point(bbox: &BBox) -> bool {
    (bbox[0] == bbox[2]) & (bbox[1] == bbox[3])
}

/// What lies in both, which is inverted if they do not meet.
#[inline(always)]
pub(crate) fn intersection(a: BBox, b: BBox) -> BBox {
    let [xmax, ymax, xmin, ymin] = union([a[2], a[3], a[0], a[1]], [b[2], b[3], b[0], b[1]]);
    [xmin, ymin, xmax, ymax]
}

/// The least box that holds both.
#[inline(always)]
pub(crate) fn union(a: BBox, b: BBox) -> BBox {
    // Plain comparisons are single instructions; `f64::min` also looks for NaN.
    let min = |a, b| if b < a { b } else { a };
    let max = |a, b| if b > a { b } else { a };
    [min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])]
}

#[inline(always)]
pub(crate) fn load(stored: &StoredBox) -> BBox {
    stored.map(F64::get)
}

/// A measure of a box's size that is not zero for a segment.
#[inline]
pub(crate) fn half_perimeter(bbox: &BBox) -> f64 {
    (bbox[2] - bbox[0]) + (bbox[3] - bbox[1])
}
