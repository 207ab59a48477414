//! The geometry of a row that has been read, and the geometries of a batch of rows.

use std::borrow::Cow;

use twolayer::{Geometry, JoinSide, Rect, Region, Shape, WrappingWindow};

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

/// The geometries of a [`Batch`](crate::Batch), which are all finite and not empty.
///
/// A reference to it converts into a side of a [`twolayer::join`], where the id of each geometry is
/// its position.
///
/// ```
/// use twolayer::{Rect, Shape};
/// use twolayer_io::Geometries;
///
/// let mut all = Geometries::Rects(vec![Rect::point(5.0, 2.0)?]);
/// all.append(&mut Geometries::Shapes(vec![Shape::from_wkt("LINESTRING (0 0, 10 4)")?]));
/// assert!(matches!(&all, Geometries::Shapes(shapes) if shapes.len() == 2));
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub enum Geometries {
    /// Every row is a box, or a point with no Z or M.
    Rects(Vec<Rect>),
    /// Some row is neither. Boxes and points are converted with [`Shape::from`].
    Shapes(Vec<Shape>),
}

impl Geometries {
    /// Returns the number of geometries.
    pub fn len(&self) -> usize {
        match self {
            Self::Rects(rects) => rects.len(),
            Self::Shapes(shapes) => shapes.len(),
        }
    }

    /// Returns whether there are no geometries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Moves the geometries of `other` to the end. If either list has shapes, so does the result.
    pub fn append(&mut self, other: &mut Self) {
        match (&mut *self, other) {
            (Self::Rects(rects), Self::Rects(more)) => rects.append(more),
            (Self::Shapes(shapes), Self::Shapes(more)) => shapes.append(more),
            (Self::Shapes(shapes), Self::Rects(more)) => {
                shapes.extend(more.drain(..).map(Shape::from))
            }
            (Self::Rects(rects), Self::Shapes(more)) => {
                let earlier = rects.iter().map(|&rect| Shape::from(rect));
                *self = Self::Shapes(earlier.chain(more.drain(..)).collect());
            }
        }
    }

    /// Appends a geometry. It fails as [`OwnedGeometry::as_geometry`] does.
    #[inline]
    pub(crate) fn push(&mut self, geometry: OwnedGeometry) -> twolayer::Result<()> {
        geometry.as_geometry()?;
        match (&mut *self, geometry) {
            (Self::Rects(rects), OwnedGeometry::Rect(rect)) => rects.push(rect),
            (Self::Shapes(shapes), OwnedGeometry::Rect(rect)) => shapes.push(rect.into()),
            (Self::Shapes(shapes), OwnedGeometry::Shape(shape)) => shapes.push(*shape),
            // A shape has no WKB of its own to lend if its box describes it completely.
            (Self::Rects(rects), OwnedGeometry::Shape(shape)) => match shape.to_wkb() {
                Cow::Owned(_) => rects.extend(shape.rect()),
                Cow::Borrowed(_) => self.append(&mut Self::Shapes(vec![*shape])),
            },
            (_, OwnedGeometry::Wrapping(_)) => {}
        }
        Ok(())
    }
}

impl Default for Geometries {
    fn default() -> Self {
        Self::Rects(Vec::new())
    }
}

impl<'a> From<&'a Geometries> for JoinSide<'a> {
    fn from(geometries: &'a Geometries) -> Self {
        match geometries {
            Geometries::Rects(rects) => rects.into(),
            Geometries::Shapes(shapes) => shapes.into(),
        }
    }
}
