//! Points, line segments and bounding boxes as plain arrays, for use inside the engine.
//!
//! Unlike a [`Rect`](super::Rect), a [`BBox`] has not been validated, so it may be inverted or
//! contain NaN. Boxes are closed: they include their boundaries.

use twolayer_format::{F64, StoredBox};

/// A point or a vector, as `[x, y]`.
pub(crate) type Xy = [f64; 2];

/// The two endpoints of a line segment. They are equal if the line segment represents a point.
pub(crate) type LineSegment = [Xy; 2];

/// A bounding box, as `[xmin, ymin, xmax, ymax]`, which is also the order in the file.
///
/// For an axis (0 for x, 1 for y), the minimum is at `axis` and the maximum at `axis + 2`.
pub(crate) type BBox = [f64; 4];

/// The box that contains no points. Its [`union`] with any box is that box.
pub(crate) const EMPTY: BBox = [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY];

/// The smallest box that contains every finite box.
pub(crate) const FINITE: BBox = [f64::MIN, f64::MIN, f64::MAX, f64::MAX];

/// Returns whether two boxes share a point.
///
/// It uses `&` instead of `&&`, so that there are no branches for the CPU to mispredict.
#[inline(always)]
pub(crate) fn intersects(a: &BBox, b: &BBox) -> bool {
    (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])
}

/// Returns `[value(0), value(1)]`, for the x and y axes. Unlike `array::map`, it is always inlined.
#[inline(always)]
pub(crate) fn per_axis<T>(value: impl Fn(usize) -> T) -> [T; 2] {
    [value(0), value(1)]
}

/// Returns whether every point of `inner` lies in `outer`.
#[inline(always)]
pub(crate) fn covers(outer: &BBox, inner: &BBox) -> bool {
    (outer[0] <= inner[0])
        & (outer[1] <= inner[1])
        & (outer[2] >= inner[2])
        & (outer[3] >= inner[3])
}

/// Returns whether a box has neither width nor height.
#[inline(always)]
pub(crate) fn is_point(bbox: &BBox) -> bool {
    (bbox[0] == bbox[2]) & (bbox[1] == bbox[3])
}

/// Returns the part that two boxes have in common. The result is inverted if they are disjoint.
#[inline(always)]
pub(crate) fn intersection(a: BBox, b: BBox) -> BBox {
    // An intersection takes the larger minima and the smaller maxima, which is a union with the
    // minima and maxima exchanged.
    let [xmax, ymax, xmin, ymin] = union([a[2], a[3], a[0], a[1]], [b[2], b[3], b[0], b[1]]);
    [xmin, ymin, xmax, ymax]
}

/// Returns the smallest box that contains both boxes.
#[inline(always)]
pub(crate) fn union(a: BBox, b: BBox) -> BBox {
    // Each of these compiles to one instruction. `f64::min` needs more, because it handles NaN.
    let min = |a, b| if b < a { b } else { a };
    let max = |a, b| if b > a { b } else { a };
    [min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])]
}

/// Decodes a box from its little-endian form in a file.
#[inline(always)]
pub(crate) fn load(stored: &StoredBox) -> BBox {
    stored.map(F64::get)
}

/// Returns the width plus the height. Unlike the area, this measure of size is not zero for a
/// horizontal or vertical line.
#[inline]
pub(crate) fn half_perimeter(bbox: &BBox) -> f64 {
    (bbox[2] - bbox[0]) + (bbox[3] - bbox[1])
}

/// Returns the centre of a box.
#[inline]
pub(crate) fn centre(bbox: &BBox) -> Xy {
    per_axis(|axis| bbox[axis].midpoint(bbox[axis + 2]))
}

/// Returns the bounding box of a line segment.
#[inline(always)]
pub(crate) fn bounds_of([[x0, y0], [x1, y1]]: LineSegment) -> BBox {
    union([x0, y0, x0, y0], [x1, y1, x1, y1])
}
