//! Boxes.

use std::fmt;

use twolayer_format::{F64, StoredBox};

use crate::Result;

/// Four coordinates in the order of the file: xmin, ymin, xmax, ymax.
pub(crate) type Sides = [f64; 4];

/// The sides that hold nothing: the identity of [`union`].
pub(crate) const NOTHING: Sides =
    [f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY];

/// The box that holds every finite one.
pub(crate) const FINITE: Sides = [f64::MIN, f64::MIN, f64::MAX, f64::MAX];

const SIDE_NAMES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

/// A closed box with sides along the axes. It may have no width or no height.
///
/// A window may be infinite; a stored box may not.
#[derive(Clone, Copy, PartialEq)]
pub struct Rect(pub(crate) Sides);

/// Why some coordinates were refused.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RectFault {
    /// A coordinate is NaN.
    #[error("{} is NaN", SIDE_NAMES[*side])]
    #[non_exhaustive]
    NotANumber {
        /// Its position among xmin, ymin, xmax and ymax, from 0.
        side: usize,
    },
    /// A coordinate of a box to be stored is infinite.
    #[error("{} is infinite, and a stored coordinate must be finite", SIDE_NAMES[*side])]
    #[non_exhaustive]
    Infinite {
        /// Its position among xmin, ymin, xmax and ymax, from 0.
        side: usize,
    },
    /// A minimum is above its maximum.
    #[error("{} ({min:?}) is greater than {} ({max:?})", SIDE_NAMES[*side], SIDE_NAMES[side + 2])]
    #[non_exhaustive]
    Inverted {
        /// The position of the minimum: 0 for x, 1 for y.
        side: usize,
        /// The minimum.
        min: f64,
        /// The maximum.
        max: f64,
    },
}

impl RectFault {
    /// The position of the coordinate at fault among xmin, ymin, xmax and ymax, from 0.
    pub fn side(&self) -> usize {
        let (Self::NotANumber { side } | Self::Infinite { side } | Self::Inverted { side, .. }) =
            *self;
        side
    }

    /// The fault of sides that have one. They come apart so that callers keep them in registers.
    #[cold]
    fn of(xmin: f64, ymin: f64, xmax: f64, ymax: f64) -> Self {
        let sides = [xmin, ymin, xmax, ymax];
        if let Some(side) = sides.iter().position(|value| value.is_nan()) {
            Self::NotANumber { side }
        } else if let Some(side) = (0..2).find(|&side| sides[side] > sides[side + 2]) {
            Self::Inverted { side, min: sides[side], max: sides[side + 2] }
        } else {
            Self::Infinite { side: sides.iter().take_while(|value| value.is_finite()).count() }
        }
    }
}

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
        let sides = [xmin, ymin, xmax, ymax];
        if xmin <= xmax && ymin <= ymax {
            Ok(Self(sides))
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
        meet(&self.0, &other.0)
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
    pub(crate) fn storable(sides: Sides) -> Result<Self, RectFault> {
        let [xmin, ymin, xmax, ymax] = sides;
        let fits = |min, max| (f64::MIN <= min) & (min <= max) & (max <= f64::MAX);
        if fits(xmin, xmax) & fits(ymin, ymax) {
            Ok(Self(sides))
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

/// Whether two closed boxes share a point. It has no branches to mispredict.
#[inline(always)]
pub(crate) fn meet(a: &Sides, b: &Sides) -> bool {
    (a[0] <= b[2]) & (a[1] <= b[3]) & (a[2] >= b[0]) & (a[3] >= b[1])
}

/// A value for each axis. Unlike `map`, it is always inlined.
#[inline(always)]
pub(crate) fn per_axis<T>(value: impl Fn(usize) -> T) -> [T; 2] {
    [value(0), value(1)]
}

/// Whether `outer` holds all of `inner`.
#[inline(always)]
pub(crate) fn covers(outer: &Sides, inner: &Sides) -> bool {
    (outer[0] <= inner[0])
        & (outer[1] <= inner[1])
        & (outer[2] >= inner[2])
        & (outer[3] >= inner[3])
}

#[inline(always)]
pub(crate) fn is_point(sides: &Sides) -> bool {
    (sides[0] == sides[2]) & (sides[1] == sides[3])
}

/// What lies in both, which is inverted if they do not meet.
#[inline(always)]
pub(crate) fn intersection(a: Sides, b: Sides) -> Sides {
    let [xmax, ymax, xmin, ymin] = union([a[2], a[3], a[0], a[1]], [b[2], b[3], b[0], b[1]]);
    [xmin, ymin, xmax, ymax]
}

/// The least box that holds both.
#[inline(always)]
pub(crate) fn union(a: Sides, b: Sides) -> Sides {
    // Plain comparisons are single instructions; `f64::min` also looks for NaN.
    let min = |a, b| if b < a { b } else { a };
    let max = |a, b| if b > a { b } else { a };
    [min(a[0], b[0]), min(a[1], b[1]), max(a[2], b[2]), max(a[3], b[3])]
}

#[inline(always)]
pub(crate) fn load(stored: &StoredBox) -> Sides {
    stored.map(F64::get)
}
