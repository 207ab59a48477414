//! The error of every step of a transformation.

use std::fmt::{self, Display};

/// Why a CRS, a pair of CRSs or a position cannot be converted. It displays as a sentence for users.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unsupported(pub(super) String);

impl Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Unsupported {}
