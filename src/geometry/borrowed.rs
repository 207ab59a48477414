//! Whatever can be stored or measured from.

use twolayer_format::MAX_ATTACHMENT;

use crate::geometry::bbox::{BBox, EMPTY};
use crate::{Error, Rect, Result, Shape, ShapeFault};

/// A point `(x, y)`, a [`Rect`] or a `&`[`Shape`]. Methods take any of these in its place.
#[derive(Clone, Copy, Debug)]
pub struct Geometry<'a> {
    /// Not yet checked.
    pub(crate) bbox: BBox,
    /// `None` if it is its box.
    pub(crate) shape: Option<&'a Shape>,
}

impl<'a> Geometry<'a> {
    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.shape.is_some() && self.bbox == EMPTY
    }

    /// The box of an object with this geometry and payload, and its attachments.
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

impl From<(f64, f64)> for Geometry<'_> {
    #[inline]
    fn from((x, y): (f64, f64)) -> Self {
        Self { bbox: [x, y, x, y], shape: None }
    }
}

impl From<Rect> for Geometry<'_> {
    #[inline]
    fn from(rect: Rect) -> Self {
        Self { bbox: rect.0, shape: None }
    }
}

impl From<&Rect> for Geometry<'_> {
    #[inline]
    fn from(rect: &Rect) -> Self {
        (*rect).into()
    }
}

impl<'a> From<&'a Shape> for Geometry<'a> {
    #[inline]
    fn from(shape: &'a Shape) -> Self {
        Self { bbox: shape.bbox, shape: Some(shape).filter(|shape| !shape.wkb.is_empty()) }
    }
}
