//! The geometry of one row of a table in memory, before it has been validated.

use std::sync::LazyLock;

use twolayer::{Geometry, Rect, Region, Shape, WrappingWindow};

use crate::formats::text_geometry;
use crate::geometry::OwnedGeometry;

/// Stands for a missing row where the engine needs a shape. It matches nothing.
static EMPTY: LazyLock<Shape> =
    LazyLock::new(|| Shape::from_wkt("POINT EMPTY").expect("this is valid WKT"));

/// The decoded geometry of one row.
///
/// Decoding never fails, because validity depends on how the row is used: a window to query with
/// may be infinite, but a box to store may not. [`defect`](Self::defect) checks a row for its use.
/// A reference to a row converts into a [`Region`] to search with.
///
/// ```
/// use twolayer_io::arrow::GeometryRow;
///
/// let window = GeometryRow::BBox([0.0, 0.0, f64::INFINITY, 1.0]);
/// assert_eq!(window.defect(false, false), None);
/// assert!(window.defect(true, false).is_some());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum GeometryRow {
    /// A null or empty geometry.
    #[default]
    Missing,
    /// A box or a point, as xmin, ymin, xmax and ymax. The numbers have not been checked.
    BBox([f64; 4]),
    /// A shape that is not empty.
    Shape(Box<Shape>),
    /// A row that could not be decoded, with the cause.
    Invalid(String),
}

impl GeometryRow {
    /// Makes a row from a table's columns of coordinates: xmin, ymin, xmax and ymax, or x, y, x and y.
    ///
    /// The row is missing if all four are NaN, which is how data frames store null.
    #[inline]
    pub fn from_coordinates(bbox: [f64; 4]) -> Self {
        if bbox.iter().all(|value| value.is_nan()) { Self::Missing } else { Self::BBox(bbox) }
    }

    /// Decodes WKB. A point or an axis-aligned rectangle becomes a box, which covers the same
    /// points and is faster to store and to query.
    pub fn from_wkb(wkb: &[u8]) -> Self {
        match wkb {
            // A little-endian 2D point.
            [1, 1, 0, 0, 0, rest @ ..] => {
                vertices(rest).map(|[[x, y]]| Self::from_coordinates([x, y, x, y]))
            }
            // A little-endian 2D polygon with one ring of five vertices.
            [1, 3, 0, 0, 0, 1, 0, 0, 0, 5, 0, 0, 0, rest @ ..] => {
                vertices(rest).and_then(rectangle).map(Self::BBox)
            }
            _ => None,
        }
        .unwrap_or_else(|| Self::from_shape(Shape::from_wkb(wkb)))
    }

    /// Decodes WKT or hexadecimal WKB, as in a cell of a CSV file. Text that is empty or stands for
    /// null, such as `NULL` or `NA`, gives a missing row.
    pub fn from_text(text: &[u8]) -> Self {
        let text = text.trim_ascii();
        if text_geometry::is_null_shape(text) {
            return Self::Missing;
        }
        Self::from_shape(text_geometry::parse_shape(text))
    }

    fn from_shape(shape: Result<Shape, impl ToString>) -> Self {
        match shape {
            Ok(shape) if shape.rect().is_none() => Self::Missing,
            Ok(shape) => Self::Shape(Box::new(shape)),
            Err(error) => Self::Invalid(error.to_string()),
        }
    }

    /// Returns why the row cannot be used, or `None` if it is valid or missing.
    ///
    /// Set `must_be_finite` for a row that will be stored or measured from. Set `may_wrap` to accept
    /// a window across the antimeridian, whose xmin is greater than its xmax.
    #[inline]
    pub fn defect(&self, must_be_finite: bool, may_wrap: bool) -> Option<String> {
        let checked = match *self {
            Self::Missing | Self::Shape(_) => return None,
            Self::Invalid(ref cause) => return Some(cause.clone()),
            Self::BBox(bbox) => OwnedGeometry::from_bbox(bbox, may_wrap),
        };
        let error = match checked {
            Ok(geometry) if must_be_finite => geometry.as_geometry().err(),
            other => other.err(),
        };
        error.map(|error| error.to_string())
    }

    /// Makes the row invalid for a reason other than its geometry, such as its id. A row that is
    /// missing or invalid already is left as it is, because it would not be stored anyway.
    #[cold]
    pub fn reject(&mut self, cause: String) {
        if self.geometry().is_some() {
            *self = Self::Invalid(cause);
        }
    }

    /// Returns the row as a rectangle if it is a valid box or point, and `None` for a shape.
    #[inline]
    pub fn as_rect(&self) -> Option<Rect> {
        let &Self::BBox([xmin, ymin, xmax, ymax]) = self else { return None };
        Rect::new(xmin, ymin, xmax, ymax).ok()
    }

    /// Returns the bounding box that an index stores for the row, or `None` if it is missing or invalid.
    #[inline]
    pub fn bbox(&self) -> Option<Rect> {
        if let Self::Shape(shape) = self { shape.rect() } else { self.as_rect() }
    }

    /// Replaces a shape with its bounding box. Other rows are unchanged.
    #[inline]
    pub fn replace_with_bbox(&mut self) {
        if let Self::Shape(shape) = self {
            *self = shape.rect().map_or(Self::Missing, |rect| Self::BBox(rect.into()));
        }
    }

    /// Returns the geometry to store or to measure from, or `None` if the row is missing or invalid.
    #[inline]
    pub fn geometry(&self) -> Option<Geometry<'_>> {
        if let Self::Shape(shape) = self {
            Some((&**shape).into())
        } else {
            self.as_rect().map(Into::into)
        }
    }

    /// Converts the row to a shape, which is empty if the row is missing or invalid.
    pub fn into_shape(self) -> Shape {
        match self {
            Self::Shape(shape) => *shape,
            other => other.as_rect().map_or_else(|| EMPTY.clone(), Shape::from),
        }
    }
}

impl<'a> From<&'a GeometryRow> for Region<'a> {
    /// A missing or invalid row gives a region that matches nothing.
    #[inline]
    fn from(row: &'a GeometryRow) -> Self {
        let region = match *row {
            GeometryRow::BBox([west, south, east, north]) if west > east => {
                WrappingWindow::new(west, south, east, north).ok().map(Self::from)
            }
            _ => row.geometry().map(Self::from),
        };
        region.unwrap_or_else(|| (&*EMPTY).into())
    }
}

/// Reads little-endian x and y pairs, or returns `None` unless there are exactly `N`.
fn vertices<const N: usize>(bytes: &[u8]) -> Option<[[f64; 2]; N]> {
    let number = |at: usize| f64::from_le_bytes(bytes.as_chunks().0[at]);
    (bytes.len() == N * size_of::<[f64; 2]>())
        .then(|| std::array::from_fn(|vertex| [number(2 * vertex), number(2 * vertex + 1)]))
}

/// Returns the bounding box of a ring if the ring is an axis-aligned rectangle with some area.
fn rectangle([a, b, c, d, end]: [[f64; 2]; 5]) -> Option<[f64; 4]> {
    // `a` and `c` are opposite corners, so `b` and `d` must be the other two, in either order.
    let corners = [[a[0], c[1]], [c[0], a[1]]];
    let is_axis_aligned = a == end && ([b, d] == corners || [d, b] == corners);
    (is_axis_aligned && a[0] != c[0] && a[1] != c[1])
        .then(|| [a[0].min(c[0]), a[1].min(c[1]), a[0].max(c[0]), a[1].max(c[1])])
}
