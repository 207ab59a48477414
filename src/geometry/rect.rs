//! [`Rect`], the public type for an axis-aligned rectangle whose coordinates have been validated.

use std::fmt;

use super::bbox::{BBox, intersects};
use crate::{RectFault, Result};

/// An axis-aligned rectangle, used both as a bounding box and as a query window.
///
/// A rectangle includes its boundary. Its width, its height or both may be zero, so it can also
/// represent a horizontal line, a vertical line or a point. No coordinate is NaN, and no minimum is
/// greater than its maximum. A query window may have infinite coordinates, but a rectangle that is
/// stored or joined must be [finite](Self::finite).
///
/// ```
/// use twolayer::Rect;
///
/// let field = Rect::new(0.0, 0.0, 4.0, 2.0)?;
/// assert_eq!(field.xmax() - field.xmin(), 4.0);
/// assert_eq!(<[f64; 4]>::from(field), [0.0, 0.0, 4.0, 2.0]);
/// assert!(Rect::EVERYWHERE.intersects(&field));
/// # Ok::<(), twolayer::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq)]
pub struct Rect(pub(crate) BBox);

impl Rect {
    /// The whole plane. As a query window, it intersects every object.
    pub const EVERYWHERE: Self =
        Self([f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY]);

    /// Creates a rectangle from its minimum and maximum coordinates, which may be infinite.
    ///
    /// # Errors
    /// Returns [`InvalidRect`](crate::Error::InvalidRect) if a coordinate is NaN, or if a minimum
    /// is greater than its maximum. For a window that crosses the antimeridian, use a
    /// [`WrappingWindow`](crate::WrappingWindow).
    ///
    /// # Examples
    /// ```
    /// use twolayer::Rect;
    ///
    /// let berlin = Rect::new(13.0, 52.3, 13.8, 52.7)?;
    /// assert_eq!((berlin.xmin(), berlin.ymax()), (13.0, 52.7));
    /// assert!(Rect::new(13.8, 52.3, 13.0, 52.7).is_err());
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    #[inline]
    pub fn new(xmin: f64, ymin: f64, xmax: f64, ymax: f64) -> Result<Self> {
        let bbox = [xmin, ymin, xmax, ymax];
        if xmin <= xmax && ymin <= ymax {
            Ok(Self(bbox))
        } else {
            Err(RectFault::of(xmin, ymin, xmax, ymax).into())
        }
    }

    /// Creates the rectangle that consists of the single point `(x, y)`.
    ///
    /// # Errors
    /// Returns [`InvalidRect`](crate::Error::InvalidRect) if a coordinate is NaN.
    ///
    /// # Examples
    /// ```
    /// use twolayer::Rect;
    ///
    /// assert_eq!(Rect::point(3.0, 4.0)?, Rect::new(3.0, 4.0, 3.0, 4.0)?);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    #[inline]
    pub fn point(x: f64, y: f64) -> Result<Self> {
        Self::new(x, y, x, y)
    }

    /// Returns the minimum x, which is the left side.
    #[inline]
    pub fn xmin(&self) -> f64 {
        self.0[0]
    }

    /// Returns the minimum y, which is the bottom side.
    #[inline]
    pub fn ymin(&self) -> f64 {
        self.0[1]
    }

    /// Returns the maximum x, which is the right side.
    #[inline]
    pub fn xmax(&self) -> f64 {
        self.0[2]
    }

    /// Returns the maximum y, which is the top side.
    #[inline]
    pub fn ymax(&self) -> f64 {
        self.0[3]
    }

    /// Returns whether the two rectangles share at least one point, which may be on their
    /// boundaries.
    ///
    /// ```
    /// use twolayer::Rect;
    ///
    /// let square = Rect::new(0.0, 0.0, 1.0, 1.0)?;
    /// assert!(square.intersects(&Rect::point(1.0, 1.0)?));
    /// assert!(!square.intersects(&Rect::point(1.5, 1.0)?));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        intersects(&self.0, &other.0)
    }

    /// Checks that every coordinate is finite, and returns the rectangle unchanged. Only a finite
    /// rectangle can be stored or joined.
    ///
    /// # Errors
    /// Returns [`InvalidRect`](crate::Error::InvalidRect) if a coordinate is infinite.
    ///
    /// # Examples
    /// ```
    /// use twolayer::Rect;
    ///
    /// assert!(Rect::point(3.0, 4.0)?.finite().is_ok());
    /// assert!(Rect::EVERYWHERE.finite().is_err());
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    #[inline]
    pub fn finite(self) -> Result<Self> {
        Ok(Self::storable(self.0)?)
    }

    /// Converts a bounding box, provided that an index can store it: it must be finite and not
    /// inverted.
    #[inline]
    pub(crate) fn storable(bbox: BBox) -> Result<Self, RectFault> {
        let [xmin, ymin, xmax, ymax] = bbox;
        // NaN fails every comparison, so this rejects it too.
        let is_finite_range = |min, max| (f64::MIN <= min) & (min <= max) & (max <= f64::MAX);
        if is_finite_range(xmin, xmax) & is_finite_range(ymin, ymax) {
            Ok(Self(bbox))
        } else {
            Err(RectFault::of(xmin, ymin, xmax, ymax))
        }
    }
}

/// Returns the coordinates as `[xmin, ymin, xmax, ymax]`.
impl From<Rect> for [f64; 4] {
    #[inline]
    fn from(rect: Rect) -> Self {
        rect.0
    }
}

impl fmt::Debug for Rect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rect{:?}", self.0)
    }
}
