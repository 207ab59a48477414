//! Ending work early, where it may read more than one file.

use super::Halt;
use crate::segment::{Damage, Segment};
use crate::{Error, Result};

/// Like [`Halt`], but damage is given the name of its file at once.
pub(crate) enum Stop {
    Asked,
    Failed(Box<Error>),
}

impl Stop {
    /// For `map_err`.
    #[inline(always)]
    pub(crate) fn in_segment<H: Into<Halt>>(segment: &Segment) -> impl Fn(H) -> Self {
        |halt| match halt.into() {
            Halt::Stopped => Self::Asked,
            Halt::Damaged(damage) => Self::damaged(segment, damage),
        }
    }

    #[cold]
    fn damaged(segment: &Segment, damage: Damage) -> Self {
        Self::Failed(Box::new(segment.error(damage)))
    }

    /// The outcome as the user sees it: stopping is no error.
    pub(crate) fn outcome(flow: Result<(), Self>) -> Result<()> {
        match flow {
            Ok(()) | Err(Self::Asked) => Ok(()),
            Err(Self::Failed(error)) => Err(*error),
        }
    }
}

impl From<Box<Error>> for Stop {
    fn from(error: Box<Error>) -> Self {
        Self::Failed(error)
    }
}
