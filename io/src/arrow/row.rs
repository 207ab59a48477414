//! The geometry of one row of a table in memory, before it has been validated.

use std::sync::LazyLock;

use rayon::prelude::*;
use twolayer::{Geometry, Rect, Region, Shape, WrappingWindow};

use crate::Reprojection;
use crate::formats::text_geometry;
use crate::geometry::{Geometries, OwnedGeometry};
use crate::message::Message;
use crate::rules::parse_lat_lon;

/// Stands for a missing row where the engine needs a shape. It matches nothing.
static EMPTY: LazyLock<Shape> =
    LazyLock::new(|| Shape::from_wkt("POINT EMPTY").expect("this is valid WKT"));

/// The start of the WKB of a little-endian 2D polygon that has one ring of five vertices.
const ONE_RING_OF_FIVE: [u8; 13] = [1, 3, 0, 0, 0, 1, 0, 0, 0, 5, 0, 0, 0];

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
    /// A polygon that is an axis-aligned rectangle. It is used as a box, which covers the same points
    /// and is faster to store and to query. It is a polygon again if it is reprojected.
    #[non_exhaustive]
    Rectangle {
        /// The x and y of its first vertex, and then those of the opposite one.
        corners: [f64; 4],
        /// Whether its first edge is vertical.
        starts_vertically: bool,
    },
    /// A shape that is not empty.
    Shape(Box<Shape>),
    /// A row that could not be decoded, with the cause.
    Invalid(Message),
}

impl GeometryRow {
    /// Makes a row from a table's columns of coordinates: xmin, ymin, xmax and ymax, or x, y, x and y.
    ///
    /// The row is missing if all four are NaN, which is how data frames store null.
    #[inline]
    pub fn from_coordinates(bbox: [f64; 4]) -> Self {
        if bbox.iter().all(|value| value.is_nan()) { Self::Missing } else { Self::BBox(bbox) }
    }

    /// Decodes WKB. A 2D point or rectangle is recognised, and needs no allocation.
    pub fn from_wkb(wkb: &[u8]) -> Self {
        match wkb {
            // A little-endian 2D point.
            [1, 1, 0, 0, 0, rest @ ..] => {
                vertices(rest).map(|[[x, y]]| Self::from_coordinates([x, y, x, y]))
            }
            _ => wkb.strip_prefix(&ONE_RING_OF_FIVE).and_then(vertices).and_then(rectangle),
        }
        .unwrap_or_else(|| {
            Self::from_shape(Shape::from_wkb(wkb).map_err(|it| it.to_string().into()))
        })
    }

    /// Decodes WKT, hexadecimal WKB or GeoJSON, as in a cell of a CSV file. Text that is empty or
    /// stands for null, such as `NULL` or `NA`, gives a missing row.
    pub fn from_text(text: &[u8]) -> Self {
        let text = text.trim_ascii();
        if text_geometry::is_null_shape(text) {
            return Self::Missing;
        }
        Self::from_shape(text_geometry::parse_shape(text))
    }

    /// Decodes a point from text such as `40.71, -74.01`, which has the latitude first.
    pub fn from_lat_lon(text: &[u8]) -> Self {
        match parse_lat_lon(text.trim_ascii()) {
            Ok(point) => point.map_or(Self::Missing, |[x, y]| Self::BBox([x, y, x, y])),
            Err(cause) => Self::Invalid(cause.into()),
        }
    }

    fn from_shape(shape: Result<Shape, Message>) -> Self {
        match shape {
            Ok(shape) if shape.rect().is_none() => Self::Missing,
            Ok(shape) => Self::Shape(Box::new(shape)),
            Err(cause) => Self::Invalid(cause),
        }
    }

    /// Returns why the row cannot be used, or `None` if it is valid or missing.
    ///
    /// Set `must_be_finite` for a row that will be stored or measured from. Set `may_wrap` to accept
    /// a window across the antimeridian, whose xmin is greater than its xmax.
    #[inline]
    pub fn defect(&self, must_be_finite: bool, may_wrap: bool) -> Option<Message> {
        if let Self::Invalid(cause) = self {
            return Some(cause.clone());
        }
        let error = match OwnedGeometry::from_bbox(self.coordinates()?, may_wrap) {
            Ok(geometry) if must_be_finite => geometry.as_geometry().err(),
            other => other.err(),
        };
        error.map(|error| error.to_string().into())
    }

    /// Makes the row invalid for a reason other than its geometry, such as its id. A row that is
    /// missing or invalid already is left as it is, because it would not be stored anyway.
    #[cold]
    pub fn reject(&mut self, cause: impl Into<Message>) {
        if self.geometry().is_some() {
            *self = Self::Invalid(cause.into());
        }
    }

    /// Returns the unchecked xmin, ymin, xmax and ymax of a box, a point or a rectangle.
    #[inline]
    pub fn coordinates(&self) -> Option<[f64; 4]> {
        match *self {
            Self::BBox(bbox) => Some(bbox),
            Self::Rectangle { corners: [x0, y0, x1, y1], .. } => {
                Some([x0.min(x1), y0.min(y1), x0.max(x1), y0.max(y1)])
            }
            _ => None,
        }
    }

