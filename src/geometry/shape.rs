//! A shape that the user holds.

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

use geo_traits::GeometryTrait;
use twolayer_format::MAX_ATTACHMENT;

use super::encoding::{Encoder, Kind, traits, wkb, wkt};
use crate::geometry::bbox::{BBox, EMPTY};
use crate::geometry::exact::Prepared;
use crate::{Rect, Result, ShapeFault};

/// A geometry of any OGC type without curves, to be stored or asked about. It may be empty.
///
/// Z and M are kept, and play no part in answers. The members of a multipoint or the like take
/// its dimensions. An open ring is closed. A triangle becomes a
/// polygon, and a TIN or a polyhedral surface a collection of them. Polygons need not be valid: see
/// [`Predicate`](crate::Predicate).
///
/// A shape is prepared for its first query, in linear time, and any thread can then use that again.
///
/// Each way to make one fails with [`InvalidShape`](crate::Error::InvalidShape) for malformed
/// input, an x or y that is not finite, nesting more than 32 deep, or more than 1 GiB of WKB.
///
/// ```
/// use twolayer::{Rect, Shape};
///
/// let road = Shape::from_wkt("LINESTRING (0 0, 10 4)")?;
/// assert_eq!(road.rect(), Some(Rect::new(0.0, 0.0, 10.0, 4.0)?));
/// assert_eq!(Shape::from_wkb(&road.to_wkb())?, road);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone)]
pub struct Shape {
    pub(crate) bbox: BBox,
    /// As it is stored. A plain point or box needs none.
    pub(crate) wkb: Box<[u8]>,
    srid: Option<u32>,
    pub(crate) prepared: OnceLock<Arc<Prepared>>,
}

impl Shape {
    /// Reads WKB, ISO or extended, in either byte order.
    pub fn from_wkb(bytes: &[u8]) -> Result<Self> {
        check_size(bytes.len())?;
        let mut encoder = Encoder::with_capacity(bytes.len());
        let (bbox, srid) = wkb::read(bytes, &mut encoder)?;
        Self::new(bbox, encoder.bytes, srid)
    }

    /// Reads WKT or extended WKT.
    pub fn from_wkt(text: &str) -> Result<Self> {
        check_size(text.len())?;
        let (bytes, srid) = wkt::read(text)?;
        Self::encoded(bytes, srid)
    }

    /// Copies a geometry of any crate that implements geo-traits 0.3, such as geo or GeoArrow.
    ///
    /// This stays with that version. A later one will get a method of its own.
    pub fn from_geometry(geometry: &impl GeometryTrait<T = f64>) -> Result<Self> {
        Self::encoded(traits::read(geometry)?, None)
    }

    fn encoded(bytes: Vec<u8>, srid: Option<u32>) -> Result<Self> {
        check_size(bytes.len())?;
        Self::new(wkb::read(&bytes, &mut ())?.0, bytes, srid)
    }

    fn new(bbox: BBox, bytes: Vec<u8>, srid: Option<u32>) -> Result<Self> {
        check_size(bytes.len())?;
        let is_plain_point = bytes[1..5] == (Kind::Point as u32).to_le_bytes() && bbox != EMPTY;
        let wkb = if is_plain_point { Box::default() } else { bytes.into() };
        Ok(Self { bbox, wkb, srid: srid.filter(|&srid| srid != 0), prepared: OnceLock::new() })
    }

    /// The least box that holds it, or `None` if it is empty.
    pub fn rect(&self) -> Option<Rect> {
        (self.bbox != EMPTY).then_some(Rect(self.bbox))
    }

    /// The SRID that its extended WKT or WKB named, if any. It is not stored.
    pub fn srid(&self) -> Option<u32> {
        self.srid
    }

    /// Little-endian ISO WKB, which the `wkb` crate reads in place as a geo-traits geometry.
    pub fn to_wkb(&self) -> Cow<'_, [u8]> {
        if self.wkb.is_empty() { Encoder::of_box(self.bbox).into() } else { self.wkb[..].into() }
    }
}

/// The point, segment or rectangle that a box is. An infinite one cannot be stored or joined.
impl From<Rect> for Shape {
    fn from(rect: Rect) -> Self {
        Self { bbox: rect.0, wkb: Box::default(), srid: None, prepared: OnceLock::new() }
    }
}

/// Shapes are equal if their WKB is.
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

fn check_size(bytes: usize) -> Result<(), ShapeFault> {
    if bytes <= MAX_ATTACHMENT { Ok(()) } else { Err(ShapeFault::new("it is larger than 1 GiB")) }
}
