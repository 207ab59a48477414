//! [`Shape`], the public type that owns a geometry.
//!
//! Whatever its source, a shape is kept as the WKB that an index stores, together with its bounding
//! box. The parsers are in [`encoding`](super::encoding).

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

use geo_traits::GeometryTrait;
use twolayer_format::MAX_ATTACHMENT;

use super::Rect;
use super::bbox::{BBox, EMPTY};
use super::encoding::{Encoder, GeometryKind, Mover, traits, wkb, wkt};
use super::exact::Prepared;
use crate::{Result, ShapeFault};

/// A point, line, polygon, multi-part geometry or collection, to store in an index or to query
/// with.
///
/// Every OGC geometry without circular arcs is supported. A shape may be empty. An empty shape
/// matches nothing as a query, and cannot be stored. Polygons need not be valid:
/// [`Predicate`](crate::Predicate) explains how invalid polygons are treated.
///
/// The constructors normalise their input:
///
/// - Z and M values are kept, but queries ignore them. The members of a multipoint, multilinestring
///   or multipolygon are given the same Z and M dimensions as their parent.
/// - A ring that is not closed is closed.
/// - A compound curve, curve polygon, multicurve or multisurface becomes a line string, polygon,
///   multilinestring or multipolygon.
/// - A triangle becomes a polygon. A TIN or a polyhedral surface becomes a collection of polygons.
///
/// The first exact test against a shape builds an index of its edges, in time roughly proportional
/// to the number of vertices. The shape keeps that index and shares it between threads, so reuse a
/// `Shape` for repeated queries.
///
/// ```
/// use twolayer::{Builder, Shape};
///
/// let mut builder = Builder::in_memory("roads");
/// builder.add(1, &Shape::from_wkt("LINESTRING (0 0, 10 4)")?)?;
/// let roads = builder.into_index()?;
///
/// // Both points are in the road's bounding box, but only the first is on the road.
/// assert_eq!(roads.search((5.0, 2.0)).count()?, 1);
/// assert_eq!(roads.search((5.0, 3.0)).count()?, 0);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone)]
pub struct Shape {
    /// The bounding box, which is [`EMPTY`] for an empty shape.
    pub(crate) bbox: BBox,
    /// The WKB in its stored form. It is empty for a 2D point and for a shape that was made from a
    /// [`Rect`], because `bbox` describes those completely.
    pub(crate) wkb: Box<[u8]>,
    srid: Option<u32>,
    /// The index of the shape's edges, which is built on first use.
    pub(crate) prepared: OnceLock<Arc<Prepared>>,
}

