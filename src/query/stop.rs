//! Ending work early, where it may read more than one file.

use super::Halt;
use crate::read::{Damage, Image};
use crate::{Error, Result};

/// Like [`Halt`], but damage is given the name of its file at once.
pub(crate) enum Stop {
    Asked,
    Failed(Box<Error>),
}

impl Stop {
    /// For `map_err`.
    #[inline(always)]
    pub(crate) fn in_image<H: Into<Halt>>(image: &Image) -> impl Fn(H) -> Self {
        |halt| match halt.into() {
            Halt::Stopped => Self::Asked,
            Halt::Damaged(damage) => Self::damaged(image, damage),
        }
    }

    #[cold]
    fn damaged(image: &Image, damage: Damage) -> Self {
        Self::Failed(Box::new(image.error(damage)))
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
