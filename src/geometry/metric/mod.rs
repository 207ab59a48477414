//! Distances between boxes and between segments: in the plane, and on the Earth.
//!
//! [`Metric::between`] and [`Metric::between_segments`] decide every order, tie and limit. They give
//! the same bits on every CPU. All else here is a bound on them, for pruning.

mod arcs;
mod plane;
mod sphere;

pub(crate) use plane::{gaps, grown, grown_further, x_span};
pub(crate) use sphere::{antipode, is_on_earth};

use std::path::Path;

use crate::geometry::bbox::BBox;
use crate::geometry::bbox::LineSegment;
use crate::geometry::bbox::Xy;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Metric {
    /// In the data's units.
    Plane,
    /// In metres along great circles, from degrees of longitude and latitude.
    Sphere,
}

impl Metric {
    pub(crate) fn of(metres: bool) -> Self {
        if metres { Self::Sphere } else { Self::Plane }
    }

    #[inline(always)]
    pub(crate) fn between(self, a: &BBox, b: &BBox) -> f64 {
        match self {
            Self::Plane => plane::between(a, b),
            Self::Sphere => sphere::nearest(a, b).0,
        }
    }

    /// The same, and one point of `b` that is so near.
    #[inline(always)]
    pub(crate) fn nearest(self, a: &BBox, b: &BBox) -> (f64, Xy) {
        match self {
            Self::Plane => (plane::between(a, b), [clamp(a[0], b, 0), clamp(a[1], b, 1)]),
            Self::Sphere => sphere::nearest(a, b),
        }
    }

    /// The distance of two segments that do not meet, and whose boxes are `gap` apart.
    pub(crate) fn between_segments(self, a: LineSegment, b: LineSegment, gap: f64) -> f64 {
        // A segment along an axis is its box.
        let is_box = |[from, to]: LineSegment| from[0] == to[0] || from[1] == to[1];
        match self {
            _ if is_box(a) && is_box(b) => gap,
            Self::Plane => plane::between_segments(a, b).max(gap).max(f64::from_bits(1)),
            Self::Sphere => arcs::between(a, b),
        }
    }

    /// A distance that nothing falls below which lies in two boxes this far apart.
    ///
    /// In the plane, rounding never makes a distance fall as boxes shrink. On the sphere it can.
    #[inline]
    pub(crate) fn at_least(self, gap: f64) -> f64 {
        match self {
            Self::Plane => gap,
            Self::Sphere => (gap - sphere::MARGIN).max(0.0),
        }
    }

    /// A distance that no point of a box, or any shape in it, exceeds.
    #[inline]
    pub(crate) fn at_most(self, from @ [x, y]: Xy, bbox: &BBox) -> f64 {
        match self {
            Self::Plane => {
                plane::length([(x - bbox[0]).max(bbox[2] - x), (y - bbox[1]).max(bbox[3] - y)])
            }
            Self::Sphere => {
                let (opposite, half_round) = antipode(from);
                half_round - self.between(&opposite, bbox) + 2.0 * arcs::TOLERANCE
            }
        }
    }

    /// Windows that hold all within `reach` of a box. They lie apart, from left to right.
    pub(crate) fn windows(self, around: &BBox, reach: f64) -> Windows {
        match self {
            Self::Plane => Windows::of([grown(around, reach)]),
            Self::Sphere => sphere::windows(around, reach),
        }
    }

    /// Factors for differences in x and y that make their planar length a lower bound, between any
    /// points of two boxes.
    #[inline]
    pub(crate) fn weights(self, a: &BBox, b: &BBox) -> [f64; 2] {
        match self {
            Self::Plane => [1.0; 2],
            Self::Sphere => sphere::weights(a, b),
        }
    }
}

/// A few windows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Windows {
    all: [BBox; 3],
    len: usize,
}

impl Windows {
    #[inline]
    pub(crate) fn of(windows: impl IntoIterator<Item = BBox>) -> Self {
        let mut new = Self::default();
        for (slot, window) in new.all.iter_mut().zip(windows) {
            (*slot, new.len) = (window, new.len + 1);
        }
        new
    }

    /// Each window, with those before it. A box that meets one of those has been seen already.
    #[inline]
    pub(crate) fn each(&self) -> impl Iterator<Item = (&BBox, &[BBox])> {
        (0..self.len).map(|number| (&self.all[number], &self.all[..number]))
    }
}

/// Refuses a limit that is negative or NaN.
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

/// Refuses a box that cannot be in degrees. It is `what` the file at `path` has, or is asked.
pub(crate) fn check_on_earth(path: &Path, what: &str, bbox: &BBox) -> Result<()> {
    let reason = || format!("{what}, {bbox:?}, goes past ±360° in x or ±90° in y");
    if is_on_earth(bbox) { Ok(()) } else { Err(not_in_degrees(path, reason())) }
}

pub(crate) fn not_in_degrees(path: &Path, reason: String) -> Error {
    Error::NotGeographic { path: path.to_owned(), what: "distances in metres need", reason }
}

/// The nearest value in a box on one axis. Unlike `f64::clamp`, it takes any box.
#[inline(always)]
fn clamp(value: f64, bbox: &BBox, axis: usize) -> f64 {
    let value = if value < bbox[axis] { bbox[axis] } else { value };
    if value > bbox[axis + 2] { bbox[axis + 2] } else { value }
}
