//! The error of a join, which says which input failed.

use std::fmt::{self, Display};

use twolayer::Side;

use crate::error::Error;

/// Why a join failed. It displays as its [`error`](Self::error), and converts into that.
#[derive(Debug)]
#[non_exhaustive]
pub struct JoinError {
    /// The side whose input could not be read, or `None` for any other failure. An option that the
    /// error advises is meant for this side.
    pub side: Option<Side>,
    /// The failure itself.
    pub error: Error,
}

impl JoinError {
    /// Returns a function for `map_err` that attributes an error to `side`.
    pub(super) fn in_side(side: Side) -> impl Fn(Error) -> Self {
        move |error| Self { side: Some(side), error }
    }
}

impl Display for JoinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl std::error::Error for JoinError {}

impl From<Error> for JoinError {
    fn from(error: Error) -> Self {
        Self { side: None, error }
    }
}

impl From<JoinError> for Error {
    fn from(error: JoinError) -> Self {
        error.error
    }
}
