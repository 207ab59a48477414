//! Distances between bounding boxes and between line segments, in the plane and on the Earth.
//!
//! [`Metric`] chooses between the two. The formulas are in [`plane`], in [`sphere`] for boxes on
//! the Earth, and in [`arcs`] for line segments on the Earth.
//!
//! [`Metric::between`] and [`Metric::between_segments`] define the distances that queries sort by
//! and compare with limits. Their results are identical on every CPU, which is why the trigonometry
//! comes from the `libm` crate and not from the system. The other functions compute conservative
//! bounds on those distances, which queries use for pruning.

mod arcs;
mod plane;
mod sphere;

pub(crate) use plane::{
    expanded_with_margin, farthest, gaps, grown, square_between, square_to_nearest_end, x_span,
};
pub(crate) use sphere::{antipode, is_on_earth};

use std::path::Path;

use super::Rect;
use super::bbox::{BBox, LineSegment, Xy};
use crate::{Error, Result};

/// The way in which distances are measured.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Metric {
    /// Euclidean distance, in the units of the coordinates.
    Plane,
    /// Great-circle distance in metres, where x is the longitude and y the latitude, in degrees.
    Sphere,
}

impl Metric {
    /// Returns the metric that a query's `metres` option selects.
    pub(crate) fn of(metres: bool) -> Self {
        if metres { Self::Sphere } else { Self::Plane }
    }

    /// Returns the distance between the nearest points of two boxes, which is 0 if they intersect.
    #[inline(always)]
    pub(crate) fn between(self, a: &BBox, b: &BBox) -> f64 {
        match self {
            Self::Plane => plane::between(a, b),
            Self::Sphere => sphere::nearest(a, b).0,
        }
    }

    /// Returns the distance between two boxes, and a point of `b` that is at that distance from
    /// `a`.
    #[inline(always)]
    pub(crate) fn nearest(self, a: &BBox, b: &BBox) -> (f64, Xy) {
        match self {
            Self::Plane => (plane::between(a, b), [clamp(a[0], b, 0), clamp(a[1], b, 1)]),
            Self::Sphere => sphere::nearest(a, b),
        }
    }

    /// Returns the distance between two line segments that do not intersect. `gap` must be the
    /// distance between their bounding boxes.
    pub(crate) fn between_segments(self, a: LineSegment, b: LineSegment, gap: f64) -> f64 {
        // A horizontal or vertical line segment is the same set of points as its bounding box.
        let is_box = |[from, to]: LineSegment| from[0] == to[0] || from[1] == to[1];
        match self {
            _ if is_box(a) && is_box(b) => gap,
            // Rounding must not make the line segments nearer than their boxes. Nor may it give 0,
            // which would mean that they intersect, so the floor is the smallest positive number.
            Self::Plane => plane::between_segments(a, b).max(gap).max(f64::from_bits(1)),
            Self::Sphere => arcs::between(a, b),
        }
    }

    /// Returns a lower bound on the computed distance between any two geometries whose bounding
    /// boxes are `gap` apart.
    ///
    /// In the plane, the computed distance never decreases when a box shrinks, so the bound is
    /// `gap` itself. On the sphere, rounding can make it decrease slightly.
    #[inline]
    pub(crate) fn lower_bound(self, gap: f64) -> f64 {
        match self {
            Self::Plane => gap,
            Self::Sphere => (gap - sphere::MARGIN).max(0.0),
        }
    }

    /// Returns an upper bound on the distance from a point to any point or shape inside `bbox`.
    #[inline]
    pub(crate) fn upper_bound(self, from @ [x, y]: Xy, bbox: &BBox) -> f64 {
        match self {
            Self::Plane => farthest(&[x, y, x, y], bbox),
            Self::Sphere => {
                // The farthest point of the box is the one that is nearest to the antipode.
                let (opposite, half_circumference) = antipode(from);
                half_circumference - self.between(&opposite, bbox) + 2.0 * arcs::TOLERANCE
            }
        }
    }

