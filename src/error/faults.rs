//! The reasons for refusing a box or a shape.

use std::fmt;

const SIDE_NAMES: [&str; 4] = ["xmin", "ymin", "xmax", "ymax"];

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

/// Why a shape was refused. Its text has the place and the cause.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct ShapeFault {
    /// The format, the unit in which places are counted, and the place.
    place: Option<(&'static str, &'static str, usize)>,
    cause: &'static str,
}

impl ShapeFault {
    pub(crate) fn new(cause: &'static str) -> Self {
        Self { place: None, cause }
    }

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
