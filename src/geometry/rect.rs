//! Boxes.

use std::fmt;

use super::bbox::{BBox, intersects};
use crate::{RectFault, Result};

/// A closed box with sides along the axes. It may have no width or no height.
///
/// A window may be infinite; a stored box may not.
#[derive(Clone, Copy, PartialEq)]
pub struct Rect(pub(crate) BBox);

impl Rect {
    /// The whole plane: the window that finds everything.
    pub const EVERYWHERE: Self =
        Self([f64::NEG_INFINITY, f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY]);

    /// The box with these sides.
    ///
    /// # Errors
    /// [`InvalidRect`](crate::Error::InvalidRect) for NaN, or a minimum above its maximum.
    #[inline]
    pub fn new(xmin: f64, ymin: f64, xmax: f64, ymax: f64) -> Result<Self> {
        let bbox = [xmin, ymin, xmax, ymax];
        if xmin <= xmax && ymin <= ymax {
            Ok(Self(bbox))
        } else {
            Err(RectFault::of(xmin, ymin, xmax, ymax).into())
        }
    }

    /// The box that is one point.
    ///
    /// # Errors
    /// [`InvalidRect`](crate::Error::InvalidRect) for NaN.
    #[inline]
    pub fn point(x: f64, y: f64) -> Result<Self> {
        Self::new(x, y, x, y)
    }

    /// The low side in x.
    #[inline]
    pub fn xmin(&self) -> f64 {
        self.0[0]
    }

    /// The low side in y.
    #[inline]
    pub fn ymin(&self) -> f64 {
        self.0[1]
    }

    /// The high side in x.
    #[inline]
    pub fn xmax(&self) -> f64 {
        self.0[2]
    }

    /// The high side in y.
    #[inline]
    pub fn ymax(&self) -> f64 {
        self.0[3]
    }

    /// Whether the boxes share a point. Touching counts.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        intersects(&self.0, &other.0)
    }

    /// The box itself, if it is finite, as one must be to be stored or joined.
    ///
    /// # Errors
    /// [`InvalidRect`](crate::Error::InvalidRect) for an infinite side.
    #[inline]
    pub fn finite(self) -> Result<Self> {
        Ok(Self::storable(self.0)?)
    }

    /// The box with these sides, if an index may hold it.
    #[inline]
    pub(crate) fn storable(bbox: BBox) -> Result<Self, RectFault> {
        let [xmin, ymin, xmax, ymax] = bbox;
        let fits = |min, max| (f64::MIN <= min) & (min <= max) & (max <= f64::MAX);
        if fits(xmin, xmax) & fits(ymin, ymax) {
            Ok(Self(bbox))
        } else {
            Err(RectFault::of(xmin, ymin, xmax, ymax))
        }
    }
}

/// `[xmin, ymin, xmax, ymax]`.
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