    /// Returns windows that together contain every point within `max_distance` of the box `around`.
    ///
    /// The windows are disjoint and ordered from left to right. In the plane there is one. On the
    /// sphere there can be up to three, because longitudes repeat every 360°.
    pub(crate) fn windows(self, around: &BBox, max_distance: f64) -> WindowSet {
        match self {
            Self::Plane => WindowSet::of([grown(around, max_distance)]),
            Self::Sphere => sphere::windows(around, max_distance),
        }
    }

    /// Returns scale factors `[wx, wy]` that turn coordinate differences into a lower bound on
    /// distance.
    ///
    /// If a point of `a` and a point of `b` differ by `dx` and `dy`, their distance is at least the
    /// length of the vector `(wx * dx, wy * dy)`. This lets the planar vector kernels prune
    /// candidates on the sphere too.
    #[inline]
    pub(crate) fn weights(self, a: &BBox, b: &BBox) -> [f64; 2] {
        match self {
            Self::Plane => [1.0; 2],
            Self::Sphere => sphere::weights(a, b),
        }
    }
}

/// A list of up to three query windows that together cover one region. It does not allocate.
#[derive(Clone, Copy, Default)]
pub(crate) struct WindowSet {
    all: [BBox; 3],
    len: usize,
}

impl WindowSet {
    /// Collects the first three of `windows`.
    #[inline]
    pub(crate) fn of(windows: impl IntoIterator<Item = BBox>) -> Self {
        let mut new = Self::default();
        for (slot, window) in new.all.iter_mut().zip(windows) {
            (*slot, new.len) = (window, new.len + 1);
        }
        new
    }

    /// Returns each window together with the windows before it.
    ///
    /// To report each object once, a search skips the objects that intersect an earlier window.
    #[inline]
    pub(crate) fn each(&self) -> impl Iterator<Item = (&BBox, &[BBox])> {
        (0..self.len).map(|number| (&self.all[number], &self.all[..number]))
    }
}

/// Validates a distance limit or a radius, and returns it with −0.0 replaced by 0.0.
///
/// # Errors
/// Returns [`Error::InvalidOption`], naming `option`, if the distance is negative or NaN.
pub(crate) fn check_distance(option: &'static str, distance: f64) -> Result<f64> {
    if distance >= 0.0 {
        return Ok(distance + 0.0);
    }
    Err(Error::InvalidOption {
        option,
        expected: "a number from 0 up",
        found: distance.to_string(),
    })
}

impl Rect {
    /// Returns whether the rectangle is in range for distances in metres: x within ±360°, and y
    /// within ±90°. Both limits allow a millionth of a degree for rounding.
    ///
    /// ```
    /// use twolayer::Rect;
    ///
    /// assert!(Rect::point(286.0, 40.7)?.is_on_earth());
    /// assert!(!Rect::point(34.0, -118.2)?.is_on_earth());
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    #[inline]
    pub fn is_on_earth(&self) -> bool {
        is_on_earth(&self.0)
    }
}

/// Checks that a box is within the range of longitudes and latitudes.
///
/// # Errors
/// Returns [`Error::NotGeographic`] for the index at `path`. The message calls the box `what`, such
/// as "the query" or "its extent".
pub(crate) fn check_on_earth(path: &Path, what: &str, bbox: &BBox) -> Result<()> {
    let reason = || format!("{what}, {bbox:?}, goes past ±360° in x or ±90° in y");
    if is_on_earth(bbox) { Ok(()) } else { Err(not_in_degrees(path, reason())) }
}

/// Creates the error for a request for metres on coordinates that are not in degrees.
pub(crate) fn not_in_degrees(path: &Path, reason: String) -> Error {
    Error::NotGeographic { path: path.to_owned(), what: "distances in metres need", reason }
}

/// Clamps `value` to the range of a box on one axis. Unlike `f64::clamp`, it does not panic if the
/// range is inverted or NaN, as it may be in a damaged file.
#[inline(always)]
fn clamp(value: f64, bbox: &BBox, axis: usize) -> f64 {
    let value = if value < bbox[axis] { bbox[axis] } else { value };
    if value > bbox[axis + 2] { bbox[axis + 2] } else { value }
}