impl Shape {
    /// Parses well-known binary (WKB). It accepts both ISO WKB and PostGIS's extended WKB, in
    /// either byte order. Time and memory are proportional to the length of `bytes`.
    ///
    /// # Errors
    /// Returns [`InvalidShape`](crate::Error::InvalidShape) if the WKB is malformed or followed by
    /// more bytes, or if the geometry has arcs, has an x or y that is not finite, is nested more
    /// than 32 levels deep, or is larger than 1 GiB. A point whose x and y are both NaN is
    /// accepted, because that is how WKB represents an empty point.
    ///
    /// # Examples
    /// ```
    /// use twolayer::{Rect, Shape};
    ///
    /// let mut wkb = vec![1, 1, 0, 0, 0]; // Little-endian, and of type point.
    /// wkb.extend(3.0_f64.to_le_bytes());
    /// wkb.extend(4.0_f64.to_le_bytes());
    /// assert_eq!(Shape::from_wkb(&wkb)?.rect(), Some(Rect::point(3.0, 4.0)?));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn from_wkb(bytes: &[u8]) -> Result<Self> {
        check_size(bytes.len())?;
        let mut encoder = Encoder::with_capacity(bytes.len());
        let (bbox, srid) = wkb::read(bytes, &mut encoder)?;
        Self::new(bbox, encoder.bytes, srid)
    }

    /// Parses well-known text (WKT), or extended WKT with a prefix such as `SRID=4326;`. Keywords
    /// may be in any case. Time and memory are proportional to the length of `text`.
    ///
    /// # Errors
    /// Returns [`InvalidShape`](crate::Error::InvalidShape) if the WKT is malformed or followed by
    /// more text, or if the geometry has arcs, has an x or y that is not finite, is nested more
    /// than 32 levels deep, or is larger than 1 GiB as text or as WKB.
    ///
    /// # Examples
    /// ```
    /// use twolayer::{Rect, Shape};
    ///
    /// let road = Shape::from_wkt("SRID=3857;LINESTRING (0 0, 10 4)")?;
    /// assert_eq!(road.rect(), Some(Rect::new(0.0, 0.0, 10.0, 4.0)?));
    /// assert_eq!(road.srid(), Some(3857));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn from_wkt(text: &str) -> Result<Self> {
        check_size(text.len())?;
        let (bytes, srid) = wkt::read(text)?;
        Self::from_stored_form(bytes, srid)
    }

    /// Copies a geometry from any crate that implements geo-traits 0.3, such as geo or GeoArrow.
    ///
    /// This method will always take version 0.3 of the traits. Support for a later version will be
    /// added as a separate method.
    ///
    /// # Errors
    /// Returns [`InvalidShape`](crate::Error::InvalidShape) if the geometry has an x or y that is
    /// not finite, contains an inverted rectangle, is nested more than 32 levels deep, or is larger
    /// than 1 GiB as WKB. A point whose x and y are both NaN is accepted as an empty point.
    ///
    /// # Examples
    /// ```
    /// use twolayer::Shape;
    ///
    /// let road = geo::Geometry::LineString(vec![(0.0, 0.0), (10.0, 4.0)].into());
    /// assert_eq!(Shape::from_geometry(&road)?, Shape::from_wkt("LINESTRING (0 0, 10 4)")?);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn from_geometry(geometry: &impl GeometryTrait<T = f64>) -> Result<Self> {
        Self::from_stored_form(traits::read(geometry)?, None)
    }

    /// Creates a shape from WKB that is already in the stored form, reading it to find the bounding
    /// box.
    fn from_stored_form(bytes: Vec<u8>, srid: Option<u32>) -> Result<Self> {
        check_size(bytes.len())?;
        Self::new(wkb::read(&bytes, &mut ())?.0, bytes, srid)
    }

    /// Creates a shape from WKB in the stored form and its bounding box.
    fn new(bbox: BBox, bytes: Vec<u8>, srid: Option<u32>) -> Result<Self> {
        check_size(bytes.len())?;
        // Bytes 1 to 4 are the type code. A point with Z or M has another code, and keeps its WKB.
        let is_plain_point =
            bytes[1..5] == (GeometryKind::Point as u32).to_le_bytes() && bbox != EMPTY;
        let wkb = if is_plain_point { Box::default() } else { bytes.into() };
        Ok(Self { bbox, wkb, srid: srid.filter(|&srid| srid != 0), prepared: OnceLock::new() })
    }

    /// Returns the bounding box, or `None` if the shape is empty. This takes constant time.
    pub fn rect(&self) -> Option<Rect> {
        (self.bbox != EMPTY).then_some(Rect(self.bbox))
    }

    /// Returns the spatial reference id (SRID) from the shape's extended WKT or WKB, or `None` if
    /// there was none or it was 0. An index does not store the SRID.
    pub fn srid(&self) -> Option<u32> {
        self.srid
    }

    /// Returns the shape as little-endian ISO WKB, without an SRID.
    ///
    /// The bytes are borrowed, except for a 2D point or a shape that was made from a [`Rect`]. The
    /// `wkb` crate can read them in place as a geo-traits geometry.
    ///
    /// ```
    /// use twolayer::Shape;
    ///
    /// let road = Shape::from_wkt("LINESTRING (0 0, 10 4)")?;
    /// assert_eq!(Shape::from_wkb(&road.to_wkb())?, road);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn to_wkb(&self) -> Cow<'_, [u8]> {
        if self.wkb.is_empty() { Encoder::of_box(self.bbox).into() } else { self.wkb[..].into() }
    }

    /// Appends the bytes of [`to_wkb`](Self::to_wkb) to `buffer`, and allocates nothing else.
    #[inline]
    pub fn write_wkb(&self, buffer: &mut Vec<u8>) {
        if self.wkb.is_empty() {
            Encoder::append_box(self.bbox, buffer);
        } else {
            buffer.extend_from_slice(&self.wkb);
        }
    }

    /// Returns a copy in which `move_vertex` has replaced the x and y of each vertex, as in a
    /// reprojection. Z and M values are kept, and the SRID is dropped. Time and memory are
    /// proportional to the number of vertices.
    ///
    /// # Errors
    /// Returns the first error of `move_vertex`, or [`InvalidShape`](crate::Error::InvalidShape) if
    /// an x or y is not finite.
    ///
    /// # Examples
    /// ```
    /// use twolayer::{Error, Shape};
    ///
    /// let road = Shape::from_wkt("LINESTRING Z (0 1 7, 10 4 8)")?;
    /// let swapped = road.try_map_xy(|[x, y]| Ok::<_, Error>([y, x]))?;
    /// assert_eq!(swapped, Shape::from_wkt("LINESTRING Z (1 0 7, 4 10 8)")?);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn try_map_xy<E: From<crate::Error>>(
        &self,
        move_vertex: impl FnMut([f64; 2]) -> Result<[f64; 2], E>,
    ) -> Result<Self, E> {
        let original = self.to_wkb();
        let mut mover = Mover::new(move_vertex, original.len());
        wkb::read(&original, &mut mover).map_err(crate::Error::from)?;
        Ok(Self::from_stored_form(mover.copy?.bytes, None)?)
    }
}

/// Converts a rectangle to a polygon. If it has no width or no height it becomes a line, and if it
/// has neither it becomes a point. A shape made from an infinite rectangle cannot be stored or
/// joined.
impl From<Rect> for Shape {
    fn from(rect: Rect) -> Self {
        Self { bbox: rect.0, wkb: Box::default(), srid: None, prepared: OnceLock::new() }
    }
}

/// Two shapes are equal if [`Shape::to_wkb`] returns the same bytes for both. So the order of the
/// vertices matters, and the SRID does not.
impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.to_wkb() == other.to_wkb()
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shape").field("rect", &self.rect()).finish_non_exhaustive()
    }
}

/// Rejects a size, in bytes, that exceeds the format's limit for one shape.
fn check_size(bytes: usize) -> Result<(), ShapeFault> {
    if bytes <= MAX_ATTACHMENT { Ok(()) } else { Err(ShapeFault::new("it is larger than 1 GiB")) }
}