    /// Returns the row as a rectangle if it is a valid box or point, and `None` for a shape.
    #[inline]
    pub fn as_rect(&self) -> Option<Rect> {
        let [xmin, ymin, xmax, ymax] = self.coordinates()?;
        Rect::new(xmin, ymin, xmax, ymax).ok()
    }

    /// Returns the bounding box that an index stores for the row, or `None` if it is missing or
    /// invalid.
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

    /// Reprojects the row, which becomes invalid if that fails. `may_wrap` is as for
    /// [`defect`](Self::defect).
    pub(super) fn reproject(&mut self, reprojection: &Reprojection, may_wrap: bool) {
        let geometry = match std::mem::take(self) {
            Self::BBox(bbox) => OwnedGeometry::from_bbox(bbox, may_wrap),
            Self::Rectangle { corners, starts_vertically } => {
                polygon(ring_of(corners, starts_vertically)).map(OwnedGeometry::Shape)
            }
            Self::Shape(shape) => Ok(OwnedGeometry::Shape(shape)),
            other => return *self = other,
        };
        let geometry = geometry.map_err(|error| Message::from(error.to_string()));
        *self = match geometry.and_then(|mut it| reprojection.apply(&mut it).map(|()| it)) {
            Ok(OwnedGeometry::Shape(shape)) => Self::Shape(shape),
            Ok(other) => other.bbox().map_or(Self::Missing, Self::BBox),
            Err(cause) => Self::Invalid(cause),
        };
    }

    /// Returns a copy of a shape, or the polygon of a rectangle. A box gives `None`.
    pub(super) fn to_shape(&self) -> Option<Shape> {
        match *self {
            Self::Rectangle { corners, starts_vertically } => {
                polygon(ring_of(corners, starts_vertically)).ok().map(|shape| *shape)
            }
            Self::Shape(ref shape) => Some(Shape::clone(shape)),
            _ => None,
        }
    }

    /// Converts rows that a [`RowFilter`](super::RowFilter) has checked to a side of a join, in
    /// which points and boxes stay rectangles.
    ///
    /// Missing and invalid rows are left out. If there are any, the second value has the position
    /// among `rows` of each geometry.
    ///
    /// ```
    /// use twolayer::Rect;
    /// use twolayer_io::{Geometries, arrow::GeometryRow};
    ///
    /// let rows = vec![GeometryRow::Missing, GeometryRow::from_text(b"POINT (1 2)")];
    /// let (geometries, positions) = GeometryRow::gather(rows);
    /// assert_eq!(geometries, Geometries::Rects(vec![Rect::point(1.0, 2.0)?]));
    /// assert_eq!(positions, Some(vec![1]));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn gather(rows: Vec<Self>) -> (Geometries, Option<Vec<u64>>) {
        if rows.par_iter().all(|row| row.as_rect().is_some()) {
            let rects = rows.par_iter().map(|row| row.as_rect().unwrap_or(Rect::EVERYWHERE));
            return (Geometries::Rects(rects.collect()), None);
        }
        let (count, mut geometries, mut positions) =
            (rows.len(), Geometries::default(), Vec::new());
        for (position, row) in (0..).zip(rows) {
            let geometry = match row {
                Self::Shape(shape) => Some(OwnedGeometry::Shape(shape)),
                other => other.as_rect().map(OwnedGeometry::Rect),
            };
            if geometry.is_some_and(|geometry| geometries.push(geometry).is_ok()) {
                positions.push(position);
            }
        }
        let has_gaps = positions.len() < count;
        (geometries, has_gaps.then_some(positions))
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

/// Returns the row for a ring if the ring is an axis-aligned rectangle with some area.
fn rectangle(ring: [[f64; 2]; 5]) -> Option<GeometryRow> {
    let [[x0, y0], [second_x, _], [x1, y1], ..] = ring;
    let (corners, starts_vertically) = ([x0, y0, x1, y1], second_x == x0);
    (ring == ring_of(corners, starts_vertically) && x0 != x1 && y0 != y1)
        .then_some(GeometryRow::Rectangle { corners, starts_vertically })
}

/// Returns the vertices of a [`GeometryRow::Rectangle`].
fn ring_of([x0, y0, x1, y1]: [f64; 4], starts_vertically: bool) -> [[f64; 2]; 5] {
    let [second, fourth] =
        if starts_vertically { [[x0, y1], [x1, y0]] } else { [[x1, y0], [x0, y1]] };
    [[x0, y0], second, [x1, y1], fourth, [x0, y0]]
}

/// Returns the polygon that has only this ring.
fn polygon(ring: [[f64; 2]; 5]) -> twolayer::Result<Box<Shape>> {
    let numbers = ring.as_flattened().iter().flat_map(|number| number.to_le_bytes());
    Shape::from_wkb(&Vec::from_iter(ONE_RING_OF_FIVE.into_iter().chain(numbers))).map(Box::new)
}
