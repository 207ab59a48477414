//! The geometry of a row that has been read.

use twolayer::{Geometry, Rect, Region, Shape, WrappingWindow};

/// A box, a point or a shape that owns its data.
///
/// A reference to it converts into a [`Region`] to search with, and
/// [`as_geometry`](Self::as_geometry) gives the [`Geometry`] to store.
#[derive(Clone, Debug)]
pub enum OwnedGeometry {
    /// An axis-aligned rectangle, or a point. It may be infinite, which is valid only in a query.
    Rect(Rect),
    /// A window that crosses the antimeridian. Readers produce one only when
    /// [`wrapping_windows`](crate::Reader::wrapping_windows) is set.
    Wrapping(WrappingWindow),
    /// Any geometry. A point can also take this form, for example if it was read from WKT or has a
    /// Z or an M.
    Shape(Box<Shape>),
}

impl OwnedGeometry {
    /// Creates a rectangle from xmin, ymin, xmax and ymax. If `may_wrap` is set and xmin is greater
    /// than xmax, it creates a window across the antimeridian.
    ///
    /// # Errors
    /// [`InvalidRect`](twolayer::Error::InvalidRect) if a coordinate is NaN, or if a minimum is
    /// greater than its maximum and the box cannot wrap.
    #[inline(always)]
    pub fn from_bbox(bbox: [f64; 4], may_wrap: bool) -> twolayer::Result<Self> {
        let [xmin, ymin, xmax, ymax] = bbox;
        if may_wrap && xmin > xmax {
            return Ok(Self::Wrapping(WrappingWindow::new(xmin, ymin, xmax, ymax)?));
        }
        Rect::new(xmin, ymin, xmax, ymax).map(Self::Rect)
    }

    /// Returns xmin, ymin, xmax and ymax, or `None` for an empty shape.
    pub fn bbox(&self) -> Option<[f64; 4]> {
        match self {
            &Self::Rect(rect) => Some(rect.into()),
            &Self::Wrapping(window) => Some(window.into()),
            Self::Shape(shape) => shape.rect().map(Into::into),
        }
    }

    /// Returns the geometry in the form that an index stores, or measures distances from.
    ///
    /// # Errors
    /// [`InvalidRect`](twolayer::Error::InvalidRect) for an infinite box or a wrapping window.
    #[inline(always)]
    pub fn as_geometry(&self) -> twolayer::Result<Geometry<'_>> {
        match self {
            Self::Rect(rect) => rect.finite().map(Into::into),
            &Self::Wrapping(window) => {
                // This always fails, with the engine's usual error for xmin above xmax.
                let [xmin, ymin, xmax, ymax] = window.into();
                Rect::new(xmin, ymin, xmax, ymax).map(Into::into)
            }
            Self::Shape(shape) => Ok((&**shape).into()),
        }
    }
}

impl<'a> From<&'a OwnedGeometry> for Region<'a> {
    #[inline]
    fn from(geometry: &'a OwnedGeometry) -> Self {
        match geometry {
            OwnedGeometry::Rect(rect) => rect.into(),
            OwnedGeometry::Wrapping(window) => window.into(),
            OwnedGeometry::Shape(shape) => (&**shape).into(),
        }
    }
}
