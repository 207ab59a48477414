//! Judging from coordinates or column names alone whether data is in longitude and latitude.

/// xmin, ymin, xmax and ymax.
pub(super) type BBox = [f64; 4];

/// The range of longitudes and latitudes, with a degree of tolerance.
pub(super) const DEGREES: BBox = [-361.0, -91.0, 361.0, 91.0];

/// Returns whether a box is within the range of longitudes and latitudes.
#[inline]
pub(crate) fn fits_degrees(bbox: BBox) -> bool {
    covers(DEGREES, bbox)
}

/// Returns whether an extent is much more typical of a place on Earth than of small planar data.
///
/// Planar data usually starts near its origin, is positive and has round coordinates. A town or a
/// country is small for its distance from (0°, 0°), and the world is twice as wide as it is tall.
pub(super) fn looks_like_degrees(extent @ [xmin, ymin, xmax, ymax]: BBox) -> bool {
    let gap = [xmin, ymin, -xmax, -ymax].into_iter().fold(0.0, f64::max);
    let size = (xmax - xmin).max(ymax - ymin);
    let is_round = extent.iter().all(|value| (value * 4.0).fract() == 0.0);
    let is_region = match xmax < 0.0 || ymax < 0.0 {
        true => gap >= size / 2.0 && (!is_round || gap >= 45.0),
        false => gap >= size * 5.0 && !is_round,
    };
    let is_world = (-181.0..-100.0).contains(&xmin)
        && (100.0..181.0).contains(&xmax)
        && (!is_round || xmin == -180.0);
    fits_degrees(extent) && (is_world || (is_region && gap >= 5.0))
}

/// Returns whether an extent could well be a large country or a continent. It is a weaker test than
/// [`looks_like_degrees`], for use where something else already suggests a mistake.
pub(super) fn may_be_degrees(extent @ [xmin, ymin, xmax, ymax]: BBox) -> bool {
    let gap = [xmin, ymin, -xmax, -ymax].into_iter().fold(0.0, f64::max);
    let is_round = extent.iter().all(|value| (value * 4.0).fract() == 0.0);
    let is_region = gap >= 5.0 && gap >= (xmax - xmin).max(ymax - ymin) / 2.0 && !is_round;
    looks_like_degrees(extent) || (fits_degrees(extent) && is_region)
}

/// Returns whether the names of the geometry columns mention both longitude and latitude.
pub(super) fn are_named_degrees(names: &[impl AsRef<str>]) -> bool {
    let names = names.iter().map(|name| name.as_ref().to_lowercase()).collect::<Vec<_>>().join(",");
    names.contains("lat") && (names.contains("lon") || names.contains("lng"))
}

#[inline]
pub(super) fn covers(outer: BBox, inner: BBox) -> bool {
    (outer[0] <= inner[0])
        & (outer[1] <= inner[1])
        & (inner[2] <= outer[2])
        & (inner[3] <= outer[3])
}

pub(super) fn union(a: BBox, b: BBox) -> BBox {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

/// Returns the common part of two boxes, or `None` if they are disjoint.
pub(super) fn intersection(a: BBox, b: BBox) -> Option<BBox> {
    let common = [a[0].max(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].min(b[3])];
    (common[0] <= common[2] && common[1] <= common[3]).then_some(common)
}

pub(super) fn grown([xmin, ymin, xmax, ymax]: BBox, [dx, dy]: [f64; 2]) -> BBox {
    [xmin - dx, ymin - dy, xmax + dx, ymax + dy]
}

/// Exchanges x and y.
pub(super) fn swapped([xmin, ymin, xmax, ymax]: BBox) -> BBox {
    [ymin, xmin, ymax, xmax]
}
