//! The reasons why a rectangle or a shape is invalid.
//!
//! [`RectFault`] and [`ShapeFault`] are the contents of two variants of [`Error`](super::Error).

use std::fmt;

/// The names of a rectangle's coordinates, in the order that [`RectFault::side`] counts them.
const SIDE_NAMES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

/// The reason why four coordinates are not a valid [`Rect`](crate::Rect), or cannot be stored.
///
/// [`Error::InvalidRect`](crate::Error::InvalidRect) contains this value. If several coordinates
/// are wrong, a NaN is reported first, then an inverted range, and then an infinity.
///
/// ```
/// use twolayer::{Error, Rect, RectFault};
///
/// let Err(Error::InvalidRect(fault)) = Rect::new(0.0, 5.0, 1.0, 2.0) else {
///     panic!("ymin is greater than ymax");
/// };
/// assert!(matches!(fault, RectFault::Inverted { .. }));
/// assert_eq!(fault.side(), 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RectFault {
    /// A coordinate is NaN.
    #[error("{} is NaN", SIDE_NAMES[*side])]
    #[non_exhaustive]
    NotANumber {
        /// The coordinate that is NaN: 0 for xmin, 1 for ymin, 2 for xmax or 3 for ymax.
        side: usize,
    },
    /// A coordinate is infinite where it must be finite, as in a rectangle that is stored or
    /// joined.
    #[error("{} is infinite, and a stored coordinate must be finite", SIDE_NAMES[*side])]
    #[non_exhaustive]
    Infinite {
        /// The coordinate that is infinite: 0 for xmin, 1 for ymin, 2 for xmax or 3 for ymax.
        side: usize,
    },
    /// The minimum on an axis is greater than the maximum.
    #[error("{} ({min:?}) is greater than {} ({max:?})", SIDE_NAMES[*side], SIDE_NAMES[side + 2])]
    #[non_exhaustive]
    Inverted {
        /// The coordinate that is too large: 0 for xmin or 1 for ymin.
        side: usize,
        /// The value that was given as the minimum.
        min: f64,
        /// The value that was given as the maximum.
        max: f64,
    },
}

impl RectFault {
    /// Returns which coordinate is wrong: 0 for xmin, 1 for ymin, 2 for xmax or 3 for ymax.
    pub fn side(&self) -> usize {
        let (Self::NotANumber { side } | Self::Infinite { side } | Self::Inverted { side, .. }) =
            *self;
        side
    }

    /// Finds what is wrong with coordinates that the caller has already found to be invalid.
    ///
    /// The coordinates are separate arguments so that the caller can keep them in registers.
    /// Passing an array would force them into memory, even when they are valid.
    #[cold]
    pub(crate) fn of(xmin: f64, ymin: f64, xmax: f64, ymax: f64) -> Self {
        let bbox = [xmin, ymin, xmax, ymax];
        if let Some(side) = bbox.iter().position(|value| value.is_nan()) {
            Self::NotANumber { side }
        } else if let Some(side) = (0..2).find(|&side| bbox[side] > bbox[side + 2]) {
            Self::Inverted { side, min: bbox[side], max: bbox[side + 2] }
        } else {
            Self::Infinite { side: bbox.iter().take_while(|value| value.is_finite()).count() }
        }
    }
}

/// The reason why a geometry could not be read or stored.
///
/// [`Error::InvalidShape`](crate::Error::InvalidShape) contains this value. Its `Display` text
/// gives the cause. For malformed input it also gives the position: a character of WKT, counted
/// from 1, or a byte of WKB, counted from 0.
///
/// ```
/// use twolayer::{Error, Shape};
///
/// let Err(Error::InvalidShape(fault)) = Shape::from_wkt("POINT (1 x)") else {
///     panic!("x is not a number");
/// };
/// assert_eq!(fault.to_string(), "bad WKT at character 10: expected a number");
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct ShapeFault {
    /// Where the input is malformed: the format, the unit and the position, such as
    /// `("WKT", "character", 10)`. `None` if the error concerns the shape as a whole.
    place: Option<(&'static str, &'static str, usize)>,
    cause: &'static str,
}

impl ShapeFault {
    /// Creates an error that concerns the shape as a whole.
    pub(crate) fn new(cause: &'static str) -> Self {
        Self { place: None, cause }
    }

    /// Creates an error at position `at` of input in `format`, where positions count in `unit`.
    pub(crate) fn at(
        format: &'static str,
        unit: &'static str,
        at: usize,
        cause: &'static str,
    ) -> Self {
        Self { place: Some((format, unit, at)), cause }
    }
}

impl fmt::Display for ShapeFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Some((format, unit, at)) => write!(f, "bad {format} at {unit} {at}: {}", self.cause),
            None => write!(f, "bad shape: {}", self.cause),
        }
    }
}
