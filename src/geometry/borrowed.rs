//! [`Geometry`], the argument type that accepts a point, a rectangle or a borrowed shape.

use twolayer_format::MAX_ATTACHMENT;

use super::bbox::{BBox, EMPTY};
use super::{Rect, Shape};
use crate::{Error, Result, ShapeFault};

/// A geometry to store or to measure distances from: a point `(x, y)`, a [`Rect`] or a
/// `&`[`Shape`].
///
/// Methods such as [`Builder::add`](crate::Builder::add) and
/// [`Index::nearest`](crate::Index::nearest) take `impl Into<Geometry>`, so you can pass any of
/// those types directly. Name this type only to mix them, as in a list.
///
/// Conversion copies no vertices and cannot fail. The operation that uses the geometry checks the
/// coordinates, and returns [`Error::InvalidRect`] if they are unusable.
///
/// ```
/// use twolayer::{Builder, Geometry, Rect, Shape};
///
/// let road = Shape::from_wkt("LINESTRING (0 0, 10 4)")?;
/// let park = Rect::new(20.0, 0.0, 22.0, 3.0)?;
/// let geometries: [Geometry; 3] = [(5.0, 9.0).into(), park.into(), (&road).into()];
///
/// let mut builder = Builder::in_memory("town");
/// for (id, geometry) in (1..).zip(geometries) {
///     builder.add(id, geometry)?;
/// }
/// assert_eq!(builder.into_index()?.search((21.0, 1.0)).ids()?, [2]);
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Geometry<'a> {
    /// The bounding box. It has not been validated, so a point's coordinates may be NaN.
    pub(crate) bbox: BBox,
    /// The shape, or `None` if the bounding box is the whole geometry.
    pub(crate) shape: Option<&'a Shape>,
}

impl<'a> Geometry<'a> {
    /// Returns whether this is a shape with no points, such as `POLYGON EMPTY`.
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.shape.is_some() && self.bbox == EMPTY
    }

    /// Checks that an object with this geometry and `payload` can be stored. Returns its bounding
    /// box and its two attachments: the WKB, which is empty if the box suffices, and the payload.
    ///
    /// # Errors
    /// Fails if the shape is empty, the payload is larger than 1 GiB, or the box is not finite.
    #[inline(always)]
    pub(crate) fn storable(self, payload: &'a [u8]) -> Result<(BBox, [&'a [u8]; 2])> {
        if self.is_empty() {
            return Err(ShapeFault::new("it is empty, so it has no place in an index").into());
        }
        if payload.len() > MAX_ATTACHMENT {
            let found = format!("{} bytes", payload.len());
            return Err(Error::InvalidOption {
                option: "payload",
                expected: "at most 1 GiB",
                found,
            });
        }
        let wkb = self.shape.map_or(&[][..], |shape| &shape.wkb);
        Ok((Rect::storable(self.bbox)?.0, [wkb, payload]))
    }
}

/// Converts the point `(x, y)`.
impl From<(f64, f64)> for Geometry<'_> {
    #[inline]
    fn from((x, y): (f64, f64)) -> Self {
        Self { bbox: [x, y, x, y], shape: None }
    }
}

/// Converts a rectangle.
impl From<Rect> for Geometry<'_> {
    #[inline]
    fn from(rect: Rect) -> Self {
        Self { bbox: rect.0, shape: None }
    }
}

/// Converts a rectangle, by copying it.
impl From<&Rect> for Geometry<'_> {
    #[inline]
    fn from(rect: &Rect) -> Self {
        (*rect).into()
    }
}

/// Borrows a shape.
impl<'a> From<&'a Shape> for Geometry<'a> {
    #[inline]
    fn from(shape: &'a Shape) -> Self {
        Self { bbox: shape.bbox, shape: Some(shape).filter(|shape| !shape.wkb.is_empty()) }
    }
}
